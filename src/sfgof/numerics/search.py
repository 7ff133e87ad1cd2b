"""Minimise a function of one variable, for a batch of samples at once."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from sfgof.numerics import Array

Loss: TypeAlias = Callable[[Array, Array], Array]  # of x, for the samples in these rows

_PROBE = 0.02  # a point this far inside a bound shows whether the function falls towards it
_TOLERANCES = {"xatol": 1e-6, "xrtol": 0, "frtol": 1e-13}  # about sqrt(rounding error)


class Interval(NamedTuple):
    """An interval holds the range in which to search for a parameter, and a starting grid."""

    low: float
    high: float
    grid: tuple[float, ...]
    logarithmic: bool = False

    def minimize(self, loss: Loss, samples: int) -> Array:
        """Return each sample's point of least loss. A bound is exact, and NaN means failure."""
        if not self.logarithmic:
            return _minimize(loss, samples, self.low, self.high, np.array(self.grid))
        low, high = np.log([self.low, self.high])
        x = _minimize(lambda x, rows: loss(np.exp(x), rows), samples, low, high, np.log(self.grid))
        return np.select([x == low, x == high], [self.low, self.high], np.exp(x))


def _minimize(loss: Loss, samples: int, low: float, high: float, grid: Array) -> Array:
    """Scan the grid, then refine each sample's best point unless it is a bound."""
    from scipy.optimize.elementwise import find_minimum  # slow to import, and seldom needed

    inner = grid[(grid > low + 2 * _PROBE) & (grid < high - 2 * _PROBE)]
    points = np.concatenate([[low, low + _PROBE], inner, [high - _PROBE, high]])
    values, last = _scan(loss, samples, points), len(points) - 1
    best = values.argmin(axis=1)
    x = np.where(np.isnan(values).any(axis=1), np.nan, points[best])
    inside = np.flatnonzero((best > 0) & (best < last) & ~np.isnan(x))

    def cached_loss(x: Array, rows: Array) -> Array:
        """Return the loss, from the scan if possible: SciPy starts with three of its points."""
        rows, at = rows.astype(int), np.searchsorted(points, x).clip(max=last)
        return values[rows, at] if (points[at] == x).all() else loss(x, rows)

    if len(inside):
        bracket = tuple(points[best[inside] + offset] for offset in (-1, 0, 1))
        result = find_minimum(cached_loss, bracket, args=(inside,), tolerances=_TOLERANCES)
        x[inside] = np.where(result.success, result.x, np.nan)
    return x


def _scan(loss: Loss, samples: int, points: Array) -> Array:
    """Return the loss of each sample at each point.

    The second point from either end is a probe. It is tried only where it lies beside the best
    point, and counts as infinite elsewhere.
    """
    rows, values = np.arange(samples), np.full((samples, len(points)), np.inf)
    probes = [1, len(points) - 2]
    always = np.delete(np.arange(len(points)), probes)
    scanned = loss(points[always].repeat(samples), np.tile(rows, len(always)))
    values[:, always] = scanned.reshape(-1, samples).T
    for probe in probes:
        beside = rows[np.abs(values.argmin(axis=1) - probe) == 1]
        if len(beside):
            values[beside, probe] = loss(np.full(len(beside), points[probe]), beside)
    return values
