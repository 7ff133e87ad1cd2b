"""Define the internal record of a frontier that was fitted to one data set."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sfgof.analysis import inference
from sfgof.analysis.no_inefficiency import LikelihoodRatio, likelihood_ratio_against_ols
from sfgof.core import clusters
from sfgof.core.estimators import Estimator
from sfgof.core.fits import Fits
from sfgof.core.row_distributions import has_negligible_inefficiency
from sfgof.core.structure import NO_MEAN_INTERCEPT, Structure
from sfgof.data.observations import Observations
from sfgof.extensions.estimators import parse_estimator
from sfgof.numerics import Array
from sfgof.numerics.regression import Regressors

# A lower max_ratio is the user's restriction, so a fit on that bound says nothing about the data.
_MIN_UNRESTRICTED_RATIO = 10


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FittedFrontier:
    """A fitted frontier holds its estimates, its data and the choices that produced it.

    `Fit` is its public view, and documents the members that the two share.
    """

    model: str
    frontier: str
    estimator: str
    names: tuple[str, ...]
    coefficients: Array
    sigma_v: float
    scale: float
    shape: float | None
    loglik: float | None
    residuals: Array
    boundary: str | None
    shape_on_bound: bool
    interior_peak: "FittedFrontier | None" = None
    notes: tuple[str, ...] = ()
    fits: Fits  # the core's result: a batch of one sample, as a production frontier
    observations: Observations
    max_ratio: float
    user_estimator: Callable[..., Any] | None

    @property
    def n(self) -> int:
        """Return the number of rows used."""
        return len(self.residuals)

    @property
    def method(self) -> Estimator:
        """Return the estimator's definition, which is not stored as it may not be picklable."""
        if self.user_estimator is None:
            return parse_estimator(self.estimator)
        return parse_estimator(self.user_estimator)

    @cached_property
    def structure(self) -> Structure:
        """Return the determinants and the clusters, in the form that the core takes."""
        return structure_of(self.observations)

    @property
    def is_maximum_likelihood(self) -> bool:
        """Return whether this fit maximises the likelihood in all parameters jointly."""
        has_slopes = len(self.names) > 1 or self.fits.determinant_fit
        method = self.method
        return method.by_likelihood and (method.maximizes_over_slopes or not has_slopes)

    @property
    def rows_without_inefficiency(self) -> Array:
        """Return a mask of the rows whose inefficiency is negligible beside their noise."""
        return has_negligible_inefficiency(
            self.fits.model, self.fits.row_parameters, self.max_ratio
        )[0]

    @property
    def finds_no_inefficiency(self) -> bool:
        """Return whether the fitted inefficiency is negligible in every row."""
        if self.fits.determinant_fit:
            return bool(self.rows_without_inefficiency.all())
        return self.boundary == "no_inefficiency" and self.max_ratio >= _MIN_UNRESTRICTED_RATIO

    @cached_property
    def all_standard_errors(self) -> inference.StandardErrors | None:
        """Return the standard errors of every parameter, or None if the fit has none."""
        if not self.is_maximum_likelihood or self.boundary or self.shape_on_bound:
            return None
        X = Regressors.of(self.observations.X[None])
        return inference.standard_errors(self.fits, X, self.structure)

    @property
    def standard_errors(self) -> Array:
        """Return the standard errors of the coefficients, sigma_v and the scale, or NaNs."""
        if errors := self.all_standard_errors:
            return np.append(errors.coefficients, [errors.sigma_v, errors.scale])
        return np.full(len(self.names) + 2, np.nan)

    @property
    def determinants(self) -> pd.DataFrame:
        """Return a table of the determinants' coefficients and their standard errors."""
        rows = []
        for key, z in self.structure.determinants.items():
            assert self.fits.determinant_fit
            terms = ("Intercept", *self.observations.determinants[key].names)[-z.size :]
            estimates = z.coefficients(self.fits.determinant_fit.weights[key])[0]
            errors = np.full(len(terms), np.nan)
            if self.all_standard_errors:
                errors = self.all_standard_errors.determinants[key]
            rows += [(key, *row) for row in zip(terms, estimates, errors, strict=True)]
        return pd.DataFrame(rows, columns=["option", "term", "estimate", "standard_error"])

    @property
    def n_clusters(self) -> int | None:
        """Return the number of clusters, or None without any."""
        cluster = self.observations.cluster
        return None if cluster is None else int(cluster.max()) + 1

    @property
    def correlation(self) -> float | None:
        """Return the correlation of two residuals of one cluster, or None without clusters."""
        cluster = self.structure.cluster
        if cluster is None:
            return None
        return float(clusters.correlations(self.fits, cluster).residuals[0].clip(-1, 1))

    @cached_property
    def scores(self) -> inference.EfficiencyScores:
        """Return each row's efficiency and inefficiency, or NaNs if the model has no density."""
        if self.fits.model.has_density:
            return inference.efficiency_scores(self.fits)
        return inference.EfficiencyScores(np.full(self.n, np.nan), np.full(self.n, np.nan))

    @cached_property
    def no_inefficiency(self) -> LikelihoodRatio:
        """Return the likelihood-ratio test of u = 0, or NaNs where that does not apply."""
        fits, observations = self.fits, self.observations
        if not self.is_maximum_likelihood or not fits.model.noise.is_normal or fits.determinant_fit:
            return LikelihoodRatio(np.nan, np.nan)
        return likelihood_ratio_against_ols(
            fits, observations.X, observations.cluster, self.max_ratio
        )


def structure_of(observations: Observations) -> Structure:
    """Return the determinants and the clusters of the observations as a batch of one sample."""
    return Structure.of(
        {key: values[None] for key, values in structure_arrays(observations).items()}
    )


def structure_arrays(observations: Observations) -> dict[str, Array]:
    """Return the determinants and the clusters of the observations, keyed by option name."""
    arrays: dict[str, Array] = {key: z.values for key, z in observations.determinants.items()}
    if not all(z.has_intercept for z in observations.determinants.values()):
        arrays[NO_MEAN_INTERCEPT] = np.ones(1)
    if observations.cluster is not None:
        arrays["cluster"] = observations.cluster
    return arrays
