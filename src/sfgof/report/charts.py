"""Which figures a study gets, and what each shows. Drawing them is left to `figures`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from sfgof.report.experiments import Experiment
from sfgof.report.labels import by_test, level, number, scale_symbol, symbol

_MOST_SERIES = 6
_SIZE_KEY = (
    "each point is one scale and sample size, the line is the nominal level, and the band "
    "reaches two median Monte Carlo standard errors to each side of it."
)
_POWER_KEY = (
    "Error bands reach two Monte Carlo standard errors to each side, and the horizontal line is "
    "the nominal level. The vertical scale may differ between panels."
)


@dataclass(frozen=True, eq=False)
class Panel:
    """One pair of axes. Its rates have a column `series`, which names their entry in the legend."""

    kind: Literal["size", "power by n", "power by test"]
    title: str  # with mathematics between dollars
    subtitle: tuple[str, ...]  # plain phrases
    rates: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Chart:
    """One file under `figures/`."""

    name: str
    caption: str  # LaTeX
    panels: Sequence[Panel]
    columns: int


def overview(study: Sequence[Experiment]) -> Chart:
    """Set the size of each test beside its mean power."""
    alpha = _usual_level(pd.concat([experiment.rates for experiment in study]))
    at_level = [(e, e.rates[e.rates["alpha"] == alpha]) for e in study]
    sizes = [rates for e, rates in at_level if e.is_size and len(rates)]
    powers = [_mean_power(e, rates) for e, rates in at_level if not e.is_size and len(rates)]
    panels, caption = [], rf"The tests at the {number(100 * alpha)}\% level."
    if sizes:
        cells = pd.concat(sizes).sort_values(["n", "scale"]).assign(series="")
        panels.append(Panel("size", f"Size at the {level(alpha)} level", (), cells))
        caption += f" Size: {_SIZE_KEY}"
    if powers:
        means = pd.concat(powers[:_MOST_SERIES])
        panels.append(Panel("power by test", f"Mean power at the {level(alpha)} level", (), means))
        caption += " Power: the mean over the scales and sample sizes of each table"
        cut = len(powers) > _MOST_SERIES
        caption += f", for the first {_MOST_SERIES} of {len(powers)} power tables." if cut else "."
    return Chart("overview", caption, panels, min(len(panels), _columns(panels)))


def details(study: Sequence[Experiment]) -> list[Chart]:
    """Show size by test, and power against n and against lambda, a page at a time."""
    sizes = [panel for e in study if e.is_size for panel in _size_panels(e)]
    powers = [panel for e in study if not e.is_size for panel in _power_panels(e)]
    by_n = [panel for panel in powers if panel.kind == "power by n"]
    by_lambda = [panel for panel in powers if panel.kind == "power by test"]
    return [
        *_pages("size", f"Size against the nominal level: {_SIZE_KEY}", sizes),
        *_pages(
            "power_by_n",
            r"Power against the sample size, for the smallest and the largest $\lambda$ of a test "
            f"that has one. {_POWER_KEY}",
            by_n,
        ),
        *_pages(
            "power_by_lambda",
            rf"Power against $\lambda$, for up to {_MOST_SERIES} sample sizes, beside any tests "
            f"that have none. {_POWER_KEY}",
            by_lambda,
        ),
    ]


def _size_panels(experiment: Experiment) -> Iterator[Panel]:
    for _, rates in experiment.rates.sort_values(["n", "scale"]).groupby("alpha"):
        title = f"Table {experiment.number} ({level(rates['alpha'].iloc[0])} level)"
        yield Panel("size", title, _subtitle(experiment), _series_by_n(rates))


def _power_panels(experiment: Experiment) -> Iterator[Panel]:
    alpha = _usual_level(experiment.rates)
    for _, rates in experiment.rates[experiment.rates["alpha"] == alpha].groupby("scale"):
        scale = f"${scale_symbol(experiment.alternative)}={number(rates['scale'].iloc[0])}$"
        title = f"Table {experiment.number}, {scale} ({level(alpha)} level)"
        sizes = np.unique(rates["n"])
        if len(sizes) > 1:
            yield Panel("power by n", title, _subtitle(experiment), _extreme_lambdas(rates))
        if rates["lambda"].nunique() > 1:
            shown = sizes[np.linspace(0, len(sizes) - 1, _MOST_SERIES).round().astype(int)]
            lines = _series_by_n(rates[rates["n"].isin(shown)].sort_values("n"))
            yield Panel("power by test", title, _subtitle(experiment), lines)


def _series_by_n(rates: pd.DataFrame) -> pd.DataFrame:
    return rates.assign(series=[f"$n={n}$" for n in rates["n"]])


def _extreme_lambdas(rates: pd.DataFrame) -> pd.DataFrame:
    """Keep both ends of the range of lambda: picking the best would flatter the test."""
    lines = []
    for test, part in by_test(rates):
        if part["lambda"].isna().all():
            lines.append(part.assign(series=symbol(test)))
            continue
        for end in sorted({part["lambda"].min(), part["lambda"].max()}):
            series = rf"{symbol(test)}, $\lambda={number(end)}$"
            lines.append(part[part["lambda"] == end].assign(series=series))
    return pd.concat(lines)


def _mean_power(experiment: Experiment, rates: pd.DataFrame) -> pd.DataFrame:
    means = rates.groupby(["test", "lambda"], dropna=False)["percent"].mean().reset_index()
    series = f"Table {experiment.number}: {', '.join(_subtitle(experiment))}"
    return means.assign(mc_se=0.0, alpha=rates["alpha"].iloc[0], series=series)


def _subtitle(experiment: Experiment) -> tuple[str, ...]:
    null, truth = (
        m.removeprefix("normal/") for m in (experiment.null_model, experiment.alternative)
    )
    models = f"{null} null" if experiment.is_size else f"{null} null against {truth}"
    return (models.replace("$", r"\$"), *experiment.distinction)


def _usual_level(rates: pd.DataFrame) -> float:
    return float(min(sorted(rates["alpha"].unique()), key=lambda alpha: abs(alpha - 0.05)))


def _columns(panels: Sequence[Panel]) -> int:
    """Return how many panels fit side by side with room for a label under each test."""
    if panels[0].kind == "power by n":
        return 3
    tests = max(len(panel.rates.drop_duplicates(["test", "lambda"])) for panel in panels)
    return 3 if tests <= 9 and panels[0].kind != "size" else 2 if tests <= 12 else 1


def _pages(name: str, caption: str, panels: Sequence[Panel]) -> Iterator[Chart]:
    if not panels:
        return
    columns = _columns(panels)
    tall = any(len(panel.subtitle) > 1 for panel in panels)  # titles that name settings wrap
    per_page = columns * (3 if tall else 4)
    for page, start in enumerate(range(0, len(panels), per_page), start=1):
        shown = panels[start : start + per_page]
        yield Chart(f"{name}_{page}", caption, shown, min(columns, max(len(panels), 2)))
