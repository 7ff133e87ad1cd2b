"""Resample the replications of a simulation, to estimate the Monte Carlo error of a rate."""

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
    """Return the observed rates, then those of each resample, along the last axis.

    `rates(counts, which)` computes a block of them at a time, to save memory. A column of `counts`
    says how often each replication is drawn. The same resamples serve every test and cell.
    """
    size, numbers = max(1, _BLOCK_BYTES // replications), range(-1, RESAMPLES)
    blocks = (slice(start, start + size) for start in range(0, len(numbers), size))
    parts = [rates(_counts(replications, numbers[which]), which) for which in blocks]
    return np.concatenate(parts, axis=-1)


@lru_cache(maxsize=4)
def _counts(replications: int, resamples: range) -> Array:
    """Return how often each replication is drawn, with a column for each resample.

    Resample -1 is the original, which has each replication once.
    """
    counts = np.ones((replications, len(resamples)), np.int8)
    for column, number in enumerate(resamples):
        if number >= 0:
            drawn = stream("errors", number).integers(replications, size=replications)
            counts[:, column] = np.bincount(drawn, minlength=replications)
    return counts


def count_rejections(order: Array, allowed: ArrayLike, counts: Array) -> Array:
    """Count the statistics that at most `allowed` reference values precede in `order`.

    `order` goes through M reference values, numbered 0 to M - 1, and M statistics, numbered from M.
    Each column of `counts` weights the replications, and gives one count.
    """
    return _count_in_order(order, np.full(counts.shape[1], allowed, np.int32), counts)


@kernel
def _count_in_order(order: Array, still_allowed: Array, counts: Array) -> Array:
    """Count the statistics from the largest down, until too many reference values have gone by."""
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
