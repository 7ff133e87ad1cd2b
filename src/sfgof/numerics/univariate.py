"""Tabulate one distribution from its log-density, and derive all else that a null needs from that.

A variable x between `low` and `high` is described on the whole line by t = log(x - low), or by
t = log((x - low) / (high - x)) if `high` is finite. A pole or a power tail is then a straight line
in the log-density of t. The table calls the given density a few thousand times at most, and
continues it where it underflows.
"""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from sfgof.numerics import Array, Function
from sfgof.numerics.fourier import panels, projected_waves
from sfgof.numerics.piecewise import approximate, evaluate

_REACH = 120.0  # in t, from the median
_LOWEST = -1e18  # of the log-density; below, it continues as a straight line
_NEGLIGIBLE = -30.0  # likewise: what lies below has no part in a sample
_DENORMAL = (-746, -700)  # a density that is not computed in logs loses its digits here
_MIN_DISTANCE = 1e-7  # relative: nearer to an end of the support, x has too few digits
_MAX_ERROR = 1e-7  # of the total probability, and of the log-density on average
_KINK_WIDTH, _MAX_KINKS = 1e-3, 4
_CF_TOLERANCE, _MAX_CF_SPLITS, _MAX_FREQUENCY = 1e-11, 200, 2.0**15


class TableError(Exception):
    """A table cannot reach its accuracy. The message is a clause on "its" distribution."""


class Support(NamedTuple):
    """A support is the interval of a distribution, whose lower end is finite."""

    low: float = 0.0
    high: float = np.inf

    def to_x(self, t: Array) -> Array:
        """Return the x at each t."""
        return self.low + self.above_low(t)

    def above_low(self, t: Array) -> Array:
        """Return x - low at each t."""
        return np.exp(t) if np.isinf(self.high) else (self.high - self.low) * special.expit(t)

    def to_t(self, x: Array) -> Array:
        """Return the t at each x, which is infinite outside the support."""
        with np.errstate(divide="ignore"):
            t = np.log(np.maximum(x - self.low, 0))
            return t if np.isinf(self.high) else t - np.log(np.maximum(self.high - x, 0))

    def log_slope(self, t: Array) -> Array:
        """Return the log of dx / dt."""
        if np.isinf(self.high):
            return t
        return np.log(self.high - self.low) + special.log_expit(t) + special.log_expit(-t)

    def rounding(self, t: Array) -> Array:
        """Return how much x is larger than dx / dt, and so how much rounding x distorts t."""
        return np.abs(self.to_x(t)) * np.exp(-self.log_slope(t))


@dataclass(frozen=True)
class Univariate:
    """This is a tabulated distribution. Two are equal if their tables are, so caches serve both."""

    support: Support
    content: bytes = field(repr=False)
    polynomial: Any = field(compare=False)  # the log-density of t, as SciPy's PPoly
    tail_index: float = field(compare=False)  # moments exist below this order

    def log_density(self, t: Array) -> Array:
        """Return the log-density of t."""
        return evaluate(self.polynomial, t)

    def logpdf(self, x: Array) -> Array:
        """Return the log-density of x, which must lie in the support."""
        t = np.clip(self.support.to_t(x), -700, 700)
        return self.log_density(t) - self.support.log_slope(t)

    @cached_property
    def _edges(self) -> Array:
        """Return the edges of the intervals in t, without the straight lines at both ends."""
        return self.polynomial.x[1:-1]

    @cached_property
    def outer_masses(self) -> Array:
        """Return the probabilities below and above the intervals."""
        return np.exp(self.log_density(self._edges[[0, -1]])) / np.abs(self._end_slopes)

    @cached_property
    def _end_slopes(self) -> Array:
        return self.polynomial.c[-2, [0, -1]]

    def masses(self, edges: Array) -> Array:
        """Return the probability between neighbouring values of t."""
        t, weights = panels(edges)
        return (weights * np.exp(self.log_density(t))).sum(axis=1)

    def moment(self, order: int, about: float = 0.0) -> float:
        """Return E (x - about)^order, which may be infinite."""
        if order >= self.tail_index:
            return np.inf
        t, weights = panels(self._edges)
        ends = self._edges[[0, -1]]
        outer = self.outer_masses * [1, 1 / (1 - order / self.tail_index)]
        inner = weights * np.exp(self.log_density(t)) * (self.support.to_x(t) - about) ** order
        return float(inner.sum() + (outer * (self.support.to_x(ends) - about) ** order).sum())

    @cached_property
    def cumulants(self) -> tuple[float, ...]:
        """Return the first four cumulants. Those that do not exist are infinite."""
        mean = self.moment(1)
        m2, m3, m4 = (self.moment(order, about=mean) for order in (2, 3, 4))
        return mean, m2, m3, m4 - 3 * m2**2 if np.isfinite(m4) else np.inf

    def quantile(self, z: Array) -> Array:
        """Return the quantile of x at Phi(z)."""
        return self.support.to_x(self.quantile_of_t(z))

    def quantile_of_t(self, z: Array) -> Array:
        """Return the quantile of t at Phi(z)."""
        spline = self._quantile_spline
        return spline(np.clip(z, spline.x[0], spline.x[-1]))

    @cached_property
    def _quantile_spline(self) -> Any:
        from scipy.interpolate import PchipInterpolator  # slow to import, and seldom needed

        count = len(self._edges)
        t = np.interp(np.arange(0, count - 0.999, 1 / 64), np.arange(count), self._edges)
        masses = np.concatenate([self.outer_masses[:1], self.masses(t), self.outer_masses[1:]])
        below, above = np.cumsum(masses)[:-1], np.cumsum(masses[::-1])[::-1][1:]
        nearer_tail = np.minimum(below, above) / masses.sum()
        z = np.copysign(special.ndtri(nearer_tail), below - above)
        z, first = np.unique(np.clip(z, -30, 30), return_index=True)
        return PchipInterpolator(z[1:-1], t[first][1:-1])

    @cached_property
    def kinks(self) -> Array:
        """Return the values of t at which the density, or a derivative of it, jumps.

        They show as runs of intervals that were halved again and again.
        """
        widths, starts = np.diff(self._edges), self._edges[:-1]
        spread = np.ptp(self.quantile_of_t(np.array([-1, 1])))
        is_narrow = (widths < _KINK_WIDTH * spread) & (self.log_density(starts) > _NEGLIGIBLE)
        narrow = np.flatnonzero(is_narrow)
        runs = np.split(narrow, 1 + np.flatnonzero(np.diff(narrow) > 1))
        return np.array([starts[run[widths[run].argmin()]] for run in runs if len(run)])

    def cf(self, s: Array, derivative: bool = False) -> Array:
        """Return the characteristic function at real s, or its derivative; NaN if s is huge."""
        size = np.where(np.abs(s) * self._unit < _MAX_FREQUENCY, np.abs(s), np.nan)
        largest = np.fmax.reduce(size, axis=None, initial=0.0) * self._unit
        table = _cf_table(self, octaves=int(np.log2(max(largest, 32))) + 1)
        values = table(size)
        if derivative:
            values = table(size, nu=1) + 1j * self.support.low * values
        if self.support.low:
            values *= np.exp(1j * self.support.low * size)
        # A CF is its own conjugate at -s, and its derivative is minus that.
        mirrored = values.real if derivative else values.imag
        mirrored *= np.where(s < 0, -1, 1)
        return values

    @cached_property
    def _unit(self) -> float:
        return float(np.ptp(self.quantile(np.array([-1, 1]))) / 2)

    def cf_by_quadrature(self, s: Array) -> Array:
        """Return the characteristic function of x - low at each row of frequencies."""
        starts, lengths, masses = self._cf_rule
        rows = []
        for row in s[..., None]:
            by_panel = np.einsum("spj,pj->sp", projected_waves(row * lengths), masses)
            rows.append((np.exp(1j * row * starts) * by_panel).sum(axis=1))
        return np.array(rows)

    @cached_property
    def _cf_rule(self) -> tuple[Array, Array, Array]:
        """Return the starts and lengths of panels in x - low, and the mass at each of their nodes.

        The density is nearly a polynomial on each. What lies very near an end is put on that end.
        """
        support = Support(0.0, self.support.high - self.support.low)
        first, last = self.quantile_of_t(np.array([-8, 8]))
        first = max(first, float(support.to_t(np.array(1e-10 * self._unit))))
        if np.isfinite(support.high):
            last = min(last, 21.0)
        edges = np.union1d(self._edges, np.append(np.arange(first, last, 0.6), last))
        x_edges = np.unique(support.to_x(edges[(first <= edges) & (edges <= last)]))
        x, weights = panels(x_edges)
        t = support.to_t(x)
        masses = weights * np.exp(self.log_density(t) - support.log_slope(t))
        below = self.outer_masses[0] + self.masses(edges[edges <= first]).sum()
        above = self.outer_masses[1] + self.masses(edges[edges >= last]).sum()
        masses = np.vstack([masses, np.zeros((2, x.shape[1]))])
        masses[-2:, 0] = below, above
        starts = np.append(x_edges[:-1], x_edges[[0, -1]])
        return starts, np.append(np.diff(x_edges), [0, 0]), masses / masses.sum()

    def cf_edges(self, octave: int) -> Array:
        """Return the frequencies that start one octave of the table of the CF."""
        if octave == 0:  # a heavy tail puts a cusp at zero
            return np.append(0, 2.0 ** np.arange(-40, 1)) / self._unit
        return 2.0 ** np.array([octave - 1, octave]) / self._unit


@lru_cache(maxsize=64)
def _cf_table(distribution: Univariate, octaves: int) -> Any:
    """Return the CF of x - low up to this octave. Lower frequencies do not depend on how far."""
    from scipy.interpolate import PPoly

    edges = distribution.cf_edges(octaves)
    polynomial, errors = approximate(
        distribution.cf_by_quadrature, edges, lambda *_: np.array(_CF_TOLERANCE), _MAX_CF_SPLITS
    )
    if not errors.max() < _MAX_ERROR:
        raise TableError("its characteristic function cannot be tabulated accurately")
    if octaves == 0:
        return polynomial
    lower = _cf_table(distribution, octaves=octaves - 1)
    return PPoly(np.hstack([lower.c, polynomial.c]), np.append(lower.x[:-1], polynomial.x))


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
    is_lost[1:] |= (of_t[:-1] < _NEGLIGIBLE) & (np.diff(of_t) >= 0)  # only rounding is left
    is_lost[:-1] |= is_lost[1:] & (_DENORMAL[0] < values[:-1]) & (values[:-1] < _DENORMAL[1])
    last = np.append(is_lost, True).argmax() - 1
    # A tail that has settled on a power far out, and then leaves it, has run out of digits.
    bends = np.abs(np.diff(np.diff(values[: last + 1]) / np.diff(outward[: last + 1])))
    settled = np.flatnonzero((bends < 1e-5) & (of_t[2 : last + 1] < _NEGLIGIBLE / 2))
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
    if not masses @ errors < _MAX_ERROR or len(table.kinks) > _MAX_KINKS:
        raise TableError(
            f"its density is too rough to tabulate, with rounding errors or over {_MAX_KINKS} kinks"
        )
    if not abs(total - 1) < 10 * _MAX_ERROR:
        raise TableError(
            f"its density integrates to {total:.7g} in place of 1. It must be positive throughout "
            "the support that it declares"
        )
