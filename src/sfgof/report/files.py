"""Write the tables and the report of a study into its folder."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from sfgof.report.comparison import compare
from sfgof.report.contents import Results, describe
from sfgof.report.experiments import experiments
from sfgof.report.html import write_html
from sfgof.report.latex import bare, render, typeset
from sfgof.report.layout import MANUSCRIPT, REPORT
from sfgof.report.tables import rates_table


def write_tables(
    rates: pd.DataFrame, gaps: Mapping[str, Sequence[str]], folder: Path, templates: Path
) -> None:
    """Write `comparison.csv` and each experiment's table, whole and bare, and no others."""
    shutil.rmtree(tables := folder / "tables", ignore_errors=True)
    (tables / "bare").mkdir(parents=True)
    compare(rates).to_csv(folder / "comparison.csv", index=False, lineterminator="\n")
    for experiment in experiments(rates):
        table, name = rates_table(experiment, gaps.get(experiment.name, ())), experiment.name
        _write(tables / f"{name}.tex", typeset(table, templates, MANUSCRIPT, folder.name, name))
        _write(tables / "bare" / f"{name}.tex", bare(table, templates))


def write_report(results: Results, folder: Path, templates: Path) -> None:
    """Write `figures/`, and from one description `report.html` and `report.tex`."""
    from sfgof.report.figures import write_figures  # the tables need not wait for matplotlib

    document = describe(results)
    pictures = write_figures(results.charts, results.comparison, folder / "figures")
    if len(results.curves):
        results.curves.to_csv(folder / "figures" / "curves.csv", index=False, lineterminator="\n")
    write_html(document, pictures, folder / "report.html", templates)
    text = render(
        templates,
        "report.tex.j2",
        document=document,
        numbers=document.numbers,
        typeset=lambda table: typeset(table, templates, REPORT),
    )
    _write(folder / "report.tex", text)


def _write(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", newline="\n")
