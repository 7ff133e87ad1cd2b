"""What deserves a user's attention in a fit."""

import numpy as np

from sfgof.analysis.fit_result import Fit
from sfgof.core.estimators import MIN_RATIO
from sfgof.numerics.varying import LARGEST_SHAPE


def notes_on_fit(fit: Fit) -> list[str]:
    """All the notes on a fit: the doubts, then any bounds that it is on."""
    notes = doubts_on(fit)
    if fit._finds_no_inefficiency:
        notes.append(_on_no_inefficiency(fit))
    elif fit._fits.determined:
        return notes + _on_determinants(fit)
    elif fit.boundary == "no_inefficiency":
        notes.append(f"sigma_v / scale is on the bound of {fit._max_ratio:g} that max_ratio sets.")
    if fit.boundary == "no_noise":
        notes.append(_on_no_noise(fit))
    if fit.shape_on_bound and not fit._finds_no_inefficiency:
        notes.append(_on_bound_of_shape(fit))
    return notes


def _on_no_inefficiency(fit: Fit) -> str:
    if fit._own_estimator is not None:
        cause = "your estimator finds none"
    else:
        cause = _wrong_skew(fit) or "the residuals are hardly skewed"
    return (
        f"The data show no inefficiency under {fit.model}: {cause}. The scale is at its "
        f"lower bound, so the tests can judge only the law of the noise. {_other_side(fit)}"
    )


def _on_no_noise(fit: Fit) -> str:
    note = (
        f"The noise variance collapses to zero under {fit.model}: sigma_v is at its lower "
        "bound, the frontier is in effect deterministic, and all error counts as inefficiency."
    )
    if peak := fit.interior_peak:
        coefficients = ", ".join(f"{value:.6g}" for value in peak.coefficients)
        note += (
            f" Other programs may report the lower, interior peak of the likelihood: "
            f"log-likelihood {peak.loglik:.6f}, sigma_v {peak.sigma_v:.6g}, "
            f"scale {peak.scale:.6g}, coefficients {coefficients}."
        )
    return note


def _on_bound_of_shape(fit: Fit) -> str:
    model = fit._fits.model
    assert model.free_shape
    below, above = model.u(fit.shape).limits
    limit = above if fit.shape == model.free_shape.high else below
    note = f"The estimated shape of {fit.model} is on its bound of {fit.shape:g}."
    if not limit:
        return f"{note} The shape and the scale mean little apart."
    return (
        f"{note} The likelihood rises on towards the {limit} distribution, so the shape and the "
        "scale mean "
        "little apart."
    )


def _on_determinants(fit: Fit) -> list[str]:
    """The notes on the bounds of a fit with determinants."""
    notes, laws, determined = [], fit._fits.row_parameters, fit._fits.determined
    unsure = "so the fit is on a bound, and the slopes that lead there mean only their sign"
    if fit.boundary == "no_inefficiency":
        rows = f"{fit._faint_rows.sum():,} of the {fit.n:,} rows"
        notes.append(f"Under {fit.model} the inefficiency vanishes in {rows}, {unsure}.")
    if fit.boundary == "no_noise":
        silent = np.broadcast_to(laws.sigma_v < MIN_RATIO * laws.scale, (1, fit.n))
        rows = f"{silent.sum():,} of the {fit.n:,} rows" if silent.any() else "some rows"
        notes.append(
            f"Under {fit.model} the noise vanishes in {rows}. The fit is on a bound, and all "
            "error there counts as inefficiency."
        )
    if determined and determined.passed_over[0] > 1e-3:
        notes.append(
            f"Under {fit.model} the log-likelihood is higher by {determined.passed_over[0]:.3f} "
            "where the noise vanishes. That is too little to count, so this is the best peak "
            "with noise."
        )
    if fit.shape_on_bound:
        notes.append(
            f"Under {fit.model} the mean is {LARGEST_SHAPE:g} times the scale in some rows, "
            "which is its bound. So the mean and the scale mean little apart."
        )
    return notes


def doubts_on(fit: Fit) -> list[str]:
    """The notes on a fit that also qualify the verdict on its model."""
    notes = []
    ordered = np.sort(fit.residuals)
    rounding = 1e-12 * np.ptp(np.quantile(ordered, [0.02, 0.98]))
    ties = int((np.diff(ordered) <= rounding).sum())
    if fit.boundary == "no_noise":  # such a frontier passes through so many points
        ties -= len(fit.coefficients)
    if ties > 0.2 * fit.n:
        notes.append(
            f"{ties:,} of the {fit.n:,} residuals repeat another, as from a rounded response or "
            "repeated rows. The tests assume continuous errors, and coarse rounding alone makes "
            "them reject, KS and CvM first."
        )
    # With heavy tails, one outlier of the noise can turn the skew.
    normal_noise = fit._fits.model.noise.is_normal
    if normal_noise and fit.boundary != "no_inefficiency" and (skew := _wrong_skew(fit)):
        notes.append(
            f"The inefficiency that {fit.model} finds may be only noise, and then its scores "
            f"mean nothing: {skew}. {_other_side(fit)}"
        )
    return notes


def _wrong_skew(fit: Fit) -> str:
    """A clause on the skew if the least-squares residuals lean away from the inefficiency."""
    if np.mean(fit._least_squares.residuals**3) > 0:
        return f"the residuals are skewed the wrong way for a {fit.frontier} frontier"
    return ""


def _other_side(fit: Fit) -> str:
    """A sentence that suggests the other kind of frontier."""
    state = "wrong" if fit.frontier == "cost" else "missing"
    return f'--cost (frontier="cost" in Python) may be {state}.'
