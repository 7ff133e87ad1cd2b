"""Rejection rates and their Monte Carlo standard errors.

A figure is an array: first its value, then its values when the replications are resampled. Their
spread is its standard error, which so includes the noise of a warp-speed critical value.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from sfgof.core.procedure import Procedure
from sfgof.core.statistics import Column
from sfgof.numerics import Array
from sfgof.numerics.resampling import count_rejections


class Decisions(ABC):
    """What one test decides in the replications of one cell, at any nominal level."""

    @abstractmethod
    def percent(self, level: float | Array, counts: Array) -> Array:
        """The rejection rate. Each column of `counts` says how often each replication counts."""

    def standard_error(self, figure: Array) -> float:
        return spread(figure)


class Warp(Decisions):
    """Step B8: reject where the statistic exceeds order statistic ceil((1 - level) M) of the M
    bootstrap statistics, that is, where a share of at most `level` of them is at least as large."""

    def __init__(self, statistic: Array, bootstrap: Array) -> None:
        self.levels = np.arange(len(statistic) + 1) / len(statistic)
        self.order = np.argsort(-_finite(np.append(bootstrap, statistic)), kind="stable")

    def percent(self, level: float | Array, counts: Array) -> Array:
        allowed = np.searchsorted(self.levels, level, "right") - 1
        return 100 * count_rejections(self.order, allowed, counts) / len(counts)


class ByPValue(Decisions):
    """Each replication has its own p-value, and rejects if that is at most the level."""

    def __init__(self, pvalues: Array) -> None:
        self.pvalues = _finite(pvalues)

    def percent(self, level: float | Array, counts: Array) -> Array:
        return 100 * (counts * (self.pvalues[:, None] <= level)).sum(axis=0) / len(counts)

    def standard_error(self, figure: Array) -> float:
        """The replications decide alone, so the error is binomial."""
        return float(np.sqrt(figure[0] * (100 - figure[0]) / len(self.pvalues)))


def warp_decisions(
    procedure: Procedure, statistic: Mapping[Column, Array], bootstrap: Mapping[Column, Array]
) -> dict[Column, Decisions]:
    decisions: dict[Column, Decisions] = {}
    for column, test in procedure.reported.items():
        if test.parts:
            parts = test.parts(procedure.null)
            samples, resamples = (
                _finite(np.column_stack([values[part] for part in parts]))
                for values in (statistic, bootstrap)
            )
            pair = test.statistic(samples, resamples), test.statistic(resamples, None)
        else:
            pair = statistic[column], bootstrap[column]
        decisions[column] = Warp(*pair)
    return decisions


def spread(figure: Array) -> float:
    return float(figure[1:].std(ddof=1))


def _finite(values: Array) -> Array:
    if not np.isfinite(values).all():
        raise ValueError("A replication without a result can be neither accepted nor rejected.")
    return values
