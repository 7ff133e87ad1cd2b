"""Hold the fitted model for each sample of a batch."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sfgof.core.models import Model
from sfgof.numerics import Array

BOUNDARIES = (None, "no_inefficiency", "no_noise")
NO_INEFFICIENCY, NO_NOISE = 1, 2


class RowParameters(NamedTuple):
    """These are the parameters of each row's error, as (samples, n), or (samples, 1) if equal."""

    sigma_v: Array
    scale: Array
    shape: Array


class DeterminantFit(NamedTuple):
    """A determinant fit holds the estimates that exist only with determinants."""

    row_parameters: RowParameters
    weights: dict[str, Array]  # of log(scale), log(sigma_v) or the mean, in its determinants' basis
    loglik: Array
    # How much higher the log-likelihood is at a point without noise, or zero.
    ignored_loglik_gain: Array


@dataclass(frozen=True)
class Fits:
    """Fits hold the estimates for each sample of a batch. A failed fit has a scale of NaN.

    With determinants, the two scales are those at the determinants' mean.
    """

    model: Model
    weights: Array  # the frontier, in the basis of `Regressors`
    residuals: Array
    sigma_v: Array
    scale: Array
    ratio: Array  # sigma_v / scale, equal to the last digit for all fits on one bound
    shape: Array  # fixed or estimated; NaN for a distribution that has none
    boundary: Array  # positions in BOUNDARIES
    shape_on_bound: Array
    determinant_fit: DeterminantFit | None = None

    @property
    def row_parameters(self) -> RowParameters:
        """Return the parameters of each row's error, with or without determinants."""
        if self.determinant_fit:
            return self.determinant_fit.row_parameters
        return RowParameters(self.sigma_v[:, None], self.scale[:, None], self.shape[:, None])

    @property
    def loglik(self) -> Array:
        """Return the log-likelihood of each sample at its fit."""
        if self.determinant_fit:
            return self.determinant_fit.loglik
        w = self.residuals / self.sigma_v[:, None]
        of_w = self.model.logpdf(w, self.ratio, self.shape).sum(axis=1)
        return of_w - w.shape[1] * np.log(self.sigma_v)


# Their former names, which results pickled by version 1.3.0 refer to.
RowLaws, Determined = RowParameters, DeterminantFit
