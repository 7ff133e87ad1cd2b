"""Write an experiment's table, and a study's report. Each file is either complete or absent."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from sfgof.report.contents import Results, compose
from sfgof.report.experiments import experiments
from sfgof.report.html import as_page
from sfgof.report.latex import bare, render, typeset
from sfgof.report.layout import MANUSCRIPT, REPORT
from sfgof.report.tables import rates_table
from sfgof.study.atomic import write_text


def write_table(
    rates: pd.DataFrame,
    study: str,
    gaps: Sequence[str],
    templates: Path,
    *,
    whole: Path,
    tabular: Path,
) -> None:
    """Write one experiment's table twice: with its caption and note, and as a bare `tabular`."""
    (experiment,) = experiments(rates)
    table = rates_table(experiment, gaps)
    write_text(whole, typeset(table, templates, MANUSCRIPT, study, experiment.name))
    write_text(tabular, bare(table, templates))


def write_report(
    results: Results, templates: Path, *, figures: Path, html: Path, tex: Path
) -> None:
    """Write the folder of figures, and the report as HTML and as LaTeX."""
    from sfgof.report.figures import write_figures  # the tables need not wait for matplotlib

    document = compose(results)
    pictures = write_figures(results.charts, results.comparison, figures)
    if len(results.curves):
        results.curves.to_csv(figures / "curves.csv", index=False, lineterminator="\n")
    write_text(html, as_page(document, pictures, templates))
    text = render(
        templates,
        "report.tex.j2",
        document=document,
        numbers=document.table_numbers,
        typeset=lambda table: typeset(table, templates, REPORT),
    )
    write_text(tex, text)
