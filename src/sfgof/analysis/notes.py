"""What deserves a user's attention in a fit and in its tests."""

from collections.abc import Iterable, Mapping

import numpy as np

from sfgof.analysis.fit_result import Fit
from sfgof.analysis.verdicts import LEVEL
from sfgof.core.bootstrap import resamples_needed
from sfgof.core.estimators import MIN_RATIO
from sfgof.core.fits import BOUNDARIES
from sfgof.core.procedure import Procedure
from sfgof.core.statistics import HypothesisTest
from sfgof.numerics import Array
from sfgof.numerics.varying import LARGEST_SHAPE

# Where the p-values stop holding; docs/calibration.md has the measurements.
_ROWS_A_COEFFICIENT, _FEWEST_ROWS = 5, 61  # the second with at most two regressors
_ROWS_FOR_CDF = 10  # tests on the distribution function need more
_FEWEST_ROWS_WITH_DETERMINANTS, _FEWEST_CLUSTERS = 100, 30
_LONG_PANEL, _PERSISTENT = 4, 0.2  # rows a cluster, and the correlation in them
_MANY_WITHOUT_NOISE = 0.1
_UNSTEADY = 14  # standard errors; twice the usual range of a headline test's `other_pvalues`


def notes_on(result: Fit) -> list[str]:
    notes = doubts_on(result)
    if result._finds_no_inefficiency:
        cause = _wrong_skew(result) or "the residuals are hardly skewed"
        if result._own_estimator:
            cause = "your estimator finds none"
        notes.append(
            f"The data show no inefficiency under {result.model}: {cause}. The scale is at its "
            f"lower bound, so the tests can judge only the law of the noise. {_other_side(result)}"
        )
    elif result._fits.determined:
        return notes + _on_determinants(result)
    elif result.boundary == "no_inefficiency":
        notes.append(
            f"sigma_v / scale is on the bound of {result._max_ratio:g} that max_ratio sets."
        )
    if result.boundary == "no_noise":
        notes.append(
            f"The noise variance collapses to zero under {result.model}: sigma_v is at its lower "
            "bound, the frontier is in effect deterministic, and all error counts as inefficiency."
        )
    if peak := result.interior_peak:
        coefficients = ", ".join(f"{value:.6g}" for value in peak.coefficients)
        notes[-1] += (
            f" Other programs may report the lower, interior peak of the likelihood: "
            f"log-likelihood {peak.loglik:.6f}, sigma_v {peak.sigma_v:.6g}, "
            f"scale {peak.scale:.6g}, coefficients {coefficients}."
        )
    search = result._fits.model.free_shape
    if search and result.shape_on_bound and not result._finds_no_inefficiency:
        limit = result._fits.model.u(result.shape).limits[result.shape == search.high]
        notes.append(
            f"The estimated shape of {result.model} is on its bound of {result.shape:g}. "
            + (f"The likelihood rises on towards the {limit} law, so the " if limit else "The ")
            + "shape and the scale mean little apart."
        )
    return notes


def _on_determinants(result: Fit) -> list[str]:
    notes, laws, determined = [], result._fits.row_laws, result._fits.determined
    unsure = "so the fit is on a bound, and the slopes that lead there mean only their sign"
    if result.boundary == "no_inefficiency":
        rows = f"{result._faint_rows.sum():,} of the {result.n:,} rows"
        notes.append(f"Under {result.model} the inefficiency vanishes in {rows}, {unsure}.")
    if result.boundary == "no_noise":
        silent = np.broadcast_to(laws.sigma_v < MIN_RATIO * laws.scale, (1, result.n))
        rows = f"{silent.sum():,} of the {result.n:,} rows" if silent.any() else "some rows"
        notes.append(
            f"Under {result.model} the noise vanishes in {rows}. The fit is on a bound, and all "
            "error there counts as inefficiency."
        )
    if determined and determined.passed_over[0] > 1e-3:
        notes.append(
            f"Under {result.model} the log-likelihood is higher by {determined.passed_over[0]:.3f} "
            "where the noise vanishes. That is too little to count, so this is the best peak "
            "with noise."
        )
    if result.shape_on_bound:
        notes.append(
            f"Under {result.model} the mean is {LARGEST_SHAPE:g} times the scale in some rows, "
            "which is its bound. So the mean and the scale mean little apart."
        )
    return notes


def doubts_on(result: Fit) -> list[str]:
    """The notes on a fit that also qualify the verdict on its model."""
    notes = []
    ordered = np.sort(result.residuals)
    ties = int((np.diff(ordered) <= 1e-12 * np.ptp(np.quantile(ordered, [0.02, 0.98]))).sum())
    if result.boundary == "no_noise":  # such a frontier passes through so many points
        ties -= len(result.coefficients)
    if ties > 0.2 * result.n:
        notes.append(
            f"{ties:,} of the {result.n:,} residuals repeat another, as from a rounded response or "
            "repeated rows. The tests assume continuous errors, and coarse rounding alone makes "
            "them reject, KS and CvM first."
        )
    # With heavy tails, one outlier of the noise can turn the skew.
    normal_noise = result._fits.model.noise.is_normal
    if normal_noise and result.boundary != "no_inefficiency" and (skew := _wrong_skew(result)):
        notes.append(
            f"The inefficiency that {result.model} finds may be only noise, and then its scores "
            f"mean nothing: {skew}. {_other_side(result)}"
        )
    return notes


def _wrong_skew(result: Fit) -> str:
    """Says so, if the least-squares residuals lean away from the inefficiency."""
    if np.mean(result._least_squares.residuals**3) > 0:
        return f"the residuals are skewed the wrong way for a {result.frontier} frontier"
    return ""


def _other_side(result: Fit) -> str:
    state = "wrong" if result.frontier == "cost" else "missing"
    return f'--cost (frontier="cost" in Python) may be {state}.'


def notes_on_resamples(tests: Iterable[HypothesisTest], resamples: int) -> list[str]:
    """Name the tests whose p-value cannot be as low as the level."""
    unable = {test.name: resamples_needed(LEVEL, test.two_sided) for test in tests}
    unable = {name: needed for name, needed in unable.items() if resamples < needed}
    if not unable:
        return []
    return [
        f"With only {resamples:,} resamples, {', '.join(unable)} can never reject at the "
        f"{LEVEL:.0%} level, whatever the data. Use at least {max(unable.values())}."
    ]


def notes_on_spread(pvalue: float, model: str) -> list[str]:
    if pvalue > LEVEL:
        return []
    return [
        f"The residuals' spread varies with the regressors (p = {pvalue:.2g} under {model}). That "
        "alone can make the tests reject a true law. Name what it varies with in --scale-on or "
        "--noise-on (scale_on, noise_on in Python)."
    ]


def notes_on_seed(model: str, test: str, pvalues: Array, resamples: int) -> list[str]:
    """`pvalues` are the test's own and its `other_pvalues`."""
    # On this scale, a share of so many resamples has a standard error of one.
    width = np.ptp(2 * np.sqrt(resamples) * np.arcsin(np.sqrt(pvalues)))
    if width < _UNSTEADY or pvalues.min() > 2 * LEVEL:
        return []
    return [
        f"Under {model}, the p-value of {test} depends much on the seed: another could give "
        f"anything from about {pvalues.min():.2g} to {pvalues.max():.2g}. Ten times as many "
        "resamples usually settle it."
    ]


def _coefficients(fit: Fit) -> int:
    """Those of the frontier, and the slopes on any determinants."""
    return len(fit.coefficients) + fit._structure.slopes


def notes_on_tests(
    procedure: Procedure,
    pvalues: Mapping[HypothesisTest, float],
    fit: Fit,
    tested: Fit,
    boundaries: Array,
) -> list[str]:
    """Where these p-values are known to be unreliable. `boundaries` are those of the resamples."""
    notes, estimator, coefficients = [], procedure.estimator, _coefficients(fit)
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
    is_long_panel = fit.n_clusters and fit.n >= _LONG_PANEL * fit.n_clusters
    is_narrow = any(LEVEL / 10 < p <= LEVEL for p in pvalues.values())
    if is_long_panel and is_narrow and (tested.correlation or 0) > _PERSISTENT:
        notes.append(
            f"Under {fit.model} the p-values can be too small: where firms keep their inefficiency "
            "for some periods and then change it, a true model can be rejected 12% of the time and "
            "not 5%. Do not rely on a narrow rejection."
        )
    return notes + _on_sample_size(fit)


def _fewest_rows(fit: Fit) -> int:
    """The sample size below which the tests were measured to reject too seldom."""
    if fit._fits.determined:
        return _FEWEST_ROWS_WITH_DETERMINANTS
    return _FEWEST_ROWS if len(fit.coefficients) <= 3 else 0


def _on_sample_size(fit: Fit) -> list[str]:
    notes, coefficients = [], _coefficients(fit)
    cluster = fit._data.cluster
    if cluster is not None and (count := int((np.bincount(cluster) > 1).sum())) < _FEWEST_CLUSTERS:
        notes.append(
            f"{count} clusters are too few to measure the dependence within them; one of a single "
            "row does not count. With "
            f"fewer than {_FEWEST_CLUSTERS}, a true model can be rejected 10% of the time or more, "
            "and the standard errors can be too small."
        )
    if fit.n < _ROWS_A_COEFFICIENT * coefficients:
        notes.append(
            f"{fit.n} rows are too few for {coefficients} coefficients: the residuals keep little "
            "of the errors' shape, so the tests will seldom reject even a wrong law. Use fewer "
            f"regressors, or at least {_ROWS_A_COEFFICIENT * coefficients} rows."
        )
    elif fit.n < _fewest_rows(fit):
        notes.append(
            f"With only {fit.n} rows the p-values can be too large: a true model may be rejected "
            "2% of the time and not 5%, and a wrong one seldom. Only more rows can mend that."
        )
    return notes
