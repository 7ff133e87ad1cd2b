"""Tabulate a log-density as a quintic spline in rho = log(ratio) and a coordinate x of w.

The density of w = v - u / ratio changes fast wherever that of u begins, ends or has a kink. Each
such point b is an anchor, and x is the sum of asinh((w + b / ratio) / width) over the anchors. So
an even grid in x is dense around each anchor at every ratio, and a power tail is a straight line.
A kink in the noise at v = c shifts further anchors by c, and needs a narrow width.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from sfgof.numerics import Array
from sfgof.numerics.jit import leaf

_FIRST_STEP = 0.4  # of the grid, in x and in rho
_RHO_END = 7.6  # this leaves a margin around the ratios in use, as `_X_MARGIN` does in x
_MAX_W, _X_MARGIN = 1.9e7, 0.6
_STENCIL = 12

LogDensity: TypeAlias = Callable[[Array, Array], Array]  # of w and the ratio


class Frame(NamedTuple):
    """A frame says where the points of a surface's grid lie."""

    anchors: Array  # a row with c and b for each
    width: float
    x_end: float
    step: float


NO_FRAME = Frame(np.zeros((1, 2)), 1.0, np.nan, np.nan)


def anchor_positions(frame: Frame, rho: Array) -> Array:
    """Return the w of each anchor, along a new last axis."""
    return frame.anchors[:, 0] - frame.anchors[:, 1] * np.exp(-rho[..., None])


def first_grid(function: LogDensity, anchors: Array, width: float) -> tuple[Frame, Array]:
    """Return the coarsest frame, and the function on its grid, with a row for each rho."""
    steps = np.ceil(len(anchors) * np.arcsinh(_MAX_W / width) / _FIRST_STEP)
    frame = Frame(anchors, width, steps * _FIRST_STEP, _FIRST_STEP)
    shape = 2 * round(_RHO_END / _FIRST_STEP) + 1, 2 * int(steps) + 1
    rho, x = np.meshgrid(*_axes(frame, shape), indexing="ij")
    return frame, _evaluate(function, frame, x.ravel(), rho.ravel()).reshape(shape)


def refine(function: LogDensity, frame: Frame, values: Array) -> tuple[Frame, Array]:
    """Halve the grid's step. The function is called only where interpolation is in doubt."""
    for axis in 0, 1:
        values, in_doubt = (each.swapaxes(0, axis) for each in _halve(values.swapaxes(0, axis)))
        rho, x = _axes(frame, values.shape)
        rows, columns = np.nonzero(in_doubt)
        values[rows, columns] = _evaluate(function, frame, x[columns], rho[rows])
    return frame._replace(step=frame.step / 2), values


def spline_table(frame: Frame, values: Array) -> Array:
    """Return the table that `fill_surface` reads, from the values on a frame's grid."""
    from scipy.interpolate import make_interp_spline  # slow to import, and seldom needed

    rho, x = _axes(frame, values.shape)
    along_x = make_interp_spline(x, values.T, k=5, check_finite=False).c
    return np.ascontiguousarray(make_interp_spline(rho, along_x.T, k=5, check_finite=False).c)


def _axes(frame: Frame, shape: tuple[int, ...]) -> tuple[Array, Array]:
    rows, columns = shape
    return np.linspace(-_RHO_END, _RHO_END, rows), np.linspace(-frame.x_end, frame.x_end, columns)


def _evaluate(function: LogDensity, frame: Frame, x: Array, rho: Array) -> Array:
    """Return the function at points (x, rho). Their w is found by bisection."""
    positions = anchor_positions(frame, rho)
    offset = frame.width * np.sinh(x / len(frame.anchors))
    low, high = positions.min(axis=1) + offset, positions.max(axis=1) + offset
    for _ in range(56 if len(frame.anchors) > 1 else 0):
        middle = (low + high) / 2
        is_below = np.arcsinh((middle - positions.T) / frame.width).sum(axis=0) < x
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return function(low, np.exp(rho))


def _halve(values: Array) -> tuple[Array, Array]:
    """Interpolate a row between each two, and flag the entries on which two degrees disagree."""
    best, rougher = _midpoints(values, _STENCIL), _midpoints(values, _STENCIL - 2)
    # A log-density far below zero is that of a rare value, and may be less exact.
    tolerance = (1 + np.abs(best)) * np.minimum(1e-10 * (1 + (best / 20) ** 4), 1e-6)
    in_doubt = ~(np.abs(best - rougher) < tolerance)
    # Two degrees can agree by chance, but hardly in three neighbouring entries.
    padded = np.pad(in_doubt, [(1, 1), (0, 0)])
    between = np.arange(1, len(values))
    return (
        np.insert(values, between, best, axis=0),
        np.insert(np.zeros(values.shape, bool), between, padded[:-2] | in_doubt | padded[2:], 0),
    )


def _midpoints(values: Array, count: int) -> Array:
    """Return the polynomial through the nearest `count` rows, halfway between each two rows."""
    gaps, nodes = np.arange(len(values) - 1), np.arange(count)
    first = np.clip(gaps + 1 - count // 2, 0, len(values) - count)
    total = np.zeros((len(gaps), values.shape[1]))
    for node in nodes:
        others = np.delete(nodes, node)
        lagrange = ((gaps - first + 0.5)[:, None] - others) / (node - others)
        total += lagrange.prod(axis=1)[:, None] * values[first + node]
    return total


@leaf
def fill_surface(table: Array, frame: Frame, w: Array, rho: float, terms: Array) -> None:
    """Write a tabulated function of (w, rho) into the first row of `terms`.

    The other rows get its derivatives by w, w twice, rho, w and rho, and rho twice.
    """
    anchors, per_step, per_width = frame.anchors, 1 / frame.step, 1 / frame.width
    row, rho_basis = _spline_basis((rho + _RHO_END) * per_step)
    per_ratio, last = np.exp(-rho), frame.x_end - _X_MARGIN
    for i in range(len(w)):
        growth, x_w, x_ww, x_r, x_wr, x_rr = 1.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for j in range(len(anchors)):
            shift = anchors[j, 1] * per_ratio
            d = (w[i] - anchors[j, 0] + shift) * per_width
            root = np.sqrt(1 + d * d)
            growth *= root + d if d > 0 else 1 / (root - d)  # exp(asinh(d))
            slope = per_width / root
            curvature = -d * slope * slope * slope * frame.width
            x_w, x_ww = x_w + slope, x_ww + curvature
            x_r, x_wr = x_r - shift * slope, x_wr - shift * curvature
            x_rr += shift * (slope + shift * curvature)
        x = np.log(growth)
        inside = x if abs(x) < last else np.copysign(last, x)
        column, x_basis = _spline_basis((inside + frame.x_end) * per_step)
        f = f_x = f_xx = f_r = f_xr = f_rr = 0.0
        for j in range(6):
            value = by_rho = by_rho_twice = 0.0
            for k in range(6):
                entry = table[np.uint64(row + k), np.uint64(column + j)]
                value += entry * rho_basis[0][k]
                by_rho += entry * rho_basis[1][k]
                by_rho_twice += entry * rho_basis[2][k]
            f += value * x_basis[0][j]
            f_x += value * x_basis[1][j]
            f_xx += value * x_basis[2][j]
            f_r += by_rho * x_basis[0][j]
            f_xr += by_rho * x_basis[1][j]
            f_rr += by_rho_twice * x_basis[0][j]
        f_x, f_r = f_x * per_step, f_r * per_step
        f_xx, f_xr, f_rr = f_xx * per_step**2, f_xr * per_step**2, f_rr * per_step**2
        if x != inside:  # a power tail is a straight line in x
            f, f_r, f_xx = f + f_x * (x - inside), f_r + f_xr * (x - inside), 0.0
        terms[0, i] = f
        terms[1, i] = f_x * x_w
        terms[2, i] = f_xx * x_w**2 + f_x * x_ww
        terms[3, i] = f_r + f_x * x_r
        terms[4, i] = (f_xr + f_xx * x_r) * x_w + f_x * x_wr
        terms[5, i] = f_rr + (2 * f_xr + f_xx * x_r) * x_r + f_x * x_rr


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
