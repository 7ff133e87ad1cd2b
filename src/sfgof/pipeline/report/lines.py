"""Draw rates as lines that differ in marker and dashes as well as in colour."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.transforms import offset_copy

from sfgof.numerics import Array
from sfgof.pipeline.report.charts import Subplot
from sfgof.pipeline.tables.markup import with_dollars
from sfgof.utils.formatting import format_number

Style: TypeAlias = dict[str, Any]  # matplotlib's properties of a line
Styles: TypeAlias = dict[str, Style]  # by series

# Those of Okabe and Ito, which the colour-blind can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#000000", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]
_MARKERS = "os^DvPX<"
_DASHES = ["-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1))]
_MAX_DODGE = 2.5  # points between the error bars of neighbouring series
_DIGIT_WIDTH = 5  # points in a label of a tick, with some to spare for the margins
RC = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # the second has more letters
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


def nth_style(i: int) -> Style:
    """Return the style of the `i`th series of a legend."""
    return {
        "color": COLOURS[i % len(COLOURS)],
        "marker": _MARKERS[i % len(_MARKERS)],
        "linestyle": _DASHES[i % len(_DASHES)],
    }


def draw_power_by_x(axes: Axes, subplot: Subplot, styles: Styles) -> None:
    """Draw each series against a number, on a log scale if that spans a factor of ten."""
    curves = list(series_curves(subplot.rates))
    for (series, *curve), shift in zip(curves, dodges(axes, len(curves)), strict=True):
        draw_with_error_bars(axes, curve, styles[series], shift)
    axes.set_xlabel(with_dollars(subplot.x_label), labelpad=2)
    values = positions = np.unique(subplot.rates["x"])
    if values[0] > 0 and values[-1] > 10 * values[0]:
        axes.set_xscale("log")
        axes.minorticks_off()
        positions = np.log(values)
    _label_values(axes, values, positions)
    axes.update_datalim([(values[0], 0), (values[-1], 0)])  # which ignores shifted lines
    axes.margins(x=0.07)
    if subplot.x_mark is not None:
        axes.axvline(subplot.x_mark, color="0.3", linestyle=":", linewidth=0.8)
    set_power_axis(axes, subplot.rates)


def _label_values(axes: Axes, values: Array, positions: Array) -> None:
    """Put ticks at the values, which are at these positions, as far as their labels have room."""
    labels = list(map(format_number, values))
    room = (2 + _DIGIT_WIDTH * max(map(len, labels))) / _width_in_points(axes) * np.ptp(positions)
    kept = [0]
    for i in range(1, len(values)):
        if positions[i] - positions[kept[-1]] >= room:
            kept.append(i)
    axes.set_xticks(values[kept], [labels[i] for i in kept])


def _width_in_points(axes: Axes) -> float:
    return 72 * axes.bbox.width / axes.figure.dpi


def series_curves(rates: pd.DataFrame) -> Iterator[tuple[str, Array, Array, Array]]:
    """Yield each series with all values of `x`, and its rates and errors there, or else NaN."""
    x, percent, error = (rates[key].to_numpy(float) for key in ("x", "percent", "mc_se"))
    every_x = np.unique(x)
    for (series,), rows in group_positions(rates, ["series"]).items():
        series_percent, series_error = np.full((2, len(every_x)), np.nan)
        positions = np.searchsorted(every_x, x[rows])
        series_percent[positions], series_error[positions] = percent[rows], error[rows]
        yield series, every_x, series_percent, series_error


def group_positions(rates: pd.DataFrame, keys: Sequence[str]) -> dict[tuple[Any, ...], list[int]]:
    """Return the positions of the rows that agree in these columns, by their values in them.

    For so few rows, this is far quicker than a frame for each group.
    """
    positions: dict[tuple[Any, ...], list[int]] = {}
    for position, values in enumerate(zip(*(rates[key] for key in keys), strict=True)):
        positions.setdefault(values, []).append(position)
    return positions


def dodges(axes: Axes, count: int) -> Array:
    """Return the sideways shift of each series, in points, that keeps their error bars apart."""
    step = min(_MAX_DODGE, 0.09 * _width_in_points(axes) / count)
    return step * (np.arange(count) - (count - 1) / 2)


def error_limits(percent: Array, error: Array) -> Array:
    """Return the rates two standard errors below and above these."""
    return np.asarray(np.clip([percent - 2 * error, percent + 2 * error], 0, 100))


def draw_with_error_bars(axes: Axes, curve: Sequence[Array], style: Style, shift: float) -> None:
    """Draw x against the rates, each on a bar of two standard errors. Bands would merge in grey."""
    x, percent, error = curve
    shifted = offset_copy(axes.transData, axes.figure, x=shift, units="points")  # type: ignore[arg-type]
    axes.plot(x, percent, transform=shifted, clip_on=False, **style)
    # One line with gaps is quicker to draw than a collection.
    ends = np.column_stack([*error_limits(percent, error), np.full(len(x), np.nan)])
    axes.plot(np.repeat(x, 3), ends.ravel(), transform=shifted, color=style["color"], linewidth=0.6)


def set_power_axis(axes: Axes, rates: pd.DataFrame) -> None:
    """Make the vertical axis end at one of a few heights, so that subplots compare at a glance."""
    highest = (rates["percent"] + 2 * rates["mc_se"]).max()
    top = next((height for height in (20, 40, 80) if highest <= height), 100)
    axes.set_yticks(np.linspace(0, top, 5))
    axes.set_ylim(0, 1.04 * top)
    if rates["alpha"].nunique() == 1:
        axes.axhline(100 * rates["alpha"].iloc[0], color="0.6", linewidth=0.5, zorder=0)
