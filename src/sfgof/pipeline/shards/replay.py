"""Replay stored shards: compute some replications again, to see if the code still gives them."""

import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from sfgof.core.simulation import Replications, concatenate_replications
from sfgof.numerics import Array
from sfgof.pipeline.shards.shard import DamagedShardError, Shard, read_shard
from sfgof.pipeline.study.cases import Case
from sfgof.pipeline.study.cells import Cell

# Well above what another processor changes; docs/algorithms.md has the measurements.
_MAX_ROUNDING, _TYPICAL_ROUNDING = 1e-3, 1e-6
_SECONDS_PER_KIND = 5.0  # after which its remaining cells are taken to agree too


def replay_all_fits(pairs: list[tuple[Case, Shard]], root: Path) -> bool:
    """Return whether the current code finds the stored scale in every replication."""
    for case, shard in pairs:
        with suppress(DamagedShardError):  # the rates will not be made from it either
            old = read_shard(root / shard.path, ())["scale_hat"]
            new = case.without_tests().simulate(range(shard.start, shard.stop))["scale_hat"]
            if not np.allclose(old, new, rtol=10 * _MAX_ROUNDING, atol=0):
                return False
    return True


def replay(pairs: list[tuple[Case, Shard]], root: Path) -> bool:
    """Return whether the current code gives the stored numbers in a few replications per cell.

    One shard is tried for each cell and set of tests, the smallest samples first.
    """
    tried: set[tuple[Cell, object]] = set()
    deadline = np.inf
    for case, shard in sorted(pairs, key=lambda pair: (pair[0].cell.n, pair[1].start)):
        if (case.cell, shard.columns) in tried or time.monotonic() > deadline:
            continue
        with suppress(DamagedShardError):  # the rates will not be made from it either
            if not _reproduces(case, shard, root):
                return False
            tried.add((case.cell, shard.columns))
            if not case.user_inputs.has_code:  # which may have changed from one cell to the next
                deadline = min(deadline, time.monotonic() + _SECONDS_PER_KIND)
    return True


def replay_at_length(pairs: list[tuple[Case, Shard]], root: Path) -> bool:
    """Return whether `replay` succeeds, and so do all further replications that time allows."""
    if not replay(pairs, root):
        return False
    deadline = time.monotonic() + _SECONDS_PER_KIND
    for case, shard in pairs:
        with suppress(DamagedShardError):  # the rates will not be made from it either
            old, start = _stored(case, shard, root), 0
            while start < shard.stop - shard.start and time.monotonic() < deadline:
                rows = slice(start, 2 * start + 2)
                start = rows.stop
                new = case.simulate(range(shard.start, shard.stop)[rows])
                if not _matches(old, rows, new):
                    return False
    return True


def _stored(case: Case, shard: Shard, root: Path) -> Replications:
    """Return the numbers in a shard that a replay of this case must give."""
    old = read_shard(root / shard.path, case.columns)
    del old["slopes_mse"]  # which is optional
    if not case.procedure.needs_resamples:  # though the shard's other tests may have had some
        del old["bootstrap_boundary"]
    return old


def _reproduces(case: Case, shard: Shard, root: Path) -> bool:
    """Return whether a replay matches the first replications, one per bound, and the extremes."""
    old = _stored(case, shard, root)
    flags = [old[key] for key in ("boundary", "bootstrap_boundary", "shape_on_bound") if key in old]
    rows = {row for flag in flags for row in np.unique(flag, return_index=True)[1]}
    rows |= {*range(min(3, shard.stop - shard.start))}
    statistics = old["statistic"] if case.user_inputs.tests else old["statistic"][:, -1:]
    rows |= {*statistics.argmin(axis=0), *statistics.argmax(axis=0)}
    chosen = sorted(map(int, rows))
    new = concatenate_replications(
        case.simulate(range(shard.start + row, shard.start + row + 1)) for row in chosen
    )
    return _matches(old, chosen, new)


def _matches(old: Replications, rows: slice | list[int], new: Replications) -> bool:
    """Return whether some replications that were computed again match their rows in a shard."""
    # Rounding decides the rank of a statistic among its ties, and so its bootstrap p-value.
    pvalues = np.where(_is_tied(old, rows), old["pvalue"][rows], new["pvalue"])
    new = new | {"pvalue": pvalues}
    return all(_close(old[key][rows], new[key], old[key]) for key in old)


def _is_tied(old: Replications, rows: slice | list[int]) -> Array:
    """Return which statistics in these rows equal a stored bootstrap statistic within rounding.

    A continuous statistic can have such ties too, as it may be constant for fits on a bound.
    """
    tied = []
    for values, resampled in zip(
        old["statistic"][rows].T, old["bootstrap_statistic"].T, strict=True
    ):
        margin = _TYPICAL_ROUNDING * np.abs(np.nan_to_num(values, neginf=0))
        first, last = np.sort(resampled).searchsorted([values - margin, values + margin])
        tied.append(first < last)
    return np.column_stack(tied)


def _close(old: Array, new: Array, stored: Array) -> bool:
    """Return whether new values match the stored ones within rounding, singly and by column."""
    if not np.array_equal(np.isfinite(old), np.isfinite(new)):
        return False
    old, new, stored = (
        np.nan_to_num(values.astype(float), neginf=0) for values in (old, new, stored)
    )
    # A value near zero is the difference of larger ones, and has their rounding.
    floor = 1e-3 * np.quantile(np.abs(stored), 0.9, axis=0) + 1e-300
    change = np.abs(new - old) / np.maximum(np.abs(old), floor)
    return bool(change.max() < _MAX_ROUNDING and change.min(axis=0).max() < _TYPICAL_ROUNDING)
