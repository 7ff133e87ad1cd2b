"""Whole experiments in a line each: the range of the sizes, and which test has the most power."""

from collections.abc import Iterator, Sequence
from itertools import islice, product

import pandas as pd

from sfgof.core.names import short_model_name
from sfgof.pipeline.tables.builders import BAD_SIZE, bad_sizes, columns_of
from sfgof.pipeline.tables.experiments import ExperimentRates
from sfgof.pipeline.tables.labels import (
    LAMBDA_SYMBOL,
    level,
    phrase,
    row_phrases,
    span,
    symbol,
    usual_level,
    with_commas,
)
from sfgof.pipeline.tables.table import Table, TableEntry, TableRow
from sfgof.utils.formatting import format_number, join_words, pluralize

_MEASURES = {"size_adjusted": "size-adjusted power", "percent": "power"}
_ERRORS_TO_LEAD = 3  # paired standard errors; two would be too few for a leader picked among many
_NOTABLE_GAP = 5  # points: the report says so if the Monte Carlo error could hide a larger gap
_MOST_PARAGRAPHS = 12


def size_tables(study: Sequence[ExperimentRates]) -> Iterator[Table]:
    """Yield the range of each test's size in each experiment, with a table for each level."""
    sizes = pd.concat(each.rates[each.rates["is_size"]].assign(table=each.number) for each in study)
    for alpha in _usual_levels(sizes):
        yield _size_table(sizes[sizes["alpha"] == alpha], alpha)


def leaders(study: Sequence[ExperimentRates], ranking: pd.DataFrame) -> Iterator[str | Table]:
    """Yield paragraphs on which tests have the most power, and then tables of the mean powers."""
    replications = {each.name: each.rates["replications"].iloc[0] for each in study}
    # A few replications can all decide the same, and so show no error at all.
    weight_of_one_sample = 100 / (ranking["experiment"].map(replications) * ranking["cells"])
    ranking = ranking.assign(
        behind_se=ranking["behind_se"].clip(lower=weight_of_one_sample),
        table=ranking["experiment"].map({each.name: each.number for each in study}),
    )
    yield from _paragraphs(ranking)
    for alpha, measure in product(_usual_levels(ranking), _MEASURES):
        means = ranking[(ranking["measure"] == measure) & (ranking["alpha"] == alpha)]
        if len(means):
            yield _power_table(means, measure, alpha)


def _usual_levels(rows: pd.DataFrame) -> list[float]:
    """Return the usual level of each experiment, without repeats, so that none is left out."""
    return list(dict.fromkeys(usual_level(alphas) for _, alphas in rows.groupby("table")["alpha"]))


def _size_table(sizes: pd.DataFrame, alpha: float) -> Table:
    """Return the table with the range of each test's sizes, for each null."""
    column_of_size, columns = columns_of(sizes)
    sizes = sizes.assign(
        position=[columns.index(column) for column in column_of_size],
        is_bad=bad_sizes(sizes),
        methods=_methods(sizes),
    )
    rows = []
    for (methods, table, null), group in sizes.groupby(["methods", "table", "null_model"]):
        entries = {}
        for _, part in group.groupby("position"):
            column = columns[part["position"].iloc[0]]
            text = span(part["percent"], between="\N{EN DASH}")
            entries[column] = TableEntry(text, marked=any(part["is_bad"]))
        rows.append(TableRow(str(methods), (str(table), short_model_name(str(null))), entries))
    note = "Rejection rates of a true null, in percent."
    if sizes["is_bad"].any():
        note += f" An asterisk means that at least one size in the range is {BAD_SIZE}."
    return Table(
        label=f"sizes:{alpha}",
        caption=f"The smallest and the largest size in each table, at the {level(alpha)} level",
        note=note,
        stubs=("Table", "Null"),
        rows=rows,
        columns=columns,
        variable=r"\lambda",
        is_detail=False,
    )


def _power_table(means: pd.DataFrame, measure: str, alpha: float) -> Table:
    """Return the table with each test's mean power, for each group of power cells."""
    column_of_mean, columns = columns_of(means)
    rows: dict[int, TableRow] = {}
    for mean, methods, column, tied in zip(
        means.to_dict("records"), _methods(means), column_of_mean, _is_tied(means), strict=True
    ):
        stubs = str(mean["table"]), short_model_name(mean["null_model"]), str(mean["cells"])
        row = rows.setdefault(mean["group"], TableRow(methods, stubs, {}))
        row.entries[column] = TableEntry(
            f"{mean['mean']:.1f}", marked=tied, error=f"{mean['mc_se']:.1f}"
        )
    return Table(
        label=f"mean:{measure}:{alpha}",
        caption=f"Mean {_MEASURES[measure]} at the {level(alpha)} level",
        note=(
            f"In percent, with Monte Carlo standard errors of {span(means['mc_se'])} percentage "
            "points. An asterisk marks the highest mean in a row, and any within three paired "
            "standard errors of it."
        ),
        stubs=("Table", "Null", "Cells"),
        rows=sorted(rows.values(), key=lambda row: row.subheading),
        columns=columns,
        variable=r"\lambda",
        is_detail=False,
    )


def _paragraphs(ranking: pd.DataFrame) -> Iterator[str]:
    """Yield a paragraph for each of the first groups of cells that have two tests to compare.

    It compares size-adjusted power where two tests have that, and else the power as it is.
    """
    groups = ranking.assign(methods=_methods(ranking)).groupby("group")
    for _, group in islice(groups, _MOST_PARAGRAPHS):
        at_level = group[group["alpha"] == usual_level(group["alpha"])]
        adjusted = at_level[at_level["measure"] == "size_adjusted"]
        unadjusted = at_level[at_level["measure"] == "percent"]
        compared = adjusted if len(adjusted) > 1 else unadjusted
        if len(compared) < 2:
            continue
        sentences = [_on_the_leader(compared), *_on_the_others(compared.iloc[1:])]
        every_test = pd.concat([compared, unadjusted]).drop_duplicates(["test", "lambda"])
        left_out = every_test.iloc[len(compared) :]
        if len(left_out):
            sentences.append(
                f"There is no size-adjusted power for {_names(left_out)}, whose unadjusted "
                f"power is {span(left_out['mean'])}%."
            )
        yield " ".join(sentences)


def _on_the_leader(means: pd.DataFrame) -> str:
    """Return the sentence that names the cells and their best test, which is in the first row."""
    leader = means.iloc[0]
    cells = with_commas(
        [
            phrase("null_model", leader["null_model"]),
            leader["methods"],
            pluralize(leader["cells"], "cell"),
            f"{level(leader['alpha'])} level",
        ]
    )
    return (
        f"In Table {leader['table']} ({cells}), the highest mean {_MEASURES[leader['measure']]}, "
        f"{leader['mean']:.1f}%, is that of {_names(means.iloc[:1])}."
    )


def _on_the_others(others: pd.DataFrame) -> list[str]:
    """Return the sentences on how far the other tests are behind the leader."""
    tied, behind = others[_is_tied(others)], others[~_is_tied(others)]
    if tied.empty:
        return [f"It is ahead of all others, by {span(behind['behind'])} percentage points."]
    on_tied = f"Its lead over {_names(tied)} is within Monte Carlo error"
    detectable_gap = _ERRORS_TO_LEAD * tied["behind_se"].median()
    if detectable_gap > _NOTABLE_GAP:
        on_tied += f", which could hide a gap of {detectable_gap:.0f} percentage points there"
    sentences = [f"{on_tied}."]
    if len(behind):
        sentences.append(f"It is ahead of the rest, by {span(behind['behind'])} percentage points.")
    return sentences


def _is_tied(means: pd.DataFrame) -> "pd.Series[bool]":
    """Tell which tests are not clearly behind the leader. One without a standard error is not."""
    is_behind = means["behind"] > _ERRORS_TO_LEAD * means["behind_se"]
    return ~is_behind


def _names(rows: pd.DataFrame) -> str:
    """Return the rows' tests as a sentence lists them, each once with all its values of lambda."""
    names = []
    for test, part in rows.groupby("test", sort=False):
        name = symbol(str(test))
        lambdas = ", ".join(map(format_number, sorted(part["lambda"].dropna())))
        if lambdas:
            name += f" ({LAMBDA_SYMBOL} = {lambdas})"
        names.append(name)
    return join_words(names)


def _methods(rows: pd.DataFrame) -> list[str]:
    """Return each row's estimator and bootstrap in words, as far as the rows differ in them."""
    return row_phrases(rows, [key for key in ("estimator", "bootstrap") if rows[key].nunique() > 1])
