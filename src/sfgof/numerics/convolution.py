"""The density of the composed error by quadrature, in units of the noise: w = v - u / ratio."""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import Legendre, leggauss
from scipy import special

from sfgof.numerics import LOG_ROOT_2PI, Array

# The rough rule is Lobatto's: it sees a peak that hides at the very end of an interval.
_LOBATTO = np.concatenate([[-1], Legendre.basis(7).deriv().roots().real, [1]])
_ROUGH, _FINE = (_LOBATTO, 1 / (28 * Legendre.basis(7)(_LOBATTO) ** 2)), leggauss(12)
_NODES = np.concatenate([_ROUGH[0], _FINE[0]])
_TOLERANCE = 3e-8  # for the rough rule; the fine one, which is kept, is better still
_CHUNK = 2000


class Laws(NamedTuple):
    """The laws of v and u. Each has a `logpdf`, and u has `cumulants`."""

    noise: Any
    u: Any


def log_partial_moment(shape: float, z: Array) -> Array:
    """log I(z), plus z^2 / 2 where z < 0 so that it stays small.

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


def convolve(laws: Laws, w: Array, ratio: float) -> Array:
    """The log-density of w, for any two laws that have a density."""
    chunks = np.array_split(w, 1 + len(w) // _CHUNK)
    return np.concatenate([_over_log_u(laws, chunk, ratio) for chunk in chunks])


def _over_log_u(laws: Laws, w: Array, ratio: float) -> Array:
    """Integrate over log u, halving each interval until two Gauss rules agree on it."""
    edges = np.log(_breakpoints(laws, w, ratio))
    owner, position = np.nonzero(np.diff(edges) > 0)
    low, high = edges[owner, position], edges[owner, position + 1]
    peak, total = np.full(len(w), -1e300), np.zeros(len(w))  # the integral is total * exp(peak)
    while len(owner):
        middle, half = (low + high) / 2, (high - low) / 2
        log_u = middle[:, None] + half[:, None] * _NODES
        u = np.exp(log_u)
        log_f = log_u + laws.u.logpdf(u) + laws.noise.logpdf(w[owner, None] + u / ratio)

        total_before, peak_before = total, peak.copy()
        np.maximum.at(peak, owner, log_f.max(axis=1))
        total = total_before * np.exp(peak_before - peak)
        f = np.exp(np.maximum(log_f - peak[owner, None], -700))
        rough = half * np.einsum("ij,j", f[:, : len(_ROUGH[1])], _ROUGH[1])
        fine = half * np.einsum("ij,j", f[:, len(_ROUGH[1]) :], _FINE[1])

        estimate = total + np.bincount(owner, fine, len(w))
        # Far out in a tail, rounding in log f limits what the two rules can agree on.
        tolerance = (_TOLERANCE + 1e-14 * np.abs(peak)) * estimate
        split = (np.abs(fine - rough) > tolerance[owner]) & (half > 1e-14)
        total += np.bincount(owner[~split], fine[~split], len(w))
        owner = np.tile(owner[split], 2)
        low, high = np.append(low[split], middle[split]), np.append(middle[split], high[split])
    return peak + np.log(total)


def _breakpoints(laws: Laws, w: Array, ratio: float) -> Array:
    """Values of u that fence in the bulk of u and the peak of the noise, so neither is missed."""
    mean, variance = laws.u.cumulants[:2]
    near_zero = np.minimum(1, ratio / (1 + np.abs(w)))[:, None]
    peak = np.maximum(-w * ratio, 0)[:, None]
    bulk = mean + np.sqrt(variance) * np.array([0, 3, 12, 100])
    around_peak = peak + ratio * np.array([-40, -5, 0, 5, 40])
    points = [
        near_zero * np.exp([-140, -40, -12, -4]),
        np.broadcast_to(bulk, (len(w), len(bulk))),
        np.clip(around_peak, near_zero * np.exp(-4), peak + bulk[-1]),
        peak + bulk[-1],
    ]
    return np.sort(np.concatenate(points, axis=1), axis=1)
