"""A study's folder of results, in which each result records what it was made from.

A result is the files of one job, and is called by its rule: `gather`, or `table/EXPERIMENT`.
"""

from collections.abc import Mapping
from pathlib import Path

from sfgof.errors import InputError
from sfgof.store import earlier_releases

MADE_FROM = ".made_from"  # the folder with a record for each result: the digest of its recipe

_OF_EXPERIMENT = {
    "rates": ["rates/{}"],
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
    "figures": ["figures"],
    "report": ["report.html", "report.tex", "report.pdf"],
}


def current(folder: Path, todays: Mapping[str, str]) -> set[str]:
    """The results that were made from today's recipes, which are given by their digests."""
    records = {result: folder / MADE_FROM / result for result in todays}
    return {
        result
        for result, record in records.items()
        if record.is_file() and record.read_bytes() == todays[result].encode()
    }


def outdated_files(folder: Path, todays: Mapping[str, str]) -> list[str]:
    """The files of all other results, with those of experiments that the study no longer has."""
    former = {path.name for path in folder.glob(f"{MADE_FROM}/*/*")}
    former |= earlier_releases.experiments_in(folder)
    results = {*todays, *(f"{rule}/{name}" for rule in _OF_EXPERIMENT for name in former)}
    names = []
    for result in sorted(results - current(folder, todays)):
        names += [*files_of(result), f"{MADE_FROM}/{result}"]
    return [name for name in names if (folder / name).exists()]


def files_of(result: str) -> list[str]:
    rule, _, experiment = result.partition("/")
    return [name.format(experiment) for name in (_OF_EXPERIMENT | _OF_STUDY)[rule]]


def check_is_ours(folder: Path) -> None:
    """Refuse to write over files that no run of ours has made."""
    if (folder / MADE_FROM).exists() or earlier_releases.holds_results(folder):
        return
    names = ["tables", *(name for result in _OF_STUDY for name in files_of(result))]
    if any((folder / name).exists() for name in names):
        raise InputError(
            f"results/{folder.name} holds files that this study would overwrite. "
            "Move them, or give the study another `name`."
        )
