"""Fit a frontier to one data set, and say what deserves attention."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sfgof import display
from sfgof.core.bootstrap import require_finite
from sfgof.core.cf_statistics import Tailored, cf_statistics
from sfgof.core.density import log_density
from sfgof.core.estimation import BOUNDARIES, Fits, estimate
from sfgof.core.laws import Array
from sfgof.core.models import NULL_SHAPE_RANGE, parse_model
from sfgof.core.procedure import LAMBDA_RANGE, MAX_RATIO, Procedure, check_range
from sfgof.core.regression import Regressors, robust_line
from sfgof.data.arrays import from_arrays
from sfgof.data.observations import Observations
from sfgof.errors import FrontierWarning, InputError


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """A fitted frontier.

    Attributes:
        model, frontier, estimator: what was fitted, and how.
        coefficients: the intercept, then the slopes; `names` has their names.
        sigma_v: the scale of the noise.
        scale: the scale of the inefficiency: theta, or sigma_u for the half-normal law.
        shape: the gamma shape, fixed or estimated; None for other laws.
        loglik: the log-likelihood; None if the model has no density.
        residuals: y less the frontier, for the rows at the positions `rows`.
        boundary: None, or the bound that the fit is on: "no_inefficiency" or "no_noise".
        shape_on_bound: whether an estimated shape is on one of its bounds.
        interior_peak: the local maximum that the no-noise bound beats, if there is one.
        notes: sentences on what deserves attention, which are also issued as warnings.
    """

    model: str
    frontier: str
    estimator: str
    names: tuple[str, ...]
    coefficients: Array
    sigma_v: float
    scale: float
    shape: float | None
    loglik: float | None
    residuals: Array
    rows: Array
    boundary: str | None
    shape_on_bound: bool
    interior_peak: "Fit | None" = None
    notes: tuple[str, ...] = ()
    _fits: Fits

    @property
    def n(self) -> int:
        return len(self.residuals)

    def __repr__(self) -> str:
        return display.as_text(display.describe([self]))

    def _repr_html_(self) -> str:
        return display.as_html(display.describe([self]))


def fit(
    y: Any,
    X: Any = None,
    *,
    data: Any = None,
    model: str = "exponential",
    frontier: str = "production",
    estimator: str = "ml",
    max_ratio: float = MAX_RATIO,
) -> Fit:
    """Fit the frontier y = b'X + v - u, or y = b'X + v + u with `frontier="cost"`.

    Args:
        y: the response, or a formula such as "log(output) ~ log(labour)" that refers to `data`.
        X: the regressors, one column each. An intercept is added unless a column is constant.
        model: the laws of v and u, such as "halfnormal" or "t(5)/gamma(2)".
        estimator: "ml" (maximum likelihood), "moments" or "cf".
        max_ratio: the upper bound on sigma_v / scale. The lower one is 0.001.

    >>> rng = np.random.default_rng(1)
    >>> y = 2 + rng.normal(size=5000) - rng.exponential(3, size=5000)
    >>> round(fit(y).scale)
    3
    """
    procedure = Procedure.create(
        parse_model(model), frontier=frontier, estimator=estimator, max_ratio=max_ratio
    )
    result = fit_observations(procedure, observations_from(y, X, data))
    warn_of(result)
    return result


def cf_statistic(
    standardized_residuals: ArrayLike, lambdas: ArrayLike, *, shape: float = 1
) -> Array:
    """The statistic T of Meintanis and Papadimitriou (2022), one for each lambda.

    T is n times the integral of Im[(1 + it)^shape phi_n(t)]^2 exp(-lambda |t|), where phi_n is the
    empirical characteristic function of the residuals of a production frontier, divided by the
    fitted scale. For a cost frontier, change their sign. Shape 1 is the exponential null.

    >>> cf_statistic([0.0], [1, 2]).round(9).tolist()
    [4.0, 0.5]
    """
    residuals = as_vector(standardized_residuals, "standardized_residuals")
    checked = [check_range("lambda", lam, LAMBDA_RANGE) for lam in as_vector(lambdas, "lambdas")]
    contrast = Tailored(check_range("shape", shape, NULL_SHAPE_RANGE))
    with np.errstate(all="ignore"):
        values = cf_statistics(np.sort(residuals)[None], np.array(checked), contrast)
    require_finite(values, "The statistic", lambda _: "these residuals")
    return np.asarray(values[0])


def observations_from(y: Any, X: Any, data: Any) -> Observations:
    if not isinstance(y, str):
        if data is not None:
            raise InputError('`data` goes with a formula, such as "log(output) ~ log(labour)".')
        return from_arrays(y, X)
    if (X is None) == (data is None):
        raise InputError("A formula needs its DataFrame as `data`, and no X.")
    from sfgof.data.formula import from_formula  # formulaic is slow to import

    return from_formula(y, X if data is None else data)


def fit_observations(procedure: Procedure, sample: Observations) -> Fit:
    procedure.check_size(*sample.X.shape)
    regressors = Regressors.of(sample.X[None])
    _check_exact_fit(procedure, sample, regressors)
    result = _fit(procedure, sample, regressors, floor=True)
    if result.boundary == "no_noise" and procedure.estimator == "ml":
        peak = _fit(procedure, sample, regressors, floor=False)
        # With an estimated shape, a search without the bound can end right beside it.
        if peak.boundary is None and peak.sigma_v > 2 * result.sigma_v:
            result = replace(result, interior_peak=peak)
    return replace(result, notes=(*sample.notes, *_notes(result)))


def warn_of(result: Fit) -> None:
    for note in result.notes:
        warnings.warn(note, FrontierWarning, stacklevel=3)


def _fit(procedure: Procedure, sample: Observations, regressors: Regressors, floor: bool) -> Fit:
    model, sign = procedure.null, procedure.sign
    with np.errstate(all="ignore"):
        fits = estimate(procedure, sign * sample.y[None], regressors, floor)
        w = fits.residuals / fits.sigma_v
    require_finite(w, "The fit", lambda _: "these data")
    sigma_v, scale, shape = float(fits.sigma_v[0]), float(fits.scale[0]), float(fits.shape[0])
    loglik = None
    if model.laws()[0].has_density:
        loglik = float((log_density(model, w[0], sigma_v / scale, shape) - np.log(sigma_v)).sum())
    return Fit(
        model=model.name,
        frontier=procedure.frontier,
        estimator=procedure.estimator,
        names=("Intercept", *sample.names),
        coefficients=sign * regressors.coefficients(fits.weights)[0],
        sigma_v=sigma_v,
        scale=scale,
        shape=None if np.isnan(shape) else shape,
        loglik=loglik,
        residuals=sign * fits.residuals[0],
        rows=sample.rows,
        boundary=BOUNDARIES[fits.boundary[0]],
        shape_on_bound=bool(fits.shape_on_bound[0]),
        _fits=fits,
    )


def _check_exact_fit(procedure: Procedure, sample: Observations, regressors: Regressors) -> None:
    """The estimators that ignore outliers would fit such rows alone, with no error at all."""
    if procedure.estimator == "cf" or not procedure.null.laws()[0].is_normal:
        with np.errstate(all="ignore"):
            line = robust_line(sample.y[None], regressors)
            of_residuals, of_y = np.ptp(
                np.quantile([line.residuals[0], sample.y], [0.25, 0.75], axis=1), axis=0
            )
        if not (of_residuals > 0.5 and line.spread[0] > 1e-10 * of_y):
            raise InputError(
                f"Half of the rows or more lie on one plane, which {procedure.null.name} cannot "
                f"describe with the {procedure.estimator} estimator. Is the response rounded?"
            )


def _notes(result: Fit) -> list[str]:
    notes = []
    ordered = np.sort(result.residuals)
    ties = int((np.diff(ordered) <= 1e-12 * np.ptp(np.quantile(ordered, [0.02, 0.98]))).sum())
    if ties > 0.2 * result.n:
        notes.append(
            f"{ties:,} of the {result.n:,} residuals repeat another, as from a rounded response or "
            "repeated rows. The tests assume continuous errors, and coarse rounding alone makes "
            "them reject, KS and CvM first."
        )
    ratio = result.sigma_v / result.scale
    if result.boundary == "no_inefficiency" and ratio < 10:
        notes.append(f"sigma_v / scale is on the bound of {ratio:g} that max_ratio sets.")
    elif result.boundary == "no_inefficiency":
        errors = result._fits.residuals[0]
        cause = (
            f"the residuals are skewed the wrong way for a {result.frontier} frontier"
            if np.mean((errors - errors.mean()) ** 3) > 0
            else "the residuals are hardly skewed"
        )
        remedy = "wrong" if result.frontier == "cost" else "missing"
        notes.append(
            f"The data show no inefficiency under {result.model}: {cause}. The scale is at its "
            "lower bound, so the tests can judge only the law of the noise. "
            f'--cost (frontier="cost" in Python) may be {remedy}.'
        )
    if result.boundary == "no_noise":
        notes.append(
            f"The noise variance collapses to zero under {result.model}: sigma_v is at its lower "
            "bound, and the frontier is in effect deterministic."
        )
    if peak := result.interior_peak:
        coefficients = ", ".join(f"{value:.6g}" for value in peak.coefficients)
        notes[-1] += (
            f" Other programs may report the lower, interior peak of the likelihood: "
            f"log-likelihood {peak.loglik:.6f}, sigma_v {peak.sigma_v:.6g}, "
            f"scale {peak.scale:.6g}, coefficients {coefficients}."
        )
    if result.shape_on_bound:
        notes.append(
            f"The estimated gamma shape is on its bound of {result.shape:g}; "
            "the data say little about it."
        )
    return notes


def as_vector(values: ArrayLike, name: str) -> Array:
    try:
        vector = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        vector = np.empty(0)
    if vector.ndim != 1 or not len(vector) or not np.isfinite(vector).all():
        raise InputError(f"{name} must be a flat, non-empty sequence of finite numbers.")
    return vector
