"""The tests of one data set as a user receives them, and how they are shown."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sfgof.analysis.fit_result import Fit, describe_fits, noted
from sfgof.analysis.text import Block, Table, as_html, as_text
from sfgof.core.estimators import ESTIMATORS
from sfgof.numerics import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HEADLINE = "cf_combined"
LEVEL = 0.05


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GoodnessOfFit:
    """Tests of the null that the errors follow `fit.model`, against any other law.

    Attributes:
        fit: the fitted frontier.
        tested_fit: the fit that the tests used. With regressors it is by default the two-step one.
        table: one row for each test, with the columns test, lambda, statistic and pvalue.
        pvalue: that of cf_combined, the headline; None if that test was left out.
        n_resamples, seed: the same seed, passed as `rng`, gives the same result again.
        notes: those of `fit`, and any on the p-values; they are also issued as warnings.
    """

    fit: Fit
    tested_fit: Fit
    table: pd.DataFrame
    pvalue: float | None
    n_resamples: int
    seed: int
    notes: tuple[str, ...]
    _curves: Array  # D(t) of the data, then of the resamples

    def plot(self) -> "Figure":
        """Draw the residuals against the fitted law, and D(t) inside its bootstrap band."""
        return plot_results([self])

    def __repr__(self) -> str:
        return as_text([*describe_results([self]), *noted(self.notes)])

    def _repr_html_(self) -> str:
        return as_html([*describe_results([self]), *noted(self.notes)])


def describe_results(results: Sequence[GoodnessOfFit]) -> list[Block]:
    """One or more models of the same data, side by side."""
    first = results[0]
    title = f"Tests, with {first.n_resamples:,} resamples and seed {first.seed}"
    if first.tested_fit is not first.fit:
        title += (
            f". They use the fit by {ESTIMATORS[first.tested_fit.estimator].meaning}, not the one "
            "above, because that keeps p-values right with regressors."
        )
    return [
        *describe_fits([result.fit for result in results]),
        title,
        _tests(results),
        *map(_verdict, results),
    ]


def plot_results(results: Sequence[GoodnessOfFit]) -> "Figure":
    from sfgof.analysis.plot import Picture, draw  # matplotlib is slow to import

    return draw(
        [
            Picture(
                r.tested_fit,
                r._curves,
                "" if r.pvalue is None else f"{HEADLINE}: p = {r.pvalue:.3g}",
            )
            for r in results
        ]
    )


def _tests(results: Sequence[GoodnessOfFit]) -> Table:
    rows: dict[tuple[str, float], list[str]] = {}
    for position, result in enumerate(results):
        decimals = max(3, len(str(result.n_resamples)))
        for test, lam, statistic, pvalue in result.table.itertuples(index=False):
            cells = rows.setdefault((test, np.nan_to_num(lam)), [""] * 2 * len(results))
            cells[2 * position : 2 * position + 2] = f"{statistic:#.4g}", f"{pvalue:.{decimals}f}"
    order = sorted(rows, key=lambda key: (key[0] != HEADLINE, not key[1]))
    models = ["", *(cell for result in results for cell in (result.fit.model, ""))]
    headings = [models] * (len(results) > 1) + [["", *["statistic", "p-value"] * len(results)]]
    return headings + [
        [f"{test}, lambda = {lam:g}" if lam else test, *rows[test, lam]] for test, lam in order
    ]


def _verdict(result: GoodnessOfFit) -> str:
    model, pvalue, test = result.fit.model, result.pvalue, HEADLINE
    if pvalue is None and len(result.table) == 1:
        test, pvalue = result.table["test"][0], result.table["pvalue"][0]
    if pvalue is None:
        count = (result.table["pvalue"] <= LEVEL).sum()
        return (
            f"{count} of these {len(result.table)} tests reject {model} at the {LEVEL:.0%} level. "
            f"Go by one chosen in advance, or by {HEADLINE}."
        )
    if 1 / (result.n_resamples + 1) > LEVEL:
        return f"With so few resamples, no test can reject {model} at the {LEVEL:.0%} level."
    evidence = f"at the {LEVEL:.0%} level ({test}, p = {pvalue:.3g})"
    if pvalue <= LEVEL:
        return f"The data reject {model} {evidence}: the errors do not follow this law."
    return f"The data do not reject {model} {evidence}: the law is tenable, though not proven."
