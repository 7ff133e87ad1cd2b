"""The tests of one data set as a user receives them, and how they are shown."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sfgof.analysis.fit_result import Fit, describe_fits, noted
from sfgof.analysis.no_inefficiency import LikelihoodRatio
from sfgof.analysis.power import Power, power
from sfgof.analysis.resamples import resampled_curves
from sfgof.analysis.text import Passage, TextTable, for_notebook, for_terminal
from sfgof.analysis.verdicts import LEVEL, Evidence, Finding, PValue, conclusion, verdict
from sfgof.core.models import Model
from sfgof.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HEADLINES = ("omnibus", "cf_combined")  # the first of these that was run; the last runs by default


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GoodnessOfFit:
    """Tests of the null that the errors follow `fit.model`, against any other law.

    Attributes:
        fit: the fitted frontier.
        tested_fit: the fit that the tests used. With regressors it is by default a penalised one.
        table: one row for each test, with the columns test, lambda, statistic and pvalue.
        pvalue: the headline: that of omnibus if it was asked for, else of cf_combined, else None.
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
    _qualified: bool  # whether a note bears on the p-values
    _with_lambdas: bool  # whether the single lambdas were asked for, and so are shown
    _deciding: Evidence  # the headline test or, without one, all that were asked for
    _lr: dict[str, LikelihoodRatio]  # against the other models that the command was given

    def power(self, model: str) -> Power:
        """In percent: how often the headline test would reject at the 5% level, were `model` true.

        That model is fitted to the same data, and 1,000 samples are drawn from the fit at the same
        regressors. The result is a float with a `standard_error`.
        """
        if not self._headline:
            raise InputError(
                f"Power is that of the headline test: ask for {' or '.join(HEADLINES)}."
            )
        return power(self.tested_fit, self._headline, model, LEVEL, self.seed)

    @property
    def _headline(self) -> str | None:
        return headline_of(self.table["test"])

    def plot(self) -> "Figure":
        """Draw the residuals against the fitted law, and D(t) inside its bootstrap band."""
        return plot_results([self])

    def __repr__(self) -> str:
        return for_terminal(describe_results([self]))

    def _repr_html_(self) -> str:
        return for_notebook(describe_results([self]))


def headline_of(tests: Iterable[str]) -> str | None:
    return next((test for test in HEADLINES if test in set(tests)), None)


def describe_results(results: Sequence[GoodnessOfFit]) -> list[Passage]:
    """One or more models of the same data, side by side, ending in what they come to."""
    first = results[0]
    title = f"Tests, with {first.n_resamples:,} resamples and seed {first.seed}"
    if first.tested_fit is not first.fit:
        title += (
            f". They use the fit by {first.tested_fit._estimator.meaning}, not the one "
            "above, because that keeps p-values right with regressors or determinants."
        )
    models = [result.fit._fits.model for result in results]
    findings = list({result.fit.model: _finding(result, models) for result in results}.values())
    return [
        *describe_fits([result.fit for result in results]),
        title,
        _tests(results),
        *noted(all_notes(results)),
        *(verdict(found, findings) for found in findings),
        *([conclusion(findings)] if len(findings) > 1 else []),
    ]


def all_notes(results: Sequence[GoodnessOfFit]) -> list[str]:
    return list(dict.fromkeys(note for result in results for note in result.notes))


def plot_results(results: Sequence[GoodnessOfFit]) -> "Figure":
    from sfgof.analysis.plot import Picture, draw_pictures  # matplotlib is slow to import

    return draw_pictures(
        [
            Picture(
                r.tested_fit,
                resampled_curves(r.tested_fit, r.n_resamples, r.seed),
                "" if r.pvalue is None else f"{r._headline}: p = {r.pvalue:.3g}",
            )
            for r in results
        ]
    )


def _tests(results: Sequence[GoodnessOfFit]) -> TextTable:
    rows: dict[str, list[str]] = {}
    for position, result in enumerate(results):
        found = [
            (test if np.isnan(lam) else f"{test}, lambda = {lam:g}", f"{statistic:#.4g}", pvalue)
            for test, lam, statistic, pvalue in result.table.itertuples(index=False)
            if result._with_lambdas or np.isnan(lam)
        ]
        found += [
            (f"lr({other.removeprefix('normal/')})", f"{statistic:#.4g}", pvalue)
            for other, (statistic, pvalue) in result._lr.items()
        ]
        for name, statistic, pvalue in found:
            cells = rows.setdefault(name, [""] * 2 * len(results))
            decimals = max(3, len(str(result.n_resamples)))
            cells[2 * position : 2 * position + 2] = statistic, f"{pvalue:.{decimals}f}"
    order = sorted(rows, key=lambda name: (name != results[0]._headline, "lambda =" not in name))
    models = ["", *(cell for result in results for cell in (result.fit.model, ""))]
    headings = [["", *["statistic", "p-value"] * len(results)]]
    if len(results) > 1:
        headings.insert(0, models)
    return headings + [[name, *rows[name]] for name in order]


def _finding(result: GoodnessOfFit, models: Sequence[Model]) -> Finding:
    model, tests = result.fit._fits.model, result._deciding
    finds = not result.tested_fit._finds_no_inefficiency
    held = [other.name for other in models if model.holds(other) and other != model]
    powers = {}
    if finds and result._headline and not (tests.rejecting or tests.is_open):
        powers = {
            other.name: result.power(other.name) for other in models if not model.holds(other)
        }
    ratios = [PValue(other, ratio.pvalue) for other, ratio in result._lr.items()]
    against = Evidence(ratios, result.n_resamples)
    structure = bool(result.fit._data.determinants), bool(result.fit.n_clusters)
    return Finding(model.name, tests, against, finds, result._qualified, powers, held, *structure)
