"""Compose the report from a study's results.

Its sections and sentences are in the template contents.txt.j2. This module gives that template the
facts and the tables.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path

import jinja2
import pandas as pd

from sfgof.pipeline.rates.comparison import PUBLISHED_REPLICATIONS, SE_FLOOR, with_published
from sfgof.pipeline.report import facts, summaries
from sfgof.pipeline.report.document import Document, Picture, SectionBuilder
from sfgof.pipeline.tables import builders
from sfgof.pipeline.tables.experiments import (
    ExperimentRates,
    Presentations,
    experiments,
    shared_notation,
)
from sfgof.pipeline.tables.labels import format_level, format_range
from sfgof.pipeline.tables.markup import math
from sfgof.pipeline.tables.table import Table
from sfgof.utils.formatting import join_words, pluralize

_TEMPLATE = "contents.txt.j2"
_MAX_CELLS_EXPANDED = 200
_MAX_CELLS_IN_TABLES = 5000  # beyond which even collapsed tables make the page too large to open


@dataclass(frozen=True)
class Results:
    """Results are the inputs of a report. Each frame has the rows of the CSV file so named."""

    name: str
    rates: pd.DataFrame
    ranking: pd.DataFrame
    estimates: pd.DataFrame
    figures: Mapping[str, Picture]  # by name, the overview first
    omissions: Mapping[str, Sequence[str]]  # by experiment: why it lacks some tests or cells
    study_file: str  # its text
    shards: pd.DataFrame
    presentations: Presentations | None = None

    @cached_property
    def experiments(self) -> list[ExperimentRates]:
        """Return the rates of each experiment, with the published ones beside them."""
        return experiments(with_published(self.rates), self.presentations)

    @cached_property
    def cell_count(self) -> int:
        """Return the number of cells in all experiments."""
        return sum(len(experiment.cells) for experiment in self.experiments)


@dataclass
class _DetailedTables:
    """These are the report's tables that have a row for each cell."""

    rates: list[Table] = field(default_factory=list)
    comparisons: list[Table] = field(default_factory=list)
    adjusted: list[Table] = field(default_factory=list)
    bounds: Table | None = None
    estimates: Table | None = None


def compose(results: Results, templates: Path) -> Document:
    """Return the report on a study, by running the template of its contents."""
    builder = SectionBuilder()
    commands = {
        "section": builder.start_section,
        "paragraph": builder.add_paragraph,
        "table": builder.add_table,
        "figure": builder.add_figure,
        "listing": builder.add_listing,
    }
    template = _environment(templates).get_template(_TEMPLATE)
    output = template.make_module(commands | _template_values(results))
    if stray_text := str(output).strip():  # which would be lost silently
        raise ValueError(f"{_TEMPLATE} has text outside a paragraph: {stray_text}")
    return Document(
        study=results.name,
        title=vars(output)["title"],
        subtitle=vars(output)["subtitle"],
        is_large=results.cell_count > _MAX_CELLS_EXPANDED,
        sections=builder.sections,
    )


@cache
def _environment(templates: Path) -> jinja2.Environment:
    """Return a Jinja environment for plain text, with the functions that format values."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(templates), undefined=jinja2.StrictUndefined
    )
    for function in format, format_level, format_range, join_words, math, pluralize:
        environment.globals[function.__name__] = function
    return environment


def _template_values(results: Results) -> dict[str, object]:
    """Return the facts and tables that the template uses, by name."""
    study = results.experiments
    rates = pd.concat(each.rates for each in study)  # with the derived columns
    return {
        "results": results,
        "rates": rates,
        "comparison": facts.compare_with_paper(study),
        "rates_by_level": facts.rates_by_level(rates),
        "scale_symbols": builders.scale_symbols(rates, in_figures_too=True),
        "test_descriptions": shared_notation(study).describe_tests(rates),
        "tables": _detailed_tables(results),
        "size_summaries": summaries.size_summaries(study),
        "power_summaries": summaries.power_summaries(study, results.ranking),
        "leaders": summaries.leaders(study, results.ranking),
        "has_adjusted_power": rates["size_adjusted"].notna().any(),
        "max_on_bound": rates[list(summaries.BOUNDS)].max(),
        "software": facts.software(results.shards),
        "seeds": [str(seed) for seed in rates["seed"].unique()],
        "PUBLISHED_REPLICATIONS": PUBLISHED_REPLICATIONS,
        "SE_FLOOR": SE_FLOOR,
        "DISTORTED_SIZE": builders.DISTORTED_SIZE,
    }


def _detailed_tables(results: Results) -> _DetailedTables:
    """Return the tables that have a row for each cell, or none if there are too many cells."""
    study, tables = results.experiments, _DetailedTables()
    if results.cell_count > _MAX_CELLS_IN_TABLES:
        return tables
    for experiment in study:
        omissions = results.omissions.get(experiment.name, ())
        tables.rates.append(builders.rates_table(experiment, omissions, in_report=True))
        if experiment.rates["published"].notna().any():
            tables.comparisons.append(builders.comparison_table(experiment))
        if experiment.rates["size_adjusted"].notna().any():
            tables.adjusted.append(builders.adjusted_table(experiment, in_report=True))
    tables.bounds = summaries.bounds_table(study)
    if len(results.estimates):
        tables.estimates = builders.estimates_table(study, results.estimates, in_report=True)
    return tables
