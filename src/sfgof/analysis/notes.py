"""What deserves a user's attention in a fit and in its tests."""

from collections.abc import Mapping

import numpy as np

from sfgof.analysis.fit_result import Fit
from sfgof.analysis.verdicts import LEVEL
from sfgof.core.estimators import BOUNDARIES
from sfgof.core.procedure import Procedure
from sfgof.core.statistics import Test
from sfgof.numerics import Array

CALIBRATED = "penalised"  # the estimator whose p-values hold with regressors
# Where they stop holding; docs/calibration.md has the measurements.
_ROWS_A_COEFFICIENT, _FEWEST_ROWS = 5, 61  # the second with at most two regressors
_ROWS_FOR_CDF = 10  # tests on the distribution function need more
_MANY_WITHOUT_NOISE = 0.1


def notes_on(result: Fit) -> list[str]:
    notes = notes_on_ties(result)
    if result._finds_no_inefficiency:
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
    elif result.boundary == "no_inefficiency":
        notes.append(
            f"sigma_v / scale is on the bound of {result._max_ratio:g} that max_ratio sets."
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
    if result.shape_on_bound and (search := result._fits.model.free_shape):
        limit = result._fits.model.u(result.shape).beyond_search[result.shape == search.high]
        notes.append(
            f"The estimated shape of {result.model} is on its bound of {result.shape:g}. "
            + (f"The likelihood rises on towards {limit}, so the " if limit else "The ")
            + "shape and the scale mean little apart."
        )
    return notes


def notes_on_ties(result: Fit) -> list[str]:
    notes = []
    ordered = np.sort(result.residuals)
    ties = int((np.diff(ordered) <= 1e-12 * np.ptp(np.quantile(ordered, [0.02, 0.98]))).sum())
    if ties > 0.2 * result.n:
        notes.append(
            f"{ties:,} of the {result.n:,} residuals repeat another, as from a rounded response or "
            "repeated rows. The tests assume continuous errors, and coarse rounding alone makes "
            "them reject, KS and CvM first."
        )
    return notes


def notes_on_tests(
    procedure: Procedure, pvalues: Mapping[Test, float], fit: Fit, tested: Fit, boundaries: Array
) -> list[str]:
    """Where these p-values are known to be unreliable. `boundaries` are those of the resamples."""
    notes, estimator, coefficients = [], procedure.estimator, len(fit.coefficients)
    remedy = "Name no estimator, and the tests will use one that is calibrated."
    if tested._finds_no_inefficiency and not fit._finds_no_inefficiency:
        notes.append(
            f"The fit that the tests of {fit.model} used finds no inefficiency, so they can judge "
            "only the law of the noise."
        )
    without_noise = np.mean(boundaries == BOUNDARIES.index("no_noise"))
    if estimator.fits_slopes_too and coefficients > 1 and without_noise > _MANY_WITHOUT_NOISE:
        notes.append(
            f"These p-values are unreliable: under {fit.model}, {without_noise:.0%} of the "
            f"resamples find no noise, and with regressors the estimator {estimator.name} then "
            f"rejects a true model far too often or far too seldom. {remedy}"
        )
    on_cdf = [test.name for test in pvalues if test.uses_cdf]
    if estimator.fails_with_cdf and on_cdf:
        notes.append(
            f"The p-values of {', '.join(on_cdf)} are unreliable with the estimator "
            f"{estimator.name}, and often too large. {remedy}"
        )
    rejecting = [test.name for test, p in pvalues.items() if test.uses_cdf and p <= LEVEL]
    if rejecting and coefficients > 1 and fit.n < _ROWS_FOR_CDF * coefficients:
        notes.append(
            f"Under {fit.model}, the p-values of {', '.join(rejecting)} can be too small: with "
            f"fewer than {_ROWS_FOR_CDF} rows for each coefficient, such tests can reject a true "
            "model up to 12% of the time and not 5%. Go by omnibus or cf_combined."
        )
    if fit.n < _ROWS_A_COEFFICIENT * coefficients:
        notes.append(
            f"{fit.n} rows are too few for {coefficients} coefficients: the residuals keep little "
            "of the errors' shape, so the tests will seldom reject even a wrong law. Use fewer "
            f"regressors, or at least {_ROWS_A_COEFFICIENT * coefficients} rows."
        )
    elif fit.n < _FEWEST_ROWS and coefficients <= 3:
        notes.append(
            f"With only {fit.n} rows the p-values can be too large: a true model may be rejected "
            "2% of the time and not 5%, and a wrong one seldom. Only more rows can mend that."
        )
    return notes
