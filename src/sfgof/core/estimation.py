"""Fits of a production frontier to a batch of samples, by any of the three estimators."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sfgof.core import cf_estimator
from sfgof.core.density import density_of
from sfgof.core.laws import Array, FreeGamma, Gamma
from sfgof.core.likelihood import maximize
from sfgof.core.models import Model
from sfgof.core.procedure import Procedure
from sfgof.core.regression import Line, Regressors, least_squares, robust_line
from sfgof.core.search import minimize

MIN_RATIO = 0.001
BOUNDARIES = (None, "no_inefficiency", "no_noise")

_RATIO_GRID = np.log([0.05, 0.15, 0.35, 0.7, 1.4, 2.8, 6, 15])
_SHAPE_GRID = np.log([0.35, 0.6, 1, 1.7, 3, 5.5, 10])


@dataclass(frozen=True)
class Fits:
    """One entry for each sample. A fit that failed has a scale of NaN."""

    weights: Array  # of the regressors' basis
    sigma_v: Array
    scale: Array
    ratio: Array  # sigma_v / scale, equal to the last digit for all fits on one bound
    shape: Array  # NaN unless the inefficiency is gamma
    residuals: Array
    boundary: Array  # positions in BOUNDARIES
    shape_on_bound: Array


class _Estimates(NamedTuple):
    """In the units of a preliminary line, whose weights are to move by `shift`."""

    line: Line
    shift: Array
    scale: Array
    rho: Array
    log_shape: Array


def estimate(procedure: Procedure, y: Array, regressors: Regressors, floor: bool = True) -> Fits:
    """Fit each row of y. Without `floor`, maximum likelihood passes over the no-noise bound."""
    model = procedure.null
    bounds = float(np.log(MIN_RATIO)), float(np.log(procedure.max_ratio))
    if procedure.estimator == "ml":
        found = _maximum_likelihood(model, y, regressors, bounds, floor)
    elif procedure.estimator == "moments":
        found = _moments(model, y, regressors, bounds)
    else:
        found = _cf_distance(model, y, regressors, bounds)

    line, shift, scale, rho, log_shape = found
    spread = line.spread[:, None]
    known_shape = model.inefficiency.shape if isinstance(model.inefficiency, Gamma) else np.nan
    return Fits(
        weights=line.weights + spread * shift,
        sigma_v=line.spread * scale * np.exp(rho),
        scale=line.spread * scale,
        ratio=np.exp(rho),
        shape=np.exp(log_shape) if model.estimates_shape else np.full(len(y), known_shape),
        residuals=spread * (line.residuals - regressors.fitted(shift)),
        boundary=((rho == bounds[1]) + 2 * (rho == bounds[0])).astype(np.int8),
        shape_on_bound=np.isin(log_shape, np.log(FreeGamma.bounds)),
    )


def _maximum_likelihood(
    model: Model, y: Array, regressors: Regressors, bounds: tuple[float, float], floor: bool
) -> _Estimates:
    if model.laws()[0].is_normal:
        return _climb_from(least_squares(y, regressors), model, regressors, bounds, floor)[0]
    line = robust_line(y, regressors)
    found, loglik = _climb_from(line, model, regressors, bounds, floor)
    if regressors.basis.shape[1] == 1:
        return found
    # Heavy tails can take a row of high leverage for an outlier, which makes a second peak.
    other = robust_line(y, regressors, resist_leverage=True)
    rival, rival_loglik = _climb_from(other, model, regressors, bounds, floor)
    rival = rival._replace(
        shift=(other.weights - line.weights + other.spread[:, None] * rival.shift)
        / line.spread[:, None],
        scale=rival.scale * other.spread / line.spread,
    )
    wins = (rival_loglik > loglik + 1e-6) | np.isnan(rival_loglik)
    for ours, theirs in zip(found[1:], rival[1:], strict=True):
        ours[wins] = theirs[wins]
    return found


def _climb_from(
    line: Line, model: Model, regressors: Regressors, bounds: tuple[float, float], floor: bool
) -> tuple[_Estimates, Array]:
    """The estimates and their log-likelihood."""
    samples, n = line.residuals.shape

    def fit(log_shape: Array, rows: Array) -> tuple[Array, ...]:
        if not model.estimates_shape:
            return maximize(density_of(model), regressors.basis, line.residuals, bounds, floor)
        fits = (
            maximize(
                density_of(model, shape),
                regressors.basis_of(row),
                line.residuals[row : row + 1],
                bounds,
                floor,
            )
            for shape, row in zip(np.exp(log_shape), rows, strict=True)
        )
        return tuple(map(np.concatenate, zip(*fits, strict=True)))

    log_shape = _best_log_shape(model, lambda x, rows: -fit(x, rows)[2], samples)
    theta, rho, value = fit(log_shape, np.arange(samples))
    sigma_v = np.where(np.isnan(value), np.nan, 1 / theta[:, -1])
    shift = -theta[:, :-1] * sigma_v[:, None]
    found = _Estimates(line, shift, sigma_v * np.exp(-rho), rho, log_shape)
    return found, value - n * np.log(line.spread)


def _moments(
    model: Model, y: Array, regressors: Regressors, bounds: tuple[float, float]
) -> _Estimates:
    """Corrected least squares. Where it has no solution, the variance is matched on a bound."""
    line = least_squares(y, regressors)
    noise, inefficiency = model.laws()
    mean_u, variance_u, third_u = inefficiency.cumulants
    skewness = (line.residuals**2 * line.residuals).mean(axis=1)
    scale = np.cbrt(np.maximum(-skewness, 0) / third_u)
    variance_v = np.maximum(1 - variance_u * scale**2, 0) / noise.variance
    with np.errstate(divide="ignore"):
        rho = np.clip(np.log(np.sqrt(variance_v) / scale), *bounds)
    scale = 1 / np.sqrt(variance_u + noise.variance * np.exp(2 * rho))
    return _Estimates(line, _raise(line, mean_u * scale), scale, rho, np.full(len(y), np.nan))


def _cf_distance(
    model: Model, y: Array, regressors: Regressors, bounds: tuple[float, float]
) -> _Estimates:
    """The slopes stay Huber's: in the CF of the residuals, a wrong slope looks like more noise."""
    line = robust_line(y, regressors)
    ecf = cf_estimator.empirical_cf(line.residuals)

    def fit(log_shape: Array, rows: Array) -> tuple[cf_estimator.Match, Array]:
        def match(rho: Array, which: Array) -> cf_estimator.Match:
            return cf_estimator.match(
                model, ecf[rows[which]], np.exp(rho), np.exp(log_shape[which])
            )

        rho = minimize(lambda x, which: match(x, which).distance, len(rows), *bounds, _RATIO_GRID)
        return match(rho, np.arange(len(rows))), rho

    log_shape = _best_log_shape(model, lambda x, rows: fit(x, rows)[0].distance, len(y))
    (distance, location, scale), rho = fit(log_shape, np.arange(len(y)))
    scale = np.where(np.isnan(distance), np.nan, scale)
    return _Estimates(line, _raise(line, location), scale, rho, log_shape)


def _best_log_shape(model: Model, loss: Callable[[Array, Array], Array], samples: int) -> Array:
    if not model.estimates_shape:
        return np.full(samples, np.nan)
    low, high = np.log(FreeGamma.bounds)
    return minimize(loss, samples, low, high, _SHAPE_GRID)


def _raise(line: Line, height: Array) -> Array:
    """The shift of weights that moves a line up and leaves its slopes."""
    shift = np.zeros_like(line.weights)
    shift[:, 0] = height
    return shift
