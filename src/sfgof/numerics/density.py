"""The log-density of w = v - u / ratio and its derivatives, in the form that the kernels use.

Throughout, rho = log(ratio).
"""

from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from sfgof.numerics import LOG_ROOT_2PI, Array
from sfgof.numerics.convolution import Laws, convolve, log_partial_moment
from sfgof.numerics.jit import kernel, leaf
from sfgof.numerics.search import Interval
from sfgof.numerics.tables import curve, surface, tabulate_curve, tabulate_surface

NORMAL_GAMMA, NORMAL_HALFNORMAL, CONVOLVED = range(3)
G, G_W, G_WW, G_R, G_WR, G_RR = range(6)  # the rows that `fill_terms` writes

_SHAPE_NODES = 24  # enough to interpolate the log-density between shapes to 1e-7


class Density(NamedTuple):
    form: int
    table: Array
    mean_u: float  # for a gamma law, this is also the shape
    sd_u: float
    log_concave: bool


def normal_gamma(shape: float, among: Interval | None = None) -> Density:
    """A shape `among` many is interpolated, which is far quicker than a table of its own."""
    if among:
        low, high = np.log(among[:2])
        x = 2 * (np.log(shape) - low) / (high - low) - 1
        polynomials = chebyshev.chebvander(x, _SHAPE_NODES - 1)[0]
        table = np.einsum("k,kij->ij", polynomials, _curves_by_shape(low, high))
    else:
        table = gamma_curve(shape)
    return Density(NORMAL_GAMMA, table, float(shape), float(np.sqrt(shape)), bool(shape >= 1))


def normal_halfnormal(mean_u: float, variance_u: float) -> Density:
    return Density(NORMAL_HALFNORMAL, gamma_curve(1), float(mean_u), float(variance_u**0.5), True)


@cache
def convolved(laws: Laws) -> Density:
    """The general path, which asks of each law only its own density."""
    mean, variance = laws.u.cumulants[:2]
    table = tabulate_surface(partial(convolve, laws))
    return Density(CONVOLVED, table, float(mean), float(np.sqrt(variance)), False)


@cache
def gamma_curve(shape: float) -> Array:
    """The table of log I(z) for this shape; see `log_partial_moment`."""
    return tabulate_curve(partial(log_partial_moment, shape))


@cache
def _curves_by_shape(low: float, high: float) -> Array:
    """The curve of any shape, as a Chebyshev series in log(shape) between low and high."""
    nodes = chebyshev.chebpts1(_SHAPE_NODES)
    shapes = np.exp(np.interp(nodes, [-1, 1], [low, high]))
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, _SHAPE_NODES - 1))
    return np.einsum("kn,nij->kij", to_series, [gamma_curve(k) for k in shapes])


@kernel
def log_density(density: Density, w: Array, rho: Array) -> Array:
    """The log-density of each row of w, at that row's rho."""
    values, terms = np.empty(w.shape), np.empty((6, w.shape[1]))
    for row in range(len(w)):
        fill_terms(density, w[row], rho[row], terms)
        for i in range(w.shape[1]):
            values[row, i] = terms[G, i]
    return values


@leaf
def fill_terms(density: Density, w: Array, rho: float, terms: Array) -> None:
    """Write each observation's log-density g, and its derivatives by w and rho, into `terms`."""
    if density.form == NORMAL_GAMMA:
        _normal_gamma(density.table, density.mean_u, w, rho, terms)
    elif density.form == NORMAL_HALFNORMAL:
        _normal_halfnormal(density.table, w, rho, terms)
    else:
        for i in range(len(w)):
            derivatives = surface(density.table, w[i], rho)
            for row in range(6):
                terms[row, i] = derivatives[row]


@leaf
def _normal_gamma(table: Array, shape: float, w: Array, rho: float, terms: Array) -> None:
    """g = shape rho + r w + r^2 / 2 + log I(z), with z = -w - r."""
    r = np.exp(rho)
    for i in range(len(w)):  # the look-ups stand apart so that the arithmetic is vectorised
        terms[G, i], terms[G_W, i], terms[G_WW, i] = curve(table, -w[i] - r)
    g, g_w, g_ww, g_r, g_wr, g_rr = terms[0], terms[1], terms[2], terms[3], terms[4], terms[5]
    for i in range(len(w)):
        z, h, h_z, h_zz = -w[i] - r, g[i], g_w[i], g_ww[i]
        # For z < 0 the table leaves out -z^2 / 2, which would nearly cancel r w + r^2 / 2.
        m, m_w, m_rho = (-w[i], -1.0, 0.0) if z < 0 else (r, 0.0, r)
        positive = 0.0 if z < 0 else z
        g[i] = shape * rho + m * (w[i] + m / 2) + h
        g_w[i] = m - h_z
        g_ww[i] = m_w + h_zz
        g_r[i] = shape - r * (positive + h_z)
        g_wr[i] = m_rho + r * h_zz
        g_rr[i] = r * (m_rho + r * h_zz - positive - h_z)


@leaf
def _normal_halfnormal(table: Array, w: Array, rho: float, terms: Array) -> None:
    """g = log(2 sqrt(q) phi(sqrt(q) w) Phi(z)), with q = r^2 / (1 + r^2), z = -sqrt(1 - q) w."""
    q, p = 1 / (1 + np.exp(-2 * rho)), 1 / (1 + np.exp(2 * rho))
    c, constant = np.sqrt(p), np.log(2 * np.sqrt(q)) - LOG_ROOT_2PI
    for i in range(len(w)):
        terms[G, i], terms[G_W, i], terms[G_WW, i] = curve(table, -c * w[i])
    g, g_w, g_ww, g_r, g_wr, g_rr = terms[0], terms[1], terms[2], terms[3], terms[4], terms[5]
    for i in range(len(w)):
        z, square = -c * w[i], w[i] ** 2
        negative, step = (z, 1.0) if z < 0 else (0.0, 0.0)
        h, h_z, h_zz = g[i] - negative**2 / 2, g_w[i] - negative, g_ww[i] - step
        g[i] = constant - q * square / 2 + h
        g_w[i] = -q * w[i] - c * h_z
        g_ww[i] = p * h_zz - q
        g_r[i] = p - q * (p * square + z * h_z)
        g_wr[i] = q * (c * (h_z + z * h_zz) - 2 * p * w[i])
        g_rr[i] = q * ((q - 2 * p) * z * h_z + q * z * z * h_zz - 2 * p * (1 + (p - q) * square))
