"""Tests on the empirical distribution function.

z_1 <= ... <= z_n is the fitted distribution function at the residuals, uniform under the null.
"""

import numpy as np

from sfgof.core.estimators import no_density
from sfgof.core.statistics.definition import Sample, test
from sfgof.numerics import Array


@test("KS", "Kolmogorov-Smirnov test", obstacle=no_density, in_paper=True)
def ks(sample: Sample) -> Array:
    """The largest of i / n - z_i and z_i - (i - 1) / n."""
    n = sample.z.shape[1]
    return np.abs(sample.z - (np.arange(n) + 0.5) / n).max(axis=1) + 1 / (2 * n)


@test("CvM", "Cramér-von Mises test", obstacle=no_density, in_paper=True)
def cvm(sample: Sample) -> Array:
    """The sum of (z_i - (2i - 1) / 2n)^2, plus 1 / 12n."""
    n = sample.z.shape[1]
    return np.square(sample.z - (np.arange(n) + 0.5) / n).sum(axis=1) + 1 / (12 * n)
