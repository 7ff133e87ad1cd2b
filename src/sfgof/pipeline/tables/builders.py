"""Build the tables that have a row for each cell of an experiment."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sfgof.pipeline.rates.comparison import differs
from sfgof.pipeline.tables.arrangement import arrange
from sfgof.pipeline.tables.experiments import (
    ExperimentRates,
    null_rates_under_other_designs,
)
from sfgof.pipeline.tables.labels import format_level, format_range, join_with_commas, scale_symbol
from sfgof.pipeline.tables.layout import EMPTY
from sfgof.pipeline.tables.markup import math
from sfgof.pipeline.tables.notation import Notation, in_table_order
from sfgof.pipeline.tables.table import ColumnHeading, Table, TableEntry, TableRow
from sfgof.utils.formatting import format_number, join_words

DISTORTED_SIZE = (
    "below half or above 1.5 times the nominal level, and significantly different from that level"
)
_PARAMETERS = {"intercept": "intercept", "sigma_v": math(r"\sigma_v"), "scale": "scale"}
_ACCURACIES = {"bias": "Bias", "rmse": "RMSE"}
_SLOPES = ColumnHeading(("MSE",), "slopes")
_KIND_OF_RATES = re.compile("(Size and power|Power|Rejection rates)(?= of )")  # begins a caption


def rates_table(
    experiment: ExperimentRates, omissions: Iterable[str] = (), *, in_report: bool = False
) -> Table:
    """Return the table of an experiment's rejection rates, laid out as in the paper.

    `omissions` say why some tests or cells are missing. In the report, bad sizes are marked, and
    the note leaves out the symbols, which the report explains once for all its tables.
    """
    rates = experiment.rates
    format_spec = _number_format(rates)
    marks = is_distorted_size(rates) if in_report else np.zeros(len(rates), bool)
    published = rates["published"] if "published" in rates else np.full(len(rates), np.nan)
    entries = [
        TableEntry(
            format(rate, format_spec),
            marked=marked,
            error=format(error, format_spec),
            published=_format_or_blank(published_rate, ".1f"),
        )
        for rate, marked, error, published_rate in zip(
            rates["percent"], marks, rates["mc_se"], published, strict=True
        )
    ]
    stubs, rows, columns = arrange(experiment, rates, entries)

    settings = ", ".join(experiment.fixed.values())
    standard_errors = format_range(rates["mc_se"], format_spec)
    note = [
        f"Rejection rates in percent at {_describe_levels(experiment, rates)}; {settings}.",
        f"Monte Carlo standard errors: {standard_errors} percentage points.",
    ]
    if not in_report:
        note.append(_explain_symbols(rates, experiment.notation))
    note += [*_notes_on_user_tests(experiment), *_notes_on_designs(rates)]
    if marks.any():
        note.append(f"An asterisk marks a size that is {DISTORTED_SIZE}.")
    reasons = "; ".join(_with_label(omission, experiment.notation) for omission in omissions)
    if any(len(row.entries) < len(columns) for row in rows):
        causes = _causes_of_gaps(
            experiment, len(rows) * len({each.text for each in columns}), reasons
        )
        note.append(f"Empty entries: {causes}.")
    elif reasons:
        note.append(f"In this table, {reasons}.")
    table = Table(f"tab:{experiment.key}", "", " ".join(note), stubs, rows, columns)
    return replace(table, **experiment.captions())


def _causes_of_gaps(experiment: ExperimentRates, places: int, reasons: str) -> str:
    """Return why entries are empty. With `across`, a full table would have so many `places`."""
    rates = experiment.rates
    tests_in_cell = rates.groupby([*experiment.swept, "scale", "n", "alpha"]).size()
    lacks_tests = tests_in_cell.min() < len(rates.drop_duplicates(["test", "lambda"]))
    if lacks_tests and not reasons:
        reasons = "each null has its own default tests"
    if experiment.notation.presentation.across and len(tests_in_cell) < places:
        return "; ".join(filter(None, ["some combinations are not in the experiment", reasons]))
    return reasons


def _with_label(omission: str, notation: Notation) -> str:
    """Return the reason for an omission, with the label of any test that it begins with."""
    name, _, rest = omission.partition(" ")
    return f"{notation.label(name, name)} {rest}"


def _explain_symbols(rates: pd.DataFrame, notation: Notation) -> str:
    """Return the sentence that explains the symbols of the scale and of the tests."""
    meaning = "standard deviation" if (rates["scale_is"] == "sd").all() else "scale"
    scales = f"{', '.join(scale_symbols(rates))}: {meaning} of the inefficiency"
    return "; ".join([scales, *notation.describe_tests(rates)]) + "."


def _notes_on_user_tests(experiment: ExperimentRates) -> list[str]:
    """Return the sentences on user tests that need no bootstrap, or that can lack a value."""
    sentences = []
    for test, rows in in_table_order(experiment.rates).groupby("test", sort=False):
        name = experiment.notation.test(str(test))
        if (rows["decided_by"] == "own p-value").any():
            sentences.append(f"{name} goes by its own p-value, without a bootstrap.")
        if (rows["decided_by"] == "own decision").any():
            sentences.append(f"{name} makes its own decision, at a level of its choosing.")
        if rows["undefined_percent"].any():
            undefined = format_range(rows["undefined_percent"])
            sentences.append(
                f"{name} has no value in {undefined}% of a cell's samples, which count as not "
                "rejecting."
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
    if len(null_rates_under_other_designs(rates)):
        sentences.append(
            "Where the samples come from the null's laws but the design is not the independent "
            "one, the rate is not a size and need not be near the nominal level."
        )
    return sentences


def is_distorted_size(rates: pd.DataFrame) -> Any:
    """Flag the sizes that are outside Bradley's liberal band, and significantly off at 5%."""
    nominal = 100 * rates["alpha"]
    # A rate near zero has an estimated error near zero, however few its replications.
    binomial_error = np.sqrt(nominal * (100 - nominal) / rates["replications"])
    error = np.maximum(rates["mc_se"], binomial_error)
    distortion = (rates["percent"] - nominal).abs()
    outside_band = distortion > nominal / 2 + 1e-9
    significant = distortion > 1.96 * error
    return rates["is_size"] & outside_band & significant & (rates["decided_by"] != "own decision")


def adjusted_table(experiment: ExperimentRates, *, in_report: bool = False) -> Table:
    """Return the table of an experiment's size-adjusted power."""
    powers = experiment.rates[experiment.rates["is_power"]]
    cells = [*experiment.swept, "scale", "n"]
    rates = powers[powers.groupby(cells)["size_adjusted"].transform("count") > 0]
    rates = rates if len(rates) else powers
    format_spec = _number_format(rates)
    entries = [
        EMPTY
        if np.isnan(power)
        else TableEntry(format(power, format_spec), error=format(error, format_spec))
        for power, error in zip(rates["size_adjusted"], rates["size_adjusted_se"], strict=True)
    ]
    note = (
        f"Size-adjusted power in percent at {_describe_levels(experiment, rates)}. Monte Carlo "
        f"standard errors: {format_range(rates['size_adjusted_se'], format_spec)} percentage "
        "points."
    )
    is_decision = rates["decided_by"] == "own decision"
    if is_decision.any():
        tests = join_words(list(map(experiment.notation.test, rates["test"][is_decision].unique())))
        note += f" {tests} cannot be adjusted, as a decision has no level to move."
    if len(rates) < len(powers) or rates["size_adjusted"][~is_decision].isna().any():
        note += " A power is left out where the study has no size with the same settings."
    if in_report:
        note += f" The cells are those of Table {experiment.number}."
    else:
        symbols = _explain_symbols(rates, experiment.notation)
        note += f" Settings: {', '.join(experiment.fixed.values())}. {symbols}"
    table = Table(f"adjusted:{experiment.key}", "", note, *arrange(experiment, rates, entries))
    return replace(table, **experiment.captions(_as_adjusted))


def _as_adjusted(caption: str) -> str:
    """Return the caption of a table of rates, reworded for its size-adjusted power."""
    if kind := _KIND_OF_RATES.match(caption):
        return f"Size-adjusted power{caption[kind.end() :]}"
    return _qualified(caption, "with the power adjusted for size")


def _qualified(caption: str, phrase: str) -> str:
    """Return a caption that ends with a further phrase, before any full stop."""
    return f"{caption.removesuffix('.')}, {phrase}{'.' if caption.endswith('.') else ''}"


def comparison_table(experiment: ExperimentRates) -> Table:
    """Return the table of an experiment's rates, each with the published one beside it."""
    rates = experiment.rates.dropna(subset="published")
    is_different = differs(rates)
    entries = [
        TableEntry(f"{rate:.1f}", parenthetical=f"{published:.1f}", marked=marked)
        for rate, published, marked in zip(
            rates["percent"], rates["published"], is_different, strict=True
        )
    ]
    note = (
        f"The rejection rates of Table {experiment.number} in percent, with the published ones in "
        "parentheses. An asterisk marks a pair that is more than three standard errors apart "
        f"({is_different.sum()} of {len(rates)})."
    )
    table = Table(f"published:{experiment.key}", "", note, *arrange(experiment, rates, entries))
    captions = experiment.captions(lambda text: _qualified(text, "beside the published rates"))
    return replace(table, **captions)


def estimates_table(
    study: Sequence[ExperimentRates], estimates: pd.DataFrame, *, in_report: bool = False
) -> Table:
    """Return the table of the estimates' bias and RMSE, in the cells whose null is true."""
    # Here `truth` is a parameter's true value, and `derive` would overwrite it.
    estimates = estimates.rename(columns={"truth": "true_value"})
    rows: dict[tuple[str, float, int], TableRow] = {}
    for experiment in study:
        selected = experiment.derive(estimates)
        subheadings = experiment.notation.describe_rows(selected, experiment.swept)
        if in_report:
            subheadings = numbered_subheadings(experiment, selected)
        for subheading, estimate in zip(subheadings, selected.to_dict("records"), strict=True):
            scale, n = estimate["scale"], estimate["n"]
            empty_row = TableRow(subheading, (format_number(scale), str(n)), {})
            row = rows.setdefault((subheading, scale, n), empty_row)
            row.entries.update(_accuracy_entries(estimate))

    columns = [
        ColumnHeading((accuracy,), parameter)
        for accuracy in _ACCURACIES.values()
        for parameter in _PARAMETERS.values()
    ]
    note = "Monte Carlo standard errors are in parentheses. Fits that end on a bound are included."
    if any(_SLOPES in row.entries for row in rows.values()):
        columns.append(_SLOPES)
        note += " The last column is the mean squared error (MSE), averaged over the slopes."
    if (estimates["scale_is"] == "sd").any():
        note += " Where the scale is given as a standard deviation, so is its estimate."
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
        null = experiment.notation.model(estimates["null_model"].iloc[0], with_noise=True)
        caption += f" of the {null} null"
    note += f" Settings: {', '.join(experiment.fixed.values())}."
    return replace(table, label=f"estimates:{experiment.key}", caption=caption, note=note)


def _accuracy_entries(estimate: Mapping[Any, Any]) -> dict[ColumnHeading, TableEntry]:
    """Return the table entries for one row of estimates.csv, by column."""
    if estimate["parameter"] == "slopes":
        error = _format_or_blank(estimate["mse_se"], "#.2g")
        return {_SLOPES: TableEntry(format(estimate["mse"], "#.3g"), parenthetical=error)}
    entries = {}
    for key, accuracy in _ACCURACIES.items():
        column = ColumnHeading((accuracy,), _PARAMETERS[estimate["parameter"]])
        error = _format_or_blank(estimate[f"{key}_se"], ".3f")
        entries[column] = TableEntry(format(estimate[key], ".3f"), parenthetical=error)
    return entries


def scale_symbols(rates: pd.DataFrame, *, in_figures_too: bool = False) -> list[str]:
    """Return the symbols that the tables of `rates`, and their figures if asked, use for scale."""
    # A table has one symbol for all its true models, but a figure may show one model alone.
    models = rates[["experiment", "alternative", "scale_is"]].drop_duplicates()
    groups = [rows for _, rows in models.groupby("experiment", sort=False)]
    if in_figures_too:
        groups += [rows for _, rows in models.groupby(["alternative", "scale_is"], sort=False)]
    return list(dict.fromkeys(math(scale_symbol(rows)) for rows in groups))


def numbered_subheadings(experiment: ExperimentRates, rows: pd.DataFrame) -> list[str]:
    """Return each row's subheading in a table that covers all experiments."""
    table = f"Table {experiment.number}"
    described = experiment.notation.describe_rows(rows, experiment.swept)
    return [join_with_commas([table, words]) for words in described]


def _format_or_blank(value: float, format_spec: str) -> str:
    """Return a formatted number, or an empty string for NaN."""
    return "" if np.isnan(value) else format(value, format_spec)


def _number_format(rates: pd.DataFrame) -> str:
    """Return the format of a rate, which has a second decimal if a level is below 1%."""
    return ".1f" if rates["alpha"].min() >= 0.01 else ".2f"


def _describe_levels(experiment: ExperimentRates, rates: pd.DataFrame) -> str:
    """Return "the 5% level", or "level alpha" for a table with several."""
    if experiment.notation.presentation.across == "alpha":
        return "the level above each column"
    if rates["alpha"].nunique() > 1:
        return "level " + math(r"\alpha")
    return f"the {format_level(rates['alpha'].iloc[0])} level"
