"""Compute the density of the error by quadrature, in units of the noise: w = v - u / ratio."""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import Legendre, leggauss
from scipy import special

from sfgof.numerics import LOG_ROOT_2PI, Array, Function
from sfgof.numerics.univariate import Univariate

# The coarse rule is Lobatto's, which detects a spike at the very end of an interval.
_LOBATTO = np.concatenate([[-1], Legendre.basis(7).deriv().roots().real, [1]])
_COARSE, _FINE = (_LOBATTO, 1 / (28 * Legendre.basis(7)(_LOBATTO) ** 2)), leggauss(12)
_NODES = np.concatenate([_COARSE[0], _FINE[0]])
_TOLERANCE = 3e-8  # for the coarse rule; the fine one, which is kept, is better still
_CHUNK = 500
_MAX_INTERVALS = 200  # at one depth, for one point; more would only chase rounding errors


class Distributions(NamedTuple):
    """This pair holds the distributions of v and u."""

    noise: Any  # with `logpdf`, `from_normal` and `kinks`
    u: Univariate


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


def convolve(
    distributions: Distributions, w: Array, ratio: Any, log_weight: Function | None = None
) -> Array:
    """Return the log-density of each w, at one ratio or at a ratio for each.

    With `log_weight`, the density of u is first multiplied by exp(log_weight(u)).
    """
    ratios, logs = np.broadcast_to(ratio, w.shape), np.empty(len(w))
    for start in range(0, len(w), _CHUNK):
        chunk = slice(start, start + _CHUNK)
        logs[chunk] = _integrate(distributions, w[chunk], ratios[chunk], log_weight)
    return logs


def _integrate(
    distributions: Distributions, w: Array, ratio: Array, log_weight: Function | None
) -> Array:
    """Integrate over the t of u's table, halving each interval until two rules agree on it."""
    noise, table = distributions
    edges = _breakpoints(distributions, w, ratio)
    w_index, position = np.nonzero(np.diff(edges) > 0)
    low, high = edges[w_index, position], edges[w_index, position + 1]
    # The integral is total * exp(log_max), which cannot underflow.
    log_max, total = np.full(len(w), -1e300), np.zeros(len(w))
    while len(w_index):
        middle, half = (low + high) / 2, (high - low) / 2
        t = middle[:, None] + half[:, None] * _NODES
        u = table.support.to_x(t)
        log_f = table.log_density(t) + noise.logpdf(w[w_index, None] + u / ratio[w_index, None])
        if log_weight:
            log_f += log_weight(u)

        total_before, log_max_before = total, log_max.copy()
        np.maximum.at(log_max, w_index, log_f.max(axis=1))
        total = total_before * np.exp(log_max_before - log_max)
        f = np.exp(np.maximum(log_f - log_max[w_index, None], -700))
        coarse = half * np.einsum("ij,j", f[:, : len(_COARSE[1])], _COARSE[1])
        fine = half * np.einsum("ij,j", f[:, len(_COARSE[1]) :], _FINE[1])

        estimate = total + np.bincount(w_index, fine, len(w))
        # Far out in a tail, rounding in log f limits what the two rules can agree on.
        tolerance = (_TOLERANCE + 1e-14 * np.abs(log_max)).clip(max=1e-3) * estimate
        split = (np.abs(fine - coarse) > tolerance[w_index]) & (half > 1e-14)
        split &= np.bincount(w_index)[w_index] < _MAX_INTERVALS
        total += np.bincount(w_index[~split], fine[~split], len(w))
        w_index = np.tile(w_index[split], 2)
        low, high = np.append(low[split], middle[split]), np.append(middle[split], high[split])
    return log_max + np.log(total)


def _breakpoints(distributions: Distributions, w: Array, ratio: Array) -> Array:
    """Return values of t around the bulk of u and the mode of the noise, so neither is missed."""
    noise, table = distributions
    support, w, ratio = table.support, w[:, None], ratio[:, None]
    bulk = np.append(table.quantile_of_t(np.array([-8, -2, 0, 2, 4, 8])), table.kinks)
    offsets = np.union1d(noise.from_normal(np.ones(1)) * np.array([-40, -5, 0, 5, 40]), noise.kinks)
    around_mode = support.to_t(ratio * (offsets - w))

    def towards(end: float, first: float) -> Array:
        """Return logs of distances from an end, where the noise may press all that counts."""
        nearest = np.minimum(np.log(ratio / (1 + np.abs(w + end / ratio))), first)
        return nearest - np.array([140, 40, 12, 4])

    if np.isinf(support.high):
        lowest = towards(support.low, bulk[2])
        highest = 3 + np.maximum(around_mode[:, -1:], bulk[5])
    else:
        log_length = np.log(support.high - support.low)
        lowest = towards(support.low, log_length + min(bulk[2], 0)) - log_length
        highest = log_length - towards(support.high, log_length - max(bulk[2], 0))
    around_mode = np.clip(around_mode, lowest[:, -1:], highest[:, -1:])
    points = lowest, np.broadcast_to(bulk, (len(w), len(bulk))), around_mode, highest
    return np.sort(np.concatenate(points, axis=1), axis=1)
