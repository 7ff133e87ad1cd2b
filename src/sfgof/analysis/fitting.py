"""Fit a frontier to one data set."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sfgof.analysis.fit_notes import notes_on_fit
from sfgof.analysis.fit_result import Fit, to_fit
from sfgof.analysis.fitted_frontier import FittedFrontier, structure_arrays, structure_of
from sfgof.core.bootstrap import fit_null, require_finite
from sfgof.core.distributions import Gamma
from sfgof.core.fits import BOUNDARIES
from sfgof.core.procedure import Procedure
from sfgof.data.arrays import from_arrays
from sfgof.data.observations import Observations
from sfgof.errors import FrontierWarning, InputError
from sfgof.extensions.combinations import (
    DEFAULT_MAX_RATIO,
    LAMBDA,
    check_size,
    check_structure,
    choose_procedure,
)
from sfgof.extensions.models import parse_model
from sfgof.numerics import Array
from sfgof.numerics.cf_integral import ImaginaryPart, weighted_integral
from sfgof.numerics.regression import Regressors, robust_line
from sfgof.utils.sample_names import SampleName


def fit(
    y: Any,
    X: Any = None,
    *,
    data: Any = None,
    model: Any = "exponential",
    frontier: str = "production",
    estimator: str | Callable[..., Any] = "ml",
    max_ratio: float = DEFAULT_MAX_RATIO,
    scale_on: Any = None,
    noise_on: Any = None,
    mean_on: Any = None,
    cluster: Any = None,
) -> Fit:
    """Fit the frontier y = b'X + v - u, or y = b'X + v + u with `frontier="cost"`.

    Args:
        y: the response, or a formula such as "log(output) ~ log(labour)" that refers to `data`.
        X: the regressors, one column each. An intercept is added unless a column is constant.
        data: the pandas DataFrame of a formula.
        model: the distributions of v and u, such as "halfnormal" or "t(5)/gamma(2)". It may also
            be a SciPy distribution for u, such as `stats.chi(3)`, or a pair for v and u.
            `sfgof test --help` lists the names.
        frontier: "production" or "cost".
        estimator: "ml" (maximum likelihood), "two_step", "penalised", "moments" or "cf"; or
            a function of your own. That takes y and X, as a production frontier and without a
            constant column, and returns the coefficients, sigma_v and the scale.
        max_ratio: the upper bound on sigma_v / scale. The lower one is 0.001.
        scale_on: the determinants in which log(scale) is linear: text such as "z1 + z2" that
            refers to `data`, or an array.
        noise_on: likewise, those of log(sigma_v).
        mean_on: likewise, those of the mean of "truncnormal".
        cluster: the firm of each row in a panel, as a column's name or an array. The fit stays
            pooled, and its standard errors allow for the clusters.

    Returns:
        A `Fit`. Each of its notes is also issued as a `FrontierWarning`.

    Raises:
        InputError: if the data cannot be used, or the choices do not go together.
        FitError: if the fit fails.

    >>> rng = np.random.default_rng(1)
    >>> y = 2 + rng.normal(size=5000) - rng.exponential(3, size=5000)
    >>> round(fit(y).scale)
    3
    """
    procedure = choose_procedure(
        parse_model(model, null=True), frontier=frontier, estimator=estimator, max_ratio=max_ratio
    )
    given = {"scale_on": scale_on, "noise_on": noise_on, "mean_on": mean_on, "cluster": cluster}
    result = fit_observations(procedure, observations_from(y, X, data, given))
    issue_warnings(result.notes)
    return to_fit(result)


def cf_statistic(
    standardized_residuals: ArrayLike, lambdas: ArrayLike, *, shape: float = 1
) -> Array:
    """Compute the statistic T of Meintanis and Papadimitriou (2022), one for each lambda.

    T is n times the integral of `Im[(1 + it)^shape phi_n(t)]^2 exp(-lambda |t|)`, where phi_n is
    the empirical characteristic function of the residuals.

    Args:
        standardized_residuals: those of a production frontier, divided by the fitted scale. For a
            cost frontier, change their sign.
        lambdas: one weight parameter or several.
        shape: that of the gamma null; 1 is the exponential null.

    Returns:
        An array with T for each lambda, in their order.

    Raises:
        InputError: if an argument is out of range, or holds anything but finite numbers.
        FitError: if T is not finite.

    >>> cf_statistic([0.0], [1, 2]).round(9).tolist()
    [4.0, 0.5]
    """
    residuals = as_vector(standardized_residuals, "standardized_residuals")
    checked = [LAMBDA.check(lam) for lam in as_vector(lambdas, "lambdas")]
    contrast = ImaginaryPart(Gamma.fitted_shapes.check(shape))
    with np.errstate(all="ignore"):
        values = weighted_integral(np.sort(residuals)[None], contrast, np.array(checked))
    require_finite(values, "The statistic", lambda _: SampleName(words="these residuals"))
    return np.asarray(values[0])


def observations_from(
    y: Any, X: Any, data: Any, given: Mapping[str, Any], where: str | None = None
) -> Observations:
    """Read the observations from the arguments of `fit`: a formula with its data, or arrays.

    `given` holds the determinants and the clusters, each of which may be None.
    """
    given = {key: value for key, value in given.items() if value is not None}
    if isinstance(y, str):
        return _from_formula(y, X, data, given, where)
    if data is not None and not any(isinstance(value, str) for value in given.values()):
        raise InputError('`data` goes with a formula, such as "log(output) ~ log(labour)".')
    if not given:
        return from_arrays(y, X)
    from sfgof.data.extras import read_extras  # formulaic is slow to import

    return from_arrays(y, X, read_extras(given, data, y))


def _from_formula(
    formula: str, X: Any, data: Any, given: Mapping[str, Any], where: str | None
) -> Observations:
    """Read the observations of a formula, whose DataFrame may be passed in the place of X."""
    from sfgof.data.extras import read_extras
    from sfgof.data.formula import from_formula

    if (X is None) == (data is None):
        raise InputError("A formula needs its DataFrame as `data`, and no X.")
    frame = X if data is None else data
    return from_formula(formula, frame, where, read_extras(given, frame))


def check_procedure(procedure: Procedure, observations: Observations) -> None:
    """Raise InputError if the procedure cannot be run on these observations."""
    check_size(procedure, *observations.X.shape)
    check_structure(procedure, structure_arrays(observations))


def fit_observations(procedure: Procedure, observations: Observations) -> FittedFrontier:
    """Fit the procedure's null, and add the notes and any interior local maximum."""
    check_procedure(procedure, observations)
    regressors = Regressors.of(observations.X[None])
    _check_exact_fit(procedure, observations, regressors)
    result = _fit_without_notes(procedure, observations, regressors)
    if (
        result.boundary == "no_noise"
        and result.is_maximum_likelihood
        and not observations.determinants
    ):
        interior = _fit_without_notes(
            replace(procedure, allow_lower_bound=False), observations, regressors
        )
        # With an estimated shape, a search without the bound can end right beside it.
        if interior.boundary is None and interior.sigma_v > 2 * result.sigma_v:
            result = replace(result, interior_peak=interior)
    return replace(result, notes=(*observations.notes, *notes_on_fit(result)))


def issue_warnings(notes: Iterable[str]) -> None:
    """Issue each note as a `FrontierWarning` that points at the caller of the public function."""
    for note in notes:
        warnings.warn(note, FrontierWarning, stacklevel=3)


def _fit_without_notes(
    procedure: Procedure, observations: Observations, regressors: Regressors
) -> FittedFrontier:
    """Fit the procedure's null, and state it in the units and with the sign of the user's data."""
    model, sign = procedure.null, procedure.sign
    y, structure = sign * observations.y[None], structure_of(observations)
    fits = fit_null(
        procedure, y, regressors, lambda _: SampleName(words="these data"), structure
    ).fits
    sigma_v, scale, shape = float(fits.sigma_v[0]), float(fits.scale[0]), float(fits.shape[0])
    loglik = None
    if fits.determinant_fit:
        loglik = float(fits.loglik[0])
    elif model.has_density:
        w = fits.residuals[0] / sigma_v
        loglik = float((model.exact_logpdf(w, sigma_v / scale, shape) - np.log(sigma_v)).sum())
    user_function = procedure.estimator.user_function
    return FittedFrontier(
        model=model.name,
        frontier=procedure.frontier,
        estimator=procedure.estimator.name,
        names=("Intercept", *observations.names),
        coefficients=sign * regressors.coefficients(fits.weights)[0],
        sigma_v=sigma_v,
        scale=scale,
        shape=None if np.isnan(shape) else shape,
        loglik=loglik,
        residuals=sign * fits.residuals[0],
        boundary=BOUNDARIES[fits.boundary[0]],
        shape_on_bound=bool(fits.shape_on_bound[0]),
        fits=fits,
        observations=observations,
        max_ratio=procedure.max_ratio,
        user_estimator=user_function.function if user_function else None,
    )


def _check_exact_fit(
    procedure: Procedure, observations: Observations, regressors: Regressors
) -> None:
    """Reject data that lie mostly on one plane, if the fit would take the rest for outliers."""
    if not (procedure.null.has_heavy_tails or procedure.estimator.robust):
        return
    with np.errstate(all="ignore"):
        line = robust_line(observations.y[None], regressors)
        residual_iqr = np.ptp(np.quantile(line.residuals[0], [0.25, 0.75]))
        response_iqr = np.ptp(np.quantile(observations.y, [0.25, 0.75]))
    if not (residual_iqr > 0.5 and line.spread[0] > 1e-10 * response_iqr):
        raise InputError(
            f"Half of the rows or more lie on one plane, which {procedure.null.name} cannot "
            f"describe with the {procedure.estimator.name} estimator. Is the response rounded?"
        )


def as_vector(values: ArrayLike, name: str) -> Array:
    """Convert an argument to a flat array of finite numbers, or raise InputError with its name."""
    try:
        vector = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        vector = np.empty(0)
    if vector.ndim != 1 or not len(vector) or not np.isfinite(vector).all():
        raise InputError(f"{name} must be a flat, non-empty sequence of finite numbers.")
    return vector
