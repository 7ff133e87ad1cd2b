"""Draw the figures of a study's report."""

import io
import re
from collections.abc import Sequence
from math import ceil
from pathlib import Path

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from matplotlib.lines import Line2D

from sfgof.pipeline.rates.comparison import differs
from sfgof.pipeline.report.charts import Chart, Subplot
from sfgof.pipeline.report.lines import (
    COLOURS,
    RC,
    Style,
    Styles,
    dodges,
    draw_power_by_x,
    draw_with_error_bars,
    error_limits,
    group_positions,
    nth_style,
    series_curves,
    set_power_axis,
)
from sfgof.pipeline.tables.markup import visible_text, with_dollars, wrap
from sfgof.utils.formatting import format_number

_WIDTH = 6.3  # inches, as the report's text
_TITLE_LINE = 0.14  # inches
_TITLE_CHARACTERS = 117  # that fit across the figure
_MAX_TEST_LABELS = 20  # under one axis
_MAX_MARKERS = 5000  # drawn one by one; more would swell the report by megabytes
_LEVEL_TICKS = [1, 5, 10, 25, 50, 100]
_POINTS: Style = {"linestyle": "", "fillstyle": "none"}


def save_chart(chart: Chart, among: Sequence[Chart], folder: Path) -> None:
    """Write a chart as PDF and SVG. The overview is written as PNG too."""
    with matplotlib.style.context(["default", RC]):
        _save(draw_chart(chart, among), folder / chart.name, png=chart.name == "overview")


def save_comparison(comparison: pd.DataFrame, folder: Path) -> None:
    """Write the figure of our rates against the published ones as PDF, SVG and PNG."""
    with matplotlib.style.context(["default", RC]):
        _save(draw_comparison(comparison), folder / "published", png=True)


def draw_chart(chart: Chart, among: Sequence[Chart] = ()) -> Figure:
    """Draw a chart's subplots above one legend, with each series styled as in those `among`."""
    styles = _styles(chart, among)
    titles = [
        _wrap_title(subplot, _TITLE_CHARACTERS // chart.per_row) for subplot in chart.subplots
    ]
    rotated_label_lengths = [
        _rotated_label_length(subplot, chart.per_row) for subplot in chart.subplots
    ]
    figure = Figure()
    has_only_points = chart.subplots[-1].kind == "size"
    grid = _add_grid(
        figure,
        chart,
        title_lines=max(title.count("\n") + 1 for title in titles),
        rotated_label_length=max(rotated_label_lengths),
        legend_height=_add_legend(figure, styles, _POINTS if has_only_points else {}),
    )
    for position, subplot in enumerate(chart.subplots):
        row, column = divmod(position, chart.per_row)
        axes = figure.add_subplot(grid[row, column])
        axes.set_title(with_dollars(titles[position]), y=1, linespacing=1.15)
        _DRAW[subplot.kind](axes, subplot, styles)
        if rotated_label_lengths[position]:
            for label in axes.get_xticklabels():
                label.set(rotation=45, ha="right", rotation_mode="anchor")
        if column == 0:
            axes.set_ylabel("Rejection rate (%)")
        _pin_empty_labels(axes)
    return figure


def draw_comparison(comparison: pd.DataFrame) -> Figure:
    """Return the figure of our rates against the published ones, and of their differences."""
    figure = Figure(figsize=(_WIDTH, 3.1), layout="constrained")
    left, right = figure.subplots(1, 2)
    _draw_against_published(left, comparison)
    figure.legend(loc="outside lower left", ncols=2, handlelength=1)
    _draw_differences(right, comparison["z"])
    return figure


def _draw_against_published(axes: Axes, comparison: pd.DataFrame) -> None:
    """Draw a scatter plot of the rates against the published ones, with the line of equality."""
    is_different = differs(comparison)
    axes.axline((0, 0), slope=1, color="0.5", linewidth=0.6)
    within, beyond = comparison[~is_different], comparison[is_different]
    for rows, words, style in (
        (within, "Within", {"marker": ".", "color": COLOURS[6], "markersize": 3}),
        (beyond, "Beyond", {"marker": "x", "color": "black"}),
    ):
        label = f"{words} three standard errors ({len(rows):,})"
        (points,) = axes.plot(rows["published"], rows["percent"], label=label, **style)
        points.set(linestyle="", rasterized=len(rows) > _MAX_MARKERS)
    axes.set(xlabel="Published rejection rate (%)", ylabel="Our rejection rate (%)")
    top = max(10, comparison["percent"].max(), comparison["published"].max())
    axes.set(xlim=(-0.02 * top, 1.02 * top), ylim=(-0.02 * top, 1.02 * top))


def _draw_differences(axes: Axes, z: "pd.Series[float]") -> None:
    """Draw a histogram of the standardised differences, under the standard normal curve."""
    half_width = max(4, ceil(z.abs().max()))
    bin_width = 0.5 if half_width <= 15 else half_width / 30
    edges = np.arange(-half_width - bin_width / 2, half_width + bin_width, bin_width)
    axes.hist(z, edges.tolist(), color=COLOURS[6], edgecolor="white", linewidth=0.4)
    x = np.linspace(-half_width, half_width, 301)
    expected = len(z) * bin_width * np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)
    axes.plot(x, expected, color="black")
    for limit in (-3, 3):
        axes.axvline(limit, color="0.4", linestyle=":")
    axes.set(xlabel="Our rate minus the published one, in standard errors")
    axes.set(ylabel="Number of rates")


def _add_grid(
    figure: Figure,
    chart: Chart,
    *,
    title_lines: int,
    rotated_label_length: int,
    legend_height: float,
) -> GridSpec:
    """Give the figure its size, and return the grid of its subplots.

    They are computed here, in inches, because matplotlib's layout engines double the time.
    """
    rows = ceil(len(chart.subplots) / chart.per_row)
    above = 0.12 + _TITLE_LINE * title_lines
    below = max(0.45, 0.3 + 0.045 * rotated_label_length)
    axes_height = 1.9 if rows == 1 else 1.25
    height = rows * (above + axes_height + below) + legend_height
    figure.set_size_inches(_WIDTH, height)
    return figure.add_gridspec(
        rows,
        chart.per_row,
        left=0.5 / _WIDTH,
        right=1 - 0.15 / _WIDTH,
        top=1 - above / height,
        bottom=(below + legend_height) / height,
        hspace=(above + below) / axes_height,
        wspace=0.18,
    )


def _pin_empty_labels(axes: Axes) -> None:
    """Spare matplotlib from measuring every tick to find the place for a label without text."""
    for axis in axes.xaxis, axes.yaxis:
        if not axis.get_label_text():
            axis.set_label_coords(0, 0)


def _styles(chart: Chart, among: Sequence[Chart]) -> Styles:
    """Return the style of each of a chart's series, which the other charts of its kind share."""

    def series_are_tests(some_chart: Chart) -> bool:
        return bool(some_chart.subplots[0].x_label)  # otherwise they are sample sizes

    same_kind = [chart]
    if chart in among:
        same_kind = [other for other in among if series_are_tests(other) == series_are_tests(chart)]
    shown = _series([chart])
    return {name: nth_style(i) for i, name in enumerate(_series(same_kind)) if name in shown}


def _series(charts: Sequence[Chart]) -> list[str]:
    """Return the names of these charts' series as they first appear, but sample sizes in order."""
    subplots = [subplot for chart in charts for subplot in chart.subplots]
    distinct = dict.fromkeys(name for each in subplots for name in each.rates["series"].unique())
    names = [name for name in distinct if name]
    if all(visible_text(name).startswith("n=") for name in names):
        names.sort(key=lambda name: (len(name), name))
    return names


def _add_legend(figure: Figure, styles: Styles, override: Style) -> float:
    """Put a legend at the foot of the figure and return its height in inches."""
    if not styles:
        return 0.0
    longest = max(len(visible_text(name)) for name in styles)
    legend = figure.legend(
        [Line2D([], [], **style | override) for style in styles.values()],
        [with_dollars("\n".join(wrap(name, 108))) for name in styles],
        loc="lower center",
        ncols=min(6, max(1, 125 // (longest + 11))),
        borderaxespad=0,
    )
    for text in legend.get_texts():
        text.set_linespacing(1.1)
    return legend.get_window_extent().height / figure.dpi


def _draw_sizes(axes: Axes, subplot: Subplot, styles: Styles) -> None:
    """Draw a point for each rate, and a band around the nominal level."""
    rates = _place_tests(axes, subplot.rates)
    nominal, half_width = 100 * rates["alpha"].iloc[0], 2 * rates["mc_se"].median()
    axes.axhspan(nominal - half_width, nominal + half_width, color="0.9", linewidth=0)
    axes.axhline(nominal, color="0.3", linewidth=0.7)
    # Sample sizes stand side by side, the smallest on the left.
    rank = rates["n"].rank(method="dense")
    rates = rates.assign(x=rates["x"] + 0.7 * ((rank - 0.5) / rank.max() - 0.5))
    for name, points in rates.groupby("series", sort=False):
        style = styles.get(str(name), {"color": "0.25", "marker": "."})
        axes.plot(points["x"], points["percent"], clip_on=False, **style | _POINTS)
    axes.set_ylim(0, max(2 * nominal, 1.08 * (nominal + half_width), 1.08 * rates["percent"].max()))


def _draw_by_level(axes: Axes, subplot: Subplot, styles: Styles) -> None:
    """Draw rates against the level. Square roots give room to the small levels, which matter."""
    for series, x, percent, error in series_curves(subplot.rates):
        style, limits = styles[series], np.sqrt(error_limits(percent, error))
        axes.fill_between(np.sqrt(x), *limits, color=style["color"], alpha=0.15, linewidth=0)
        axes.plot(np.sqrt(x), np.sqrt(percent), markevery=3, **style)
    axes.set_xlabel(with_dollars(subplot.x_label), labelpad=2)
    axes.plot([0, 10], [0, 10], color="0.6", linewidth=0.5, zorder=0)
    for axis in axes.xaxis, axes.yaxis:
        axis.set_ticks(np.sqrt(_LEVEL_TICKS), list(map(str, _LEVEL_TICKS)))
    axes.set(xlim=(0, 10.2), ylim=(0, 10.2))


def _draw_power_by_test(axes: Axes, subplot: Subplot, styles: Styles) -> None:
    """Draw power above each test, with a line through the values of its parameter."""
    rates = _place_tests(axes, subplot.rates)
    x, percent, error = (rates[key].to_numpy(float) for key in ("x", "percent", "mc_se"))
    names = set(rates["series"])
    ordered = [name for name in styles if name in names]
    shifts = dict(zip(ordered, dodges(axes, len(ordered)) / 2, strict=True))
    for (series, _), rows in group_positions(rates, ["series", "family"]).items():
        curve = x[rows], percent[rows], error[rows]
        draw_with_error_bars(axes, curve, styles[series], shifts[series])
    set_power_axis(axes, subplot.rates)


_DRAW = {
    "size": _draw_sizes,
    "power by x": draw_power_by_x,
    "by level": _draw_by_level,
    "power by test": _draw_power_by_test,
}


def _rotated_label_length(subplot: Subplot, per_row: int) -> int:
    """Return the length of the longest tick label if the labels must be rotated, or else 0."""
    if subplot.x_label:
        return 0
    tests = subplot.tests
    named = tests["symbol"][tests["variable"] == ""]  # the others are labelled by their parameter
    longest = max((len(visible_text(symbol)) for symbol in named), default=0)
    fits_upright = longest * len(tests) * per_row <= 100
    return 0 if fits_upright else longest


def _place_tests(axes: Axes, rates: pd.DataFrame) -> pd.DataFrame:
    """Give each test and parameter a labelled place on the horizontal axis.

    Return the rates from left to right, with their places in the column `x`.
    """
    families, parameters = rates["family"].to_numpy(), rates["parameter"].to_numpy(float)
    label_step = ceil(len(rates.drop_duplicates(["test", "lambda"])) / _MAX_TEST_LABELS)
    x = np.empty(len(rates))
    ticks: dict[float, str] = {}
    start = 0.0
    for family in np.unique(families):
        is_member = families == family
        symbol, variable = (rates[key].iloc[is_member.argmax()] for key in ("symbol", "variable"))
        if variable:
            values = np.unique(parameters[is_member])
            labels = list(map(format_number, values))
            x[is_member] = start + np.searchsorted(values, parameters[is_member])
            middle = start + (len(labels) - 1) / 2
            name = f"{variable} of {symbol}"
            has_room = len(visible_text(name)) <= 8 + 3 * len(labels)
            _label_below_ticks(axes, with_dollars(name if has_room else symbol), middle)
        else:
            labels = [with_dollars(symbol)]
            x[is_member] = start
        ticks |= {start + i: labels[i] for i in range(0, len(labels), label_step)}
        start += len(labels) + 0.7
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set_xlim(-0.6, start - 1.1)
    return rates.assign(x=x).sort_values("x", kind="stable")


def _label_below_ticks(axes: Axes, text: str, x: float) -> None:
    """Write a text below the tick labels, centred on `x`."""
    axes.annotate(
        text,
        (x, 0),
        xycoords=("data", "axes fraction"),
        xytext=(0, -24),
        textcoords="offset points",
        ha="center",
    )


def _wrap_title(subplot: Subplot, characters: int) -> str:
    """Return a subplot's title above its subtitle, which is wrapped at `characters`."""
    lines = (line for part in subplot.subtitle for line in wrap(part, characters))
    return "\n".join([subplot.title, *lines])


def _save(figure: Figure, stem: Path, *, png: bool) -> None:
    """Write a figure as PDF, SVG and perhaps PNG, without dates, so that it is reproducible."""
    figure.savefig(stem.with_suffix(".pdf"), metadata={"CreationDate": None})
    if png:
        figure.savefig(stem.with_suffix(".png"))
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    # A hundredth of a point is fine enough, and the page is a third smaller for it.
    with_two_decimals = re.sub(rb"(\b[1-9]\d*\.\d\d)\d+", rb"\1", svg.getvalue())
    stem.with_suffix(".svg").write_bytes(re.sub(rb"\s+", b" ", with_two_decimals))
