"""The lowest point of a function of one number, for a batch of samples at once."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from sfgof.numerics import Array

Loss: TypeAlias = Callable[[Array, Array], Array]  # of x, for the samples in these rows

_PROBE = 0.02  # a point this far inside a bound shows whether the function falls towards it
_TOLERANCES = {"xatol": 1e-6, "xrtol": 0, "frtol": 1e-13}  # about the root of rounding error


class Interval(NamedTuple):
    """Where a parameter is sought, and the points that are tried first."""

    low: float
    high: float
    grid: tuple[float, ...]
    logarithmic: bool = False

    def minimize(self, loss: Loss, samples: int) -> Array:
        """Scan the grid, then refine its best point. A bound comes back exact; NaN is failure."""
        if not self.logarithmic:
            return _minimize(loss, samples, self.low, self.high, np.array(self.grid))
        low, high = np.log(self[:2])
        x = _minimize(lambda x, rows: loss(np.exp(x), rows), samples, low, high, np.log(self.grid))
        return np.select([x == low, x == high], self[:2], np.exp(x))


def _minimize(loss: Loss, samples: int, low: float, high: float, grid: Array) -> Array:
    from scipy.optimize.elementwise import find_minimum  # slow to import, and seldom needed

    inner = grid[(grid > low + 2 * _PROBE) & (grid < high - 2 * _PROBE)]
    points = np.concatenate([[low, low + _PROBE], inner, [high - _PROBE, high]])
    rows, values = np.arange(samples), np.full((samples, len(points)), np.inf)
    last = len(points) - 1
    scan = np.r_[0, 2 : last - 1, last]
    scanned = loss(points[scan].repeat(samples), np.tile(rows, len(scan)))
    values[:, scan] = scanned.reshape(-1, samples).T
    for at in 1, last - 1:  # a probe matters only beside the best point
        if len(near := rows[np.abs(values.argmin(axis=1) - at) == 1]):
            values[near, at] = loss(np.full(len(near), points[at]), near)
    best = values.argmin(axis=1)
    x = np.where(np.isnan(values).any(axis=1), np.nan, points[best])
    rows = rows[(best > 0) & (best < last) & ~np.isnan(x)]

    def remembering(x: Array, rows: Array) -> Array:
        """SciPy begins by asking for three points of the scan again."""
        rows, at = rows.astype(int), np.searchsorted(points, x).clip(max=last)
        return values[rows, at] if (points[at] == x).all() else loss(x, rows)

    if len(rows):
        result = find_minimum(
            remembering,
            tuple(points[best[rows] + offset] for offset in (-1, 0, 1)),
            args=(rows,),
            tolerances=_TOLERANCES,
        )
        x[rows] = np.where(result.success, result.x, np.nan)
    return x
