"""Compute the contrast D(t) of the characteristic-function tests as a curve, for the plot."""

import numpy as np

from sfgof.core.statistics import Batch
from sfgof.core.statistics.characteristic import cf, general_contrast, tailored_contrast
from sfgof.numerics import Array
from sfgof.numerics.cf_integral import contrast_curves

_STEP = 0.05
FREQUENCIES = _STEP * np.arange(81)


def cf_curves(sample: Batch) -> Array:
    """Return each sample's D(t) at `FREQUENCIES`.

    That is the paper's contrast if the null has one, or else the imaginary and the real part of
    the general contrast.
    """
    form = general_contrast if cf.unsupported_null_reason(sample.fits.model) else tailored_contrast
    residuals, contrast = form(sample)
    return contrast_curves(residuals, contrast, _STEP, len(FREQUENCIES))
