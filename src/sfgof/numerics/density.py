"""Evaluate the log-density of w = v - u / ratio and its derivatives in compiled code.

Throughout, rho = log(ratio).
"""

import math
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from sfgof.numerics import LOG_ROOT_2PI, Array
from sfgof.numerics.convolution import log_partial_moment
from sfgof.numerics.interpolation import curve, tabulate_curve
from sfgof.numerics.jit import inline, kernel, leaf
from sfgof.numerics.search import Interval
from sfgof.numerics.surface import NO_FRAME, Frame, fill_surface

NORMAL_GAMMA, NORMAL_TRUNCATED, CONVOLVED = range(3)
G, G_W, G_WW, G_R, G_WR, G_RR = range(6)  # the rows that `fill_terms` writes

_SHAPE_NODES = 24  # enough to interpolate the log-density between shapes to 1e-7
_SEGMENTS, _SEGMENT_TERMS = 8, 8  # as exact, from a third as many tables at a time


class Density(NamedTuple):
    """A density holds all that a kernel needs to evaluate one model's log-density."""

    form: int
    table: Array
    shape: float  # of a gamma distribution, or the mean before truncation of a normal one
    mean_u: float  # this and the next come from quantiles if u has no variance
    sd_u: float
    log_concave: bool
    frame: Frame = NO_FRAME  # of a table by convolution


def normal_gamma(shape: float, search: Interval | None = None) -> Density:
    """Return the density for normal noise and gamma inefficiency.

    If the shape is one of many that a `search` tries, its table is interpolated between shapes,
    which is far quicker than tabulating each.
    """
    if search:
        low, high = math.log(search.low), math.log(search.high)
        position = _SEGMENTS * (math.log(shape) - low) / (high - low)
        segment = int(position) if position < _SEGMENTS else _SEGMENTS - 1
        powers = (2 * (position - segment) - 1) ** np.arange(_SEGMENT_TERMS)
        table = (powers @ _curves_by_shape(low, high)[segment]).reshape(gamma_curve(1).shape)
    else:
        table = gamma_curve(shape)
    shape = float(shape)
    return Density(NORMAL_GAMMA, table, shape, shape, math.sqrt(shape), shape >= 1)


def normal_truncated(mean: float, mean_u: float, variance_u: float) -> Density:
    """Return the density for normal noise and truncated normal inefficiency."""
    return Density(
        NORMAL_TRUNCATED, gamma_curve(1), float(mean), float(mean_u), math.sqrt(variance_u), True
    )


@cache
def gamma_curve(shape: float) -> Array:
    """Return the interpolation table of log I(z) for this shape; see `log_partial_moment`."""
    return tabulate_curve(partial(log_partial_moment, shape))


@cache
def _curves_by_shape(low: float, high: float) -> Array:
    """Return `gamma_curve` as a piecewise polynomial in log(shape), from low to high."""
    nodes, local = chebyshev.chebpts1(_SHAPE_NODES), chebyshev.chebpts1(_SEGMENT_TERMS)
    exact = [gamma_curve(k).ravel() for k in np.exp(np.interp(nodes, [-1, 1], [low, high]))]
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, _SHAPE_NODES - 1))
    points = (2 * np.arange(_SEGMENTS)[:, None] + 1 + local) / _SEGMENTS - 1
    to_powers = np.linalg.inv(polynomial.polyvander(local, _SEGMENT_TERMS - 1))
    return to_powers @ (
        chebyshev.chebvander(points, _SHAPE_NODES - 1) @ to_series @ np.array(exact)
    )


@kernel
def log_density(density: Density, w: Array, rho: Array) -> Array:
    """Return the log-density of each row of w, at that row's rho."""
    values, terms = np.empty(w.shape), np.empty((6, w.shape[1]))
    for row in range(len(w)):
        fill_terms(density, w[row], rho[row], terms)
        for i in range(w.shape[1]):
            values[row, i] = terms[G, i]
    return values


@kernel
def log_density_of_points(density: Density, w: Array, rho: Array, shape: Array) -> Array:
    """Return the log-density at points that each have their own rho and shape."""
    values, terms = np.empty(len(w)), np.empty((6, 1))
    for i in range(len(w)):
        fill_terms_at(density, shape[i], w[i : i + 1], rho[i], terms)
        values[i] = terms[G, 0]
    return values


@inline
def fill_terms(density: Density, w: Array, rho: float, terms: Array) -> None:
    """Write each observation's log-density g, and its derivatives by w and rho, into `terms`."""
    fill_terms_at(density, density.shape, w, rho, terms)


@leaf
def fill_terms_at(density: Density, shape: float, w: Array, rho: float, terms: Array) -> None:
    """Write the log-density and its derivatives into `terms`, at a given shape.

    Only a truncated normal's shape may differ from the density's.
    """
    if density.form == NORMAL_GAMMA:
        _fill_gamma_terms(density.table, shape, w, rho, terms)
    elif density.form == NORMAL_TRUNCATED:
        _fill_truncated_terms(density.table, shape, w, rho, terms)
    else:
        fill_surface(density.table, density.frame, w, rho, terms)


@leaf
def _fill_gamma_terms(table: Array, shape: float, w: Array, rho: float, terms: Array) -> None:
    """Write the terms of g = shape rho + r w + r^2 / 2 + log I(z), with z = -w - r.

    Here r is the ratio.
    """
    r = np.exp(rho)
    for i in range(len(w)):  # look-ups have their own loop, so that the arithmetic is vectorised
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
def _fill_truncated_terms(table: Array, mean: float, w: Array, rho: float, terms: Array) -> None:
    """Write the terms of g = log(a phi(x) Phi(z) / Phi(mean)).

    Here x = a w + c mean and z = a mean - c w, with a^2 = q = r^2 / (1 + r^2) and c^2 = p = 1 - q
    for the ratio r. As rho grows, (x, z) rotates at the rate a c.
    """
    q, p = 1 / (1 + np.exp(-2 * rho)), 1 / (1 + np.exp(2 * rho))
    a, c = np.sqrt(q), np.sqrt(p)
    rate = a * c
    constant = np.log(a) - LOG_ROOT_2PI - curve(table, mean)[0] + min(mean, 0.0) ** 2 / 2
    for i in range(len(w)):
        terms[G, i], terms[G_W, i], terms[G_WW, i] = curve(table, a * mean - c * w[i])
    g, g_w, g_ww, g_r, g_wr, g_rr = terms[0], terms[1], terms[2], terms[3], terms[4], terms[5]
    for i in range(len(w)):
        x, z = a * w[i] + c * mean, a * mean - c * w[i]
        negative, step = (z, 1.0) if z < 0 else (0.0, 0.0)
        h, h_z, h_zz = g[i] - negative**2 / 2, g_w[i] - negative, g_ww[i] - step  # h = log Phi
        first, second = g_w[i] + (z - negative), g_ww[i] + (1 - step)  # z + h_z and 1 + h_zz
        g[i] = constant - x * x / 2 + h
        g_w[i] = -a * x - c * h_z
        g_ww[i] = p * h_zz - q
        g_r[i] = p + rate * x * first
        g_wr[i] = rate * (a * first - c * x * second)
        g_rr[i] = rate * ((p - q) * x * first + rate * (x * x * second - z * first - 2))


@leaf
def derivatives_by_mean(
    table: Array, mean: float, w: float, rho: float
) -> tuple[float, float, float, float]:
    """Return the truncated normal's derivatives of g by the mean: once, twice, with w, with rho.

    They follow from g = log(a phi(w)) + L(z) - L(mean), where L(z) = log Phi(z) + z^2 / 2.
    """
    q = 1 / (1 + np.exp(-2 * rho))
    p = q * np.exp(-2 * rho)
    a, c = np.sqrt(q), np.sqrt(p)
    x, z = a * w + c * mean, a * mean - c * w
    first, second = _derivatives_of_l(table, z)
    first_at_mean, second_at_mean = _derivatives_of_l(table, mean)
    with_rho = a * p * first + q * c * x * second
    return a * first - first_at_mean, q * second - second_at_mean, -a * c * second, with_rho


@leaf
def _derivatives_of_l(table: Array, z: float) -> tuple[float, float]:
    """Return the first two derivatives of L(z) = log Phi(z) + z^2 / 2."""
    _, first, second = curve(table, z)
    return (first, second) if z < 0 else (first + z, second + 1)
