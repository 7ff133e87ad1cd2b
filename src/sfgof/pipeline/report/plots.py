"""Choose the rates of a figure for print, and divide them into lines and panels."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from sfgof.pipeline.report.charts import (
    Subplot,
    null_value,
    settings_that_follow,
    with_extreme_parameters,
)
from sfgof.pipeline.study.families import families_of_setting
from sfgof.pipeline.study.presentation import NAME_COLUMNS, Axis
from sfgof.pipeline.tables.arrangement import setting_symbol
from sfgof.pipeline.tables.experiments import (
    DERIVED_COLUMNS,
    ExperimentRates,
    null_rates_under_other_designs,
)
from sfgof.pipeline.tables.labels import format_level, join_with_commas, main_level
from sfgof.pipeline.tables.markup import equation
from sfgof.pipeline.tables.notation import LAMBDA_SYMBOL, Notation, in_table_order, member_names
from sfgof.utils.formatting import format_number

_MAX_LINES = 8  # each has a marker of its own


class Plot(NamedTuple):
    """A plot is a figure for print, whose panels share their labels and their legend."""

    panels: list[Subplot]
    y_label: str

    @property
    def rates(self) -> pd.DataFrame:
        """Return all the rates that it shows."""
        return pd.concat(panel.rates for panel in self.panels)


def make_plot(experiment: ExperimentRates, axis: Axis) -> Plot:
    """Return the plot of an experiment's rates along an axis, at its main level.

    Of the tests, the sample size and the other settings, the first that still varies gives the
    lines, and the rest give the panels.
    """
    notation = experiment.notation
    if axis.column in NAME_COLUMNS:
        rates, x_label = _along_parameter(axis, experiment.rates, notation)
    else:
        rates, x_label = _along_setting(axis, experiment.rates)
    if axis.column != "alpha":
        rates = rates[rates["alpha"] == main_level(rates["alpha"])]
    if axis.column in ("test", "lambda"):
        rates = rates.assign(test_name=rates["symbol"])
    else:
        if len(rates.drop_duplicates(["test", "lambda"])) > _MAX_LINES:
            rates = with_extreme_parameters(rates)
        rates = rates.assign(test_name=member_names(rates))

    settings = ["n", *experiment.swept, "scale"]
    if axis.column not in NAME_COLUMNS:
        on_axis = DERIVED_COLUMNS.get(axis.column, axis.column)
        settings = [key for key in settings if key != on_axis]
    words = _in_words(rates, settings, notation)
    varying = [key for key in ("test_name", *settings) if words[key].nunique() > 1]
    line, *in_title = varying or ["test_name"]
    # A reader must know of a setting that changes along every line.
    in_title += [key for key in _changing(rates, settings) if key not in varying]
    titles = [join_with_commas(row) for row in words[in_title].to_numpy()]
    rates = rates.assign(series=words[line], panel=titles)
    # One distribution can be in the study under two names.
    rates = rates.drop_duplicates(["panel", "series", "x"])

    panels = []
    for title, rows in rates.groupby("panel", sort=False):
        has_mark = axis.column == "alternative" and rows["null_at"].nunique(dropna=False) == 1
        mark = rows["null_at"].iloc[0] if has_mark else None
        panels.append(Subplot("power by x", str(title), (), in_table_order(rows), x_label, mark))
    if axis.column == "alpha":
        return Plot(panels, "Rejections (%)")
    return Plot(panels, f"Rejections at the {format_level(rates['alpha'].iloc[0])} level (%)")


def _changing(rates: pd.DataFrame, settings: Sequence[str]) -> list[str]:
    """Return the settings that take several values, other than by the parameter on the axis."""
    return [key for key in settings if rates[key].nunique() > 1 and f"{key}_words" not in rates]


def _along_setting(axis: Axis, rates: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Return the rates that have a place on a setting's axis, with it in `x`, and its label."""
    if axis.column == "lambda":
        rates = rates.dropna(subset="lambda")
        rates = rates if axis.name == "lambda" else rates[rates["test"] == axis.name]
        return rates.assign(x=rates["lambda"]), LAMBDA_SYMBOL
    if axis.column == "resamples":
        rates = rates[rates["bootstrap"] == "full"]
    return rates.assign(x=rates[axis.column]), setting_symbol(axis.column, rates)


def _along_parameter(
    axis: Axis, rates: pd.DataFrame, notation: Notation
) -> tuple[pd.DataFrame, str]:
    """Return the same for the parameter of a name, with each rate's family in words.

    For a true model, `null_at` is the parameter at which the null is true.
    """
    setting, parts = DERIVED_COLUMNS.get(axis.column, axis.column), []
    for family, members in families_of_setting(
        axis.column, list(rates[axis.column].unique())
    ).items():
        if family.base_name != axis.name:
            continue
        variable = notation.variable(family)
        part = rates.assign(x=rates[axis.column].map(members)).dropna(subset="x")
        if setting == "test":
            part["symbol"] = notation.family_heading(family)
        else:
            words = notation.describe(setting, family.name)
            part[f"{setting}_words"] = family.substitute(words, variable)
            part["null_at"] = [null_value(null, family) for null in part["null_model"]]
        parts.append(part)
    label = (
        variable if setting == "test" else f"{variable} of {notation.label(axis.name, axis.name)}"
    )
    return pd.concat(parts, ignore_index=True), label


def _in_words(rates: pd.DataFrame, settings: Sequence[str], notation: Notation) -> pd.DataFrame:
    """Return each rate's test and settings as a legend or a panel's title has them.

    A setting that changes along the axis, as a local alternative does with n, is given as a range.
    """
    words = rates[["test_name", "x"]].copy()
    for key in settings:
        if f"{key}_words" in rates:
            words[key] = rates[f"{key}_words"]
        elif key in ("n", "scale"):
            symbol = setting_symbol(key, rates)
            words[key] = [equation(symbol, format_number(value)) for value in rates[key]]
        else:
            words[key] = notation.describe_rows(rates, [key])
    if "truth" in words and null_rates_under_other_designs(rates).empty:
        words["truth"] = words["truth"].replace(notation.describe("truth", ""), "under the null")
    # Sizes and powers are curves of their own, unless a family of true models has both.
    parts = (
        [words] if "null_at" in rates else [part for _, part in words.groupby(rates["is_power"])]
    )
    for part in parts:
        for key in settings_that_follow("x", part, settings, ["test_name"]):
            first, last = part.sort_values("x")[key].iloc[[0, -1]]
            if first != last:
                words.loc[part.index, key] = f"{first} to {last.removeprefix('against ')}"
    return words
