"""The distribution function of w = epsilon / sigma_v, for rows of sorted w."""

from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss

from sfgof.core.density import NORMAL_GAMMA, Density, density_of, gamma_curve, tabulated_log_density
from sfgof.core.jit import kernel
from sfgof.core.laws import Array
from sfgof.core.models import Model
from sfgof.core.tables import curve

# In asinh(w): fine where any density has its bulk, coarse where only a power tail can be left.
_GRID = np.concatenate([np.arange(-40, -14), np.arange(-14, 4, 0.1), np.arange(4, 40, 0.5)])
_NODES, _WEIGHTS = np.add(leggauss(4), [[1], [0]]) / 2


def cdf(model: Model, w: Array, rho: Array, shape: Array) -> Array:
    if model.estimates_shape:
        rows = zip(shape, w[:, None], rho[:, None], strict=True)
        return np.concatenate([integrated(density_of(model, k), *row) for k, *row in rows])
    density = density_of(model)
    if density.form == NORMAL_GAMMA and density.mean_u in (1, 2, 3, 4):
        exponents = _exponents(_curves_up_to(int(density.mean_u)), w, rho)
        return np.asarray(np.exp(exponents, out=exponents).sum(axis=0))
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


def integrated(density: Density, w: Array, rho: Array) -> Array:
    """Add up the density from each point to the next, with the grid filling the long gaps."""
    x = np.arcsinh(w)
    edges = np.sort(np.hstack([x, np.broadcast_to(_GRID, (len(x), len(_GRID)))]))
    widths = np.diff(edges)
    mass = np.zeros_like(edges)
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        at = np.sinh(edges[:, :-1] + node * widths)
        f = np.exp(tabulated_log_density(density, at, rho))
        mass[:, 1:] += weight * widths * np.sqrt(1 + at * at) * f
    positions = np.searchsorted(_GRID, x) + np.arange(x.shape[1])
    return np.take_along_axis(mass.cumsum(axis=1), positions, axis=1)
