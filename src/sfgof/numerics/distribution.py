"""The distribution function of w = epsilon / sigma_v, for rows of sorted w."""

from functools import cache

import numpy as np

from sfgof.numerics import Array
from sfgof.numerics.density import (
    CONVOLVED,
    G_W,
    G_WW,
    NORMAL_GAMMA,
    Density,
    G,
    fill_terms,
    gamma_curve,
)
from sfgof.numerics.jit import kernel
from sfgof.numerics.tables import curve

# Steps of 4% in w wherever a density can have its bulk, longer where only a power tail is left.
_GRID = np.sinh(np.r_[-32:-14:0.25, -14:14:0.04, 14:32:0.25])
_WHOLE_SHAPES = (1, 2, 3, 4)  # beyond these, the closed form is slower than integrating


def cdf(density: Density, w: Array, rho: Array) -> Array:
    if density.form == NORMAL_GAMMA and density.mean_u in _WHOLE_SHAPES:
        exponents = _exponents(_curves_up_to(int(density.mean_u)), w, rho)
        return np.exp(exponents, out=exponents).sum(axis=0)
    return integrated(density, w, rho)


@cache
def _curves_up_to(shape: int) -> Array:
    return np.array([gamma_curve(k) for k in range(1, shape + 1)])


@kernel
def _exponents(curves: Array, w: Array, rho: Array) -> Array:
    """For a whole shape k, F = Phi + (f_1 + ... + f_k) / ratio. These are the terms' logarithms."""
    exponents = np.empty((1 + len(curves), *w.shape))
    for row in range(len(w)):
        r = np.exp(rho[row])
        for i in range(w.shape[1]):
            exponents[0, row, i] = curve(curves[0], w[row, i])[0] - min(w[row, i], 0.0) ** 2 / 2
        for j in range(len(curves)):
            table = curves[j]
            for i in range(w.shape[1]):
                m = min(r, -w[row, i])
                log_f = m * (w[row, i] + m / 2) + curve(table, -w[row, i] - r)[0]
                exponents[1 + j, row, i] = j * rho[row] + log_f
    return exponents


@kernel
def integrated(density: Density, w: Array, rho: Array) -> Array:
    """Add up the density from each point to the next, with the grid filling the long gaps."""
    samples, n = w.shape
    values, edges = np.empty(w.shape), np.empty(n + len(_GRID))
    terms, positions = np.empty((6, len(edges))), np.empty(n, np.int64)
    for row in range(samples):
        # Normal noise leaves no mass this far out.
        start = -9 - (density.mean_u + 45 * max(density.sd_u, 1.0)) * np.exp(-rho[row])
        count, at = 0, 0
        for i in range(n):
            while at < len(_GRID) and _GRID[at] < w[row, i]:
                edges[count] = _GRID[at]
                count, at = count + (density.form == CONVOLVED or _GRID[at] > start), at + 1
            edges[count], positions[i], count = w[row, i], count, count + 1
        fill_terms(density, edges[:count], rho[row], terms)

        # Hermite's rule, from the density and two derivatives at both ends; `edges` takes the sums.
        total = f = slope = curvature = 0.0
        previous = edges[0]
        for j in range(count):
            new_f = np.exp(terms[G, j])
            new_slope = new_f * terms[G_W, j]
            new_curvature = new_f * (terms[G_WW, j] + terms[G_W, j] ** 2)
            h, previous = edges[j] - previous, edges[j]
            correction = (slope - new_slope) / 10 + h * (curvature + new_curvature) / 120
            total += h * ((f + new_f) / 2 + h * correction)
            edges[j], f, slope, curvature = total, new_f, new_slope, new_curvature
        for i in range(n):
            values[row, i] = edges[positions[i]]
    return values
