"""A fitted frontier as a user receives it, and how it is shown."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sfgof.analysis import inference
from sfgof.analysis.no_inefficiency import LikelihoodRatio, against_least_squares
from sfgof.analysis.text import Passage, TextTable, for_notebook, for_terminal
from sfgof.core import clusters
from sfgof.core.estimators import Estimator
from sfgof.core.fits import Fits
from sfgof.core.names import short_model_name
from sfgof.core.row_distributions import faint_rows
from sfgof.core.structure import NO_MEAN_INTERCEPT, Structure
from sfgof.data.observations import Observations
from sfgof.extensions.estimators import parse_estimator
from sfgof.numerics import Array
from sfgof.numerics.regression import Line, Regressors, least_squares

_DETERMINED = {"scale_on": "log scale", "noise_on": "log sigma_v", "mean_on": "mean"}
_LEAST_LIKELY_EFFICIENCY = 0.3  # a lower mean suggests a response in levels
_LEAST_FREE_RATIO = 10  # a lower max_ratio is the user's restriction, and no finding about the data


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """A fitted frontier.

    Attributes:
        model: the laws, such as "normal/halfnormal".
        frontier: "production" or "cost".
        estimator: its name, such as "ml".
        names: those of the coefficients.
        coefficients: the intercept, then the slopes.
        sigma_v: the scale of the noise.
        scale: the scale of the inefficiency: theta, or sigma_u for the half-normal law.
            With determinants, these two and the shape are those at the determinants' mean.
        shape: the gamma shape or the truncated normal's mean / sigma_u; None for other laws.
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
    _fits: Fits
    _data: Observations
    _max_ratio: float
    _own_estimator: Callable[..., Any] | None

    @property
    def n(self) -> int:
        """The number of rows used."""
        return len(self.residuals)

    @property
    def standard_errors(self) -> Array:
        """The standard errors of the coefficients, then of sigma_v and the scale.

        They come from the observed information, and allow for any clusters. They are NaN on a
        bound, and for any estimator but maximum likelihood.
        """
        if errors := self._standard_errors:
            return np.append(errors.coefficients, [errors.sigma_v, errors.scale])
        return np.full(len(self.names) + 2, np.nan)

    @property
    def determinants(self) -> pd.DataFrame:
        """The `estimate` and `standard_error` of each `term` under each `option`, such as scale_on.

        The scales' slopes are those of log(scale) and log(sigma_v): half those of log variances.
        """
        rows = []
        for key, z in self._structure.determinants.items():
            assert self._fits.determined
            terms = ("Intercept", *self._data.determinants[key].names)[-z.size :]
            estimates = z.coefficients(self._fits.determined.weights[key])[0]
            errors = np.full(len(terms), np.nan)
            if self._standard_errors:
                errors = self._standard_errors.determinants[key]
            rows += [(key, *row) for row in zip(terms, estimates, errors, strict=True)]
        return pd.DataFrame(rows, columns=["option", "term", "estimate", "standard_error"])

    @property
    def n_clusters(self) -> int | None:
        """The number of clusters; None without any."""
        cluster = self._data.cluster
        return None if cluster is None else int(cluster.max()) + 1

    @property
    def correlation(self) -> float | None:
        """The correlation of two residuals of one cluster; None without clusters."""
        cluster = self._structure.cluster
        if cluster is None:
            return None
        return float(clusters.correlations(self._fits, cluster).residuals[0].clip(-1, 1))

    @property
    def efficiency(self) -> Array:
        """E[exp(-u) | residual] for each row used; NaN if the model has no density."""
        return self._scores[0].copy()

    @property
    def inefficiency(self) -> Array:
        """E[u | residual] for each row used; NaN if the model has no density."""
        return self._scores[1].copy()

    @cached_property
    def no_inefficiency(self) -> LikelihoodRatio:
        """The likelihood-ratio test of u = 0: its `statistic` and `pvalue`.

        It needs maximum likelihood, normal noise and no determinants; otherwise both are NaN. In a
        small sample the p-value is simulated, and is at least 0.001.
        """
        if not self._is_maximum or not self._fits.model.noise.is_normal or self._fits.determined:
            return LikelihoodRatio(np.nan, np.nan)
        return against_least_squares(self._fits, self._data.X, self._data.cluster, self._max_ratio)

    @property
    def _estimator(self) -> Estimator:
        own = self._own_estimator
        return parse_estimator(self.estimator if own is None else own)

    @cached_property
    def _structure(self) -> Structure:
        return structure_of(self._data)

    @cached_property
    def _least_squares(self) -> Line:
        return least_squares(self._fits.residuals, Regressors.of(self._data.X[None]))

    @property
    def _faint_rows(self) -> Array:
        return faint_rows(self._fits.model, self._fits.row_parameters, self._max_ratio)[0]

    @property
    def _finds_no_inefficiency(self) -> bool:
        if self._fits.determined:
            return bool(self._faint_rows.all())
        return self.boundary == "no_inefficiency" and self._max_ratio >= _LEAST_FREE_RATIO

    @property
    def _is_maximum(self) -> bool:
        """Whether this is the maximum of the likelihood in all parameters."""
        has_slopes = len(self.names) > 1 or self._fits.determined
        estimator = self._estimator
        return estimator.by_likelihood and (estimator.fits_slopes_too or not has_slopes)

    @cached_property
    def _standard_errors(self) -> inference.StandardErrors | None:
        if not self._is_maximum or self.boundary or self.shape_on_bound:
            return None
        X = Regressors.of(self._data.X[None])
        return inference.standard_errors(self._fits, X, self._structure)

    @cached_property
    def _scores(self) -> tuple[Array, Array]:
        """Each row's efficiency and its inefficiency."""
        if self._fits.model.has_density:
            return inference.conditional_means(self._fits)
        return np.full(self.n, np.nan), np.full(self.n, np.nan)

    def __repr__(self) -> str:
        return for_terminal([*describe_fits([self]), *noted(self.notes)])

    def _repr_html_(self) -> str:
        return for_notebook([*describe_fits([self]), *noted(self.notes)])


def structure_of(observations: Observations) -> Structure:
    return Structure.of(
        {key: values[None] for key, values in structure_arrays(observations).items()}
    )


def structure_arrays(observations: Observations) -> dict[str, Array]:
    """The determinants and the clusters of the observations, under their names."""
    arrays: dict[str, Array] = {key: z.values for key, z in observations.determinants.items()}
    if not all(z.has_intercept for z in observations.determinants.values()):
        arrays[NO_MEAN_INTERCEPT] = np.ones(1)
    if observations.cluster is not None:
        arrays["cluster"] = observations.cluster
    return arrays


def describe_fits(fits: Sequence[Fit]) -> list[Passage]:
    """The text and the table that show one or more models of the same data, side by side."""
    first = fits[0]
    title = f"{first.frontier.title()} frontier, {first.n:,} observations"
    if first.n_clusters:
        title += f" in {first.n_clusters:,} clusters"
    title += f", {first._estimator.description}"
    if any(fit._standard_errors for fit in fits):
        title += " (clustered standard errors)" if first.n_clusters else " (standard errors)"
    passages: list[Passage] = [title, _table_of_estimates(fits)]
    if first._fits.determined:
        remark = "The two scales are those at the mean of the determinants."
        if first._data.determinants.keys() - {"mean_on"}:
            remark += " Stata and sfaR print the slopes of log variances, twice ours."
        passages.append(remark)
    if lacking := [fit.model for fit in fits if fit._is_maximum and not fit._standard_errors]:
        passages.append(
            f"No standard errors for {', '.join(lacking)}: the fit is on a bound or a flat ridge."
        )
    if any(fit.efficiency.mean() < _LEAST_LIKELY_EFFICIENCY for fit in fits):
        passages.append(
            "Efficiency is exp(-u), which means nothing unless the response is in logs."
        )
    return passages


def noted(notes: Sequence[str]) -> list[Passage]:
    return [f"Note: {note}" for note in notes]


def _table_of_estimates(fits: Sequence[Fit]) -> TextTable:
    """The table with two columns for each model: a value, and what stands beside it."""
    rows = []
    for same_line in zip(*map(_lines, fits), strict=True):
        row = [same_line[0][0]]
        for _, value, beside in same_line:
            row += [value, beside]
        rows.append(row)
    if len(fits) > 1:
        rows += _rank_correlations(fits)
    headings = ["", *(text for fit in fits for text in (fit.model, ""))]
    return [headings, *(row for row in rows if any(row[1:]))]


def _rank_correlations(fits: Sequence[Fit]) -> Iterator[list[str]]:
    """A row for each model, with the rank correlation of its efficiencies and each later one's."""
    correlations = pd.DataFrame([fit.efficiency for fit in fits]).T.rank().corr().to_numpy()
    for position, fit in enumerate(fits[:-1]):
        row = [f"rank corr., {short_model_name(fit.model)}"]
        for other, correlation in enumerate(correlations[position]):
            row += [_shown(correlation, 4) if other > position else "", ""]
        yield row


def _lines(fit: Fit) -> Iterator[tuple[str, str, str]]:
    """Each row's name, its value, and what stands beside that."""
    names = *fit.names, "noise scale (sigma_v)", "inefficiency scale"
    values = *fit.coefficients, fit.sigma_v, fit.scale
    estimates = list(zip(names, values, fit.standard_errors, strict=True))
    shape = fit.shape if fit._fits.model.free_shape else np.nan
    of_shape = fit._standard_errors.shape if fit._standard_errors else np.nan
    estimates.append(("estimated shape", shape, of_shape))
    for option, term, estimate, error in fit.determinants.itertuples(index=False):
        estimates.append((f"{_DETERMINED[option]}: {term}", estimate, error))
    for name, value, error in estimates:
        yield name, _shown(value), f"({_shown(error)})" if np.isfinite(error) else ""
    yield "log-likelihood", _shown(fit.loglik), ""
    statistic, pvalue = fit.no_inefficiency
    yield "LR test of u = 0", _shown(statistic, 4), f"(p = {pvalue:.2g})" if pvalue >= 0 else ""
    yield "mean efficiency", _shown(fit.efficiency.mean(), 4), ""
    yield "correlation in clusters", _shown(fit.correlation, 4), ""


def _shown(value: float | None, decimals: int = 6) -> str:
    """A number as the table shows it; nothing if there is none."""
    if value is None or np.isnan(value):
        return ""
    if value == 0 or 1e-3 <= abs(value) < 1e9:
        return f"{value:.{decimals}f}"
    return f"{value:.4e}"
