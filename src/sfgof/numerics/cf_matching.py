"""The law of location + sigma_v v - scale u with the characteristic function nearest a sample's.

The distance is a Gauss rule for the integral of |phi_n - phi|^2 exp(-t) over 0 < t < 6.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from sfgof.numerics import Array, Function
from sfgof.numerics.search import Interval

_NODES, _WEIGHTS = leggauss(20)
T = 3 * (_NODES + 1)
WEIGHTS = 3 * _WEIGHTS * np.exp(-T)
_RATIO_GRID = tuple(np.log([0.05, 0.15, 0.35, 0.7, 1.4, 2.8, 6, 15]))  # steps of 2 to 3
_MAX_STEPS = 300
_SMALL_STEP = 1e-7  # near the root of rounding error: the stopping rule, and a derivative's step


class Match(NamedTuple):
    distance: Array
    location: Array
    scale: Array  # NaN if the iteration did not settle
    log_ratio: Array


def empirical_cf(residuals: Array) -> Array:
    return np.column_stack([np.exp(1j * t * residuals).mean(axis=1) for t in T])


def closest(
    noise_cf: Function,
    u_of: Callable[[Array], Any],
    ecf: Array,
    shape: Array,
    low: float,
    high: float,
) -> Match:
    """The best match for each row of `ecf`, with log(sigma_v / scale) between low and high.

    `u_of(shape)` is the law of u, with its `cf` and `cumulants`.
    """

    def match(log_ratio: Array, rows: Array) -> Match:
        return _at_ratio(noise_cf, u_of, ecf[rows], shape[rows], log_ratio)

    search = Interval(low, high, _RATIO_GRID)
    best = search.minimize(lambda x, rows: match(x, rows).distance, len(ecf))
    return match(best, np.arange(len(ecf)))


def _at_ratio(
    noise_cf: Function, u_of: Callable[[Array], Any], ecf: Array, shape: Array, log_ratio: Array
) -> Match:
    """The best location and scale at each row's ratio and shape, by Gauss-Newton steps."""
    ratio, (mean_u, variance_u, *_) = np.exp(log_ratio), u_of(shape).cumulants
    unit = 1 / np.sqrt(ratio**2 + variance_u)  # the scale at which the error has spread one

    def model_cf(rows: Array, centre: Array, log_spread: Array) -> Array:
        u, scaled = u_of(shape[rows, None]), (unit[rows] * np.exp(log_spread))[:, None] * T
        phase = centre[:, None] * T + u.cumulants[0] * scaled
        return np.exp(1j * phase) * (noise_cf(ratio[rows, None] * scaled) * u.cf(-scaled))

    rows = np.arange(len(ecf))
    best, step = np.zeros((2, len(ecf))), np.zeros((2, len(ecf)))
    distance = np.full(len(ecf), np.inf)
    for _ in range(_MAX_STEPS):
        trial = best[:, rows] + step[:, rows]
        fitted = model_cf(rows, *trial)
        error = ecf[rows] - fitted
        trial_distance = _inner(error, error)
        better = trial_distance < distance[rows]
        step[:, rows[~better]] /= 3

        moved, trial, fitted, error = rows[better], trial[:, better], fitted[better], error[better]
        best[:, moved], distance[moved] = trial, trial_distance[better]
        by_spread = (model_cf(moved, trial[0], trial[1] + _SMALL_STEP) - fitted) / _SMALL_STEP
        step[:, moved] = _gauss_newton(1j * T * fitted, by_spread, error)

        rows = rows[~(np.abs(step[:, rows]).max(axis=0) < _SMALL_STEP)]
        if not len(rows):
            break
    distance[rows] = best[1, rows] = np.nan
    scale = unit * np.exp(best[1])
    return Match(distance, best[0] + mean_u * scale, scale, log_ratio)


def _gauss_newton(first: Array, second: Array, error: Array) -> Array:
    """The least-squares step along two directions, no longer than a half."""
    a, b, c = _inner(first, first), _inner(first, second), _inner(second, second)
    f, g = _inner(first, error), _inner(second, error)
    step = np.array([c * f - b * g, a * g - b * f]) / (a * c - b * b)
    return step / np.maximum(1, 2 * np.abs(step).max(axis=0))


def _inner(left: Array, right: Array) -> Array:
    return ((left.real * right.real + left.imag * right.imag) * WEIGHTS).sum(axis=1)
