"""The tables: rejection rates, the same beside the paper's, and the fits on a bound."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from sfgof.report.comparison import compare, differs
from sfgof.report.experiments import Experiment, experiments
from sfgof.report.labels import by_test, definition, level, number, scale_symbol, span, symbol
from sfgof.report.latex import escape, with_math
from sfgof.report.layout import MANUSCRIPT, REPORT, Entries, Grid, Page, typeset

BOUNDS = {
    "no_inefficiency_percent": "No inefficiency",
    "no_noise_percent": "No noise",
    "shape_bound_percent": "Shape on a bound",
}


def write_tables(rates: pd.DataFrame, folder: Path, templates: Path) -> None:
    """Write `comparison.csv` and `tables/EXPERIMENT.tex`, and remove any other table."""
    tables = folder / "tables"
    tables.mkdir(parents=True, exist_ok=True)
    compare(rates).to_csv(folder / "comparison.csv", index=False, lineterminator="\n")
    for stale in tables.glob("*.tex"):
        stale.unlink()
    for experiment in experiments(rates):
        table = rates_table(experiment, templates, MANUSCRIPT)
        (tables / f"{experiment.name}.tex").write_text(table, encoding="utf-8", newline="\n")


def rates_table(experiment: Experiment, templates: Path, page: Page) -> str:
    """Return an experiment's rejection rates, with the paper's rows and columns."""
    rates = experiment.rates
    alphas = sorted(rates["alpha"].unique())
    form = ".1f" if alphas[0] >= 0.01 else ".2f"
    levels = (
        f"the {level(alphas[0])} level"
        if len(alphas) == 1
        else "level \N{GREEK SMALL LETTER ALPHA}"
    )
    scale = scale_symbol(experiment.alternative)
    note = escape(
        f"Rejection rates in percent at {levels}; {', '.join(experiment.settings.values())}. "
        f"Monte Carlo standard errors: {span(rates['mc_se'], form)} percentage points."
    )
    if page is MANUSCRIPT:  # the report explains the symbols once for all its tables
        note += f" {glossary(rates)}"
    return typeset(
        _test_grid(rates.assign(entry=[format(value, form) for value in rates["percent"]]), scale),
        templates,
        page,
        caption=escape(experiment.caption),
        label=f"tab:{experiment.key}",
        note=note,
        experiment=experiment.name,
    )


def glossary(rates: pd.DataFrame) -> str:
    """Explain, in LaTeX, the symbols in the tables of `rates`."""
    scales = dict.fromkeys(f"${scale_symbol(model)}$" for model in rates["alternative"].unique())
    terms = dict.fromkeys(
        f"{with_math(test.symbol)}: {escape(test.meaning)}"
        for name, _ in by_test(rates)
        if (test := definition(name))
    )
    return "; ".join([f"{', '.join(scales)}: scale of the inefficiency", *terms]) + "."


def comparison_table(experiment: Experiment, comparison: pd.DataFrame, templates: Path) -> str:
    """Return an experiment's rows of `comparison`, for the report, which defines the entries."""
    texts = comparison[["percent", "published"]].map("{:.1f}".format)
    lengths = texts.map(len)
    columns = lengths.groupby([comparison["test"], comparison["lambda"]], dropna=False)
    pads = (columns.transform("max") - lengths).map(lambda digits: r"\0" * digits)
    entries = (
        pads["percent"]
        + texts["percent"].mask(differs(comparison), r"\apart{" + texts["percent"] + "}")
        + (r"\published{" + pads["published"] + "(" + texts["published"] + ")}")
    )
    return typeset(
        _test_grid(comparison.assign(entry=entries), scale_symbol(experiment.alternative)),
        templates,
        # Never split: the report's page is made for the paper's eight columns.
        replace(REPORT, usual=REPORT.widest + 1, widest=math.inf),
        align="c",
        caption=rf"Table~\ref{{tab:{experiment.key}}} beside the published figures. "
        + escape(experiment.caption),
        label=f"published:{experiment.key}",
        note="Rejection rates in percent: ours, and in parentheses the published one. "
        r"Bold type and an asterisk mark those more than three standard errors apart: "
        f"{differs(comparison).sum()} of {len(comparison)}.",
    )


def bounds_table(study: Sequence[Experiment], templates: Path) -> str:
    """Return the share of each cell's fits that ended on each bound."""
    entries: Entries = {}
    for experiment in study:
        cells = experiment.rates.drop_duplicates(["scale", "n"]).sort_values("scale")
        has_shape = cells["shape_bound_percent"].any()
        for bound in list(BOUNDS)[: 3 if has_shape else 2]:
            for value, n, share in zip(cells["scale"], cells["n"], cells[bound], strict=True):
                row = (str(experiment.number), number(value))
                entries[row, (BOUNDS[bound], str(n))] = f"{share:.1f}"
    rows = list(dict.fromkeys(row for row, _ in entries))
    columns = sorted(
        {column for _, column in entries},
        key=lambda column: (list(BOUNDS.values()).index(column[0]), int(column[1])),
    )
    return typeset(
        Grid(("Table", "Scale"), rows, columns, entries, "n"),
        templates,
        REPORT,
        caption="Share of the fits that end on a bound",
        label="bounds",
        note="In percent of a cell's samples; the fits to bootstrap samples are not counted.",
    )


def _test_grid(rates: pd.DataFrame, scale: str) -> Grid:
    """Arrange the column `entry` by scale and sample size, and by level if there are several."""
    skip = int(rates["alpha"].nunique() == 1)
    cells = sorted(set(zip(rates["alpha"], rates["scale"], rates["n"], strict=True)))
    rows = {cell: (escape(level(cell[0])), number(cell[1]), str(cell[2]))[skip:] for cell in cells}
    entries: Entries = {}
    for test, part in by_test(rates):
        fields = (part[name] for name in ("alpha", "scale", "n", "lambda", "entry"))
        for alpha, value, n, lambda_, entry in zip(*fields, strict=True):
            heading = with_math(symbol(test))
            column = ("", heading) if pd.isna(lambda_) else (heading, number(lambda_))
            entries[rows[alpha, value, n], column] = entry
    columns = list(dict.fromkeys(column for _, column in entries))
    stubs = (r"$\alpha$", f"${scale}$", "$n$")[skip:]
    return Grid(stubs, list(rows.values()), columns, entries, r"\lambda")
