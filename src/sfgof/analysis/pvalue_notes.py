"""Write the notes that warn a user where p-values are known to be unreliable."""

from collections.abc import Iterable, Mapping

import numpy as np

from sfgof.analysis.fitted_frontier import FittedFrontier
from sfgof.analysis.verdicts import LEVEL
from sfgof.core.bootstrap import resamples_needed
from sfgof.core.estimators import Estimator
from sfgof.core.fits import NO_NOISE
from sfgof.core.procedure import Procedure
from sfgof.core.scipy_distributions import SciPyInefficiency
from sfgof.core.statistics.definition import DECISION, UNDEFINED, HypothesisTest
from sfgof.extensions.user_tests import (
    LOOKS_LIKE_PVALUES_NOTE,
    RETURN_VALUE_ADVICE,
    look_like_pvalues,
)
from sfgof.numerics import Array

# The limits within which the p-values are valid; docs/calibration.md has the measurements.
_MIN_ROWS_PER_COEFFICIENT = 5
_MIN_ROWS_PER_COEFFICIENT_FOR_CDF = 10  # tests on the distribution function need more
_MIN_ROWS = 61  # with at most two regressors
_MIN_ROWS_WITH_DETERMINANTS = 100
_MIN_CLUSTERS, _MIN_CLUSTERS_FOR_SCIPY = 30, 120
_MAX_SHARE_WITHOUT_NOISE = 0.1  # a share of the resamples
_UNSTABLE_RANGE = (
    14  # standard errors; twice the typical range of a headline test's `pvalues_for_other_seeds`
)


def notes_on_resamples(tests: Iterable[HypothesisTest], resamples: int) -> list[str]:
    """Return a note if there are too few resamples for some test's p-value to reach the level."""
    needs = {
        test.name: resamples_needed(LEVEL, test.two_sided) for test in tests if not test.decides
    }
    unable = {name: needed for name, needed in needs.items() if resamples < needed}
    if not unable:
        return []
    return [
        f"With only {resamples:,} resamples, {', '.join(unable)} can never reject at the "
        f"{LEVEL:.0%} level, whatever the data. Use at least {max(unable.values())}."
    ]


def notes_on_user_tests(procedure: Procedure, rows: Array) -> list[str]:
    """Return the notes on what user-defined tests returned.

    `rows` are the statistics of the data, then those of the resamples.
    """
    notes = []
    for test, values in zip(procedure.computed.values(), rows.T, strict=True):
        who, is_undefined = f"Your test {test.name}", values == UNDEFINED
        if is_undefined[0]:
            notes.append(f"{who} has no value on these data. Its p-value is shown as 1.")
        elif test.returns == DECISION:
            notes.append(f"{who} decides at its own level: a p-value of 0 rejects, and 1 does not.")
        elif test.user_function and not test.decides and look_like_pvalues(values[~is_undefined]):
            notes.append(f"{who} {LOOKS_LIKE_PVALUES_NOTE}. {RETURN_VALUE_ADVICE}")
        elif is_undefined.any():
            share = f"{is_undefined[1:].mean():.1%} of the resamples"
            notes.append(
                f"{who} has no value in {share}, which count as less extreme than the data."
            )
    return notes


def notes_on_heteroskedasticity(pvalue: float, model: str) -> list[str]:
    """Return a note if the test for heteroskedasticity, which has this p-value, rejects."""
    if pvalue > LEVEL:
        return []
    return [
        f"The residuals' variance changes with the regressors (p = {pvalue:.2g} under {model}). "
        "That alone can make the tests reject a true distribution. Name what it changes with in "
        "--scale-on or --noise-on (scale_on, noise_on in Python)."
    ]


def notes_on_seed(model: str, test: str, pvalues: Array, resamples: int) -> list[str]:
    """Return a note if another seed could change the verdict.

    `pvalues` are the test's actual p-value and its `pvalues_for_other_seeds`.
    """
    # After the arcsine transformation, a share of the resamples has a standard error of one.
    width = np.ptp(2 * np.sqrt(resamples) * np.arcsin(np.sqrt(pvalues)))
    if width < _UNSTABLE_RANGE or pvalues.min() > 2 * LEVEL:
        return []
    return [
        f"Under {model}, the p-value of {test} depends much on the seed: another could give "
        f"anything from about {pvalues.min():.2g} to {pvalues.max():.2g}. Ten times as many "
        "resamples usually settle it."
    ]


def _count_coefficients(fit: FittedFrontier) -> int:
    """Return the number of the frontier's coefficients and of the slopes on any determinants."""
    return len(fit.coefficients) + fit.structure.slopes


def notes_on_tests(
    procedure: Procedure,
    pvalues: Mapping[HypothesisTest, float],
    fit: FittedFrontier,
    tested: FittedFrontier,
    boundaries: Array,
) -> list[str]:
    """Return the notes on what makes these p-values unreliable.

    `tested` is the fit that the tests used, and `boundaries` are those of the resamples' fits.
    """
    notes = []
    if tested.finds_no_inefficiency and not fit.finds_no_inefficiency:
        notes.append(
            f"The fit that the tests of {fit.model} used finds no inefficiency, so they can judge "
            "only the distribution of the noise."
        )
    notes += _estimator_notes(procedure.estimator, pvalues, fit, boundaries)
    notes += _over_rejection_notes(pvalues, fit)
    return notes + _sample_size_notes(fit)


def _estimator_notes(
    estimator: Estimator, tests: Iterable[HypothesisTest], fit: FittedFrontier, boundaries: Array
) -> list[str]:
    """Return the notes on an estimator with which the p-values are not valid."""
    notes, remedy = [], "Name no estimator, and the tests will use one that is calibrated."
    without_noise = np.mean(boundaries == NO_NOISE)
    if (
        estimator.maximizes_over_slopes
        and _count_coefficients(fit) > 1
        and without_noise > _MAX_SHARE_WITHOUT_NOISE
    ):
        notes.append(
            f"These p-values are unreliable: under {fit.model}, {without_noise:.0%} of the "
            f"resamples find no noise, and with regressors the estimator {estimator.name} then "
            f"rejects a true model far too often or far too seldom. {remedy}"
        )
    on_cdf = [test.name for test in tests if test.uses_cdf]
    if estimator.distorts_cdf_tests and on_cdf:
        notes.append(
            f"The p-values of {', '.join(on_cdf)} are unreliable with the estimator "
            f"{estimator.name}, and often too large. {remedy}"
        )
    return notes


def _over_rejection_notes(
    pvalues: Mapping[HypothesisTest, float], fit: FittedFrontier
) -> list[str]:
    """Return the notes on p-values that can be too small, which matters only if they reject."""
    notes, coefficients = [], _count_coefficients(fit)
    rejecting = [test.name for test, p in pvalues.items() if test.uses_cdf and p <= LEVEL]
    if rejecting and coefficients > 1 and fit.n < _MIN_ROWS_PER_COEFFICIENT_FOR_CDF * coefficients:
        notes.append(
            f"Under {fit.model}, the p-values of {', '.join(rejecting)} can be too small: with "
            f"fewer than {_MIN_ROWS_PER_COEFFICIENT_FOR_CDF} rows for each coefficient, such tests "
            "can reject a true model too often. Go by omnibus or cf_combined."
        )
    return notes


def _min_rows(fit: FittedFrontier) -> int:
    """Return the sample size below which the tests were measured to reject too seldom."""
    if fit.fits.determinant_fit:
        return _MIN_ROWS_WITH_DETERMINANTS
    return _MIN_ROWS if len(fit.coefficients) <= 3 else 0


def _sample_size_notes(fit: FittedFrontier) -> list[str]:
    """Return the notes on too few rows or clusters."""
    notes, coefficients = [], _count_coefficients(fit)
    cluster, u = fit.observations.cluster, fit.fits.model.inefficiency
    if cluster is not None:
        clusters = np.count_nonzero(np.bincount(cluster) > 1)
        if clusters < _MIN_CLUSTERS:
            notes.append(
                f"{clusters} clusters are too few to measure the dependence within them; one of a "
                f"single row does not count. With fewer than {_MIN_CLUSTERS}, a true model can "
                "be rejected too often, and the standard errors can be too small."
            )
        elif clusters < _MIN_CLUSTERS_FOR_SCIPY and isinstance(u, SciPyInefficiency):
            notes.append(
                f"With only {clusters} clusters the p-values of {fit.model} can be too large: "
                f"with fewer than {_MIN_CLUSTERS_FOR_SCIPY}, a true model may be rejected less "
                "often than the level says."
            )
    if fit.n < _MIN_ROWS_PER_COEFFICIENT * coefficients:
        notes.append(
            f"{fit.n} rows are too few for {coefficients} coefficients: the residuals keep little "
            "of the errors' shape, so the tests will seldom reject even a wrong distribution. "
            f"Use fewer regressors, or at least {_MIN_ROWS_PER_COEFFICIENT * coefficients} rows."
        )
    elif fit.n < _min_rows(fit):
        notes.append(
            f"With only {fit.n} rows the p-values can be too large: a true model may be rejected "
            "less often than the level says, and a wrong one seldom. Only more rows can fix that."
        )
    return notes
