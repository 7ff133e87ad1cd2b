"""Describe the tests of one or more models in tables, notes and verdicts."""

from collections.abc import Iterator, Sequence

import numpy as np

from sfgof.analysis.assessment import Assessment
from sfgof.analysis.fit_text import describe_fits, describe_notes
from sfgof.analysis.text import Passage, TextTable
from sfgof.analysis.verdicts import Evidence, Finding, PValue, conclusion, verdict
from sfgof.core.models import Model
from sfgof.core.names import short_model_name


def describe_results(results: Sequence[Assessment]) -> list[Passage]:
    """Return the text and the tables that show one or more models, ending in the verdicts."""
    first = results[0]
    title = f"Tests, with {first.n_resamples:,} resamples and seed {first.seed}"
    if first.tested_fit is not first.fit:
        title += (
            f". They use the fit by {first.tested_fit.method.description}, not the one "
            "above, because that keeps p-values right with regressors or determinants."
        )
    models = [result.fit.fits.model for result in results]
    # A model that was named twice gets one verdict.
    findings = list({result.fit.model: _finding(result, models) for result in results}.values())
    return [
        *describe_fits([result.fit for result in results]),
        title,
        _table_of_tests(results),
        *describe_notes(all_notes(results)),
        *(verdict(finding, findings) for finding in findings),
        *([conclusion(findings)] if len(findings) > 1 else []),
    ]


def all_notes(results: Sequence[Assessment]) -> list[str]:
    """Return the notes of all the results in order, without repeats."""
    return list(dict.fromkeys(note for result in results for note in result.notes))


def _table_of_tests(results: Sequence[Assessment]) -> TextTable:
    """Return the table with a row for each test, and a statistic and a p-value for each model."""
    rows: dict[str, list[str]] = {}
    for position, result in enumerate(results):
        decimals = max(3, len(str(result.n_resamples)))
        for name, statistic, pvalue in _displayed_tests(result):
            row = rows.setdefault(name, ["", ""] * len(results))
            row[2 * position] = "" if np.isnan(statistic) else f"{statistic:#.4g}"
            row[2 * position + 1] = f"{pvalue:.{decimals}f}"
    # The headline test comes first, then those with a lambda, then the others.
    order = sorted(rows, key=lambda name: (name != results[0].headline, "lambda =" not in name))
    headings = [["", *["statistic", "p-value"] * len(results)]]
    if len(results) > 1:
        headings.insert(0, ["", *(text for result in results for text in (result.fit.model, ""))])
    return headings + [[name, *rows[name]] for name in order]


def _displayed_tests(result: Assessment) -> Iterator[tuple[str, float, float]]:
    """Yield the name, the statistic and the p-value of each test that the table shows."""
    for test, lam, statistic, pvalue in result.table.itertuples(index=False):
        if np.isnan(lam):
            yield test, statistic, pvalue
        elif result.show_lambdas:
            yield f"{test}, lambda = {lam:g}", statistic, pvalue
    for other, (statistic, pvalue) in result.lr_tests.items():
        yield f"lr({short_model_name(other)})", statistic, pvalue


def _finding(result: Assessment, models: Sequence[Model]) -> Finding:
    """Collect the facts for the verdict on one of the compared models, including its powers."""
    model, tests = result.fit.fits.model, result.evidence
    finds_inefficiency = not result.tested_fit.finds_no_inefficiency
    is_retained = not (tests.rejecting or tests.is_inconclusive)
    powers = {}
    if finds_inefficiency and is_retained and result.headline:
        rivals = [other.name for other in models if not model.contains(other)]
        powers = {rival: result.power(rival) for rival in rivals}
    lr_pvalues = [PValue(other, lr.pvalue) for other, lr in result.lr_tests.items()]
    return Finding(
        model=model.name,
        tests=tests,
        lr_tests=Evidence(lr_pvalues, result.n_resamples),
        finds_inefficiency=finds_inefficiency,
        has_caveats=result.has_caveats,
        power=powers,
        nested_models=[other.name for other in models if model.contains(other) and other != model],
        has_determinants=bool(result.fit.observations.determinants),
        has_clusters=bool(result.fit.n_clusters),
    )
