"""Describe one or more fitted frontiers in paragraphs and a table of estimates."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from sfgof.analysis.fitted_frontier import FittedFrontier
from sfgof.analysis.text import Passage, TextTable
from sfgof.core.names import short_model_name

_DETERMINANT_LABELS = {"scale_on": "log scale", "noise_on": "log sigma_v", "mean_on": "mean"}
_MIN_PLAUSIBLE_EFFICIENCY = 0.3  # a lower mean suggests a response in levels


def describe_fits(fits: Sequence[FittedFrontier]) -> list[Passage]:
    """Return the text and the table that show models of the same data side by side."""
    first = fits[0]
    title = f"{first.frontier.title()} frontier, {first.n:,} observations"
    if first.n_clusters:
        title += f" in {first.n_clusters:,} clusters"
    title += f", {first.method.description}"
    if any(fit.all_standard_errors for fit in fits):
        title += " (clustered standard errors)" if first.n_clusters else " (standard errors)"
    passages: list[Passage] = [title, _table_of_estimates(fits)]
    if first.fits.determinant_fit:
        remark = "The two scales are those at the mean of the determinants."
        if first.observations.determinants.keys() - {"mean_on"}:
            remark += " Stata and sfaR print the slopes of log variances, twice ours."
        passages.append(remark)
    without_errors = [
        fit.model for fit in fits if fit.is_maximum_likelihood and not fit.all_standard_errors
    ]
    if without_errors:
        passages.append(
            f"No standard errors for {', '.join(without_errors)}: the fit is on a bound or a "
            "flat ridge."
        )
    if any(fit.scores.efficiency.mean() < _MIN_PLAUSIBLE_EFFICIENCY for fit in fits):
        passages.append(
            "Efficiency is exp(-u), which means nothing unless the response is in logs."
        )
    return passages


def describe_notes(notes: Sequence[str]) -> list[Passage]:
    """Return one labelled paragraph for each note."""
    return [f"Note: {note}" for note in notes]


def _table_of_estimates(fits: Sequence[FittedFrontier]) -> TextTable:
    """Return the table with two columns for each model: a value and its annotation."""
    rows = []
    for same_row in zip(*map(_estimate_rows, fits), strict=True):
        row = [same_row[0][0]]
        for _, value, annotation in same_row:
            row += [value, annotation]
        rows.append(row)
    if len(fits) > 1:
        rows += _rank_correlations(fits)
    headings = ["", *(text for fit in fits for text in (fit.model, ""))]
    return [headings, *(row for row in rows if any(row[1:]))]


def _rank_correlations(fits: Sequence[FittedFrontier]) -> Iterator[list[str]]:
    """Yield a row for each model, with its efficiencies' rank correlations with later models'."""
    correlations = pd.DataFrame([fit.scores.efficiency for fit in fits]).T.rank().corr().to_numpy()
    for position, fit in enumerate(fits[:-1]):
        row = [f"rank corr., {short_model_name(fit.model)}"]
        for other, correlation in enumerate(correlations[position]):
            row += [_format_number(correlation, 4) if other > position else "", ""]
        yield row


def _estimate_rows(fit: FittedFrontier) -> Iterator[tuple[str, str, str]]:
    """Yield each row's name, value and annotation, which is a standard error or a p-value."""
    names = *fit.names, "noise scale (sigma_v)", "inefficiency scale"
    values = *fit.coefficients, fit.sigma_v, fit.scale
    estimates = list(zip(names, values, fit.standard_errors, strict=True))
    shape = fit.shape if fit.fits.model.free_shape else np.nan
    shape_error = fit.all_standard_errors.shape if fit.all_standard_errors else np.nan
    estimates.append(("estimated shape", shape, shape_error))
    for option, term, estimate, error in fit.determinants.itertuples(index=False):
        estimates.append((f"{_DETERMINANT_LABELS[option]}: {term}", estimate, error))
    for name, value, error in estimates:
        annotation = f"({_format_number(error)})" if np.isfinite(error) else ""
        yield name, _format_number(value), annotation
    yield "log-likelihood", _format_number(fit.loglik), ""
    statistic, pvalue = fit.no_inefficiency
    annotation = f"(p = {pvalue:.2g})" if pvalue >= 0 else ""
    yield "LR test of u = 0", _format_number(statistic, 4), annotation
    yield "mean efficiency", _format_number(fit.scores.efficiency.mean(), 4), ""
    yield "correlation in clusters", _format_number(fit.correlation, 4), ""


def _format_number(value: float | None, decimals: int = 6) -> str:
    """Format a number for the table, or return an empty string if it is missing."""
    if value is None or np.isnan(value):
        return ""
    if value == 0 or 1e-3 <= abs(value) < 1e9:
        return f"{value:.{decimals}f}"
    return f"{value:.4e}"
