"""Draw the docs' figures from results/reference/. Run it as `python -m tools.pictures`."""

import numpy as np
from matplotlib.figure import Figure

from tools.committed import REFERENCE, league_means, read_rates

COLOURS = {"ml": "#D55E00", "two_step": "#56B4E9", "penalised": "#000000"}


def draw_calibration() -> Figure:
    """Draw the size and power under three estimators, in the cells that all three were run in."""
    rates = read_rates("calibration").query("experiment == 'power' and test == 'cf_combined'")
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    size, power = figure.subplots(1, 2)
    size.axhspan(3.5, 6.5, color="0.92")
    for shift, (estimator, colour) in zip((-0.25, 0, 0.25), COLOURS.items(), strict=True):
        of_estimator = rates[rates["estimator"] == estimator]
        nulls = of_estimator[of_estimator["is_size"]]
        x = nulls["regressors"].rank(method="dense") + shift
        size.plot(
            x, nulls["percent"], "o", color=colour, fillstyle="none", markersize=4, label=estimator
        )
        means = of_estimator.groupby("regressors")["size_adjusted"].mean()
        power.plot(1 + np.arange(len(means)), means, "o-", color=colour)
    for axes, title in (size, "Size at the 5% level"), (power, "Mean size-adjusted power"):
        axes.set_xticks(1 + np.arange(len(means)), means.index)
        axes.set(title=title, xlabel="Regressors", ylabel="Percent", ylim=(0, None))
        axes.spines[["top", "right"]].set_visible(False)
    power.set_ylim(0, 40)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def draw_league() -> Figure:
    """Draw each test's sizes and mean size-adjusted powers in the league study."""
    rates, means = read_rates("league"), league_means()
    order = means.mean(axis=1).sort_values().index
    sizes = rates[rates["is_size"] & (rates["bootstrap"] == "warp")]
    figure = Figure(figsize=(9, 4), layout="constrained")
    size, *powers = figure.subplots(1, 3, sharey=True)
    size.axvline(5, color="0.6", linewidth=0.8)
    for position, label in enumerate(order):
        percents = sizes["percent"][sizes["label"] == label]
        size.plot(percents, np.full(len(percents), position), "k|", markersize=7)
    size.set(title="Size at the 5% level", xlim=(0, 10))
    size.set_yticks(range(len(order)), order.str.replace("`", ""))
    for axes, kind in zip(powers, ("inefficiency", "noise"), strict=True):
        colours = ["#0072B2" if label == "`omnibus`" else "0.7" for label in order]
        axes.bar_label(
            axes.barh(range(len(order)), means.loc[order, kind], color=colours),
            fmt="%.0f",
            padding=2,
        )
        axes.set(title=f"Power, wrong {kind}", xlim=(0, 50), xlabel="Size-adjusted mean, %")
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure


if __name__ == "__main__":
    for study, draw in ("calibration", draw_calibration), ("league", draw_league):
        draw().savefig(REFERENCE / study / "overview.png", dpi=130)
