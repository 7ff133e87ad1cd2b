"""What deserves a user's attention in a fit."""

import numpy as np

from sfgof.analysis.fit_result import Fit


def notes_on(result: Fit) -> list[str]:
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
            f"The estimated shape is on its bound of {result.shape:g}; "
            "the data say little about it."
        )
    return notes
