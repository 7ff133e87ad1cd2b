"""Fit location + sigma_v v - scale u by minimum distance between characteristic functions.

The distance is a Gauss rule for the integral of |phi_n - phi|^2 exp(-t) over 0 < t < 6, where phi_n
is the sample's characteristic function (CF) and phi is the model's.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from sfgof.numerics import Array, Function
from sfgof.numerics.jit import kernel, leaf
from sfgof.numerics.search import Interval

_NODES, _WEIGHTS = leggauss(20)
_T = 3 * (_NODES + 1)
_T_WEIGHTS = 3 * _WEIGHTS * np.exp(-_T)
_RATIO_GRID = tuple(np.log([0.05, 0.15, 0.35, 0.7, 1.4, 2.8, 6, 15]))  # steps of 2 to 3
_MAX_STEPS = 20_000  # only ends a failure: a small sample that fits badly can need thousands
_SMALL_STEP = 1e-7  # about sqrt(machine epsilon): the tolerance, and a finite difference's step


class Match(NamedTuple):
    """A match holds the best parameters for each sample, and the distance that they reach."""

    distance: Array
    location: Array
    scale: Array  # NaN if the iteration did not converge
    log_ratio: Array


def empirical_cf(residuals: Array) -> Array:
    """Return the empirical CF of each row at the nodes of the Gauss rule."""
    return np.column_stack([np.exp(1j * t * residuals).mean(axis=1) for t in _T])


def best_match(
    noise: Any, u_of: Callable[[Array], Any], ecf: Array, shape: Array, low: float, high: float
) -> Match:
    """Return the best match for each row of `ecf`, with log(sigma_v / scale) from low to high.

    `u_of(shape)` returns the distribution of u, with its `cf` and `centre_and_spread`.
    """

    def match(log_ratio: Array, rows: Array) -> Match:
        if noise.is_normal and u_of(shape).is_gamma:
            return Match(*_normal_gamma_at_ratio(ecf[rows], shape[rows], log_ratio), log_ratio)
        return _at_ratio(noise.cf, u_of, ecf[rows], shape[rows], log_ratio)

    search = Interval(low, high, _RATIO_GRID)
    best = search.minimize(lambda x, rows: match(x, rows).distance, len(ecf))
    return match(best, np.arange(len(ecf)))


def _at_ratio(
    noise_cf: Function, u_of: Callable[[Array], Any], ecf: Array, shape: Array, log_ratio: Array
) -> Match:
    """Find the best location and scale at each row's ratio and shape, by Gauss-Newton steps."""
    ratio, (mean_u, sd_u) = np.exp(log_ratio), u_of(shape).centre_and_spread
    unit = 1 / np.hypot(ratio, sd_u)  # the scale at which the error has variance one

    def model_cf(rows: Array, centre: Array, log_sd: Array) -> Array:
        u, scaled = u_of(shape[rows, None]), (unit[rows] * np.exp(log_sd))[:, None] * _T
        phase = centre[:, None] * _T + u.centre_and_spread[0] * scaled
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
        by_log_sd = (model_cf(moved, trial[0], trial[1] + _SMALL_STEP) - fitted) / _SMALL_STEP
        step[:, moved] = _gauss_newton(1j * _T * fitted, by_log_sd, error)

        rows = rows[~(np.abs(step[:, rows]).max(axis=0) < _SMALL_STEP)]
        if not len(rows):
            break
    distance[rows] = best[1, rows] = np.nan
    scale = unit * np.exp(best[1])
    return Match(distance, best[0] + mean_u * scale, scale, log_ratio)


def _gauss_newton(first: Array, second: Array, error: Array) -> Array:
    """Return the least-squares step in two parameters, shortened to at most 0.5 in each."""
    a, b, c = _inner(first, first), _inner(first, second), _inner(second, second)
    f, g = _inner(first, error), _inner(second, error)
    step = np.array([c * f - b * g, a * g - b * f]) / (a * c - b * b)
    return step / np.maximum(1, 2 * np.abs(step).max(axis=0))


def _inner(left: Array, right: Array) -> Array:
    """Return the weighted inner product of two functions on the nodes, row by row."""
    return ((left.real * right.real + left.imag * right.imag) * _T_WEIGHTS).sum(axis=1)


@kernel
def _normal_gamma_at_ratio(
    ecf: Array, shape: Array, log_ratio: Array
) -> tuple[Array, Array, Array]:
    """Do the work of `_at_ratio` for normal noise and gamma inefficiency.

    This case is compiled because a search over the shape needs the speed.
    """
    distances, locations, scales = np.empty(len(ecf)), np.empty(len(ecf)), np.empty(len(ecf))
    for row in range(len(ecf)):
        k, ratio = shape[row], np.exp(log_ratio[row])
        unit = 1 / np.sqrt(ratio**2 + k)
        centre = log_sd = move = stretch = 0.0
        distance, converged = np.inf, False
        for _ in range(_MAX_STEPS):
            scale = unit * np.exp(log_sd + stretch)
            trial, next_move, next_stretch = _step_from(ecf[row], k, ratio, centre + move, scale)
            if trial < distance:
                centre, log_sd, distance = centre + move, log_sd + stretch, trial
                move, stretch = next_move, next_stretch
            else:
                move, stretch = move / 3, stretch / 3
            converged = abs(move) < _SMALL_STEP and abs(stretch) < _SMALL_STEP
            if converged:
                break
        scale = unit * np.exp(log_sd) if converged else np.nan
        distances[row] = distance if converged else np.nan
        locations[row], scales[row] = centre + k * scale, scale
    return distances, locations, scales


@leaf
def _step_from(
    ecf: Array, k: float, ratio: float, centre: float, scale: float
) -> tuple[float, float, float]:
    """Return the distance at one point, and the step of `_gauss_newton` from there."""
    distance = a = b = c = f = g = 0.0
    for j in range(len(_T)):
        t, s = _T[j], scale * _T[j]
        size = np.exp(-((ratio * s) ** 2) / 2 - k / 2 * np.log(1 + s * s))
        phase = centre * t + k * (s - np.arctan(s))
        fitted = complex(size * np.cos(phase), size * np.sin(phase))
        damped = k * s * s / (1 + s * s)
        error, first = ecf[j] - fitted, 1j * t * fitted
        second = complex(-((ratio * s) ** 2) - damped, s * damped) * fitted
        weight = _T_WEIGHTS[j]
        distance += weight * _real_product(error, error)
        a += weight * _real_product(first, first)
        b += weight * _real_product(first, second)
        c += weight * _real_product(second, second)
        f += weight * _real_product(first, error)
        g += weight * _real_product(second, error)
    move, stretch = (c * f - b * g) / (a * c - b * b), (a * g - b * f) / (a * c - b * b)
    length = max(1.0, 2 * abs(move), 2 * abs(stretch))
    return distance, move / length, stretch / length


@leaf
def _real_product(left: complex, right: complex) -> float:
    return left.real * right.real + left.imag * right.imag
