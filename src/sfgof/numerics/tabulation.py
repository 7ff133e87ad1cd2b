"""Make the table of a distribution from its log-density, with a bounded number of calls.

Where the given density underflows or runs out of digits, the table continues its tail.
"""

from typing import Any, NamedTuple

import numpy as np

from sfgof.numerics import Array, Function
from sfgof.numerics.piecewise import approximate
from sfgof.numerics.univariate import NEGLIGIBLE, Support, TableError, Univariate

_REACH = 120.0  # in t, from the median
_LOWEST = -1e18  # of the log-density; below, it continues as a straight line
_DENORMAL = (-746, -700)  # a density that is not computed in logs loses its digits here
_MIN_DISTANCE = 1e-7  # relative: nearer to an end of the support, x has too few digits
_MAX_MEAN_ERROR, _MAX_MASS_ERROR = 1e-7, 1e-6  # of the log-density, and of the total probability
_MAX_KINKS = 4


def tabulate(logpdf: Function, support: Support, quartiles: Array) -> Univariate:
    """Return the table of a distribution, or raise TableError."""

    def given(t: Array) -> Array:
        return logpdf(support.to_x(t))

    def tolerance(t: Array, values: Array) -> Array:
        top = values.max(axis=1)
        by_mass = np.clip(1e-12 * np.exp(-top), 1e-11, 1e-9 * (1 + np.abs(top)))
        return by_mass + 1e-14 * support.rounding(t).clip(max=1 / _MIN_DISTANCE).max(axis=1)

    with np.errstate(all="ignore"):
        grid, median = _grid_around(support.to_t(quartiles))
        usable = support.rounding(grid) < 1 / _MIN_DISTANCE
        values = np.full(len(grid), np.nan)
        values[usable] = given(grid[usable])
        left = _tail(given, support, grid[median::-1], values[median::-1])
        right = _tail(given, support, grid[median:], values[median:])

        def extended(t: Array) -> Array:
            values = np.where(t < left.start, left.at(t), right.at(t))
            inside = (left.start <= t) & (t <= right.start)
            values[inside] = given(t[inside])
            return values + support.log_slope(t)

        edges = grid[extended(grid) > _LOWEST]
        polynomial, errors = approximate(extended, edges, tolerance, max_splits=16)
        table = _with_straight_ends(support, polynomial, extended, right)
        _check_table(table, polynomial.x, errors)
    return table


def _grid_around(quartiles: Array) -> tuple[Array, int]:
    """Return values of t that grow apart from the median on, and the median's position."""
    low, median, high = quartiles
    if not np.isfinite(quartiles).all() or not low < high:
        raise TableError("its quartiles are not distinct points of its support")
    # The odd offset keeps a kink, say at the median, from falling on an edge and going unnoticed.
    offsets = (high - low) / 2 * np.sinh(0.15 * np.arange(-90, 91) + 0.0371)
    offsets = offsets[np.abs(offsets) < _REACH]
    return median + offsets, int(np.abs(offsets).argmin())


class _Tail(NamedTuple):
    """A tail continues a log-density by steps whose falls form a geometric series.

    That is exact for a power, and for an exponential or a normal tail.
    """

    start: float
    value: float
    step: float
    fall: float  # over the last step before `start`
    growth: float  # of the fall, from one step to the next

    @property
    def is_power(self) -> bool:
        """Return whether it is a straight line in t, as a density that levels off is too."""
        return not (self.growth > 1.001 and self.fall > 1e-3)

    def at(self, t: Array) -> Array:
        """Return the log-density of x at these values of t."""
        steps = (t - self.start) / self.step
        if self.is_power:
            return self.value - self.fall * steps
        return self.value - self.fall * (self.growth**steps - 1) / (1 - 1 / self.growth)


def _tail(log_density: Function, support: Support, outward: Array, values: Array) -> _Tail:
    """Return the continuation from the last point at which the given values can be trusted."""
    is_lost = ~np.isfinite(values)
    of_t = values + support.log_slope(outward)
    is_lost[1:] |= (of_t[:-1] < NEGLIGIBLE) & (np.diff(of_t) >= 0)  # only rounding is left
    is_lost[:-1] |= is_lost[1:] & (_DENORMAL[0] < values[:-1]) & (values[:-1] < _DENORMAL[1])
    last = np.append(is_lost, True).argmax() - 1
    # A tail that has settled on a power far out, and then leaves it, has run out of digits.
    bends = np.abs(np.diff(np.diff(values[: last + 1]) / np.diff(outward[: last + 1])))
    settled = np.flatnonzero((bends < 1e-5) & (of_t[2 : last + 1] < NEGLIGIBLE / 2))
    if len(settled) and bends[settled[0] :].max() > 1e-4:
        last = 2 + settled[bends[settled].argmin()]
    if last < 1:
        raise TableError("its density is zero or not finite near its median")
    step = (outward[last] - outward[last - 1]) / 2
    first, second, third = log_density(outward[last] - step * np.array([2, 1, 0]))
    return _Tail(outward[last], third, step, second - third, (second - third) / (first - second))


def _with_straight_ends(
    support: Support, polynomial: Any, function: Function, right: _Tail
) -> Univariate:
    """Return the table of a log-density, with a straight line added beyond either end."""
    from scipy.interpolate import PPoly

    first, last = polynomial.x[[0, -1]]
    values = function(np.array([first, first + 0.01, last - 0.01, last]))
    slopes = np.diff(values)[::2] / 0.01
    lines = np.zeros((len(polynomial.c), 2))
    lines[-2:] = slopes, [values[0] - slopes[0], values[-1]]
    coefficients = np.hstack([lines[:, :1], polynomial.c, lines[:, 1:]])
    log_density = PPoly(coefficients, np.concatenate([[first - 1], polynomial.x, [last + 1]]))
    tail_index = np.inf
    if np.isinf(support.high) and right.is_power:
        tail_index = right.fall / right.step - 1
        if abs(tail_index - np.round(tail_index)) < 1e-4:  # rounding must not make a moment finite
            tail_index = np.round(tail_index)
    content = log_density.x.tobytes() + log_density.c.tobytes()
    return Univariate(support, content, log_density, float(tail_index))


def _check_table(table: Univariate, edges: Array, errors: Array) -> None:
    """Raise TableError unless the table is that of a density, and accurate."""
    if not np.isfinite(errors).all():
        x = table.support.to_x(edges[np.isfinite(errors).argmin()])
        raise TableError(f"its density is zero or not finite inside its support, above {x:.3g}")
    masses = table.masses(edges)
    total = masses.sum() + table.outer_masses.sum()
    if not masses @ errors < _MAX_MEAN_ERROR or len(table.kinks) > _MAX_KINKS:
        raise TableError(
            f"its density is too rough to tabulate, with rounding errors or over {_MAX_KINKS} kinks"
        )
    if not abs(total - 1) < _MAX_MASS_ERROR:
        raise TableError(
            f"its density integrates to {total:.7g} in place of 1. It must be positive throughout "
            "the support that it declares"
        )
