"""Find out which of a study's results are current, from the stamp that each job writes last.

A result is the outputs of one job, such as `gather`, `table/EXPERIMENT` or `estimates/EXPERIMENT`.
"""

import json
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from sfgof.errors import InputError
from sfgof.pipeline.runner.planned_study import FURTHER_TABLE_KINDS
from sfgof.pipeline.shards import earlier_releases
from sfgof.pipeline.shards.root import STAMP_FOLDER
from sfgof.utils.digests import file_digest

FIGURES = "figures"
_DIRECTORY_TIMESTAMP = f"{FIGURES}/.snakemake_timestamp"

# The names that our jobs write to. A file there that no stamp lists is set aside, never deleted.
_EXPERIMENT_OUTPUTS = {
    "rates": [
        *(f"rates/{{}}/{name}.parquet" for name in ("uncaptioned", "estimates", "ranking")),
        *(f"rates/{{}}/{name}.parquet" for name in ("shards", "doubts", "curves")),
        *("rates/{}/differences.csv", "rates/{}/usage.json"),
    ],
    "caption": ["rates/{}/rates.parquet"],
    "table": ["tables/{}.tex", "tables/bare/{}.tex"],
    **{kind: [f"tables/{kind}/{{}}.tex"] for kind in FURTHER_TABLE_KINDS},
}
_NAMED_OUTPUTS = {"plot": ["plots/{}.pdf", "plots/{}.csv"], "document": ["documents/{}"]}
_STUDY_OUTPUTS = {
    "gather": [
        *("rejection_rates.csv", "rejection_rates.parquet", "shards.csv", "differences.csv"),
        *("estimates.csv", "ranking.csv", "comparison.csv"),
    ],
    "report": ["report.html", "report.tex"],
    "pdf": ["report.pdf"],
    "archive": ["replication.zip"],
}


class Stamp(NamedTuple):
    """A stamp records what one result was made from, and what its job wrote.

    Each dictionary gives the digests of some files' content.
    """

    recipe: str  # the digest of its params; stored stamps have this name for it
    study_file: str
    inputs: dict[str, str]  # shards by their paths, and other results' files by their names
    templates: dict[str, str]  # and any other files of the user's that the job read, by their paths
    outputs: dict[str, str]  # by their names in the study's folder


class OutdatedFiles(NamedTuple):
    """These files of outdated results must go. They are named relative to the study's folder."""

    unchanged: list[str]  # since a run wrote them, so they may be deleted
    unrecognised: list[str]  # edited since, or listed in no stamp
    study_files: set[str]  # whose results they are


def read_stamps(folder: Path) -> dict[str, Stamp]:
    """Return the stamp of each result that has a readable one."""
    found = {}
    for result, file in _stamp_files(folder).items():
        try:
            found[result] = Stamp(**json.loads(file.read_bytes()))
        except (ValueError, TypeError):  # it is damaged, or from a release that kept only a digest
            continue
    return found


def matching_stamps(folder: Path, params: Mapping[str, str]) -> dict[str, Stamp]:
    """Return the stamps of the results that were made with the params that have these digests."""
    found = read_stamps(folder)
    return {
        result: found[result]
        for result, digest in params.items()
        if result in found and found[result].recipe == digest
    }


def current_results(folder: Path, params: Mapping[str, str], shards: Mapping[str, str]) -> set[str]:
    """Return the results whose params, inputs and outputs are all as their stamps say.

    `params` has the digest of each result's params, and lists a result after those that it is made
    from. `shards` has the digest of each stored shard.
    """
    valid, results = dict(shards), set()
    for result, stamp in matching_stamps(folder, params).items():
        files = {folder / name: content for name, content in stamp.outputs.items()}
        files |= {Path(path): content for path, content in stamp.templates.items()}
        has_inputs = stamp.inputs.items() <= valid.items()
        if has_inputs and all(file_digest(path) == content for path, content in files.items()):
            results.add(result)
            name = f"{STAMP_FOLDER}/{result}"
            valid |= stamp.outputs | {name: file_digest(folder / name)}
    return results


def outdated_files(
    folder: Path, planned: Collection[str], current: Collection[str]
) -> OutdatedFiles:
    """Return the files of every result that is not current, also of a deleted experiment."""
    found, files = read_stamps(folder), _stamp_files(folder)
    results = {*planned, *files}
    if not found:
        former = earlier_releases.experiments_in(folder)
        results |= {f"{rule}/{name}" for rule in _EXPERIMENT_OUTPUTS for name in former}
    unchanged: list[str] = []
    unrecognised: list[str] = []
    for result in sorted(results.difference(current)):
        listed = found[result].outputs if result in found else {}
        for name in sorted(listed or _output_names(result, folder)):
            content = file_digest(folder / name)
            if content and content == listed.get(name):
                unchanged.append(name)
            elif content:
                unrecognised.append(name)
        if result == FIGURES and (folder / _DIRECTORY_TIMESTAMP).exists():
            unchanged.append(_DIRECTORY_TIMESTAMP)
        if result in files:
            unchanged.append(f"{STAMP_FOLDER}/{result}")
    study_files = {stamp.study_file for result, stamp in found.items() if result not in current}
    return OutdatedFiles(unchanged, unrecognised, study_files)


def user_figures(folder: Path) -> list[str]:
    """Return the names of the files in the folder of figures that no run has written."""
    stamp = read_stamps(folder).get(FIGURES)
    generated = {_DIRECTORY_TIMESTAMP, *(stamp.outputs if stamp else ())}
    return [name for name in names_under(folder, FIGURES) if name not in generated]


def names_under(folder: Path, name: str) -> list[str]:
    """Return the names of all files in a subfolder of a study's folder."""
    files = (path for path in (folder / name).rglob("*") if path.is_file())
    return sorted(path.relative_to(folder).as_posix() for path in files)


def _stamp_files(folder: Path) -> dict[str, Path]:
    names = (name.removeprefix(f"{STAMP_FOLDER}/") for name in names_under(folder, STAMP_FOLDER))
    return {name: folder / STAMP_FOLDER / name for name in names}


def _output_names(result: str, folder: Path) -> Iterator[str]:
    """Yield the names of the files that a result's job writes."""
    rule, _, name = result.partition("/")
    patterns = (_EXPERIMENT_OUTPUTS | _NAMED_OUTPUTS | _STUDY_OUTPUTS).get(rule, ())
    yield from (pattern.format(name) for pattern in patterns)
    if rule != FIGURES:
        return
    if (captions := folder / FIGURES / "captions.json").exists():
        # Its keys name the figures. They are sought as text, in case the file is damaged.
        text = captions.read_text("utf-8", errors="replace")
        yield from (f"{FIGURES}/captions.json", f"{FIGURES}/curves.csv")
        for file in captions.parent.iterdir():
            if file.suffix in (".pdf", ".png", ".svg") and f'"{file.stem}": ' in text:
                yield f"{FIGURES}/{file.name}"
    elif not (folder / STAMP_FOLDER).exists():  # up to version 1.2.0, nothing listed them
        yield from names_under(folder, FIGURES)


def check_no_user_files(folder: Path) -> None:
    """Raise InputError if a study would overwrite files that no run has written."""
    if (folder / STAMP_FOLDER).exists() or earlier_releases.holds_results(folder):
        return
    names = ["tables", FIGURES, *(name for names in _STUDY_OUTPUTS.values() for name in names)]
    if any((folder / name).exists() for name in names):
        raise InputError(
            f"results/{folder.name} holds files that this study would overwrite. "
            "Move them, or give the study another `name`."
        )
