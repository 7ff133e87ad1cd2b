"""A fitted frontier as a user receives it, and how it is shown."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sfgof.analysis import inference
from sfgof.analysis.text import Block, Table, as_html, as_text
from sfgof.core.estimators import ESTIMATORS, Fits
from sfgof.data.observations import Observations
from sfgof.errors import FrontierWarning
from sfgof.numerics import Array
from sfgof.numerics.regression import Line, Regressors, least_squares

# Below these, the limit law of the test of u = 0 fails; docs/calibration.md has its sizes.
_FEWEST_ROWS, _ROWS_A_COEFFICIENT = 160, 16
_LEAST_LIKELY_EFFICIENCY = 0.3  # a lower mean suggests a response in levels
_LEAST_FREE_RATIO = 10  # a lower max_ratio is the user's restriction, and no finding about the data


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """A fitted frontier.

    Attributes:
        model, frontier, estimator: what was fitted, and how.
        coefficients: the intercept, then the slopes; `names` has their names.
        sigma_v: the scale of the noise.
        scale: the scale of the inefficiency: theta, or sigma_u for the half-normal law.
        shape: the gamma shape or the truncated normal's mean / sigma_u; None for other laws.
        loglik: the log-likelihood; None if the model has no density.
        residuals: y less the frontier, for the rows at the positions `rows`.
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

    @property
    def n(self) -> int:
        return len(self.residuals)

    @property
    def standard_errors(self) -> Array:
        """Of the coefficients, then sigma_v and the scale, from the observed information.

        They are NaN on a bound, and for any estimator but maximum likelihood.
        """
        return self._standard_errors[: len(self.names) + 2].copy()

    @property
    def efficiency(self) -> Array:
        """E[exp(-u) | residual] for each row used; NaN if the model has no density."""
        return self._scores[0].copy()

    @property
    def inefficiency(self) -> Array:
        """E[u | residual], likewise."""
        return self._scores[1].copy()

    @property
    def no_inefficiency(self) -> inference.LikelihoodRatio:
        """The likelihood-ratio test of u = 0: its `statistic` and `pvalue`.

        It needs maximum likelihood and normal noise, and its p-value a fixed shape; else NaN.
        In a small sample that p-value is too small, and a warning says so.
        """
        if doubt := self._doubt_on_no_inefficiency:
            warnings.warn(doubt, FrontierWarning, stacklevel=2)
        return self._no_inefficiency

    @property
    def _doubt_on_no_inefficiency(self) -> str:
        enough = self.n >= max(_FEWEST_ROWS, _ROWS_A_COEFFICIENT * len(self.names))
        if enough or not self._no_inefficiency.pvalue < 0.5:
            return ""
        return "With so few rows, the p-value of the LR test of u = 0 can be far too small."

    @cached_property
    def _no_inefficiency(self) -> inference.LikelihoodRatio:
        if self.loglik is None or not (self._is_maximum and self._fits.model.noise.is_normal):
            return inference.LikelihoodRatio(np.nan, np.nan)
        return inference.against_least_squares(self._fits, self._least_squares, self.loglik)

    @cached_property
    def _least_squares(self) -> Line:
        return least_squares(self._fits.residuals, Regressors.of(self._data.X[None]))

    @property
    def _finds_no_inefficiency(self) -> bool:
        return self.boundary == "no_inefficiency" and self._max_ratio >= _LEAST_FREE_RATIO

    @property
    def _is_maximum(self) -> bool:
        estimator = ESTIMATORS[self.estimator]
        return estimator.by_likelihood and (estimator.fits_slopes_too or len(self.names) == 1)

    @cached_property
    def _standard_errors(self) -> Array:
        if self._is_maximum and not (self.boundary or self.shape_on_bound):
            return inference.standard_errors(self._fits, self._data.X)
        return np.full(len(self.names) + 3, np.nan)

    @cached_property
    def _scores(self) -> tuple[Array, Array]:
        missing = np.full(self.n, np.nan)
        return (
            inference.conditional_means(self._fits)
            if self._fits.model.has_density
            else (missing, missing)
        )

    def __repr__(self) -> str:
        return as_text([*describe_fits([self]), *noted(self.notes)])

    def _repr_html_(self) -> str:
        return as_html([*describe_fits([self]), *noted(self.notes)])


def describe_fits(fits: Sequence[Fit]) -> list[Block]:
    """One or more models of the same data, side by side."""
    first = fits[0]
    title = f"{first.frontier.title()} frontier, {first.n:,} observations, "
    title += ESTIMATORS[first.estimator].meaning
    with_errors = [fit for fit in fits if np.isfinite(fit.standard_errors).all()]
    blocks: list[Block] = [title + " (standard errors)" * bool(with_errors), _estimates(fits)]
    if lacking := [fit.model for fit in fits if fit._is_maximum and fit not in with_errors]:
        blocks.append(
            f"No standard errors for {', '.join(lacking)}: the fit is on a bound or a flat ridge."
        )
    if any(fit.efficiency.mean() < _LEAST_LIKELY_EFFICIENCY for fit in fits):
        blocks.append("Efficiency is exp(-u), which means nothing unless the response is in logs.")
    return blocks + list({fit._doubt_on_no_inefficiency for fit in fits} - {""})


def noted(notes: Sequence[str]) -> list[Block]:
    return [f"Note: {note}" for note in notes]


def _estimates(fits: Sequence[Fit]) -> Table:
    """Each model has a column of values, and one for what stands beside them in parentheses."""
    rows = [
        [lines[0][0], *(text for _, *texts in lines for text in texts)]
        for lines in zip(*map(_lines, fits), strict=True)
    ]
    if len(fits) > 1:
        ranks = pd.DataFrame([fit.efficiency for fit in fits]).T.rank().corr().to_numpy()
        for at, fit in enumerate(fits[:-1]):
            later = (text for value in ranks[at, at + 1 :] for text in (_number(value, 4), ""))
            name = fit.model.removeprefix("normal/")
            rows.append([f"rank corr., {name}", *[""] * 2 * (at + 1), *later])
    headings = ["", *(text for fit in fits for text in (fit.model, ""))]
    return [headings, *(row for row in rows if any(row[1:]))]


def _lines(fit: Fit) -> Iterator[tuple[str, str, str]]:
    names = *fit.names, "noise scale (sigma_v)", "inefficiency scale", "estimated shape"
    shape = fit.shape if fit._fits.model.free_shape else None
    values, errors = (
        (*fit.coefficients, fit.sigma_v, fit.scale, shape),
        (*fit._standard_errors, np.nan),
    )
    for name, value, error in zip(names, values, errors, strict=False):
        yield name, _number(value), f"({_number(error)})" if np.isfinite(error) else ""
    yield "log-likelihood", _number(fit.loglik), ""
    statistic, pvalue = fit._no_inefficiency
    yield "LR test of u = 0", _number(statistic, 4), f"(p = {pvalue:.2g})" if pvalue >= 0 else ""
    yield "mean efficiency", _number(fit.efficiency.mean(), 4), ""


def _number(value: float | None, decimals: int = 6) -> str:
    if value is None or np.isnan(value):
        return ""
    return f"{value:.{decimals}f}" if not value or 1e-3 <= abs(value) < 1e9 else f"{value:.4e}"
