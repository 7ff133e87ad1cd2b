"""The tables that have a row for each cell."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sfgof.report.comparison import differs
from sfgof.report.document import Column, Entry, Row, Table, math
from sfgof.report.experiments import Experiment, described, under_designs
from sfgof.report.labels import definition, in_order, level, scale_symbol, span, symbol
from sfgof.words import number, short

BOUNDS = {
    "no_inefficiency_percent": "No inefficiency",
    "no_noise_percent": "No noise",
    "shape_bound_percent": "Shape on a bound",
}
_PARAMETERS = {"intercept": "intercept", "sigma_v": math(r"\sigma_v"), "scale": "scale"}
_SLOPES = ("MSE", "slopes")
_STUBS = {
    "truth": "Truth",
    "null_model": "Null",
    "regressors": "Regressors",
    "estimator": "Estimator",
}
_LONGEST_STUB = 24


def rates_table(
    experiment: Experiment, gaps: Iterable[str] = (), *, in_report: bool = False
) -> Table:
    """An experiment's rejection rates, with the paper's rows and columns.

    The report marks bad sizes, and explains the symbols once for all its tables.
    """
    rates, form = experiment.rates, _form(experiment.rates)
    marks = bad_sizes(rates) & in_report
    published = rates["published"] if "published" in rates else np.full(len(rates), np.nan)
    entries = [
        Entry(
            format(rate, form), "", marked, format(error, form), "" if np.isnan(p) else f"{p:.1f}"
        )
        for rate, marked, error, p in zip(
            rates["percent"], marks, rates["mc_se"], published, strict=True
        )
    ]
    table = _by_cell(experiment, rates, entries, f"tab:{experiment.key}", experiment.caption)
    note = [
        f"Rejection rates in percent at {_levels(rates)}; {', '.join(experiment.fixed.values())}.",
        f"Monte Carlo standard errors: {span(rates['mc_se'], form)} percentage points.",
        *([] if in_report else [glossary(rates)]),
    ]
    if len(under_designs(rates)):
        note.append(
            "Where the laws are the null's but the design is not independent, an entry is the "
            "rejection rate under that design, and need not be near the level."
        )
    if marks.any():
        note.append(
            "Marked sizes are outside half to 1.5 times the level, and significantly off it."
        )
    if any(len(row.entries) < len(table.columns) for row in table.rows):
        why = "; ".join(gaps) or "each null has its own usual tests"
        note.append(f"Empty entries: {why}.")
    return replace(table, note=" ".join(note))


def bad_sizes(rates: pd.DataFrame) -> Any:
    """Sizes outside Bradley's liberal band that also differ from the level, at 5% significance."""
    nominal = 100 * rates["alpha"]
    # A rate near zero has an estimated error near zero, however few its replications.
    error = np.maximum(rates["mc_se"], np.sqrt(nominal * (100 - nominal) / rates["replications"]))
    gap = (rates["percent"] - nominal).abs()
    return (gap > nominal / 2 + 1e-9) & (gap > 1.96 * error) & rates["is_size"]


def adjusted_table(experiment: Experiment) -> Table:
    rates = experiment.rates.dropna(subset="size_adjusted")
    form = _form(rates)
    pairs = zip(rates["size_adjusted"], rates["size_adjusted_se"], strict=True)
    entries = [Entry(format(power, form), error=format(error, form)) for power, error in pairs]
    note = (
        f"In percent at {_levels(rates)}. Monte Carlo standard errors: "
        f"{span(rates['size_adjusted_se'], form)} percentage points."
    )
    caption = f"Table {experiment.number} adjusted for size. {experiment.caption}"
    return replace(
        _by_cell(experiment, rates, entries, f"adjusted:{experiment.key}", caption), note=note
    )


def comparison_table(experiment: Experiment) -> Table:
    rates = experiment.rates.dropna(subset="published")
    triples = zip(rates["percent"], rates["published"], differs(rates), strict=True)
    entries = [Entry(f"{ours:.1f}", f"{theirs:.1f}", apart) for ours, theirs, apart in triples]
    note = (
        "Rejection rates in percent: ours, and in parentheses the published one. Those more than "
        f"three standard errors apart are marked: {differs(rates).sum()} of {len(rates)}."
    )
    caption = f"Table {experiment.number} beside the published figures. {experiment.caption}"
    return replace(
        _by_cell(experiment, rates, entries, f"published:{experiment.key}", caption), note=note
    )


def estimates_table(study: Sequence[Experiment], estimates: pd.DataFrame) -> Table:
    rows: dict[tuple[str, float, int], Row] = {}
    parts = dict(list(described(estimates.rename(columns={"truth": "true"})).groupby("experiment")))
    for experiment in (experiment for experiment in study if experiment.name in parts):
        part = parts[experiment.name]
        for panel, found in zip(
            _named_panels(experiment, part), part.to_dict("records"), strict=True
        ):
            stubs = number(found["scale"]), str(found["n"])
            row = rows.setdefault((panel, found["scale"], found["n"]), Row(panel, stubs, {}))
            if found["parameter"] == "slopes":
                row.entries[_SLOPES] = _with_error(found, "mse", "#.3g", ".2g")
                continue
            for heading, key in ("Bias", "bias"), ("RMSE", "rmse"):
                row.entries[heading, _PARAMETERS[found["parameter"]]] = _with_error(found, key)
    columns = [(heading, name) for heading in ("Bias", "RMSE") for name in _PARAMETERS.values()]
    note = "Monte Carlo standard errors in parentheses. Fits on a bound are included."
    if any(_SLOPES in row.entries for row in rows.values()):
        columns.append(_SLOPES)
        note += " The slopes share one mean squared error (MSE), the mean of theirs."
    if (estimates["design"] != "independent").any():
        note += (
            " Under any design, errors are measured from a frontier of zero and the cell's scales."
        )
    return Table(
        "estimates",
        "Bias and root mean squared error of the estimates",
        note,
        ("Scale", math("n")),
        list(rows.values()),
        columns,
    )


def _with_error(found: Any, key: str, form: str = ".3f", form_of_error: str = ".3f") -> Entry:
    error = found[f"{key}_se"]
    return Entry(format(found[key], form), "" if np.isnan(error) else format(error, form_of_error))


def bounds_table(study: Sequence[Experiment]) -> Table:
    """The share of each cell's fits that ended on each bound."""
    rows: dict[tuple[str, float], Row] = {}
    for experiment in study:
        cells = experiment.rates.drop_duplicates([*experiment.swept, "scale", "n"])
        bounds = list(BOUNDS)[: 3 if cells["shape_bound_percent"].any() else 2]
        for panel, cell in zip(
            _named_panels(experiment, cells), cells.to_dict("records"), strict=True
        ):
            row = rows.setdefault((panel, cell["scale"]), Row(panel, (number(cell["scale"]),), {}))
            row.entries.update(
                {(BOUNDS[b], str(cell["n"])): Entry(f"{cell[b]:.1f}") for b in bounds}
            )
    columns = {column for row in rows.values() for column in row.entries}
    return Table(
        "bounds",
        "Share of the fits that end on a bound",
        "In percent of a cell's samples; the fits to bootstrap samples are not counted.",
        ("Scale",),
        list(rows.values()),
        sorted(
            columns, key=lambda column: (list(BOUNDS.values()).index(column[0]), int(column[1]))
        ),
        "n",
    )


def glossary(rates: pd.DataFrame, *, of_each_model: bool = False) -> str:
    """Explain the symbols in the tables of `rates`, and perhaps those in its figures."""
    models = list(rates.groupby("experiment", sort=False)["alternative"].unique())
    models += [[model] for model in rates["alternative"].unique() if of_each_model]
    scales = dict.fromkeys(math(scale_symbol(alternatives)) for alternatives in models)
    tests = dict.fromkeys(filter(None, map(definition, in_order(rates["test"].unique()))))
    terms = (f"{symbol(test.word)}: {test.meaning}" for test in tests)
    return "; ".join([f"{', '.join(scales)}: scale of the inefficiency", *terms]) + "."


def columns_of(rates: pd.DataFrame) -> tuple[list[Column], list[Column]]:
    """The column of each row's test and lambda, and all these columns in order."""
    keys = list(zip(rates["test"], rates["lambda"].fillna(0), strict=True))
    order = in_order(test for test, _ in keys)
    named = {
        (test, lam): (symbol(test), number(lam)) if lam else ("", symbol(test))
        for test, lam in sorted(set(keys), key=lambda key: (order.index(key[0]), key[1]))
    }
    return [named[key] for key in keys], list(named.values())


def _by_cell(
    experiment: Experiment, rates: pd.DataFrame, entries: list[Entry], label: str, caption: str
) -> Table:
    """Arrange entries by swept settings, level (if there are several), scale and sample size."""
    stubs: dict[str, tuple[str, Any]] = {
        "alpha": (math(r"\alpha"), level),
        "scale": (math(scale_symbol(rates["alternative"].unique())), number),
        "n": (math("n"), str),
    }
    if rates["alpha"].nunique() == 1:
        del stubs["alpha"]
    keys = list(zip(*(rates[key] for key in stubs), strict=True))
    if len(set(keys)) == 1 and (inner := _stub_setting(experiment)):  # or each row would be a panel
        stubs[inner] = _STUBS[inner], lambda value: short(str(value)) or "the null"
        keys = [(*key, value) for key, value in zip(keys, rates[inner], strict=True)]
    panels = experiment.panels(rates, tuple(key for key in experiment.swept if key not in stubs))
    each, columns = columns_of(rates)
    rows: dict[str, dict[tuple[Any, ...], dict[Column, Entry]]] = {}
    for panel, key, column, entry in zip(panels, keys, each, entries, strict=True):
        rows.setdefault(panel, {}).setdefault(key, {})[column] = entry
    headings, writers = zip(*stubs.values(), strict=True)
    numeric = len(stubs.keys() - _STUBS.keys())
    ordered = [
        Row(
            panel,
            tuple(write(value) for write, value in zip(writers, key, strict=True)),
            found[key],
        )
        for panel, found in rows.items()
        for key in sorted(found, key=lambda key: key[:numeric])
    ]
    return Table(label, caption, "", headings, ordered, columns, r"\lambda")


def _stub_setting(experiment: Experiment) -> str | None:
    """A swept setting whose values are short enough for a leading column."""
    swept = (key for key in _STUBS if key in experiment.swept)
    lengths = {
        key: max(len(short(str(v))) for v in experiment.rates[key].unique()) for key in swept
    }
    return next((key for key, length in lengths.items() if length <= _LONGEST_STUB), None)


def _named_panels(experiment: Experiment, rows: pd.DataFrame) -> list[str]:
    return [f"Table {experiment.number}{', ' * bool(p)}{p}" for p in experiment.panels(rows)]


def _form(rates: pd.DataFrame) -> str:
    return ".1f" if rates["alpha"].min() >= 0.01 else ".2f"


def _levels(rates: pd.DataFrame) -> str:
    first, *others = rates["alpha"].unique()
    return "level " + math(r"\alpha") if others else f"the {level(first)} level"
