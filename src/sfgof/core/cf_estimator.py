"""Estimation by the least weighted distance between the empirical and the model's CF.

The distance is a Gauss rule for the integral of |phi_n - phi|^2 exp(-t) over 0 < t < 6, for
residuals in units of their interquartile spread. It needs neither a density nor a moment.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from sfgof.core.laws import Array
from sfgof.core.models import Model

_NODES, _WEIGHTS = leggauss(20)
T = 3 * (_NODES + 1)
WEIGHTS = 3 * _WEIGHTS * np.exp(-T)
_MAX_STEPS = 300


class Match(NamedTuple):
    distance: Array  # NaN if the iteration did not settle
    location: Array
    scale: Array


def empirical_cf(residuals: Array) -> Array:
    return np.column_stack([np.exp(1j * t * residuals).mean(axis=1) for t in T])


def match(model: Model, ecf: Array, ratio: Array, shape: Array) -> Match:
    """The best location and scale at each row's ratio and shape, by Gauss-Newton steps."""
    mean_u, variance_u, _ = model.laws(shape)[1].cumulants
    unit = 1 / np.sqrt(ratio**2 + variance_u)  # the scale at which the error has spread one

    def model_cf(rows: Array, centre: Array, log_spread: Array) -> Array:
        noise, inefficiency = model.laws(shape[rows, None])
        scaled = (unit[rows] * np.exp(log_spread))[:, None] * T
        phase = centre[:, None] * T + inefficiency.cumulants[0] * scaled
        laws = noise.cf(ratio[rows, None] * scaled) * inefficiency.cf(-scaled)
        return np.asarray(np.exp(1j * phase) * laws)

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
        by_spread = (model_cf(moved, trial[0], trial[1] + 1e-7) - fitted) / 1e-7
        step[:, moved] = _gauss_newton(1j * T * fitted, by_spread, error)

        rows = rows[~(np.abs(step[:, rows]).max(axis=0) < 1e-7)]
        if not len(rows):
            break
    distance[rows] = np.nan
    scale = unit * np.exp(best[1])
    return Match(distance, best[0] + mean_u * scale, scale)


def _gauss_newton(first: Array, second: Array, error: Array) -> Array:
    """The least-squares step along two directions, no longer than a half."""
    a, b, c = _inner(first, first), _inner(first, second), _inner(second, second)
    f, g = _inner(first, error), _inner(second, error)
    step = np.array([c * f - b * g, a * g - b * f]) / (a * c - b * b)
    return np.asarray(step / np.maximum(1, 2 * np.abs(step).max(axis=0)))


def _inner(left: Array, right: Array) -> Array:
    return np.asarray(((left.real * right.real + left.imag * right.imag) * WEIGHTS).sum(axis=1))
