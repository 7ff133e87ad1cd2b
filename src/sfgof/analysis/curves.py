"""The contrast D(t) of the characteristic-function tests as a curve, for the plot."""

import numpy as np

from sfgof.core.statistics import Sample
from sfgof.core.statistics.characteristic import cf, general_contrast, tailored_contrast
from sfgof.numerics import Array
from sfgof.numerics.cf_integral import contrast_curves

_STEP = 0.05
T = _STEP * np.arange(81)


def curves(sample: Sample) -> Array:
    """For each row: the paper's contrast at T if the null has one, else the general one's parts."""
    form = general_contrast if cf.obstacle(sample.fits.model) else tailored_contrast
    residuals, contrast = form(sample)
    return contrast_curves(residuals, contrast, _STEP, len(T))
