"""Give each of an experiment's rates its row and its column in a table."""

from typing import Any

import pandas as pd

from sfgof.pipeline.tables.experiments import DERIVED_COLUMNS, ExperimentRates
from sfgof.pipeline.tables.labels import format_level, join_with_commas, scale_symbol
from sfgof.pipeline.tables.markup import equation, math, visible_text
from sfgof.pipeline.tables.notation import Notation, in_table_order
from sfgof.pipeline.tables.table import ColumnHeading, TableEntry, TableRow
from sfgof.utils.formatting import format_number

# The swept settings that can get a leading column, with its heading.
_SETTING_STUBS = {
    "truth": "Truth",
    "null_model": "Null",
    "regressors": "Regressors",
    "estimator": "Estimator",
}
_MAX_STUB_LENGTH = 24  # characters


def arrange(
    experiment: ExperimentRates, rates: pd.DataFrame, entries: list[TableEntry]
) -> tuple[tuple[str, ...], list[TableRow], list[ColumnHeading]]:
    """Return the stubs' headings, the rows and the columns of a table with an entry for each rate.

    Swept settings stay in the study's order. Within them, rows go by level, scale and sample size.
    """
    notation, across = experiment.notation, _settings_across(experiment)
    column_of_rate, columns = assign_columns(rates)
    if across:
        column_of_rate, columns = _subdivide(column_of_rate, columns, rates, across, notation)
    stubs = _stub_headings(experiment, rates, across)
    in_subheading = [key for key in experiment.swept if key not in (*stubs, *across)]
    stub_values = zip(*(rates[key] for key in stubs), strict=True)
    grouped: dict[str, dict[tuple[Any, ...], dict[ColumnHeading, TableEntry]]] = {}
    for subheading, values, column, entry in zip(
        notation.describe_rows(rates, in_subheading),
        stub_values,
        column_of_rate,
        entries,
        strict=True,
    ):
        grouped.setdefault(subheading, {}).setdefault(values, {})[column] = entry

    numeric_stubs = len(stubs.keys() - _SETTING_STUBS.keys())
    rows = []
    for subheading, group in grouped.items():
        for values in sorted(group, key=lambda values: values[:numeric_stubs]):
            texts = (_short_text(*pair, notation) for pair in zip(stubs, values, strict=True))
            rows.append(TableRow(subheading, tuple(texts), group[values]))
    return tuple(stubs.values()), rows, columns


def assign_columns(rates: pd.DataFrame) -> tuple[list[ColumnHeading], list[ColumnHeading]]:
    """Return the column of each rate's test, and the distinct columns in a table's order."""
    columns = {}
    for test in in_table_order(rates.drop_duplicates(["test", "lambda"])).to_dict("records"):
        heading = ColumnHeading(("",), test["symbol"])
        if variable := test["variable"]:
            heading = ColumnHeading((test["symbol"],), format_number(test["parameter"]), variable)
        columns[test["test"], test["lambda"] if test["lambda"] > 0 else 0] = heading
    keys = zip(rates["test"], rates["lambda"].fillna(0), strict=True)
    return [columns[key] for key in keys], list(columns.values())


def setting_symbol(setting: str, rates: pd.DataFrame) -> str:
    """Return the symbol of a numeric setting, or its name if it has none."""
    if setting == "scale":
        return math(scale_symbol(rates))
    return {"alpha": math(r"\alpha"), "n": math("n")}.get(setting, setting)


def _settings_across(experiment: ExperimentRates) -> list[str]:
    """Return the setting that goes across the columns, if any, and then those that it decides."""
    setting = experiment.notation.presentation.across
    if not setting:
        return []
    across = DERIVED_COLUMNS.get(setting, setting)
    others = [key for key in experiment.swept if key != across]
    by_value = experiment.rates.groupby(across)
    return [across, *(key for key in others if by_value[key].nunique().max() == 1)]


def _subdivide(
    column_of_rate: list[ColumnHeading],
    columns: list[ColumnHeading],
    rates: pd.DataFrame,
    across: list[str],
    notation: Notation,
) -> tuple[list[ColumnHeading], list[ColumnHeading]]:
    """Divide each test's column into one for each value of the settings that go across."""
    setting, *decided = across
    values = rates.drop_duplicates(setting)
    is_number = setting != "alpha" and pd.api.types.is_numeric_dtype(rates[setting])
    if is_number or setting == "alpha":
        values = values.sort_values(setting)
    variable = setting_symbol(setting, rates) if is_number else ""
    texts = {}
    for value, words in zip(values[setting], notation.describe_rows(values, decided), strict=True):
        text = _short_text(setting, value, notation)
        if decided:
            text = join_with_commas([equation(variable, text) if variable else text, words])
        texts[value] = text

    def divided(column: ColumnHeading, value: Any) -> ColumnHeading:
        test = equation(column.variable, column.text) if column.variable else column.text
        return ColumnHeading((*column.spanners, test), texts[value], "" if decided else variable)

    assigned = list(map(divided, column_of_rate, rates[setting]))
    every = (divided(column, value) for column in columns for value in texts)
    return assigned, list(filter(set(assigned).__contains__, every))


def _stub_headings(
    experiment: ExperimentRates, rates: pd.DataFrame, across: list[str]
) -> dict[str, str]:
    """Return the settings that get a leading column, each with its heading."""
    numeric = ["alpha", "scale", "n"] if rates["alpha"].nunique() > 1 else ["scale", "n"]
    stubs = {key: setting_symbol(key, rates) for key in numeric if key not in across}
    # Where subheadings would stand above single rows, a swept setting gets a column if it fits.
    row_count = len(rates.drop_duplicates(list(stubs)))
    for key, heading in _SETTING_STUBS.items():
        combinations = len(rates.drop_duplicates([*stubs, key]))
        has_missing_combinations = combinations < row_count * rates[key].nunique()
        is_in_rows = key in experiment.swept and key not in across
        if is_in_rows and (row_count == 1 or has_missing_combinations):
            values = experiment.rates[key].unique()
            texts = (_short_text(key, value, experiment.notation) for value in values)
            if max(len(visible_text(text)) for text in texts) <= _MAX_STUB_LENGTH:
                return stubs | {key: heading}
    return stubs


def _short_text(setting: str, value: Any, notation: Notation) -> str:
    """Return a setting's value as it stands in a leading column, or above a column of rates."""
    if setting == "alpha":
        return format_level(value)
    if setting == "truth":
        return notation.truth(value)
    if setting == "null_model":
        return notation.model(value)
    if setting in ("design", "estimator"):
        return notation.label(value, value)
    if isinstance(value, float):
        return format_number(value)
    return str(value) or "nothing to allow for"  # only `design_use` can be empty
