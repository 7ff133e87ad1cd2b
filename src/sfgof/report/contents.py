"""What the report says, in the order that a reader needs it: summaries first."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from sfgof.report import summaries, tables
from sfgof.report.charts import Chart, details, overview
from sfgof.report.comparison import SE_FLOOR, agreement, with_published
from sfgof.report.document import Document, Figure, Listing, Section, Table, math
from sfgof.report.experiments import Experiment, experiments
from sfgof.report.labels import level, span
from sfgof.words import count

Block = str | Table | Figure | Listing

_MOST_CELLS_UNASKED = 200
_MOST_CELLS = 5000  # beyond which even folded tables would make the page too large to open


@dataclass(frozen=True)
class Results:
    """All that a report is made from. The frames are those of the files of the same names."""

    name: str
    rates: pd.DataFrame
    ranking: pd.DataFrame
    estimates: pd.DataFrame
    curves: pd.DataFrame
    gaps: Mapping[str, Sequence[str]]  # by experiment
    study_file: str
    software: str

    @cached_property
    def study(self) -> list[Experiment]:
        return experiments(with_published(self.rates))

    @cached_property
    def comparison(self) -> pd.DataFrame:
        return pd.concat(experiment.rates for experiment in self.study).dropna(subset="published")

    @cached_property
    def cells(self) -> int:
        return sum(len(e.rates.drop_duplicates([*e.swept, "scale", "n"])) for e in self.study)

    @cached_property
    def charts(self) -> list[Chart]:
        return [overview(self.study), *details(self.study, self.curves)]


def describe(results: Results) -> Document:
    sections = {
        "Summary": _summary,
        "Which test is ahead": _ranking,
        "Rejection rates": _rates,
        "Size-adjusted power": _adjusted,
        "Comparison with the published figures": _comparison,
        "Size and power in pictures": _pictures,
        "The estimates": _estimates,
        "How this report was made": _provenance,
    }
    filled = {title: list(blocks(results)) for title, blocks in sections.items()}
    return Document(
        results.name,
        "Goodness-of-fit tests for stochastic frontier models",
        f"Simulation study: {results.name}",
        results.cells > _MOST_CELLS_UNASKED,
        [Section(title, blocks) for title, blocks in filled.items() if blocks],
    )


def _summary(results: Results) -> Iterator[Block]:
    rates, study = results.rates, results.study
    yield (
        f"This report holds {count(len(rates), 'rejection rate')} from "
        f"{count(len(study), 'experiment')} with {count(results.cells, 'cell')} in all. A cell is "
        "one combination of the models, the scale of the inefficiency, the sample size "
        f"{math('n')} and any other settings. It is simulated "
        f"{span(rates['replications'], ',.0f')} times, and all its tests see the same samples. The "
        "Monte Carlo standard errors, which include the noise of the bootstrap critical values, "
        f"are {span(rates['mc_se'])} percentage points."
    )
    sizes = pd.concat(e.rates[e.rates["is_size"]] for e in study)
    findings = [
        f"At the {level(part['alpha'].iloc[0])} level, a true null is rejected in "
        f"{span(part['percent'])} percent of the samples."
        for _, part in sizes.groupby("alpha")
    ]
    if len(results.comparison):
        findings.append(f"In the comparison with the paper, {agreement(results.comparison)}")
    yield from [" ".join(findings)] if findings else []
    yield Figure(results.charts[0].name, results.charts[0].caption)
    symbols = tables.glossary(rates, of_each_model=True)
    yield f"A model is written noise/inefficiency. The symbols are these. {symbols}"
    yield from summaries.size_tables(study)


def _ranking(results: Results) -> Iterator[Block]:
    if len(ranking := results.ranking):
        yield (
            "Tests are compared on the same samples, so the error of a difference is smaller "
            "than the errors of the two rates suggest. A test counts as ahead if it leads by more "
            "than three such paired standard errors. differences.csv compares every pair of tests "
            "in every cell."
        )
        yield from summaries.leaders(results.study, ranking)


def _rates(results: Results) -> Iterator[Block]:
    names = ", ".join(f"{e.name} (Table {e.number})" for e in results.study)
    yield f"Each experiment's table is also a file of its name in the folder tables: {names}."
    if results.cells <= _MOST_CELLS:
        for e in results.study:
            yield tables.rates_table(e, results.gaps.get(e.name, ()), in_report=True)


def _adjusted(results: Results) -> Iterator[Block]:
    if adjusted := [e for e in results.study if e.rates["size_adjusted"].notna().any()]:
        yield (
            "This is the power at that nominal level at which the test rejects a true null exactly "
            "as often as it should. The true null has the same scale, sample size and settings; "
            "its parameters are not the ones that a fit to the wrong law tends to. The figures are "
            "in rejection_rates.csv."
        )
        yield from map(tables.adjusted_table, adjusted) if results.cells <= _MOST_CELLS else ()


def _comparison(results: Results) -> Iterator[Block]:
    if len(both := results.comparison):
        yield (
            f"{agreement(both)} The mean absolute difference is "
            f"{(both['percent'] - both['published']).abs().mean():.1f} percentage points. The "
            "standard error of a difference counts the noise of both simulations. The paper states "
            "none for its own, so we take ours, rescaled to its number of replications; each of "
            f"the two is taken to be at least {SE_FLOOR} points. Figures of one cell share their "
            "samples, so they tend to differ together."
        )
        yield Figure(
            "published",
            "Our rejection rates against the published ones, with the line of equality (left), and "
            "their differences in standard errors, with the standard normal curve and dotted lines "
            "at three (right).",
        )
        for experiment in results.study if results.cells <= _MOST_CELLS else ():
            if experiment.rates["published"].notna().any():
                yield tables.comparison_table(experiment)


def _pictures(results: Results) -> Iterator[Block]:
    return (Figure(chart.name, chart.caption) for chart in results.charts[1:])


def _estimates(results: Results) -> Iterator[Block]:
    most = results.rates[list(tables.BOUNDS)].max()
    yield (
        "A fit that ends on a bound of the parameter space is tested like any other; no sample is "
        f"dropped or drawn again. Up to {most.iloc[0]:.1f}% of a cell's fits find no inefficiency "
        "(the ratio of the noise to the scale is at its upper bound), and up to "
        f"{most.iloc[1]:.1f}% find no noise (it is at its lower bound)."
        + f" In up to {most.iloc[2]:.1f}% the estimated shape is on a bound." * bool(most.iloc[2])
        + " estimates.csv has the bias and the error of the estimates where the null is true."
        * bool(len(results.estimates))
    )
    if results.cells <= _MOST_CELLS:
        yield tables.bounds_table(results.study)
        if len(results.estimates):
            yield tables.estimates_table(results.study, results.estimates)


def _provenance(results: Results) -> Iterator[Block]:
    seeds = ", ".join(map(str, results.rates["seed"].unique()))
    yield (
        "sfgof is an independent implementation of the tests of S. G. Meintanis and C. K. "
        "Papadimitriou (2022), “Goodness-of-fit tests for stochastic frontier models based on the "
        "characteristic function”, Journal of Productivity Analysis, "
        "doi:10.1007/s11123-022-00632-5."
    )
    yield f"{results.software} All random numbers follow from the seed: {seeds}. This is the study:"
    yield Listing(results.study_file)
