"""The tests of one data set as a user receives them, and how they are shown."""

from collections.abc import Iterable, Iterator, Sequence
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
from sfgof.core.names import short_model_name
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
        n_resamples: the number of bootstrap samples.
        seed: the same seed, passed as `rng`, gives the same result again.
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
        """The headline test's power at the 5% level against `model`, in percent.

        That model is fitted to the same data, and 1,000 samples are drawn from the fit at the same
        regressors.

        Args:
            model: another model, such as "halfnormal".

        Returns:
            A float with a `standard_error`, in percentage points.

        Raises:
            InputError: if no headline test was run, or the model cannot be fitted to these data.
            FitError: if a sample cannot be fitted or tested.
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
        """A matplotlib figure: the residuals against the fitted law, and D(t) in its band."""
        return plot_results([self])

    def __repr__(self) -> str:
        return for_terminal(describe_results([self]))

    def _repr_html_(self) -> str:
        return for_notebook(describe_results([self]))


def headline_of(tests: Iterable[str]) -> str | None:
    """The headline test among these, if there is one."""
    return next((test for test in HEADLINES if test in set(tests)), None)


def describe_results(results: Sequence[GoodnessOfFit]) -> list[Passage]:
    """The text and the tables that show one or more models, ending in the verdicts."""
    first = results[0]
    title = f"Tests, with {first.n_resamples:,} resamples and seed {first.seed}"
    if first.tested_fit is not first.fit:
        title += (
            f". They use the fit by {first.tested_fit._estimator.description}, not the one "
            "above, because that keeps p-values right with regressors or determinants."
        )
    models = [result.fit._fits.model for result in results]
    findings = list({result.fit.model: _finding(result, models) for result in results}.values())
    return [
        *describe_fits([result.fit for result in results]),
        title,
        _table_of_tests(results),
        *noted(all_notes(results)),
        *(verdict(finding, findings) for finding in findings),
        *([conclusion(findings)] if len(findings) > 1 else []),
    ]


def all_notes(results: Sequence[GoodnessOfFit]) -> list[str]:
    return list(dict.fromkeys(note for result in results for note in result.notes))


def plot_results(results: Sequence[GoodnessOfFit]) -> "Figure":
    from sfgof.analysis.plot import Picture, draw_pictures  # matplotlib is slow to import

    pictures = []
    for result in results:
        curves = resampled_curves(result.tested_fit, result.n_resamples, result.seed)
        headline = "" if result.pvalue is None else f"{result._headline}: p = {result.pvalue:.3g}"
        pictures.append(Picture(result.tested_fit, curves, headline))
    return draw_pictures(pictures)


def _table_of_tests(results: Sequence[GoodnessOfFit]) -> TextTable:
    """The table with a row for each test, and a statistic and a p-value for each model."""
    rows: dict[str, list[str]] = {}
    for position, result in enumerate(results):
        decimals = max(3, len(str(result.n_resamples)))
        for name, statistic, pvalue in _shown_tests(result):
            row = rows.setdefault(name, ["", ""] * len(results))
            row[2 * position] = "" if np.isnan(statistic) else f"{statistic:#.4g}"
            row[2 * position + 1] = f"{pvalue:.{decimals}f}"
    # The headline test comes first, then those with a lambda, then the others.
    order = sorted(rows, key=lambda name: (name != results[0]._headline, "lambda =" not in name))
    headings = [["", *["statistic", "p-value"] * len(results)]]
    if len(results) > 1:
        headings.insert(0, ["", *(text for result in results for text in (result.fit.model, ""))])
    return headings + [[name, *rows[name]] for name in order]


def _shown_tests(result: GoodnessOfFit) -> Iterator[tuple[str, float, float]]:
    """The name, the statistic and the p-value of each test that the table shows."""
    for test, lam, statistic, pvalue in result.table.itertuples(index=False):
        if np.isnan(lam):
            yield test, statistic, pvalue
        elif result._with_lambdas:
            yield f"{test}, lambda = {lam:g}", statistic, pvalue
    for other, (statistic, pvalue) in result._lr.items():
        yield f"lr({short_model_name(other)})", statistic, pvalue


def _finding(result: GoodnessOfFit, models: Sequence[Model]) -> Finding:
    """What the verdict on one of these models rests on."""
    model, tests = result.fit._fits.model, result._deciding
    finds_inefficiency = not result.tested_fit._finds_no_inefficiency
    stands = not (tests.rejecting or tests.is_open)
    powers = {}
    if finds_inefficiency and stands and result._headline:
        rivals = [other.name for other in models if not model.holds(other)]
        powers = {rival: result.power(rival) for rival in rivals}
    lr_pvalues = [PValue(other, lr.pvalue) for other, lr in result._lr.items()]
    return Finding(
        model=model.name,
        tests=tests,
        lr_tests=Evidence(lr_pvalues, result.n_resamples),
        finds_inefficiency=finds_inefficiency,
        qualified=result._qualified,
        power=powers,
        holds=[other.name for other in models if model.holds(other) and other != model],
        has_determinants=bool(result.fit._data.determinants),
        has_clusters=bool(result.fit.n_clusters),
    )
