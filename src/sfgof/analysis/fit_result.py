"""Define `Fit`, the public result of fitting a frontier."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from sfgof.analysis.earlier_releases import migrate_fit
from sfgof.analysis.fit_text import describe_fits, describe_notes
from sfgof.analysis.fitted_frontier import FittedFrontier
from sfgof.analysis.no_inefficiency import LikelihoodRatio
from sfgof.analysis.text import format_html, format_plain_text
from sfgof.numerics import Array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """A fit holds the estimates of one frontier, with their standard errors and scores.

    Attributes:
        model: the distributions of v and u, such as "normal/halfnormal".
        frontier: "production" or "cost".
        estimator: its name, such as "ml".
        names: the names of the coefficients.
        coefficients: the intercept, then the slopes.
        sigma_v: the scale of the noise.
        scale: the scale of the inefficiency: theta, sigma_u, or in general its multiplier.
            With determinants, these two and the shape are those at the determinants' mean.
        shape: the number in a built-in inefficiency's brackets, fixed or estimated. It is 1 for
            the exponential, and None for a distribution without one.
        loglik: the log-likelihood; None if the model has no density.
        residuals: y less the frontier, in the rows used.
        rows: the positions of those rows in the data, counted from 0.
        boundary: None, or the bound that the fit is on: "no_inefficiency" or "no_noise".
        shape_on_bound: whether an estimated shape is on one of its bounds.
        interior_peak: the local maximum that the no-noise bound beats, if there is one.
        notes: sentences on what deserves attention, which are also issued as warnings.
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
    rows: Array
    boundary: str | None
    shape_on_bound: bool
    interior_peak: "Fit | None" = None
    notes: tuple[str, ...] = ()
    _record: FittedFrontier

    @property
    def n(self) -> int:
        """Return the number of rows used."""
        return self._record.n

    @property
    def standard_errors(self) -> Array:
        """Return the standard errors of the coefficients, then of sigma_v and the scale.

        They come from the observed information, and allow for any clusters. They are NaN on a
        bound, and for any estimator but maximum likelihood.
        """
        return self._record.standard_errors

    @property
    def determinants(self) -> pd.DataFrame:
        """Return a table of the determinants' coefficients.

        It has the `estimate` and `standard_error` of each `term` under each `option`, such as
        scale_on. The scales' slopes are those of log(scale) and log(sigma_v): half those of log
        variances.
        """
        return self._record.determinants

    @property
    def n_clusters(self) -> int | None:
        """Return the number of clusters, or None without any."""
        return self._record.n_clusters

    @property
    def correlation(self) -> float | None:
        """Return the correlation of two residuals of one cluster, or None without clusters."""
        return self._record.correlation

    @property
    def efficiency(self) -> Array:
        """Return E[exp(-u) | residual] for each row used; NaN if the model has no density."""
        return self._record.scores.efficiency.copy()

    @property
    def inefficiency(self) -> Array:
        """Return E[u | residual] for each row used; NaN if the model has no density."""
        return self._record.scores.inefficiency.copy()

    @property
    def no_inefficiency(self) -> LikelihoodRatio:
        """Return the likelihood-ratio test of u = 0, with its `statistic` and `pvalue`.

        It needs maximum likelihood, normal noise and no determinants; otherwise both are NaN. In a
        small sample the p-value is simulated, and is at least 0.001.
        """
        return self._record.no_inefficiency

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(migrate_fit(state))

    def __repr__(self) -> str:
        return format_plain_text([*describe_fits([self._record]), *describe_notes(self.notes)])

    def _repr_html_(self) -> str:
        return format_html([*describe_fits([self._record]), *describe_notes(self.notes)])


def to_fit(record: FittedFrontier) -> Fit:
    """Wrap a fitted frontier in the result that a user receives."""
    return Fit(
        model=record.model,
        frontier=record.frontier,
        estimator=record.estimator,
        names=record.names,
        coefficients=record.coefficients,
        sigma_v=record.sigma_v,
        scale=record.scale,
        shape=record.shape,
        loglik=record.loglik,
        residuals=record.residuals,
        rows=record.observations.rows,
        boundary=record.boundary,
        shape_on_bound=record.shape_on_bound,
        interior_peak=to_fit(record.interior_peak) if record.interior_peak else None,
        notes=record.notes,
        _record=record,
    )
