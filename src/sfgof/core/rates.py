"""Compute rejection rates and their Monte Carlo standard errors.

A rate is held as an array: first its value, then its values when the replications are resampled.
Their standard deviation is its standard error, which therefore includes the noise of a warp-speed
critical value.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from sfgof.core.procedure import Procedure
from sfgof.core.simulation import STATISTICS, Replications
from sfgof.core.statistics.definition import UNDEFINED, Column, HypothesisTest
from sfgof.numerics import Array
from sfgof.numerics.resampling import count_rejections


class ExactLevel(NamedTuple):
    """This is a nominal level, with the probability of rejecting where the p-value equals it."""

    level: Array
    weight: Array


class Decisions(ABC):
    """Decisions say which replications of one cell a test rejects, at any nominal level."""

    levels: Array  # from the lowest up, those at which a decision can change
    undefined: Array | None = None  # the replications in which the test has no value, if any

    @abstractmethod
    def percent(self, level: float | Array, counts: Array) -> Array:
        """Return the rejection rate in percent, for each column of replication `counts`."""

    def standard_error(self, rate: Array) -> float:
        """Return the standard error of a rate, from its values in the resampled replications."""
        return float(standard_error(rate))

    def exact_level(self, alpha: float, counts: Array) -> ExactLevel:
        """Return the nominal level at which exactly alpha of these replications reject."""
        target = round(100 * alpha, 9)
        level = self._lowest_level(target, counts)
        below, at = self._rates_around(level, counts)
        # A test with too few values falls short even if it rejects wherever it has one.
        weight = np.divide(target - below, at - below, out=np.ones_like(at), where=at >= target)
        return ExactLevel(level, weight)

    def _lowest_level(self, target: float, counts: Array) -> Array:
        """Find the lowest level at which the rate reaches a target, by bisection."""
        low, high = np.full(counts.shape[1], -1), np.full(counts.shape[1], len(self.levels) - 1)
        # Low levels are quicker to try, and the result is usually among them.
        middle = np.minimum(np.searchsorted(self.levels, 2.5 * target / 100), high)
        while (high - low > 1).any():
            enough = self.percent(self.levels[middle], counts) >= target
            enough |= middle == high
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
            middle = (low + high + 1) // 2
        return self.levels[high]

    def percent_at(self, exact: ExactLevel, counts: Array) -> Array:
        """Return the size-adjusted power, if `exact` comes from the cell where the null is true."""
        below, at = self._rates_around(exact.level, counts)
        return below + exact.weight * (at - below)

    def _rates_around(self, level: Array, counts: Array) -> tuple[Array, Array]:
        """Return the rates just below a level and at it."""
        just_below = np.where(level > 0, np.nextafter(level, 0), -1)
        below, at = self.percent(just_below, counts), self.percent(level, counts)
        if self.undefined is None:
            return below, at
        # Those without a value have a p-value of 1, which only an adjusted level can reach.
        return below, np.minimum(at, 100 * counts[~self.undefined].sum(axis=0) / len(counts))


class Warp(Decisions):
    """These are the decisions at warp speed (step B8).

    A replication rejects if its statistic exceeds order statistic ceil((1 - level) M) of the M
    bootstrap statistics. Then a share of at most `level` of those is at least as large.
    """

    def __init__(self, statistic: Array, bootstrap: Array) -> None:
        self.levels = np.arange(len(statistic) + 1) / len(statistic)
        values = -_require_no_nan(np.append(bootstrap, statistic))
        self.order = np.argsort(values)
        has_ties = (values[self.order[1:]] == values[self.order[:-1]]).any()
        if has_ties:  # the slower sort keeps a bootstrap statistic before an equal statistic
            self.order = np.argsort(values, kind="stable")

    def percent(self, level: float | Array, counts: Array) -> Array:
        """Return the percentage of statistics that exceed the bootstrap's critical value."""
        allowed = np.searchsorted(self.levels, level, "right") - 1
        return 100 * count_rejections(self.order, allowed, counts) / len(counts)

    def _lowest_level(self, target: float, counts: Array) -> Array:
        """Return the share of bootstrap statistics above the last statistic that must reject.

        This is `count_rejections` with the roles of the two swapped.
        """
        size = len(counts)
        needed = np.searchsorted(100 * np.arange(size + 1) / size, target)
        return self.levels[count_rejections((self.order + size) % (2 * size), needed - 1, counts)]


class TwoSidedWarp(Decisions):
    """These are the decisions at warp speed, with half of the level in each tail."""

    def __init__(self, statistic: Array, bootstrap: Array) -> None:
        self.tails = Warp(statistic, bootstrap), Warp(-statistic, -bootstrap)
        self.levels = 2 * self.tails[0].levels

    def percent(self, level: float | Array, counts: Array) -> Array:
        """Return the sum of the two tails' rejection rates, in percent."""
        upper, lower = (tail.percent(level / 2, counts) for tail in self.tails)
        return np.minimum(np.round(upper + lower, 9), 100)


class ByPValue(Decisions):
    """These are the decisions of replications that each have a p-value."""

    def __init__(self, pvalues: Array) -> None:
        self.pvalues, self.levels = _require_no_nan(pvalues), np.unique(pvalues)

    def percent(self, level: float | Array, counts: Array) -> Array:
        """Return the percentage of p-values that are at most the level."""
        return 100 * (counts * (self.pvalues[:, None] <= level)).sum(axis=0) / len(counts)

    def standard_error(self, rate: Array) -> float:
        """Return the binomial standard error, as the replications' decisions are independent."""
        return float(np.sqrt(rate[0] * (100 - rate[0]) / len(self.pvalues)))


def decide(procedure: Procedure, replications: Replications, warp: bool) -> dict[Column, Decisions]:
    """Return the decisions of each reported test in these replications."""
    statistic, bootstrap, pvalue = (
        dict(zip(procedure.stored(warp), replications[name].T, strict=True)) for name in STATISTICS
    )
    decisions: dict[Column, Decisions] = {}
    for column, test in procedure.reported.items():
        if test.decides or not warp:
            decisions[column] = ByPValue(pvalue[column])
        elif test.parts:
            parts = test.parts(procedure.null)
            samples, resamples = (
                _require_no_nan(np.column_stack([values[part] for part in parts]))
                for values in (statistic, bootstrap)
            )
            pair = test.statistic(samples, resamples), test.statistic(resamples, None)
            decisions[column] = _warp_decisions(test, *pair)
        else:
            decisions[column] = _warp_decisions(test, statistic[column], bootstrap[column])
        if test.user_function:
            decisions[column].undefined = statistic[column] == UNDEFINED
    return decisions


def _warp_decisions(test: HypothesisTest, statistic: Array, bootstrap: Array) -> Decisions:
    if test.two_sided:
        return TwoSidedWarp(statistic, bootstrap)
    return Warp(statistic, bootstrap)


def standard_error(rates: Array) -> Any:
    """Return the standard error of a rate, or of each row of rates."""
    return rates[..., 1:].std(axis=-1, ddof=1)


class Accuracy(NamedTuple):
    """This holds an estimator's bias, RMSE and mean squared error, with their standard errors."""

    bias: float
    rmse: float
    bias_se: float
    rmse_se: float
    mse: float
    mse_se: float


def accuracy(errors: Array, squares: Array) -> Accuracy:
    """Return the accuracy of an estimator, from each replication's error and squared error."""
    root = np.sqrt(len(errors) - 1 or np.nan)
    mse, mse_se = squares.mean(), squares.std() / root
    rmse_se = squares.std() / (2 * np.sqrt(mse) * root) if mse else 0.0
    return Accuracy(errors.mean(), np.sqrt(mse), errors.std() / root, rmse_se, mse, mse_se)


def _require_no_nan(values: Array) -> Array:
    """Return the values, or raise ValueError if any is NaN."""
    if np.isnan(values).any():
        raise ValueError("A replication without a result can be neither accepted nor rejected.")
    return values
