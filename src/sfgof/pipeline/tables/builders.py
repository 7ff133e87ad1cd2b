"""The tables that have a row for each cell."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from sfgof.core.names import short_model_name
from sfgof.pipeline.rates.comparison import differs
from sfgof.pipeline.tables.experiments import ExperimentRates, described, under_designs
from sfgof.pipeline.tables.labels import (
    by_test,
    definition,
    in_table_order,
    level,
    row_phrases,
    scale_symbol,
    span,
    symbol,
    with_commas,
)
from sfgof.pipeline.tables.layout import EMPTY
from sfgof.pipeline.tables.markup import math
from sfgof.pipeline.tables.table import ColumnHeading, Table, TableEntry, TableRow
from sfgof.utils.formatting import format_number, join_words

BAD_SIZE = (
    "below half or above 1.5 times the nominal level, and significantly different from that level"
)
_PARAMETERS = {"intercept": "intercept", "sigma_v": math(r"\sigma_v"), "scale": "scale"}
_ACCURACIES = {"bias": "Bias", "rmse": "RMSE"}
_SLOPES = ColumnHeading("MSE", "slopes")
# The swept settings that can get a leading column, with its heading.
_SETTING_STUBS = {
    "truth": "Truth",
    "null_model": "Null",
    "regressors": "Regressors",
    "estimator": "Estimator",
}
_LONGEST_STUB = 24  # characters

_Arranged: TypeAlias = tuple[tuple[str, ...], list[TableRow], list[ColumnHeading]]


def rates_table(
    experiment: ExperimentRates, omissions: Iterable[str] = (), *, in_report: bool = False
) -> Table:
    """Return an experiment's rejection rates, with the paper's rows and columns.

    `gaps` say why some tests or cells are missing. In the report, bad sizes are marked, and the
    note leaves out the symbols, which the report explains once for all its tables.
    """
    rates = experiment.rates
    form = _number_format(rates)
    marks = bad_sizes(rates) if in_report else np.zeros(len(rates), bool)
    published = rates["published"] if "published" in rates else np.full(len(rates), np.nan)
    entries = [
        TableEntry(
            format(rate, form),
            marked=marked,
            error=format(error, form),
            published=_unless_missing(theirs, ".1f"),
        )
        for rate, marked, error, theirs in zip(
            rates["percent"], marks, rates["mc_se"], published, strict=True
        )
    ]
    _, rows, columns = arranged = _arrange(experiment, rates, entries)

    note = [
        f"Rejection rates in percent at {_levels(rates)}; {', '.join(experiment.fixed.values())}.",
        f"Monte Carlo standard errors: {span(rates['mc_se'], form)} percentage points.",
    ]
    if not in_report:
        note.append(_notation(rates))
    note += [*_notes_on_own_tests(rates), *_notes_on_designs(rates)]
    if marks.any():
        note.append(f"An asterisk marks a size that is {BAD_SIZE}.")
    reasons = "; ".join(omissions)
    if any(len(row.entries) < len(columns) for row in rows):
        note.append(f"Empty entries: {reasons or 'each null has its own default tests'}.")
    elif reasons:
        note.append(f"In this table, {reasons}.")
    return _by_test(f"tab:{experiment.key}", " ".join(note), arranged, experiment.captions())


def _by_test(label: str, note: str, arranged: _Arranged, captions: dict[str, Any]) -> Table:
    """Return a table that has a column for each test and lambda."""
    stubs, rows, columns = arranged
    table = Table(label, "", note, stubs, rows, columns, variable=r"\lambda")
    return replace(table, **captions)


def _notation(rates: pd.DataFrame) -> str:
    scales = f"{', '.join(scale_symbols(rates))}: scale of the inefficiency"
    return "; ".join([scales, *meanings_of_tests(rates)]) + "."


def _notes_on_own_tests(rates: pd.DataFrame) -> list[str]:
    """Return the sentences on tests that decide for themselves, or that can lack a value."""
    sentences = []
    for test, own in by_test(rates):
        if (own["decided_by"] == "own p-value").any():
            sentences.append(f"{symbol(test)} goes by its own p-value, without a bootstrap.")
        if (own["decided_by"] == "own decision").any():
            sentences.append(f"{symbol(test)} makes its own decision, at a level of its choosing.")
        if own["undefined_percent"].any():
            sentences.append(
                f"{symbol(test)} has no value in {span(own['undefined_percent'])}% of a cell's "
                "samples, which count as not rejecting."
            )
    return sentences


def _notes_on_designs(rates: pd.DataFrame) -> list[str]:
    """Return the sentences that explain a table with designs other than `independent`."""
    sentences = []
    if (rates["design_use"] != "").any():
        sentences.append(
            "Where the design is known, the fit and the bootstrap allow for its determinants and "
            "clusters."
        )
    if len(under_designs(rates)):
        sentences.append(
            "Where the samples come from the null's laws but the design is not the independent "
            "one, the rate is not a size and need not be near the nominal level."
        )
    return sentences


def bad_sizes(rates: pd.DataFrame) -> Any:
    """Tell which rates are sizes outside Bradley's liberal band, and significantly off at 5%."""
    nominal = 100 * rates["alpha"]
    # A rate near zero has an estimated error near zero, however few its replications.
    binomial_error = np.sqrt(nominal * (100 - nominal) / rates["replications"])
    error = np.maximum(rates["mc_se"], binomial_error)
    gap = (rates["percent"] - nominal).abs()
    outside_band = gap > nominal / 2 + 1e-9
    significant = gap > 1.96 * error
    return rates["is_size"] & outside_band & significant & (rates["decided_by"] != "own decision")


def adjusted_table(experiment: ExperimentRates, *, in_report: bool = False) -> Table:
    """Return an experiment's size-adjusted power."""
    powers = experiment.rates[experiment.rates["is_power"]]
    cells = [*experiment.swept, "scale", "n"]
    rates = powers[powers.groupby(cells)["size_adjusted"].transform("count") > 0]
    rates = rates if len(rates) else powers
    form = _number_format(rates)
    entries = [
        EMPTY if np.isnan(power) else TableEntry(format(power, form), error=format(error, form))
        for power, error in zip(rates["size_adjusted"], rates["size_adjusted_se"], strict=True)
    ]
    which = f" for Table {experiment.number}" if in_report else ""
    captions = experiment.captions(f"Size-adjusted power{which}: ")
    note = (
        f"Size-adjusted power in percent at {_levels(rates)}. Monte Carlo standard errors: "
        f"{span(rates['size_adjusted_se'], form)} percentage points."
    )
    has_decided = rates["decided_by"] == "own decision"
    if deciding := [symbol(test) for test in rates["test"][has_decided].unique()]:
        note += f" {join_words(deciding)} cannot be adjusted, as a decision has no level to move."
    if len(rates) < len(powers) or rates["size_adjusted"][~has_decided].isna().any():
        note += " A power is left out where the study has no size with the same settings."
    if not in_report:
        note += f" Settings: {', '.join(experiment.fixed.values())}. {_notation(rates)}"
    arranged = _arrange(experiment, rates, entries)
    return _by_test(f"adjusted:{experiment.key}", note, arranged, captions)


def comparison_table(experiment: ExperimentRates) -> Table:
    """Return an experiment's rates, each with the published one beside it."""
    rates = experiment.rates.dropna(subset="published")
    apart = differs(rates)
    entries = [
        TableEntry(f"{ours:.1f}", aside=f"{theirs:.1f}", marked=marked)
        for ours, theirs, marked in zip(rates["percent"], rates["published"], apart, strict=True)
    ]
    captions = experiment.captions(f"Table {experiment.number} beside the published rates: ")
    note = (
        "Our rejection rates in percent, with the published ones in parentheses. An asterisk marks "
        f"a pair that is more than three standard errors apart ({apart.sum()} of {len(rates)})."
    )
    arranged = _arrange(experiment, rates, entries)
    return _by_test(f"published:{experiment.key}", note, arranged, captions)


def estimates_table(
    study: Sequence[ExperimentRates], estimates: pd.DataFrame, *, in_report: bool = False
) -> Table:
    """Return the bias and the RMSE of the estimates, in the cells that have the null's laws."""
    # Here `truth` is a parameter's true value, and `described` would overwrite it.
    estimates = described(estimates.rename(columns={"truth": "true_value"}))
    rows: dict[tuple[str, float, int], TableRow] = {}
    for experiment in study:
        own = estimates[estimates["experiment"] == experiment.name]
        subheadings = row_phrases(own, experiment.swept)
        if in_report:
            subheadings = numbered_subheadings(experiment, own)
        for subheading, estimate in zip(subheadings, own.to_dict("records"), strict=True):
            scale, n = estimate["scale"], estimate["n"]
            empty_row = TableRow(subheading, (format_number(scale), str(n)), {})
            row = rows.setdefault((subheading, scale, n), empty_row)
            row.entries.update(_accuracy_entries(estimate))

    columns = [
        ColumnHeading(accuracy, parameter)
        for accuracy in _ACCURACIES.values()
        for parameter in _PARAMETERS.values()
    ]
    note = "Monte Carlo standard errors are in parentheses. Fits that end on a bound are included."
    if any(_SLOPES in row.entries for row in rows.values()):
        columns.append(_SLOPES)
        note += " The last column is the mean squared error (MSE), averaged over the slopes."
    if (estimates["design"] != "independent").any():
        note += (
            " Under every design, the true values are taken to be zero for the frontier's "
            f"coefficients, one for {_PARAMETERS['sigma_v']} and the row's scale."
        )
    caption = "Bias and root mean squared error (RMSE) of the estimates"
    table = Table("estimates", caption, note, ("Scale", math("n")), list(rows.values()), columns)
    if in_report:
        return table
    (experiment,) = study
    if "null_model" not in experiment.swept:
        caption += f" of the {estimates['null_model'].iloc[0]} null"
    note += f" Settings: {', '.join(experiment.fixed.values())}."
    return replace(table, label=f"estimates:{experiment.key}", caption=caption, note=note)


def _accuracy_entries(estimate: Mapping[Any, Any]) -> dict[ColumnHeading, TableEntry]:
    """Return the entries for one row of estimates.csv."""
    if estimate["parameter"] == "slopes":
        error = _unless_missing(estimate["mse_se"], "#.2g")
        return {_SLOPES: TableEntry(format(estimate["mse"], "#.3g"), aside=error)}
    entries = {}
    for key, accuracy in _ACCURACIES.items():
        column = ColumnHeading(accuracy, _PARAMETERS[estimate["parameter"]])
        error = _unless_missing(estimate[f"{key}_se"], ".3f")
        entries[column] = TableEntry(format(estimate[key], ".3f"), aside=error)
    return entries


def scale_symbols(rates: pd.DataFrame, *, in_figures_too: bool = False) -> list[str]:
    """Return the symbols for the scale in the tables of `rates`, and perhaps in their figures."""
    # A table has one symbol for all its true models, but a figure may show one model alone.
    groups_of_models = list(rates.groupby("experiment", sort=False)["alternative"].unique())
    if in_figures_too:
        groups_of_models += [[model] for model in rates["alternative"].unique()]
    return list(dict.fromkeys(math(scale_symbol(models)) for models in groups_of_models))


def meanings_of_tests(rates: pd.DataFrame) -> list[str]:
    """Return a phrase such as "KS: Kolmogorov-Smirnov test" for each test that has a definition."""
    definitions = dict.fromkeys(definition(name) for name in in_table_order(rates["test"].unique()))
    return [f"{symbol(test.base_name)}: {test.description}" for test in definitions if test]


def columns_of(rates: pd.DataFrame) -> tuple[list[ColumnHeading], list[ColumnHeading]]:
    """Return the column in which each rate belongs, and the distinct columns in a table's order."""
    keys = list(zip(rates["test"], rates["lambda"].fillna(0), strict=True))
    order = in_table_order(test for test, _ in keys)
    columns = {}
    for test, lam in sorted(set(keys), key=lambda key: (order.index(key[0]), key[1])):
        if lam:
            columns[test, lam] = ColumnHeading(symbol(test), format_number(lam))
        else:
            columns[test, lam] = ColumnHeading("", symbol(test))
    return [columns[key] for key in keys], list(columns.values())


def _arrange(
    experiment: ExperimentRates, rates: pd.DataFrame, entries: list[TableEntry]
) -> _Arranged:
    """Return the stubs' headings, the rows and the columns of a table with an entry for each rate.

    Swept settings stay in the study's order. Within them, rows go by level, scale and sample size.
    """
    stubs = _stub_headings(experiment, rates)
    subheadings = row_phrases(rates, [key for key in experiment.swept if key not in stubs])
    stub_values = zip(*(rates[key] for key in stubs), strict=True)
    column_of_rate, columns = columns_of(rates)
    grouped: dict[str, dict[tuple[Any, ...], dict[ColumnHeading, TableEntry]]] = {}
    for subheading, values, column, entry in zip(
        subheadings, stub_values, column_of_rate, entries, strict=True
    ):
        grouped.setdefault(subheading, {}).setdefault(values, {})[column] = entry

    numeric_stubs = len(stubs.keys() - _SETTING_STUBS.keys())
    rows = []
    for subheading, group in grouped.items():
        for values in sorted(group, key=lambda values: values[:numeric_stubs]):
            rows.append(TableRow(subheading, tuple(map(_stub_text, stubs, values)), group[values]))
    return tuple(stubs.values()), rows, columns


def _stub_headings(experiment: ExperimentRates, rates: pd.DataFrame) -> dict[str, str]:
    """Return the settings that get a leading column, each with its heading."""
    stubs = {}
    if rates["alpha"].nunique() > 1:
        stubs["alpha"] = math(r"\alpha")
    stubs["scale"] = math(scale_symbol(rates["alternative"].unique()))
    stubs["n"] = math("n")
    # Where subheadings would stand above single rows, a swept setting gets a column if it fits.
    places = len(rates.drop_duplicates(list(stubs)))
    for key, heading in _SETTING_STUBS.items():
        has_holes = len(rates.drop_duplicates([*stubs, key])) < places * rates[key].nunique()
        if key in experiment.swept and (places == 1 or has_holes):
            longest = max(
                len(short_model_name(str(value))) for value in experiment.rates[key].unique()
            )
            if longest <= _LONGEST_STUB:
                return stubs | {key: heading}
    return stubs


def _stub_text(setting: str, value: Any) -> str:
    """Return a setting's value as it stands in a leading column."""
    if setting == "alpha":
        return level(value)
    if setting == "scale":
        return format_number(value)
    return short_model_name(str(value)) or "the null"


def numbered_subheadings(experiment: ExperimentRates, rows: pd.DataFrame) -> list[str]:
    """Return each row's subheading in a table that covers all experiments."""
    table = f"Table {experiment.number}"
    return [with_commas([table, words]) for words in row_phrases(rows, experiment.swept)]


def _unless_missing(value: float, form: str) -> str:
    """Return a formatted number, or nothing for NaN."""
    return "" if np.isnan(value) else format(value, form)


def _number_format(rates: pd.DataFrame) -> str:
    """Return the format of a rate, which has a second decimal if a level is below 1%."""
    return ".1f" if rates["alpha"].min() >= 0.01 else ".2f"


def _levels(rates: pd.DataFrame) -> str:
    """Return "the 5% level", or "level alpha" for a table with several."""
    if rates["alpha"].nunique() > 1:
        return "level " + math(r"\alpha")
    return f"the {level(rates['alpha'].iloc[0])} level"
