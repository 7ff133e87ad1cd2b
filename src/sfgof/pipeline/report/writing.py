"""Write a study's figures, plots and report."""

import json
from functools import partial
from pathlib import Path

import pandas as pd

from sfgof.pipeline.rates.comparison import with_published
from sfgof.pipeline.report.charts import detail_charts, overview_chart
from sfgof.pipeline.report.contents import Results, compose
from sfgof.pipeline.report.document import Picture
from sfgof.pipeline.report.html import render_html
from sfgof.pipeline.report.plots import make_plot
from sfgof.pipeline.study.presentation import Axis
from sfgof.pipeline.tables.experiments import Presentations, experiments
from sfgof.pipeline.tables.latex import render, typeset
from sfgof.pipeline.tables.layout import REPORT
from sfgof.pipeline.tables.markup import from_dollars, with_dollars
from sfgof.utils.atomic import write_text
from sfgof.utils.spreadsheets import write_csv
from sfgof.utils.workers import run_in_parallel

_CAPTIONS = "captions.json"
_COMPARISON_CAPTION = (
    "The left plot shows our rejection rates against the published ones, with the line of "
    "equality. The right one shows the differences in units of their standard errors, with the "
    "standard normal curve and dotted lines at three standard errors."
)
_MIN_FIGURES_PER_CORE = 4  # fewer would not repay the start of a process


def write_figures(
    rates: pd.DataFrame,
    curves: pd.DataFrame,
    folder: Path,
    cores: int,
    presentations: Presentations | None = None,
) -> None:
    """Write the folder of figures, with their captions and the numbers of the curves."""
    # Imported here because matplotlib is slow to import.
    from sfgof.pipeline.report.figures import save_chart, save_comparison

    study = experiments(with_published(rates), presentations)
    comparison = pd.concat(each.rates for each in study).dropna(subset="published")
    charts = [overview_chart(study), *detail_charts(study, curves)]
    tasks = [partial(save_chart, chart, charts[1:], folder) for chart in charts]
    captions = {chart.name: with_dollars(chart.caption) for chart in charts}
    if len(comparison):
        tasks.append(partial(save_comparison, comparison, folder))
        captions["published"] = _COMPARISON_CAPTION
    write_text(folder / _CAPTIONS, json.dumps(captions))
    if len(curves):
        write_csv(curves, folder / "curves.csv")
    run_in_parallel(tasks, min(cores, max(1, len(tasks) // _MIN_FIGURES_PER_CORE)))


def write_plot(
    rates: pd.DataFrame, presentations: Presentations, axis: Axis, *, pdf: Path, csv: Path
) -> int:
    """Write a figure for print, and its rates with their places `x`. Return its number of pages."""
    from sfgof.pipeline.report.printing import save_plot  # which imports matplotlib

    (experiment,) = experiments(rates, presentations)
    plot = make_plot(experiment, axis)
    write_csv(plot.rates[["x", *rates.columns.drop("caption")]], csv)
    return save_plot(plot, pdf)


def read_figures(folder: Path) -> dict[str, Picture]:
    """Return the pictures that `write_figures` has put in a folder, by name."""
    captions = json.loads((folder / _CAPTIONS).read_text())
    return {
        name: Picture(from_dollars(caption), (folder / f"{name}.svg").read_bytes())
        for name, caption in captions.items()
    }


def write_report(results: Results, templates: Path, *, html: Path, tex: Path) -> None:
    """Write the report as HTML and as LaTeX."""
    document = compose(results, templates)
    pictures = {name: picture.svg for name, picture in results.figures.items()}
    write_text(html, render_html(document, pictures, templates))
    text = render(
        templates,
        "report.tex.j2",
        document=document,
        numbers=document.table_numbers,
        typeset=lambda table: typeset(table, templates, REPORT),
    )
    write_text(tex, text)
