"""Draw a study's figures. Series differ in marker and dashes as well as in colour."""

import io
import re
import shutil
import textwrap
from collections.abc import Sequence
from math import ceil
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sfgof.report.charts import Chart, Panel
from sfgof.report.comparison import differs
from sfgof.report.document import printed
from sfgof.report.labels import by_test, for_matplotlib, symbol
from sfgof.words import number

Style = dict[str, Any]
Styles = dict[str, Style]

_WIDTH = 6.3  # inches, as the report's text
_LINE = 0.14  # inches, of a title
# Those of Okabe and Ito, which the colour-blind can tell apart.
_COLOURS = ["#0072B2", "#D55E00", "#000000", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]
_MARKERS = "os^DvPX<"
_DASHES = ["-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1))]
_MOST_MARKERS = 5000  # drawn one by one; more would swell the report by megabytes
_LEVEL_TICKS = [1, 5, 10, 25, 50, 100]
_POINTS: Style = {"linestyle": "", "fillstyle": "none"}
_RC = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 8.5,
    "axes.titlesize": 8.5,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.2,
    "lines.markeredgewidth": 0.6,
    "legend.labelspacing": 0.3,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "savefig.dpi": 220,
    "svg.hashsalt": "sfgof",  # the same results give the same bytes
}


def write_figures(
    charts: Sequence[Chart], comparison: pd.DataFrame, folder: Path
) -> dict[str, bytes]:
    """Write each figure as a PDF, the overview and the comparison as PNG too, and return SVGs."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    with matplotlib.style.context(["default", _RC]):
        pictures = {
            chart.name: _save(draw(chart, charts[1:]), folder / chart.name, png=chart is charts[0])
            for chart in charts
        }
        if len(comparison):
            pictures["published"] = _save(
                draw_comparison(comparison), folder / "published", png=True
            )
    return pictures


def draw(chart: Chart, among: Sequence[Chart] = ()) -> Figure:
    """Draw a chart's panels above one legend. A series looks the same `among` other charts."""
    # Where a number stands along the axis, the series are tests; elsewhere they are sample sizes.
    alike = [c for c in among if bool(c.panels[0].x_label) == bool(chart.panels[0].x_label)]
    own, every = _series([chart]), _series(alike if chart in among else [chart])
    styles = {name: _style(i) for i, name in enumerate(every) if name in own}
    titles = [_title(panel, 117 // chart.columns) for panel in chart.panels]
    figure = Figure()
    legend = _legend(figure, styles, _POINTS if chart.panels[-1].kind == "size" else {})

    # Laid out by hand, in inches: matplotlib's layout engines double the drawing time.
    rows = ceil(len(chart.panels) / chart.columns)
    above = 0.12 + _LINE * max(title.count("\n") + 1 for title in titles)
    below = max(0.45, *(0.3 + 0.045 * _slanted(panel, chart.columns) for panel in chart.panels))
    axes_height = 1.9 if rows == 1 else 1.25
    height = rows * (above + axes_height + below) + legend
    figure.set_size_inches(_WIDTH, height)
    grid = figure.add_gridspec(
        rows,
        chart.columns,
        left=0.5 / _WIDTH,
        right=1 - 0.15 / _WIDTH,
        top=1 - above / height,
        bottom=(below + legend) / height,
        hspace=(above + below) / axes_height,
        wspace=0.18,
    )
    for i, (panel, title) in enumerate(zip(chart.panels, titles, strict=True)):
        axes = figure.add_subplot(grid[divmod(i, chart.columns)])
        axes.set_title(for_matplotlib(title), y=1, linespacing=1.15)
        _DRAW[panel.kind](axes, panel, styles)
        if _slanted(panel, chart.columns):
            axes.set_xticks(
                axes.get_xticks(),
                [t.get_text() for t in axes.get_xticklabels()],
                rotation=45,
                ha="right",
                rotation_mode="anchor",
            )
        if i % chart.columns == 0:
            axes.set_ylabel("Rejection rate (%)")
    return figure


def draw_comparison(comparison: pd.DataFrame) -> Figure:
    """Draw our rates against the published ones, and their standardized differences."""
    figure = Figure(figsize=(_WIDTH, 3.1), layout="constrained")
    rates, scores = figure.subplots(1, 2)
    apart = differs(comparison)
    rates.axline((0, 0), slope=1, color="0.5", linewidth=0.6)
    for rows, words, style in (
        (comparison[~apart], "Within", {"marker": ".", "color": _COLOURS[6], "markersize": 3}),
        (comparison[apart], "Beyond", {"marker": "x", "color": "black"}),
    ):
        label = f"{words} three standard errors ({len(rows):,})"
        (points,) = rates.plot(rows["published"], rows["percent"], label=label, **style)
        points.set(linestyle="", rasterized=len(rows) > _MOST_MARKERS)
    rates.set(xlabel="Published rejection rate (%)", ylabel="Our rejection rate (%)")
    top = max(10, comparison["percent"].max(), comparison["published"].max())
    rates.set(xlim=(-0.02 * top, 1.02 * top), ylim=(-0.02 * top, 1.02 * top))
    figure.legend(loc="outside lower left", ncols=2, handlelength=1)

    reach = max(4, ceil(comparison["z"].abs().max()))
    step = 0.5 if reach <= 15 else reach / 30
    edges = np.arange(-reach - step / 2, reach + step, step)
    scores.hist(
        comparison["z"], edges.tolist(), color=_COLOURS[6], edgecolor="white", linewidth=0.4
    )
    z = np.linspace(-reach, reach, 301)
    expected = len(comparison) * step * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    scores.plot(z, expected, color="black")
    for limit in (-3, 3):
        scores.axvline(limit, color="0.4", linestyle=":")
    scores.set(xlabel="Ours minus published, in standard errors", ylabel="Number of figures")
    return figure


def _series(charts: Sequence[Chart]) -> list[str]:
    panels = (panel for chart in charts for panel in chart.panels)
    names = list(dict.fromkeys(n for panel in panels for n in panel.rates["series"].unique() if n))
    if all(printed(name).startswith("n=") for name in names):
        names.sort(key=lambda name: (len(name), name))
    return names


def _legend(figure: Figure, styles: Styles, override: Style) -> float:
    """Put a legend at the foot of the figure and return its height in inches."""
    if not styles:
        return 0.0
    longest = max(len(printed(name)) for name in styles)
    legend = figure.legend(
        [Line2D([], [], **style | override) for style in styles.values()],
        [for_matplotlib(textwrap.fill(name, 108)) for name in styles],
        loc="lower center",
        ncols=min(6, max(1, 125 // (longest + 11))),
        borderaxespad=0,
    )
    for text in legend.get_texts():
        text.set_linespacing(1.1)
    return legend.get_window_extent().height / figure.dpi


def _size(axes: Axes, panel: Panel, styles: Styles) -> None:
    rates = _place_tests(axes, panel.rates)
    nominal, reach = 100 * rates["alpha"].iloc[0], 2 * rates["mc_se"].median()
    axes.axhspan(nominal - reach, nominal + reach, color="0.9", linewidth=0)
    axes.axhline(nominal, color="0.3", linewidth=0.7)
    # Sample sizes stand side by side, the smallest on the left.
    rank = rates["n"].rank(method="dense")
    rates = rates.assign(x=rates["x"] + 0.7 * ((rank - 0.5) / rank.max() - 0.5))
    for name, points in rates.groupby("series", sort=False):
        style = styles.get(str(name), {"color": "0.25", "marker": "."})
        axes.plot(points["x"], points["percent"], clip_on=False, **style | _POINTS)
    axes.set_ylim(0, max(2 * nominal, 1.08 * (nominal + reach), 1.08 * rates["percent"].max()))


def _power_by_x(axes: Axes, panel: Panel, styles: Styles) -> None:
    _lines(axes, panel, styles)
    values = np.unique(panel.rates["x"])
    if values[-1] > 10 * values[0] > 0:
        axes.set_xscale("log")
        axes.minorticks_off()
    places = np.log(values) if axes.get_xscale() == "log" else values
    if np.diff(places).min() > np.ptp(places) / 9:
        axes.set_xticks(values, list(map(number, values)))
    if panel.x_mark is not None:
        axes.axvline(panel.x_mark, color="0.3", linestyle=":", linewidth=0.8)
    _power_axis(axes, panel.rates)


def _by_level(axes: Axes, panel: Panel, styles: Styles) -> None:
    """The square roots give room to the small levels, which matter most."""
    _lines(axes, panel, {name: style | {"markevery": 3} for name, style in styles.items()}, np.sqrt)
    axes.plot([0, 10], [0, 10], color="0.6", linewidth=0.5, zorder=0)
    for axis in axes.xaxis, axes.yaxis:
        axis.set_ticks(np.sqrt(_LEVEL_TICKS), list(map(str, _LEVEL_TICKS)))
    axes.set(xlim=(0, 10.2), ylim=(0, 10.2))


def _lines(axes: Axes, panel: Panel, styles: Styles, scale: Any = np.asarray) -> None:
    every_x = pd.DataFrame({"x": np.unique(panel.rates["x"])})  # a line breaks at a gap
    for name, line in panel.rates.groupby("series", sort=False):
        _curve(axes, every_x.merge(line, "left"), styles[str(name)], scale)
    axes.set_xlabel(for_matplotlib(panel.x_label), labelpad=2)


def _power_by_test(axes: Axes, panel: Panel, styles: Styles) -> None:
    for (name, _), line in _place_tests(axes, panel.rates).groupby(["series", "test"], sort=False):
        _curve(axes, line, styles[str(name)])
    _power_axis(axes, panel.rates)


_DRAW = {
    "size": _size,
    "power by x": _power_by_x,
    "by level": _by_level,
    "power by test": _power_by_test,
}


def _slanted(panel: Panel, columns: int) -> int:
    """The length of the longest test's name, if the names under the axis must be slanted to fit."""
    tests = panel.rates.drop_duplicates(["test", "lambda"])
    longest = max(
        (len(printed(symbol(t))) for t in tests["test"][tests["lambda"].isna()]), default=0
    )
    return 0 if panel.x_label or longest * len(tests) * columns <= 100 else longest


def _curve(axes: Axes, line: pd.DataFrame, style: Style, scale: Any = np.asarray) -> None:
    x, percent, se = (line[name].to_numpy(float) for name in ("x", "percent", "mc_se"))
    low, high = np.clip([percent - 2 * se, percent + 2 * se], 0, 100)
    x, percent, low, high = map(scale, (x, percent, low, high))
    if len(x) > 1:
        axes.fill_between(x, low, high, color=style["color"], alpha=0.15, linewidth=0)
    else:
        axes.plot([x[0], x[0]], [low[0], high[0]], color=style["color"], linewidth=0.6)
    axes.plot(x, percent, **style)


def _power_axis(axes: Axes, rates: pd.DataFrame) -> None:
    """Start at zero and stop at one of a few heights, so that panels compare at a glance."""
    highest = (rates["percent"] + 2 * rates["mc_se"]).max()
    top = next((height for height in (20, 40, 80) if highest <= height), 100)
    axes.set_yticks(np.linspace(0, top, 5))
    axes.set_ylim(0, 1.04 * top)
    axes.axhline(100 * rates["alpha"].iloc[0], color="0.6", linewidth=0.5, zorder=0)


def _place_tests(axes: Axes, rates: pd.DataFrame) -> pd.DataFrame:
    """Give each test and lambda a labelled place on the horizontal axis, in the column `x`."""
    ticks: dict[float, str] = {}
    placed, start = [], 0.0
    every = ceil(len(rates.drop_duplicates(["test", "lambda"])) / 20)
    for test, part in by_test(rates):
        lambdas = np.unique(part["lambda"].dropna())
        names = [number(value) for value in lambdas] or [for_matplotlib(symbol(test))]
        placed.append(part.assign(x=start + part["lambda"].rank(method="dense").fillna(1) - 1))
        ticks |= {start + i: name for i, name in enumerate(names) if i % every == 0}
        if len(lambdas):
            axes.annotate(
                rf"$\lambda$ of {for_matplotlib(symbol(test))}",
                (start + (len(names) - 1) / 2, 0),
                xycoords=("data", "axes fraction"),
                xytext=(0, -24),
                textcoords="offset points",
                ha="center",
            )
        start += len(names) + 0.7
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set_xlim(-0.6, start - 1.1)
    return pd.concat(placed)


def _style(i: int) -> Style:
    return {
        "color": _COLOURS[i % len(_COLOURS)],
        "marker": _MARKERS[i % len(_MARKERS)],
        "linestyle": _DASHES[i % len(_DASHES)],
    }


def _title(panel: Panel, characters: int) -> str:
    lines = (line for part in panel.subtitle for line in textwrap.wrap(part, characters))
    return "\n".join([panel.title, *lines])


def _save(figure: Figure, stem: Path, *, png: bool) -> bytes:
    figure.savefig(stem.with_suffix(".pdf"), metadata={"CreationDate": None})
    if png:
        figure.savefig(stem.with_suffix(".png"))
    figure.savefig(svg := io.BytesIO(), format="svg", metadata={"Date": None, "Creator": None})
    # A hundredth of a point is fine enough, and the page is a third smaller for it.
    return re.sub(rb"\s+", b" ", re.sub(rb"(\b[1-9]\d*\.\d\d)\d+", rb"\1", svg.getvalue()))
