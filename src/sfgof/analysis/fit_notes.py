"""Write the notes that warn a user of problems with a fit, such as a bound or wrong skew."""

import numpy as np

from sfgof.analysis.fitted_frontier import FittedFrontier
from sfgof.core.estimators import MIN_RATIO
from sfgof.numerics.determinant_likelihood import MAX_SHAPE
from sfgof.numerics.regression import Regressors, least_squares


def notes_on_fit(fit: FittedFrontier) -> list[str]:
    """Return all the notes on a fit: the residual diagnostics, then any bounds that it is on."""
    notes = residual_diagnostics(fit)
    if fit.finds_no_inefficiency:
        notes.append(_no_inefficiency_note(fit))
    elif fit.fits.determinant_fit:
        return notes + _determinant_notes(fit)
    elif fit.boundary == "no_inefficiency":
        notes.append(f"sigma_v / scale is on the bound of {fit.max_ratio:g} that max_ratio sets.")
    if fit.boundary == "no_noise":
        notes.append(_no_noise_note(fit))
    if fit.shape_on_bound and not fit.finds_no_inefficiency:
        notes.append(_shape_bound_note(fit))
    return notes


def _no_inefficiency_note(fit: FittedFrontier) -> str:
    if fit.user_estimator is not None:
        cause = "your estimator finds none"
    elif not _skew_sign(fit):
        cause = "a symmetric inefficiency adds nothing to the fit of the noise"
    else:
        cause = _wrong_skew_clause(fit) or "the residuals are hardly skewed"
    return (
        f"The data show no inefficiency under {fit.model}: {cause}. The scale is at its "
        "lower bound, so the tests can judge only the distribution of the noise."
        f"{_frontier_hint(fit)}"
    )


def _no_noise_note(fit: FittedFrontier) -> str:
    note = (
        f"The noise variance collapses to zero under {fit.model}: sigma_v is at its lower "
        "bound, the frontier is in effect deterministic, and all error counts as inefficiency."
    )
    if interior := fit.interior_peak:
        coefficients = ", ".join(f"{value:.6g}" for value in interior.coefficients)
        note += (
            " Other programs may report the lower, interior local maximum of the likelihood: "
            f"log-likelihood {interior.loglik:.6f}, sigma_v {interior.sigma_v:.6g}, "
            f"scale {interior.scale:.6g}, coefficients {coefficients}."
        )
    return note


def _shape_bound_note(fit: FittedFrontier) -> str:
    model = fit.fits.model
    assert model.free_shape
    below, above = model.u(fit.shape).limits
    limit = above if fit.shape == model.free_shape.high else below
    note = f"The estimated shape of {fit.model} is on its bound of {fit.shape:g}."
    if not limit:
        return f"{note} The shape and the scale mean little apart."
    return (
        f"{note} The likelihood rises on towards the {limit} distribution, so the shape and the "
        "scale mean little apart."
    )


def _determinant_notes(fit: FittedFrontier) -> list[str]:
    """Return the notes on the bounds of a fit with determinants."""
    notes = []
    parameters, determinant_fit = fit.fits.row_parameters, fit.fits.determinant_fit
    caveat = "so the fit is on a bound, and the slopes that lead there mean only their sign"
    if fit.boundary == "no_inefficiency":
        rows = f"{fit.rows_without_inefficiency.sum():,} of the {fit.n:,} rows"
        notes.append(f"Under {fit.model} the inefficiency vanishes in {rows}, {caveat}.")
    if fit.boundary == "no_noise":
        noiseless = np.broadcast_to(parameters.sigma_v < MIN_RATIO * parameters.scale, (1, fit.n))
        rows = f"{noiseless.sum():,} of the {fit.n:,} rows" if noiseless.any() else "some rows"
        notes.append(
            f"Under {fit.model} the noise vanishes in {rows}. The fit is on a bound, and all "
            "error there counts as inefficiency."
        )
    if determinant_fit and determinant_fit.ignored_loglik_gain[0] > 1e-3:
        notes.append(
            f"Under {fit.model} the log-likelihood is higher by "
            f"{determinant_fit.ignored_loglik_gain[0]:.3f} where the noise vanishes. That is too "
            "little to count, so this is the best local maximum with noise."
        )
    if fit.shape_on_bound:
        notes.append(
            f"Under {fit.model} the mean is {MAX_SHAPE:g} times the scale in some rows, "
            "which is its bound. So the mean and the scale mean little apart."
        )
    return notes


def residual_diagnostics(fit: FittedFrontier) -> list[str]:
    """Return the notes on tied residuals and wrong skew, which also qualify a model's verdict."""
    notes = []
    ordered = np.sort(fit.residuals)
    rounding = 1e-12 * np.ptp(np.quantile(ordered, [0.02, 0.98]))
    ties = int((np.diff(ordered) <= rounding).sum())
    if fit.boundary == "no_noise":  # that many residuals are zero on a deterministic frontier
        ties -= len(fit.coefficients)
    if ties > 0.2 * fit.n:
        notes.append(
            f"{ties:,} of the {fit.n:,} residuals repeat another, as from a rounded response or "
            "repeated rows. The tests assume continuous errors, and coarse rounding alone makes "
            "them reject, KS and CvM first."
        )
    # With heavy tails, one outlier of the noise can reverse the skew.
    normal_noise = fit.fits.model.noise.is_normal
    if normal_noise and fit.boundary != "no_inefficiency" and (skew := _wrong_skew_clause(fit)):
        notes.append(
            f"The inefficiency that {fit.model} finds may be only noise, and then its scores "
            f"mean nothing: {skew}.{_frontier_hint(fit)}"
        )
    return notes


def _wrong_skew_clause(fit: FittedFrontier) -> str:
    """Return a clause if the least-squares residuals have the wrong skew, or an empty string."""
    line = least_squares(fit.fits.residuals, Regressors.of(fit.observations.X[None]))
    if np.mean(line.residuals**3) * _skew_sign(fit) > 0:
        return f"the residuals are skewed the wrong way for a {fit.frontier} frontier"
    return ""


def _skew_sign(fit: FittedFrontier) -> int:
    return fit.fits.model.u(fit.shape).skew_sign


def _frontier_hint(fit: FittedFrontier) -> str:
    """Return a space and a sentence that suggests the other frontier, if that fits differently."""
    if not _skew_sign(fit):
        return ""
    state = "wrong" if fit.frontier == "cost" else "missing"
    return f' --cost (frontier="cost" in Python) may be {state}.'
