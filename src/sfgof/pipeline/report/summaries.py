"""Summarise all experiments at once: their sizes, their most powerful tests and their fits.

The tables made here get their captions and notes from the template contents.txt.j2.
"""

from collections.abc import Sequence
from itertools import islice, product
from typing import NamedTuple

import pandas as pd

from sfgof.pipeline.tables.arrangement import assign_columns
from sfgof.pipeline.tables.builders import is_distorted_size, numbered_subheadings
from sfgof.pipeline.tables.experiments import ExperimentRates, shared_notation
from sfgof.pipeline.tables.labels import format_range, join_with_commas, main_level
from sfgof.pipeline.tables.markup import math
from sfgof.pipeline.tables.notation import Notation
from sfgof.pipeline.tables.table import ColumnHeading, Table, TableEntry, TableRow
from sfgof.utils.formatting import format_number

BOUNDS = {
    "no_inefficiency_percent": "No inefficiency",
    "no_noise_percent": "No noise",
    "shape_bound_percent": "Shape on a bound",
}
_MEASURES = "size_adjusted", "percent"
_STANDARD_ERRORS_TO_LEAD = 3  # paired ones; two would be too few for a leader picked among many
_NOTABLE_GAP = 5  # points: the report says so if the Monte Carlo error could hide a larger gap
_MAX_LEADERS = 12  # each gets a paragraph


class SizeSummary(NamedTuple):
    """A size summary shows the range of each test's size in each experiment, at one level."""

    alpha: float
    table: Table
    has_distorted_sizes: bool


class PowerSummary(NamedTuple):
    """A power summary shows each test's mean power in each group of cells, at one level."""

    alpha: float
    measure: str  # "size_adjusted" or "percent", as in ranking.csv
    table: Table
    standard_errors: list[float]  # of the means


class Leader(NamedTuple):
    """A leader has the highest mean power in a group of cells; this says how others compare."""

    table: int
    settings: str  # that tell the group from others, in words
    cells: int
    alpha: float
    measure: str  # "size_adjusted" or "percent", as in ranking.csv
    test: str
    power: float
    tied_tests: list[str]  # which are not significantly behind
    undetectable_gap: float | None  # what Monte Carlo error could hide there, if that is notable
    significant_leads: list[float]  # over the other tests, in percentage points
    unadjusted_tests: list[str]  # which are not compared, as they have no size-adjusted power
    unadjusted_powers: list[float]


def size_summaries(study: Sequence[ExperimentRates]) -> list[SizeSummary]:
    """Return a summary of the tests' sizes for each level that is an experiment's main one."""
    sizes = pd.concat(each.rates[each.rates["is_size"]].assign(table=each.number) for each in study)
    notation = shared_notation(study)
    sizes, summaries = notation.with_families(sizes), []
    for alpha in _main_levels(sizes):
        at_level = sizes[sizes["alpha"] == alpha]
        table = _size_table(at_level, alpha, notation)
        summaries.append(SizeSummary(alpha, table, is_distorted_size(at_level).any()))
    return summaries


def power_summaries(study: Sequence[ExperimentRates], ranking: pd.DataFrame) -> list[PowerSummary]:
    """Return a summary of the mean powers for each main level, adjusted for size and not."""
    if ranking.empty:
        return []
    notation, summaries = shared_notation(study), []
    ranking = notation.with_families(_prepare_ranking(study, ranking))
    for alpha, measure in product(_main_levels(ranking), _MEASURES):
        means = ranking[(ranking["measure"] == measure) & (ranking["alpha"] == alpha)]
        if len(means):
            table = _power_table(means, measure, alpha, notation)
            summaries.append(PowerSummary(alpha, measure, table, list(means["mc_se"])))
    return summaries


def leaders(study: Sequence[ExperimentRates], ranking: pd.DataFrame) -> list[Leader]:
    """Return the leader of each of the first groups of cells that have two tests to compare.

    Tests are compared by size-adjusted power where two have that, and else by unadjusted power.
    """
    if ranking.empty:
        return []
    notation = shared_notation(study)
    ranking = notation.with_families(_prepare_ranking(study, ranking))
    groups = ranking.assign(methods=_describe_methods(ranking, notation)).groupby("group")
    found = []
    for _, group in islice(groups, _MAX_LEADERS):
        at_level = group[group["alpha"] == main_level(group["alpha"])]
        adjusted = at_level[at_level["measure"] == "size_adjusted"]
        unadjusted = at_level[at_level["measure"] == "percent"]
        compared = adjusted if len(adjusted) > 1 else unadjusted
        if len(compared) > 1:
            every_test = pd.concat([compared, unadjusted]).drop_duplicates(["test", "lambda"])
            found.append(_leader(compared, every_test.iloc[len(compared) :], notation))
    return found


def bounds_table(study: Sequence[ExperimentRates]) -> Table:
    """Return the table with the share of each cell's fits that ended on each bound."""
    rows: dict[tuple[str, float], TableRow] = {}
    for experiment in study:
        cells = experiment.cells
        bounds = dict(BOUNDS)
        if not cells["shape_bound_percent"].any():
            del bounds["shape_bound_percent"]
        subheadings = numbered_subheadings(experiment, cells)
        for subheading, cell in zip(subheadings, cells.to_dict("records"), strict=True):
            empty_row = TableRow(subheading, (format_number(cell["scale"]),), {})
            row = rows.setdefault((subheading, cell["scale"]), empty_row)
            for key, bound in bounds.items():
                column = ColumnHeading((bound,), str(cell["n"]), math("n"))
                row.entries[column] = TableEntry(f"{cell[key]:.1f}")
    order = list(BOUNDS.values())
    columns = {column for row in rows.values() for column in row.entries}
    return Table(
        label="bounds",
        caption="",
        note="",
        stubs=("Scale",),
        rows=list(rows.values()),
        columns=sorted(
            columns, key=lambda column: (order.index(column.spanners[0]), int(column.text))
        ),
    )


def _prepare_ranking(study: Sequence[ExperimentRates], ranking: pd.DataFrame) -> pd.DataFrame:
    """Return the ranking with each row's table number, and a floor under `behind_se`."""
    replications = {each.name: each.rates["replications"].iloc[0] for each in study}
    # With few replications, two tests can agree in all, which gives a standard error of zero.
    weight_of_one_sample = 100 / (ranking["experiment"].map(replications) * ranking["cells"])
    return ranking.assign(
        behind_se=ranking["behind_se"].clip(lower=weight_of_one_sample),
        table=ranking["experiment"].map({each.name: each.number for each in study}),
    )


def _main_levels(rows: pd.DataFrame) -> list[float]:
    """Return the main level of each experiment, without repeats, so that none is left out."""
    return list(dict.fromkeys(main_level(alphas) for _, alphas in rows.groupby("table")["alpha"]))


def _size_table(sizes: pd.DataFrame, alpha: float, notation: Notation) -> Table:
    """Return the table with the range of each test's sizes, for each null."""
    column_of_size, columns = assign_columns(sizes)
    sizes = sizes.assign(
        position=[columns.index(column) for column in column_of_size],
        is_bad=is_distorted_size(sizes),
        methods=_describe_methods(sizes, notation),
    )
    rows = []
    for (methods, table, null), group in sizes.groupby(["methods", "table", "null_model"]):
        entries = {}
        for _, part in group.groupby("position"):
            column = columns[part["position"].iloc[0]]
            text = format_range(part["percent"], between="\N{EN DASH}")
            entries[column] = TableEntry(text, marked=any(part["is_bad"]))
        rows.append(TableRow(str(methods), (str(table), notation.model(str(null))), entries))
    return Table(
        label=f"sizes:{alpha}",
        caption="",
        note="",
        stubs=("Table", "Null"),
        rows=rows,
        columns=columns,
        is_detail=False,
    )


def _power_table(means: pd.DataFrame, measure: str, alpha: float, notation: Notation) -> Table:
    """Return the table with each test's mean power, for each group of power cells."""
    column_of_mean, columns = assign_columns(means)
    rows: dict[int, TableRow] = {}
    for mean, methods, column, tied in zip(
        means.to_dict("records"),
        _describe_methods(means, notation),
        column_of_mean,
        _is_tied(means),
        strict=True,
    ):
        stubs = str(mean["table"]), notation.model(mean["null_model"]), str(mean["cells"])
        row = rows.setdefault(mean["group"], TableRow(methods, stubs, {}))
        row.entries[column] = TableEntry(
            f"{mean['mean']:.1f}", marked=tied, error=f"{mean['mc_se']:.1f}"
        )
    return Table(
        label=f"mean:{measure}:{alpha}",
        caption="",
        note="",
        stubs=("Table", "Null", "Cells"),
        rows=sorted(rows.values(), key=lambda row: row.subheading),
        columns=columns,
        is_detail=False,
    )


def _leader(compared: pd.DataFrame, left_out: pd.DataFrame, notation: Notation) -> Leader:
    """Describe the first of the `compared` rows of the ranking, which has the highest mean."""
    best, others = compared.iloc[0], compared.iloc[1:]
    tied, behind = others[_is_tied(others)], others[~_is_tied(others)]
    gap = _STANDARD_ERRORS_TO_LEAD * tied["behind_se"].median()
    (test,) = _test_symbols(compared.iloc[:1])
    return Leader(
        table=best["table"],
        settings=join_with_commas(
            [notation.describe("null_model", best["null_model"]), best["methods"]]
        ),
        cells=best["cells"],
        alpha=best["alpha"],
        measure=best["measure"],
        test=test,
        power=best["mean"],
        tied_tests=_test_symbols(tied),
        undetectable_gap=gap if gap > _NOTABLE_GAP else None,
        significant_leads=list(behind["behind"]),
        unadjusted_tests=_test_symbols(left_out),
        unadjusted_powers=list(left_out["mean"]),
    )


def _is_tied(means: pd.DataFrame) -> "pd.Series[bool]":
    """Flag the tests that are not significantly behind the leader, or have no standard error."""
    is_behind = means["behind"] > _STANDARD_ERRORS_TO_LEAD * means["behind_se"]
    return ~is_behind


def _test_symbols(rows: pd.DataFrame) -> list[str]:
    """Return the symbols of the rows' tests, each family once with its parameter's values."""
    names = []
    for _, part in rows.groupby("family", sort=False):
        name, variable = part[["symbol", "variable"]].iloc[0]
        if variable:
            name += f" ({variable} = {', '.join(map(format_number, sorted(part['parameter'])))})"
        names.append(name)
    return names


def _describe_methods(rows: pd.DataFrame, notation: Notation) -> list[str]:
    """Return each row's estimator and bootstrap in words, as far as the rows differ in them."""
    varying = [key for key in ("estimator", "bootstrap") if rows[key].nunique() > 1]
    return notation.describe_rows(rows, varying)
