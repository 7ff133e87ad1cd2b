"""A maker: all that decides a case's numbers beside its settings. It is part of a shard's name."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sfgof.digests import digest, texts_digest
from sfgof.errors import FitError, InputError
from sfgof.extensions.isolation import own_files_read
from sfgof.extensions.own_code import module_digest
from sfgof.study.cases import Case

_SIMULATING = (
    *("core/**/*.py", "extensions/*.py", "numerics/*.py"),
    *("planning/jobs.py", "study/cases.py", "study/cells.py"),
)
_READING_SHARDS = ("core/rates.py", "numerics/resampling.py")


class Maker(NamedTuple):
    """The code that makes a shard: ours and, where a case has any, the user's."""

    fingerprint: str
    own_files: tuple[str, ...] = ()  # a digest of each module and data file that their code reads
    own_trial: str = ""  # a digest of its numbers in two replications


@cache
def libraries() -> dict[str, str]:
    return {name: version(name) for name in ("numpy", "numba", "scipy")}


@cache
def fingerprint() -> str:
    """A digest of our code between a cell's settings and its stored numbers, and its libraries."""
    package = Path(__file__).parents[1]
    paths = {path for pattern in _SIMULATING for path in package.glob(pattern)}
    return digest([texts_digest(paths - {package / name for name in _READING_SHARDS}), libraries()])


def makers_of(cases: Iterable[Case]) -> dict[Case, Maker]:
    """Today's maker of each case. Those that differ only in scale and seed share one trial."""
    by_trial, makers = cache(_maker_by_trial), {}
    for case in cases:
        if not case.supplied.has_code:
            makers[case] = Maker(fingerprint())
            continue
        try:
            makers[case] = by_trial(replace(case, cell=replace(case.cell, scale=3.0, seed=0)))
        except (FitError, InputError):  # only a failure in the cell that was asked for counts
            makers[case] = by_trial(case)
    return makers


def _maker_by_trial(case: Case) -> Maker:
    """Run a user's code on two replications, twice. The first time also loads its libraries."""
    if case.cell.resamples:
        case = replace(case, cell=replace(case.cell, bootstrap="warp", resamples=1))
    once = case.simulate(range(2))
    with own_files_read() as files:
        again = case.simulate(range(2))
    if not all(np.allclose(once[key], again[key], 1e-9, 0, equal_nan=True) for key in once):
        raise InputError(
            f"{case.cell}: your code gives other numbers each time, so no seed could repeat "
            "its results. Give any random generator of your own a seed."
        )
    numbers = digest({key: values.tolist() for key, values in again.items()})
    return Maker(fingerprint(), tuple(sorted(map(_file_digest, files))), numbers)


def _file_digest(path: Path) -> str:
    if path.suffix == ".py":
        return digest([path.name, module_digest(path.read_bytes())])
    with path.open("rb") as file:
        return digest([path.name, hashlib.file_digest(file, "sha256").hexdigest()])
