"""Resampling the replications of a simulation, which shows the Monte Carlo error of a rate."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from sfgof.numerics import Array
from sfgof.numerics.jit import kernel
from sfgof.numerics.streams import stream

RESAMPLES = 400  # a standard error from so many is itself good to 3.5%
_BLOCK_BYTES = 10_000_000


def over_resamples(replications: int, rates: Callable[[Array, slice], ArrayLike]) -> Array:
    """Rates as they are (first), then in each resample of the replications, along the last axis.

    `rates(counts, which)` gives some of them at a time, to save memory. A column of `counts` says
    how often each replication counts. The same resamples serve every test and cell.
    """
    size, numbers = max(1, _BLOCK_BYTES // replications), range(-1, RESAMPLES)
    blocks = (slice(start, start + size) for start in range(0, len(numbers), size))
    parts = [rates(_counts(replications, numbers[which]), which) for which in blocks]
    return np.concatenate(parts, axis=-1)


@lru_cache(maxsize=4)
def _counts(replications: int, resamples: range) -> Array:
    """How often each replication is drawn, with a column for each resample. In -1, all are once."""
    counts = np.ones((replications, len(resamples)), np.int8)
    for column, number in enumerate(resamples):
        if number >= 0:
            drawn = stream("errors", number).integers(replications, size=replications)
            counts[:, column] = np.bincount(drawn, minlength=replications)
    return counts


def count_rejections(order: Array, allowed: ArrayLike, counts: Array) -> Array:
    """For each column of counts, how many statistics have at most `allowed` references before them.

    `order` goes through M references, numbered 0 to M - 1, and M statistics, numbered from M.
    """
    return _walk_down(order, np.full(counts.shape[1], allowed, np.int32), counts)


@kernel
def _walk_down(order: Array, still_allowed: Array, counts: Array) -> Array:
    """Count the statistics from the largest down, until too many references have been passed."""
    replications, columns = counts.shape
    rejections = np.zeros(columns, np.int32)
    for position in order:
        count = counts[position % replications]
        if position >= replications:
            for column in range(columns):
                rejections[column] += count[column] * (still_allowed[column] >= 0)
        else:
            for column in range(columns):
                still_allowed[column] -= count[column]
            if still_allowed.max() < 0:
                break
    return rejections
