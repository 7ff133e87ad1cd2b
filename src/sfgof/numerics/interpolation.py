"""Tabulate a smooth function, so that a value and its derivatives take a few nanoseconds."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from sfgof.numerics import Array
from sfgof.numerics.jit import leaf

# A curve is one polynomial for each of 32 pieces of each octave of |z| + 4, for either sign of z.
# The leading bits of that floating-point number say which piece it falls in.
_DEGREE = 6
_OFFSET = 4.0
_END = 2.0**38
_SHIFT = 52 - 5
_FIRST = int(np.float64(_OFFSET).view(np.int64)) >> _SHIFT
_LAST = int(np.float64(_END).view(np.int64)) >> _SHIFT


def tabulate_curve(function: Callable[[Array], Array]) -> Array:
    """Return the table that `curve` reads, for a function of z."""
    edges = (np.arange(_FIRST, _LAST + 2) << _SHIFT).view(np.float64)
    middle, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    nodes = chebyshev.chebpts1(_DEGREE + 1)
    magnitude = (middle - _OFFSET)[:, None] + half[:, None] * nodes
    values = function(np.stack([magnitude, -magnitude], axis=1))
    # Fitting the differences from the middle value keeps rounding out of the derivatives.
    centre = values[..., _DEGREE // 2, None]
    to_powers = np.linalg.inv(polynomial.polyvander(nodes, _DEGREE))
    table = np.einsum("pj,isj->isp", to_powers, values - centre)
    table[..., :1] += centre
    offset_per_node = np.stack([half, -half], axis=1)[..., None]
    return np.asarray(table / offset_per_node ** np.arange(_DEGREE + 1)).reshape(-1, _DEGREE + 1)


@leaf
def curve(table: Array, z: float) -> tuple[float, float, float]:
    """Return a tabulated function's value at z, and its first two derivatives."""
    magnitude = abs(z) + _OFFSET
    magnitude = magnitude if magnitude < _END else _END
    piece = np.float64(magnitude).view(np.int64) >> _SHIFT
    middle = np.int64((2 * piece + 1) << (_SHIFT - 1)).view(np.float64)
    x = middle - magnitude if z < 0 else magnitude - middle
    row = np.uint64(2 * (piece - _FIRST) + (z < 0))
    slope = half_curvature = table[row, _DEGREE]
    value = slope * x + table[row, _DEGREE - 1]
    slope = slope * x + value
    value = value * x + table[row, _DEGREE - 2]
    for power in range(_DEGREE - 3, -1, -1):
        half_curvature = half_curvature * x + slope
        slope = slope * x + value
        value = value * x + table[row, power]
    return value, slope, 2 * half_curvature
