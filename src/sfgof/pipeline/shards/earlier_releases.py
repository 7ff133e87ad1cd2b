"""Support the shards and results that earlier releases have stored."""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from packaging.version import InvalidVersion, Version

from sfgof.extensions.watching import OpenedFiles
from sfgof.numerics import Array
from sfgof.pipeline.shards.provenance import fingerprint
from sfgof.pipeline.shards.shard import Shard
from sfgof.pipeline.study.cases import Case
from sfgof.pipeline.study.cells import Cell
from sfgof.utils.digests import digest


class Correction(NamedTuple):
    """A correction is a release that changes some numbers in a way that a replay may miss."""

    version: str
    affects: Callable[[Case], bool]
    what: str


@cache
def _resamples_clusters(case: Case) -> bool:
    cell = case.cell
    return cell.design_known and not cell.is_independent and "cluster" in case.draw(0)[0]


CORRECTIONS = [Correction("1.3.0", _resamples_clusters, "the bootstrap of a panel")]


def correction_of(case: Case, shard: Shard) -> str | None:
    """Return a description of a correction that this shard lacks, or None."""
    for version, affects, what in CORRECTIONS:
        if _made_before(shard, version) and affects(case):
            return f"version {version} corrected {what}"
    return None


def _made_before(shard: Shard, version: str) -> bool:
    if shard.provenance.fingerprint == fingerprint():
        return False
    try:
        return Version(shard.version) < Version(version)
    except InvalidVersion:  # as from someone's fork, which may lack any correction
        return True


# Version 1.0.0 stored the shards of a user's distribution under the digest of its whole file.


def legacy_folders(cell: Cell, shards: Path) -> list[str]:
    """Return the names of further folders in which version 1.0.0 may have put a cell's shards."""
    pattern = cell.folder.rpartition("_")[0] + "_*"
    return [folder.name for folder in shards.glob(pattern)] if cell.law_digest else []


def may_belong_to(cell: Cell, shard: Shard) -> bool:
    """Return whether a shard of version 1.0.0 is of this cell, but for the digest of user code."""
    return shard.version == "1.0.0" and replace(shard.cell, law_digest=cell.law_digest) == cell


def has_same_distribution(case: Case, shard: Shard) -> bool:
    """Return whether a shard was made with the present code of the case's user distribution."""
    of_files = (digest(source.text) for source in case.user_inputs.distributions)
    return shard.cell.law_digest in (case.cell.law_digest, *of_files)


# Up to version 1.1.0, a user's distribution ran in several threads, and shards had no slopes.


def ran_in_threads(case: Case, shard: Shard) -> bool:
    """Return whether threads may have corrupted a few samples, which a short replay would miss."""
    return bool(case.user_inputs.distributions) and _made_before(shard, "1.2.0")


def with_slopes(case: Case, slopes_mse: Array) -> Array:
    """Return the slopes' squared errors, which are fitted again if the shards lack them."""
    if case.cell.regressors and not case.user_inputs.design and np.isnan(slopes_mse).any():
        return case.without_tests().simulate(range(len(slopes_mse)))["slopes_mse"]
    return slopes_mse


# Up to version 1.3.0, a shard had no record of the user's files or of the strict digests.


def lacks_record(case: Case, shard: Shard) -> bool:
    """Return whether a shard of user code has no record of that code and its files."""
    return case.user_inputs.has_code and not shard.provenance.code


def files_changed_since_1_3(shard: Shard, trial: OpenedFiles) -> list[str]:
    """Return the files that differ from those which the trial of version 1.3.0 read."""
    if shard.user_files is None:
        return []
    read = sorted(path for path in trial.read_only - trial.outputs if Path(path).is_file())
    return [p for p in read if digest([Path(p).name, trial.inputs[p]]) not in shard.user_files]


def record_path(case: Case, shard: Shard) -> str:
    """Return the path of the provenance record for a shard that stores none itself.

    It is written once a replay has accepted the shard for this case. It holds the code and the
    files of that day, so that any later change is final.
    """
    folder, name = shard.path.split("/")
    return f"{folder}/.{Path(name).stem}_{digest(sorted(case.code_digests))}.json"


# Up to version 1.3.0, a result had no list of the files that it wrote.


def holds_results(folder: Path) -> bool:
    """Return whether a folder holds results of a release that wrote no stamps."""
    marks = "rejection_rates.csv", ".done", "rates/*/"
    return any(path for mark in marks for path in folder.glob(mark))


def experiments_in(folder: Path) -> set[str]:
    """Return the names of the experiments that have results in a study's folder."""
    names = {path.parent.name for path in folder.glob("rates/*/rates.parquet")}
    for path in folder.glob("tables/*.tex"):  # the header of a copy names another experiment
        if f"from the experiment {json.dumps(path.stem)};".encode() in path.read_bytes()[:1000]:
            names.add(path.stem)
    return names
