"""Test for no inefficiency, u = 0, by the likelihood ratio against a model with normal noise."""

from typing import NamedTuple

import numpy as np
from scipy import special

from sfgof.core.bootstrap import fit_null
from sfgof.core.clusters import correlated_normals, mean_product
from sfgof.core.distributions import Normal
from sfgof.core.fits import Fits
from sfgof.core.models import names_of
from sfgof.extensions.combinations import choose_procedure
from sfgof.numerics import Array
from sfgof.numerics.regression import Regressors, least_squares
from sfgof.numerics.streams import batches, draw_rows
from sfgof.utils.sample_names import SampleName
from sfgof.utils.workers import limit_to_one_thread

# From these sample sizes on, the asymptotic distribution was measured to hold for these models;
# see docs/calibration.md.
_MIN_ROWS = 160
_MIN_ROWS_PER_COEFFICIENT = 30
_MEASURED_MODELS = {"normal/exponential", "normal/halfnormal"}

_SAMPLES = 999
_MAX_ROWS = 2000  # more rows cost time, and no longer change the statistic's distribution
_ZERO_TOLERANCE = 1e-4  # the upper bound on the ratio keeps a statistic of zero from being exact
_PURE_NOISE = SampleName(words="a sample in the test of u = 0")


class LikelihoodRatio(NamedTuple):
    """A likelihood-ratio test results in a statistic and its p-value."""

    statistic: float
    pvalue: float


def likelihood_ratio_against_ols(
    fits: Fits, X: Array, cluster: Array | None, max_ratio: float
) -> LikelihoodRatio:
    """Return twice the gain in log-likelihood over least squares, and its p-value.

    In a large sample that comes from an equal mixture of 0 and chi-square(1). Otherwise it is
    simulated, which is exact: under u = 0 the statistic's distribution depends on X alone.
    """
    (statistic,) = _lr_statistics(fits, Regressors.of(X[None]))
    if statistic == 0:
        return LikelihoodRatio(0.0, 1.0)
    rows, needed = len(X), max(_MIN_ROWS, _MIN_ROWS_PER_COEFFICIENT * (1 + X.shape[1]))
    if cluster is None and rows >= needed and _MEASURED_MODELS & names_of(fits.model.name):
        return LikelihoodRatio(float(statistic), float(special.chdtrc(1, statistic) / 2))
    if cluster is None:
        X = X[:: max(1, rows // max(_MAX_ROWS, needed))]
    with limit_to_one_thread():
        simulated = _simulate_under_null(fits, Regressors.of(X[None]), cluster, max_ratio)
    pvalue = (1 + np.count_nonzero(simulated >= statistic)) / (1 + _SAMPLES)
    return LikelihoodRatio(float(statistic), float(pvalue))


def _simulate_under_null(
    fits: Fits, X: Regressors, cluster: Array | None, max_ratio: float
) -> Array:
    """Return the statistic in fixed samples of pure noise, with the data's cluster correlation."""
    procedure, n = choose_procedure(fits.model, max_ratio=max_ratio), X.basis.shape[2]
    statistics = []
    for numbers in batches(range(_SAMPLES), n):
        if cluster is None:
            noise = draw_rows(Normal(), "no inefficiency", numbers, n)
        else:
            within = mean_product(least_squares(fits.residuals, X).residuals, cluster[None])
            noise = correlated_normals("no inefficiency", numbers, cluster[None], within.clip(0, 1))
        sample = fit_null(procedure, noise, X, lambda _: _PURE_NOISE)
        statistics.append(_lr_statistics(sample.fits, X))
    return np.concatenate(statistics)


def _lr_statistics(fits: Fits, X: Regressors) -> Array:
    """Return twice each fit's gain in log-likelihood over least squares with normal errors."""
    n, sigma = fits.residuals.shape[1], least_squares(fits.residuals, X).spread
    gain = 2 * fits.loglik + n * np.log(2 * np.pi * np.e * sigma**2)
    return np.where(gain < _ZERO_TOLERANCE, 0.0, gain)
