"""A study's folder of results, in which a stamp says what each result was made from and wrote.

A result is the files of one job, and is called by its rule: `gather`, or `table/EXPERIMENT`.
"""

import json
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from sfgof.errors import InputError
from sfgof.pipeline.shards import earlier_releases
from sfgof.pipeline.shards.root import MADE_FROM
from sfgof.utils.digests import file_digest

FIGURES = "figures"
_SNAKEMAKES_MARK = f"{FIGURES}/.snakemake_timestamp"

# The names that our jobs write to. A file there that no stamp lists is set aside, never deleted.
_OF_EXPERIMENT = {
    "rates": [
        *(f"rates/{{}}/{name}.parquet" for name in ("uncaptioned", "estimates", "ranking")),
        *(f"rates/{{}}/{name}.parquet" for name in ("shards", "doubts", "curves")),
        "rates/{}/differences.csv",
    ],
    "caption": ["rates/{}/rates.parquet"],
    "table": ["tables/{}.tex", "tables/bare/{}.tex"],
    "size_adjusted": ["tables/size_adjusted/{}.tex"],
    "estimates": ["tables/estimates/{}.tex"],
}
_OF_STUDY = {
    "gather": [
        *("rejection_rates.csv", "rejection_rates.parquet", "shards.csv", "differences.csv"),
        *("estimates.csv", "ranking.csv", "comparison.csv"),
    ],
    "report": ["report.html", "report.tex"],
    "pdf": ["report.pdf"],
}


class Stamp(NamedTuple):
    """The record of one result. Each dictionary gives the digests of some files' content."""

    recipe: str  # its digest
    study_file: str
    inputs: dict[str, str]  # shards by their paths, and other results' files by their names
    templates: dict[str, str]  # that the user's template loaded, by their paths
    outputs: dict[str, str]  # by their names in the study's folder


class Outdated(NamedTuple):
    """What must make way for today's results, by names in the study's folder."""

    ours: list[str]  # files that are as a run wrote them
    others: list[str]  # files that were changed since, or that no stamp lists
    study_files: set[str]  # whose results they are


def stamps(folder: Path) -> dict[str, Stamp]:
    """Return the stamp of each result that has a readable one."""
    found = {}
    for result, file in _stamp_files(folder).items():
        try:
            found[result] = Stamp(**json.loads(file.read_bytes()))
        except (ValueError, TypeError):  # it is damaged, or from a release that kept only a digest
            continue
    return found


def stamped(folder: Path, recipes: Mapping[str, str]) -> dict[str, Stamp]:
    """Return the stamps that name today's recipes, which are given by their digests, in order."""
    found = stamps(folder)
    return {
        r: found[r] for r, recipe in recipes.items() if r in found and found[r].recipe == recipe
    }


def current(folder: Path, recipes: Mapping[str, str], shards: Mapping[str, str]) -> set[str]:
    """Return the results that are as their stamps say, and rest on only current ones.

    Each recipe comes after those that it builds on. `shards` has the stored shards' digests.
    """
    sound, results = dict(shards), set()
    for result, stamp in stamped(folder, recipes).items():
        files = {folder / name: content for name, content in stamp.outputs.items()}
        files |= {Path(path): content for path, content in stamp.templates.items()}
        has_inputs = stamp.inputs.items() <= sound.items()
        if has_inputs and all(file_digest(path) == content for path, content in files.items()):
            results.add(result)
            name = f"{MADE_FROM}/{result}"
            sound |= stamp.outputs | {name: file_digest(folder / name)}
    return results


def outdated(folder: Path, todays: Collection[str], current: Collection[str]) -> Outdated:
    """Return the files of all other results, with those of experiments that the study has lost."""
    found, files = stamps(folder), _stamp_files(folder)
    results = {*todays, *files}
    if not found:
        former = earlier_releases.experiments_in(folder)
        results |= {f"{rule}/{name}" for rule in _OF_EXPERIMENT for name in former}
    ours: list[str] = []
    others: list[str] = []
    for result in sorted(results.difference(current)):
        listed = found[result].outputs if result in found else {}
        for name in sorted(listed or _names_of(result, folder)):
            if content := file_digest(folder / name):
                (ours if content == listed.get(name) else others).append(name)
        if result == FIGURES and (folder / _SNAKEMAKES_MARK).exists():
            ours.append(_SNAKEMAKES_MARK)
        if result in files:
            ours.append(f"{MADE_FROM}/{result}")
    return Outdated(ours, others, {s.study_file for r, s in found.items() if r not in current})


def users_figures(folder: Path) -> list[str]:
    """Return the names of the files in the folder of figures that no run has written."""
    stamp = stamps(folder).get(FIGURES)
    ours = {_SNAKEMAKES_MARK, *(stamp.outputs if stamp else ())}
    return [name for name in names_under(folder, FIGURES) if name not in ours]


def names_under(folder: Path, name: str) -> list[str]:
    """Return the names of all files in a subfolder of a study's folder."""
    files = (path for path in (folder / name).rglob("*") if path.is_file())
    return sorted(path.relative_to(folder).as_posix() for path in files)


def _stamp_files(folder: Path) -> dict[str, Path]:
    names = (name.removeprefix(f"{MADE_FROM}/") for name in names_under(folder, MADE_FROM))
    return {name: folder / MADE_FROM / name for name in names}


def _names_of(result: str, folder: Path) -> Iterator[str]:
    """Yield the names that a result's job writes to."""
    rule, _, experiment = result.partition("/")
    yield from (name.format(experiment) for name in (_OF_EXPERIMENT | _OF_STUDY).get(rule, ()))
    if rule != FIGURES:
        return
    if (captions := folder / FIGURES / "captions.json").exists():
        # Its keys name the figures. They are sought as text, in case the file is damaged.
        text = captions.read_text("utf-8", errors="replace")
        yield from (f"{FIGURES}/captions.json", f"{FIGURES}/curves.csv")
        for file in captions.parent.iterdir():
            if file.suffix in (".pdf", ".png", ".svg") and f'"{file.stem}": ' in text:
                yield f"{FIGURES}/{file.name}"
    elif not (folder / MADE_FROM).exists():  # up to version 1.2.0, nothing listed them
        yield from names_under(folder, FIGURES)


def check_is_ours(folder: Path) -> None:
    """Refuse to write over files that no run of ours has made."""
    if (folder / MADE_FROM).exists() or earlier_releases.holds_results(folder):
        return
    names = ["tables", FIGURES, *(name for names in _OF_STUDY.values() for name in names)]
    if any((folder / name).exists() for name in names):
        raise InputError(
            f"results/{folder.name} holds files that this study would overwrite. "
            "Move them, or give the study another `name`."
        )
