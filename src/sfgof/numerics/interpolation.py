"""Tabulate functions, so that a value and its derivatives take a few nanoseconds."""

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

# A surface is a quintic spline in asinh(w) and log(ratio), with a margin around the part in use.
_X = np.linspace(-17.5, 17.5, 701)
_RHO = np.linspace(-7.25, 7.25, 291)
_X_END, _X_START, _X_STEP = 17.0, float(_X[0]), float(_X[1] - _X[0])
_RHO_START, _RHO_STEP = float(_RHO[0]), float(_RHO[1] - _RHO[0])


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


def tabulate_surface(function: Callable[[Array, float], Array]) -> Array:
    """Return the table that `surface` reads, for a function of w and the ratio."""
    from scipy.interpolate import make_interp_spline  # slow to import, and seldom needed

    values = np.array([function(np.sinh(_X), ratio) for ratio in np.exp(_RHO)])
    along_x = make_interp_spline(_X, values.T, k=5).c
    return np.ascontiguousarray(make_interp_spline(_RHO, along_x.T, k=5).c)


@leaf
def surface(table: Array, w: float, rho: float) -> tuple[float, float, float, float, float, float]:
    """Return a tabulated function's value at (w, rho), and its first and second derivatives.

    The derivatives are by w, w twice, rho, w and rho, and rho twice.
    """
    x = np.arcsinh(w)
    inside = x if abs(x) < _X_END else np.copysign(_X_END, x)
    column, x_basis = _spline_basis((inside - _X_START) / _X_STEP)
    row, rho_basis = _spline_basis((rho - _RHO_START) / _RHO_STEP)
    f = f_x = f_xx = f_r = f_xr = f_rr = 0.0
    for i in range(6):
        value = slope = curvature = 0.0
        for j in range(6):
            value += table[row + i, column + j] * x_basis[0][j]
            slope += table[row + i, column + j] * x_basis[1][j] / _X_STEP
            curvature += table[row + i, column + j] * x_basis[2][j] / _X_STEP**2
        if x != inside:  # a power tail is a straight line in x
            value, curvature = value + slope * (x - inside), 0.0
        f += value * rho_basis[0][i]
        f_x += slope * rho_basis[0][i]
        f_xx += curvature * rho_basis[0][i]
        f_r += value * rho_basis[1][i] / _RHO_STEP
        f_xr += slope * rho_basis[1][i] / _RHO_STEP
        f_rr += value * rho_basis[2][i] / _RHO_STEP**2
    x_w = 1 / np.sqrt(1 + w * w)
    return f, f_x * x_w, (f_xx - f_x * w * x_w) * x_w**2, f_r, f_xr * x_w, f_rr


@leaf
def _spline_basis(position: float) -> tuple[int, tuple[tuple[float, ...], ...]]:
    """Evaluate the six quintic B-splines that are nonzero at a position.

    Return the index of the first, and their values with two derivatives.
    """
    knot = int(position)
    a = position - knot
    b = 1 - a
    # De Boor's recurrence from the cubic splines; a derivative is a difference one degree down.
    c0, c1 = b**3 / 6, (4 - 6 * a * a + 3 * a**3) / 6
    c2, c3 = (4 - 6 * b * b + 3 * b**3) / 6, a**3 / 6
    q0, q1 = b * c0 / 4, ((a + 3) * c0 + (b + 1) * c1) / 4
    q2 = ((a + 2) * c1 + (b + 2) * c2) / 4
    q3, q4 = ((a + 1) * c2 + (b + 3) * c3) / 4, a * c3 / 4
    values = (
        b * q0 / 5,
        ((a + 4) * q0 + (b + 1) * q1) / 5,
        ((a + 3) * q1 + (b + 2) * q2) / 5,
        ((a + 2) * q2 + (b + 3) * q3) / 5,
        ((a + 1) * q3 + (b + 4) * q4) / 5,
        a * q4 / 5,
    )
    slopes = (-q0, q0 - q1, q1 - q2, q2 - q3, q3 - q4, q4)
    curvatures = (c0, c1 - 2 * c0, c0 - 2 * c1 + c2, c1 - 2 * c2 + c3, c2 - 2 * c3, c3)
    return knot - 2, (values, slopes, curvatures)
