"""Define the estimators of a production frontier. Each is one function under `@estimator`.

All keep the ratio sigma_v / scale between MIN_RATIO and `max_ratio`. A fit on a bound is a result:
the upper one means that the sample shows no inefficiency, the lower one that it shows no noise.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sfgof.core.distributions import Inefficiency
from sfgof.core.fits import NO_INEFFICIENCY, NO_NOISE, Fits
from sfgof.core.models import Model
from sfgof.numerics import Array, cf_matching
from sfgof.numerics.likelihood import Bounds, maximize_from
from sfgof.numerics.regression import Line, Regressors, least_squares, robust_line

MIN_RATIO = 0.001
CALIBRATED = "penalised"  # the estimator whose p-values hold with regressors


class Estimates(NamedTuple):
    """Estimates hold what an estimator finds: the frontier, and the errors' parameters."""

    line: Line
    scale: Array  # in units of `line.spread`
    log_ratio: Array
    shape: Array

    @property
    def arrays(self) -> tuple[Array, ...]:
        """Return all its arrays, each of which has a row for each sample."""
        return *self.line, self.scale, self.log_ratio, self.shape


Method: TypeAlias = Callable[[Model, Array, Regressors, Bounds], Estimates]


@dataclass(frozen=True)
class Estimator:
    """An estimator holds a way to fit a frontier, and the traits that other code needs to know."""

    name: str
    description: str
    method: Method
    unsupported_reason: Callable[[Model], str | None]  # why it cannot fit a model
    by_likelihood: bool = False
    maximizes_over_slopes: bool = False  # by that likelihood, which then has its maximum
    robust: bool = False  # its slopes ignore outliers, whatever the noise
    distorts_cdf_tests: bool = False  # tests on the fitted distribution function lose their size
    takes_determinants: bool = False
    user_function: Any = None  # a user's function, as `extensions` wraps it

    def fit(self, model: Model, y: Array, regressors: Regressors, bounds: Bounds) -> Fits:
        """Fit the model to each row of y, and flag the fits that lie on a bound."""
        line, scale, log_ratio, shape = self.method(model, y, regressors, bounds)
        search = model.free_shape
        on_bound = log_ratio == bounds.high, log_ratio == bounds.low
        return Fits(
            model=model,
            weights=line.weights,
            residuals=line.spread[:, None] * line.residuals,
            sigma_v=line.spread * scale * np.exp(log_ratio),
            scale=line.spread * scale,
            ratio=np.exp(log_ratio),
            shape=shape,
            boundary=np.select(on_bound, (NO_INEFFICIENCY, NO_NOISE)).astype(np.int8),
            shape_on_bound=np.isin(shape, (search.low, search.high) if search else ()),
        )


ESTIMATORS: dict[str, Estimator] = {}


def estimator(
    name: str,
    description: str,
    unsupported_reason: Callable[[Model], str | None] = lambda _: None,
    **traits: Any,
) -> Callable[[Method], Method]:
    """Return a decorator that registers a function as the estimator of this name."""

    def register(method: Method) -> Method:
        ESTIMATORS[name] = Estimator(name, description, method, unsupported_reason, **traits)
        return method

    return register


def no_density_reason(model: Model, *_: object) -> str | None:
    """Return why the model has no density, or None if it has one."""
    return model.no_density_reason


@estimator(
    "ml",
    "maximum likelihood",
    no_density_reason,
    by_likelihood=True,
    maximizes_over_slopes=True,
    takes_determinants=True,
)
def maximum_likelihood(model: Model, y: Array, regressors: Regressors, bounds: Bounds) -> Estimates:
    """Maximise the likelihood in the frontier and the scales, over the whole range of ratios."""
    estimates, loglik = _maximize(model, _starting_line(model, y, regressors), regressors, bounds)
    if not (model.has_heavy_tails and regressors.count):
        return estimates
    # Heavy tails can treat a row of high leverage as an outlier, which makes a second maximum.
    resistant = robust_line(y, regressors, resist_leverage=True)
    second, second_loglik = _maximize(model, resistant, regressors, bounds)
    wins = (second_loglik > loglik + 1e-6) | np.isnan(second_loglik)
    for kept, replacement in zip(estimates.arrays, second.arrays, strict=True):
        kept[wins] = replacement[wins]
    return estimates


@estimator("two_step", "two-step maximum likelihood", no_density_reason, by_likelihood=True)
def two_step(model: Model, y: Array, regressors: Regressors, bounds: Bounds) -> Estimates:
    """Fit the slopes by least squares, then the intercept and the scales by maximum likelihood.

    With k slopes to choose, the likelihood often prefers a frontier through k + 1 points and no
    noise, and resamples from such a fit are unlike the sample. Here it cannot bend the frontier.
    A model with heavy tails gets Huber's slopes. Without regressors this is `ml`.
    """
    return _maximize_given_slopes(model, _starting_line(model, y, regressors), bounds)


@estimator(
    "penalised",
    "two-step penalised likelihood",
    no_density_reason,
    by_likelihood=True,
    takes_determinants=True,
)
def penalised(model: Model, y: Array, regressors: Regressors, bounds: Bounds) -> Estimates:
    """Fit as `two_step` does, but with k slopes that maximise the log-likelihood plus k log(s).

    Here s = sigma_v / (sigma_v + sd(u)), so the penalty keeps the noise from vanishing. These
    slopes are more precise than those of least squares where the inefficiency dominates.
    """
    line = _starting_line(model, y, regressors)
    if regressors.count:
        line = _maximize(model, line, regressors, bounds, penalty=regressors.count)[0].line
        errors = line.spread[:, None] * line.residuals
        level = _starting_line(model, errors, Regressors.none(y.shape[1]))
        # These slopes, with the intercept and the `spread` from which a search starts.
        weights = line.shift_up(level.weights[:, 0] / line.spread).weights
        line = level._replace(weights=weights)
    return _maximize_given_slopes(model, line, bounds)


def _no_moments_reason(model: Model) -> str | None:
    if model.noise.tail_index <= 3:
        return f"{model.noise.name} noise has no third moment"
    if model.free_shape:
        return "three moments do not determine the shape"
    return missing_moments_reason(model.inefficiency, 3, "no third moment")


def missing_moments_reason(u: Inefficiency, order: int, lacks: str) -> str | None:
    """Return why a method that finds the scale from the skew, and needs so many moments, fails."""
    if u.tail_index <= order:
        return f"{u.name} has {lacks}"
    return None if u.skew_sign else f"{u.name} has no skew from which to find its scale"


@estimator("moments", "corrected least squares", _no_moments_reason, distorts_cdf_tests=True)
def moments(model: Model, y: Array, regressors: Regressors, bounds: Bounds) -> Estimates:
    """Fit by least squares, with the scales that match the residuals' second and third moments.

    With c1 to c3 the cumulants of u, m3 = -c3 scale^3 and m2 = c2 scale^2 + sigma_v^2 Var v; the
    intercept rises by c1 scale. Where there is no solution, m2 is matched on the nearest bound.
    """
    line, variance_v = least_squares(y, regressors), model.v.variance
    c1, c2, c3 = model.inefficiency.cumulants[:3]
    m3 = (line.residuals**2 * line.residuals).mean(axis=1)  # a line's residuals have m2 = 1
    scale = np.cbrt(np.maximum(-m3 / c3, 0))
    sigma_v = np.sqrt(np.maximum(1 - c2 * scale**2, 0) / variance_v)
    log_ratio = np.clip(np.log(sigma_v / scale), bounds.low, bounds.high)
    scale = 1 / np.sqrt(c2 + variance_v * np.exp(2 * log_ratio))
    shape = np.full(len(y), model.inefficiency.shape)
    return Estimates(line.shift_up(c1 * scale), scale, log_ratio, shape)


@estimator("cf", "characteristic-function distance", robust=True)
def cf_distance(model: Model, y: Array, regressors: Regressors, bounds: Bounds) -> Estimates:
    """Fit the intercept and the scales by minimum distance between characteristic functions.

    The distance is the integral of |phi_n - phi|^2 exp(-t) on (0, 6). phi_n is the empirical CF of
    residuals that are standardised by their interquartile range, so neither a density nor a moment
    is needed. The slopes are Huber's, because in phi_n a wrong slope looks like noise.
    """
    line = robust_line(y, regressors)
    ecf = cf_matching.empirical_cf(line.residuals)

    def match(shape: Array, rows: Array) -> cf_matching.Match:
        return cf_matching.best_match(model.v, model.u, ecf[rows], shape, bounds.low, bounds.high)

    shape = _best_shape(model, lambda shape, rows: match(shape, rows).distance, len(y))
    _, location, scale, log_ratio = match(shape, np.arange(len(y)))
    return Estimates(line.shift_up(location), scale, log_ratio, shape)


def _starting_line(model: Model, y: Array, regressors: Regressors) -> Line:
    """Return the line from which a search starts: least squares or, with heavy tails, robust."""
    if model.has_heavy_tails:
        return robust_line(y, regressors)
    return least_squares(y, regressors)


def _maximize_given_slopes(model: Model, line: Line, bounds: Bounds) -> Estimates:
    """Maximise the likelihood in the intercept and the scales, given a line's slopes."""
    level, n = line._replace(weights=line.weights[:, :1]), line.residuals.shape[1]
    estimates, _ = _maximize(model, level, Regressors.none(n), bounds)
    weights = np.column_stack([estimates.line.weights, line.weights[:, 1:]])
    return estimates._replace(line=estimates.line._replace(weights=weights))


def _maximize(
    model: Model, start: Line, regressors: Regressors, bounds: Bounds, penalty: float = 0.0
) -> tuple[Estimates, Array]:
    """Maximise the likelihood from a starting line. Return the estimates and the log-likelihood."""

    def at_shape(shape: Array, rows: Array) -> tuple[Line, Array, Array, Array]:
        return maximize_from(start, rows, model.density, shape, regressors, bounds, float(penalty))

    shape = _best_shape(model, lambda shape, rows: -at_shape(shape, rows)[-1], len(start.spread))
    line, scale, log_ratio, loglik = at_shape(shape, np.arange(len(shape)))
    return Estimates(line, scale, log_ratio, shape), loglik


def _best_shape(model: Model, loss: Callable[[Array, Array], Array], samples: int) -> Array:
    """Return each sample's shape of least loss, or the model's shape if that is fixed."""
    if search := model.free_shape:
        return search.minimize(loss, samples)
    return np.full(samples, model.inefficiency.shape)
