"""Rejection rates and their Monte Carlo standard errors."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import lru_cache
from math import ceil
from typing import NamedTuple

import numpy as np

from sfgof.core.laws import Array
from sfgof.core.procedure import COMBINED, Column, Procedure
from sfgof.core.pvalues import combine
from sfgof.core.streams import stream

_RESAMPLES = 400
_BLOCK_NUMBERS = 4_000_000


class Rate(NamedTuple):
    column: Column
    alpha: float
    percent: float
    mc_se: float


def warp_rates(
    procedure: Procedure,
    statistic: Mapping[Column, Array],
    bootstrap_statistic: Mapping[Column, Array],
    alphas: Iterable[float],
) -> list[Rate]:
    """Step B8. The standard error is the rate's spread when the replications are resampled,
    each with its bootstrap statistic, so it includes the noise of the critical value."""
    pairs = {
        column: (_finite(statistic[column]), _finite(bootstrap_statistic[column]))
        for column in procedure.computed
    }
    if COMBINED in procedure.reported:
        samples, resamples = np.stack([pairs[column] for column in procedure.combined], axis=-1)
        pairs[COMBINED] = combine(samples, resamples), combine(resamples)
    alphas = tuple(alphas)
    cases = [(column, alpha) for column in procedure.reported for alpha in alphas]
    tests = [_WarpTest(*pairs[column], alpha) for column, alpha in cases]

    replications = len(tests[0].statistic)
    size = min(max(1, _BLOCK_NUMBERS // replications), _RESAMPLES)
    blocks = (range(at, min(at + size, _RESAMPLES)) for at in range(0, _RESAMPLES, size))
    resampled = np.hstack(
        [[test.resampled(_counts(replications, block)) for test in tests] for block in blocks]
    )
    return [
        Rate(*case, test.percent, float(percents.std(ddof=1)))
        for case, test, percents in zip(cases, tests, resampled, strict=True)
    ]


def full_rates(
    procedure: Procedure, pvalue: Mapping[Column, Array], alphas: Iterable[float]
) -> list[Rate]:
    """With its own resamples each replication decides alone, so the error is binomial."""
    rates = []
    for alpha in alphas:
        for column in procedure.reported:
            rejects = _finite(pvalue[column]) <= alpha
            percent = 100 * int(rejects.sum()) / len(rejects)
            error = float(np.sqrt(percent * (100 - percent) / len(rejects)))
            rates.append(Rate(column, alpha, percent, error))
    return rates


class _WarpTest:
    def __init__(self, statistic: Array, bootstrap: Array, alpha: float) -> None:
        self.statistic, self.bootstrap = statistic, bootstrap
        replications = len(statistic)
        # Order statistic ceil((1 - alpha) M), in exact arithmetic, counted from the top.
        rank = ceil((1 - Fraction(repr(float(alpha)))) * replications)
        self.depth = replications - rank + 1
        # In a resample, the critical value is among these with all but a chance of e^-50.
        self.largest = np.argsort(-bootstrap)[: self.depth + 10 * ceil(self.depth**0.5) + 50]
        critical = bootstrap[self.largest[self.depth - 1]]
        self.percent = 100 * int((statistic > critical).sum()) / replications

    def resampled(self, counts: Array) -> Array:
        """The rate for each column of counts, which say how often each replication was drawn."""
        reached = counts[self.largest].cumsum(axis=0, dtype=np.int32) >= self.depth
        critical = self.bootstrap[self.largest[reached.argmax(axis=0)]]
        always = self.statistic > critical.max()
        sometimes = ~always & (self.statistic > critical.min())
        rejects = counts[always].sum(axis=0, dtype=np.int32)
        rejects += (counts[sometimes] * (self.statistic[sometimes, None] > critical)).sum(axis=0)
        return np.asarray(100 * rejects / len(counts))


@lru_cache(maxsize=1)
def _counts(replications: int, resamples: range) -> Array:
    """The same resamples serve every test and cell, so no standard error depends on another."""
    draws = (stream("errors", k).integers(replications, size=replications) for k in resamples)
    return np.column_stack([np.bincount(d, minlength=replications).astype(np.int8) for d in draws])


def _finite(values: Array) -> Array:
    if not np.isfinite(values).all():
        raise ValueError("A replication without a result can be neither accepted nor rejected.")
    return values
