"""Compute the density of the error by quadrature, in units of the noise: w = v - u / ratio."""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import Legendre, leggauss
from scipy import special

from sfgof.numerics import LOG_ROOT_2PI, Array

# The coarse rule is Lobatto's, which detects a spike at the very end of an interval.
_LOBATTO = np.concatenate([[-1], Legendre.basis(7).deriv().roots().real, [1]])
_COARSE, _FINE = (_LOBATTO, 1 / (28 * Legendre.basis(7)(_LOBATTO) ** 2)), leggauss(12)
_NODES = np.concatenate([_COARSE[0], _FINE[0]])
_TOLERANCE = 3e-8  # for the coarse rule; the fine one, which is kept, is better still
_CHUNK = 2000


class Distributions(NamedTuple):
    """This pair holds the distributions of v and u. Each has a `logpdf`, and u has `cumulants`."""

    noise: Any
    u: Any


def log_partial_moment(shape: float, z: Array) -> Array:
    """Return log I(z), plus z^2 / 2 where z < 0 so that the result stays small.

    I(z) is the integral of t^(shape - 1) phi(z - t) / Gamma(shape) over t > 0, and Phi(z) for
    shape 1. With normal noise, the densities for gamma and half-normal u are elementary in it.
    """
    root = np.hypot(z, 2 * np.sqrt(shape)) + np.abs(z)
    mode = np.where(z < 0, 2 * shape / root, root / 2)
    width = 1 / np.sqrt(mode**2 + shape)
    # The trapezoidal rule in log(t / mode), stretched to reach the slow tail towards t = 0.
    step, total = 0.125, np.zeros_like(mode)
    for x in np.arange(-26 if shape < 2 else -14, 8, step):
        log_t = width * (4 * np.sinh(x / 4))
        offset = np.expm1(log_t)
        total += np.cosh(x / 4) * np.exp(shape * (log_t - offset) - 0.5 * (mode * offset) ** 2)
    at_mode = np.where(z < 0, mode * (z - mode / 2), -0.5 * (shape / mode) ** 2)
    constant = np.log(step) - LOG_ROOT_2PI - special.gammaln(shape)
    return at_mode + shape * np.log(mode) + np.log(width * total) + constant


def convolve(distributions: Distributions, w: Array, ratio: float) -> Array:
    """Return the log-density of w, for any two distributions that have a density."""
    chunks = np.array_split(w, 1 + len(w) // _CHUNK)
    return np.concatenate([_integrate_over_log_u(distributions, chunk, ratio) for chunk in chunks])


def _integrate_over_log_u(distributions: Distributions, w: Array, ratio: float) -> Array:
    """Integrate over log u, halving each interval until two Gauss rules agree on it."""
    edges = np.log(_breakpoints(distributions, w, ratio))
    w_index, position = np.nonzero(np.diff(edges) > 0)
    low, high = edges[w_index, position], edges[w_index, position + 1]
    # The integral is total * exp(log_max), which cannot underflow.
    log_max, total = np.full(len(w), -1e300), np.zeros(len(w))
    while len(w_index):
        middle, half = (low + high) / 2, (high - low) / 2
        log_u = middle[:, None] + half[:, None] * _NODES
        u = np.exp(log_u)
        v = w[w_index, None] + u / ratio
        log_f = log_u + distributions.u.logpdf(u) + distributions.noise.logpdf(v)

        total_before, log_max_before = total, log_max.copy()
        np.maximum.at(log_max, w_index, log_f.max(axis=1))
        total = total_before * np.exp(log_max_before - log_max)
        f = np.exp(np.maximum(log_f - log_max[w_index, None], -700))
        coarse = half * np.einsum("ij,j", f[:, : len(_COARSE[1])], _COARSE[1])
        fine = half * np.einsum("ij,j", f[:, len(_COARSE[1]) :], _FINE[1])

        estimate = total + np.bincount(w_index, fine, len(w))
        # Far out in a tail, rounding in log f limits what the two rules can agree on.
        tolerance = (_TOLERANCE + 1e-14 * np.abs(log_max)) * estimate
        split = (np.abs(fine - coarse) > tolerance[w_index]) & (half > 1e-14)
        total += np.bincount(w_index[~split], fine[~split], len(w))
        w_index = np.tile(w_index[split], 2)
        low, high = np.append(low[split], middle[split]), np.append(middle[split], high[split])
    return log_max + np.log(total)


def _breakpoints(distributions: Distributions, w: Array, ratio: float) -> Array:
    """Return values of u around the bulk of u and the mode of the noise, so neither is missed."""
    mean, variance = distributions.u.cumulants[:2]
    near_zero = np.minimum(1, ratio / (1 + np.abs(w)))[:, None]
    mode = np.maximum(-w * ratio, 0)[:, None]
    bulk = mean + np.sqrt(variance) * np.array([0, 3, 12, 100])
    around_mode = mode + ratio * np.array([-40, -5, 0, 5, 40])
    points = [
        near_zero * np.exp([-140, -40, -12, -4]),
        np.broadcast_to(bulk, (len(w), len(bulk))),
        np.clip(around_mode, near_zero * np.exp(-4), mode + bulk[-1]),
        mode + bulk[-1],
    ]
    return np.sort(np.concatenate(points, axis=1), axis=1)
