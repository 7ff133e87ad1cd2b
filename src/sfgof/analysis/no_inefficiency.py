"""The likelihood-ratio test of no inefficiency, u = 0, against a model with normal noise."""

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

# From these on, the limit law was measured to hold for these models; see docs/calibration.md.
_FEWEST_ROWS, _ROWS_A_COEFFICIENT = 160, 30
_MEASURED_MODELS = {"normal/exponential", "normal/halfnormal"}

_SAMPLES = 999
_MOST_ROWS = 2000  # beyond which the statistic's law no longer changes, and only time is lost
_NO_GAIN = 1e-4  # the upper bound on the ratio leaves this much of a gain of zero
_PURE_NOISE = SampleName(words="a sample in the test of u = 0")


class LikelihoodRatio(NamedTuple):
    """The outcome of a likelihood-ratio test."""

    statistic: float
    pvalue: float


def against_least_squares(
    fits: Fits, X: Array, cluster: Array | None, max_ratio: float
) -> LikelihoodRatio:
    """Twice the gain in log-likelihood over least squares, and its p-value.

    In a large sample that comes from an equal mixture of 0 and chi-square(1). Otherwise it is
    simulated, which is exact: under u = 0 the statistic's law depends on X alone.
    """
    (statistic,) = _twice_the_gain(fits, Regressors.of(X[None]))
    if statistic == 0:
        return LikelihoodRatio(0.0, 1.0)
    rows, needed = len(X), max(_FEWEST_ROWS, _ROWS_A_COEFFICIENT * (1 + X.shape[1]))
    if cluster is None and rows >= needed and _MEASURED_MODELS & names_of(fits.model.name):
        return LikelihoodRatio(float(statistic), float(special.chdtrc(1, statistic) / 2))
    if cluster is None:
        X = X[:: max(1, rows // max(_MOST_ROWS, needed))]
    with limit_to_one_thread():
        simulated = _on_pure_noise(fits, Regressors.of(X[None]), cluster, max_ratio)
    pvalue = (1 + np.count_nonzero(simulated >= statistic)) / (1 + _SAMPLES)
    return LikelihoodRatio(float(statistic), float(pvalue))


def _on_pure_noise(fits: Fits, X: Regressors, cluster: Array | None, max_ratio: float) -> Array:
    """The statistic in a fixed set of samples, which in clusters depend as the data do."""
    procedure, n = choose_procedure(fits.model, max_ratio=max_ratio), X.basis.shape[2]
    statistics = []
    for numbers in batches(range(_SAMPLES), n):
        if cluster is None:
            noise = draw_rows(Normal(), "no inefficiency", numbers, n)
        else:
            within = mean_product(least_squares(fits.residuals, X).residuals, cluster[None])
            noise = correlated_normals("no inefficiency", numbers, cluster[None], within.clip(0, 1))
        sample = fit_null(procedure, noise, X, lambda _: _PURE_NOISE)
        statistics.append(_twice_the_gain(sample.fits, X))
    return np.concatenate(statistics)


def _twice_the_gain(fits: Fits, X: Regressors) -> Array:
    """Twice the log-likelihood of each fit less that of least squares with normal errors."""
    n, spread = fits.residuals.shape[1], least_squares(fits.residuals, X).spread
    gain = 2 * fits.loglik + n * np.log(2 * np.pi * np.e * spread**2)
    return np.where(gain < _NO_GAIN, 0.0, gain)
