"""Hold a distribution as a table of its log-density, which gives its moments, quantiles and kinks.

A variable x between `low` and `high` is described on the whole line by t = log(x - low), or by
t = log((x - low) / (high - x)) if `high` is finite. A pole or a power tail is then a straight line
in the log-density of t. `tabulation` makes such a table, and `cf_table` adds its CF.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from sfgof.numerics import Array
from sfgof.numerics.fourier import panels
from sfgof.numerics.piecewise import evaluate

NEGLIGIBLE = -30.0  # a log-density of t below this has no part in a sample
_KINK_WIDTH = 1e-3  # of an interval, relative to the spread of t


class TableError(Exception):
    """A table cannot reach its accuracy. The message is a clause on "its" distribution."""


class Support(NamedTuple):
    """A support is the interval of a distribution, whose lower end is finite."""

    low: float = 0.0
    high: float = np.inf

    def to_x(self, t: Array) -> Array:
        """Return the x at each t."""
        if np.isinf(self.high):
            return self.low + np.exp(t)
        return self.low + (self.high - self.low) * special.expit(t)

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
    def edges(self) -> Array:
        """Return the edges of the intervals in t, without the straight lines at both ends."""
        return self.polynomial.x[1:-1]

    @cached_property
    def outer_masses(self) -> Array:
        """Return the probabilities below and above the intervals."""
        slopes = self.polynomial.c[-2, [0, -1]]
        return np.exp(self.log_density(self.edges[[0, -1]])) / np.abs(slopes)

    def masses(self, edges: Array) -> Array:
        """Return the probability between neighbouring values of t."""
        t, weights = panels(edges)
        return (weights * np.exp(self.log_density(t))).sum(axis=1)

    def moment(self, order: int, about: float = 0.0) -> float:
        """Return E (x - about)^order, which may be infinite."""
        if order >= self.tail_index:
            return np.inf
        t, weights = panels(self.edges)
        ends = self.edges[[0, -1]]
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

    @cached_property
    def spread(self) -> float:
        """Return half the distance between the quantiles at Phi(-1) and Phi(1)."""
        return float(np.ptp(self.quantile(np.array([-1, 1]))) / 2)

    def quantile_of_t(self, z: Array) -> Array:
        """Return the quantile of t at Phi(z)."""
        spline = self._quantile_spline
        return spline(np.clip(z, spline.x[0], spline.x[-1]))

    @cached_property
    def _quantile_spline(self) -> Any:
        from scipy.interpolate import PchipInterpolator  # slow to import, and seldom needed

        count = len(self.edges)
        t = np.interp(np.arange(0, count - 0.999, 1 / 64), np.arange(count), self.edges)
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
        widths, starts = np.diff(self.edges), self.edges[:-1]
        spread = np.ptp(self.quantile_of_t(np.array([-1, 1])))
        is_narrow = (widths < _KINK_WIDTH * spread) & (self.log_density(starts) > NEGLIGIBLE)
        narrow = np.flatnonzero(is_narrow)
        runs = np.split(narrow, 1 + np.flatnonzero(np.diff(narrow) > 1))
        return np.array([starts[run[widths[run].argmin()]] for run in runs if len(run)])
