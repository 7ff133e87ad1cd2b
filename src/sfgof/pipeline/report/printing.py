"""Draw a plot for print: as wide as a journal's column, and without a title."""

import re
from collections.abc import Sequence
from math import ceil
from pathlib import Path

import matplotlib.style
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.mathtext import MathTextParser

from sfgof.errors import InputError
from sfgof.pipeline.report.charts import Subplot
from sfgof.pipeline.report.lines import COLOURS, RC, Style, Styles, draw_power_by_x, nth_style
from sfgof.pipeline.report.plots import Plot
from sfgof.pipeline.tables.markup import with_dollars, wrap
from sfgof.utils.atomic import atomic_path

_WIDTH = 3.3  # inches, or 84 mm
_CHARACTERS = 50  # that fit across it
_MAX_STACKED = 3  # more panels stand in pairs
_PANELS_PER_PAGE = 8
_PANEL_HEIGHTS = {1: 2.3, 2: 1.8, 3: 1.5}  # in inches, by their number, where they are stacked
_MARKERS = "os^Dv"
PRINT_RC = RC | {
    **dict.fromkeys(["font.size", "axes.titlesize", "figure.labelsize"], 9),
    **dict.fromkeys(["xtick.labelsize", "ytick.labelsize"], 8),
    "lines.markersize": 4,
    "legend.columnspacing": 1.0,
    "legend.handletextpad": 0.5,
}


def check_drawable(name: str, formula: str) -> None:
    """Raise InputError unless a figure can show this formula from the label of a name."""
    try:
        MathTextParser("path").parse(f"${formula}$")
    except ValueError as error:
        cause = re.search(r"Exception: (.*?)(, found|  \(at char|$)", str(error))
        detail = f" ({cause[1]})" if cause else ""
        raise InputError(
            f"The label of {name} has mathematics that a figure cannot show: ${formula}${detail}. "
            "Check its braces, and use only standard commands."
        ) from None


def save_plot(plot: Plot, path: Path) -> int:
    """Write a plot as a PDF, and return the number of pages that its panels need."""
    with (
        matplotlib.style.context(["default", PRINT_RC]),
        atomic_path(path) as temporary,
        PdfPages(temporary, metadata={"CreationDate": None}) as pdf,
    ):
        pages = draw_plot(plot)
        for page in pages:
            pdf.savefig(page)
    return len(pages)


def draw_plot(plot: Plot) -> list[Figure]:
    """Return the pages of a plot, on all of which a series has the same style."""
    styles = {name: _print_style(i) for i, name in enumerate(plot.rates["series"].unique())}
    return [
        _draw_page(plot.panels[start : start + _PANELS_PER_PAGE], plot.y_label, styles)
        for start in range(0, len(plot.panels), _PANELS_PER_PAGE)
    ]


def _print_style(i: int) -> Style:
    """Return the style of the `i`th line, with a dark colour and by turns an open marker."""
    style = nth_style(i) | {"color": COLOURS[i % 4], "marker": _MARKERS[i % len(_MARKERS)]}
    return style | {"markerfacecolor": "white"} if i % 2 else style


def _draw_page(panels: Sequence[Subplot], y_label: str, styles: Styles) -> Figure:
    """Draw panels above one legend."""
    columns = 1 if len(panels) <= _MAX_STACKED else 2
    rows = ceil(len(panels) / columns)
    titles = [wrap(panel.title, _CHARACTERS // columns - 4) for panel in panels]
    panel_height = _PANEL_HEIGHTS.get(len(panels), 1.25) + 0.15 * max(map(len, titles))
    figure = Figure(figsize=(_WIDTH, rows * panel_height), layout="constrained")
    for position, (panel, title) in enumerate(zip(panels, titles, strict=True)):
        axes = figure.add_subplot(rows, columns, position + 1)
        draw_power_by_x(axes, panel, styles)
        axes.set_title(with_dollars("\n".join(title)), linespacing=1.1)
        if position + columns < len(panels):  # another stands below it
            axes.set_xlabel("")
    if len(panels) == 1:
        figure.axes[0].set_ylabel(y_label)
    else:
        figure.supylabel(y_label)
    shown = {name for panel in panels for name in panel.rates["series"]}
    legend_height = _add_legend(figure, {name: styles[name] for name in styles if name in shown})
    figure.set_figheight(rows * panel_height + legend_height)
    return figure


def _add_legend(figure: Figure, styles: Styles) -> float:
    """Put a legend with as many columns as fit at the foot, and return its height in inches."""
    handles = [Line2D([], [], **style) for style in styles.values()]
    names = [with_dollars("\n".join(wrap(name, _CHARACTERS - 8))) for name in styles]
    columns = min(4, len(names))
    while True:
        legend = figure.legend(handles, names, loc="outside lower center", ncols=columns)
        box = legend.get_window_extent()
        if box.width / figure.dpi <= _WIDTH - 0.1 or columns == 1:
            return box.height / figure.dpi
        legend.remove()
        columns -= 1
