"""The lowest point of a function of one number, for a batch of samples at once."""

from collections.abc import Callable

import numpy as np

from sfgof.core.laws import Array

_PROBE = 0.02


def minimize(
    function: Callable[[Array, Array], Array], samples: int, low: float, high: float, grid: Array
) -> Array:
    """Minimise `function(x, rows)` on [low, high]: scan the grid, then refine its best point.

    A bound wins if it beats the grid and a point just inside it. NaN means failure.
    """
    from scipy.optimize.elementwise import find_minimum  # slow to import, and seldom needed

    inner = grid[(grid > low + 2 * _PROBE) & (grid < high - 2 * _PROBE)]
    points = np.concatenate([[low, low + _PROBE], inner, [high - _PROBE, high]])
    rows = np.arange(samples)
    values = function(np.tile(points, samples), rows.repeat(len(points))).reshape(samples, -1)
    best = values.argmin(axis=1)
    x = np.where(np.isnan(values).any(axis=1), np.nan, points[best])
    rows = rows[(best > 0) & (best < len(points) - 1) & ~np.isnan(x)]
    if len(rows):
        result = find_minimum(
            lambda x, rows: function(x, rows.astype(int)),
            tuple(points[best[rows] + offset] for offset in (-1, 0, 1)),
            args=(rows,),
            tolerances={"xatol": 1e-6, "xrtol": 0, "frtol": 1e-13},
        )
        x[rows] = np.where(result.success, result.x, np.nan)
    return x
