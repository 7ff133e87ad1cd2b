"""Define the tests that are based on the empirical distribution function.

z_1 <= ... <= z_n is the fitted distribution function at the residuals, uniform under the null.
"""

import numpy as np

from sfgof.core.estimators import no_density_reason
from sfgof.core.names import Parameter
from sfgof.core.statistics.definition import Batch, hypothesis_test
from sfgof.numerics import Array

_ON_CDF = {"unsupported_null_reason": no_density_reason, "uses_cdf": True}


@hypothesis_test("KS", "Kolmogorov-Smirnov test", in_paper=True, **_ON_CDF)
def ks(sample: Batch) -> Array:
    """Return the Kolmogorov-Smirnov statistic, the largest of i / n - z_i and z_i - (i - 1) / n."""
    n = sample.z.shape[1]
    return np.abs(sample.z - (np.arange(n) + 0.5) / n).max(axis=1) + 1 / (2 * n)


@hypothesis_test("CvM", "Cramér-von Mises test", in_paper=True, **_ON_CDF)
def cvm(sample: Batch) -> Array:
    """Return the Cramér-von Mises statistic, 1 / 12n plus the sum of (z_i - (2i - 1) / 2n)^2."""
    n = sample.z.shape[1]
    return np.square(sample.z - (np.arange(n) + 0.5) / n).sum(axis=1) + 1 / (12 * n)


@hypothesis_test("AD", "Anderson-Darling test", **_ON_CDF)
def ad(sample: Batch) -> Array:
    """Return the Anderson-Darling statistic.

    It is -n minus the mean of (2i - 1) [log z_i + log(1 - z_(n+1-i))].
    """
    fits, n = sample.transformed, sample.z.shape[1]
    w = sample.sorted / fits.sigma_v[:, None]
    below, above = fits.model.log_tails(w, fits.ratio, fits.shape, sample.z)
    return -n - ((2 * np.arange(n) + 1) * (below + above[:, ::-1])).mean(axis=1)


@hypothesis_test(
    r"$\chi^2$",
    "Pearson's test with so many equally likely cells",
    parameter=Parameter("CELLS", 2, 1000, whole=True),
    **_ON_CDF,
)
def pearson(sample: Batch, cells: int) -> Array:
    """Return Pearson's statistic for k equally likely cells.

    It is the sum of (O_j - n / k)^2 / (n / k), where O_j of the z lie in cell j. It is computed
    from the integer sum(O_j^2), so that rounding cannot split its ties.
    """
    rows, n = sample.z.shape
    cell = np.clip(cells * sample.z, 0, cells - 1).astype(int)
    slot = cell + cells * np.arange(rows)[:, None]  # so that one count serves all samples
    observed = np.bincount(slot.ravel(), minlength=rows * cells).reshape(rows, cells)
    return cells * (observed**2).sum(axis=1) / n - n
