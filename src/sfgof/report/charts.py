"""Which figures a study gets, and what each shows. Drawing them is left to `figures`."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from sfgof.core.models import names_of
from sfgof.report.document import math
from sfgof.report.experiments import MODELS, Experiment, described, under_designs
from sfgof.report.labels import by_test, level, phrase, scale_symbol, spaced, symbol, usual_level
from sfgof.words import number, short

_MOST_SERIES, _MOST_PANELS = 6, 24
_LAMBDA = math(r"\lambda")
_ENDS = f"for the smallest and the largest {_LAMBDA} of a test that has one"
_BANDS = "Bands reach two Monte Carlo standard errors to each side"
_SIZE_KEY = (
    "each point is one cell, the line is the nominal level, and the band reaches two median Monte "
    "Carlo standard errors to each side of it."
)
_POWER_KEY = (
    f"{_BANDS}, and the horizontal line is the nominal level. The vertical scale may differ "
    "between panels."
)


@dataclass(frozen=True, eq=False)
class Panel:
    """One pair of axes. Its rates have a column `series`, which names their entry in the legend.

    Unless the tests themselves stand along the horizontal axis, the column `x` does.
    """

    kind: Literal["size", "power by test", "power by x", "by level"]
    title: str
    subtitle: tuple[str, ...]
    rates: pd.DataFrame
    x_label: str = ""
    x_mark: float | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    """One file under `figures/`."""

    name: str
    caption: str
    panels: Sequence[Panel]
    columns: int


Planned: TypeAlias = Callable[[], Panel]  # a large study plans far more panels than it shows


def overview(study: Sequence[Experiment]) -> Chart:
    """Set the size of each test beside its mean power."""
    alpha = usual_level(np.concatenate([e.rates["alpha"].unique() for e in study]))
    at_level = [(e, e.rates[e.rates["alpha"] == alpha]) for e in study]
    sizes = pd.concat(rates[rates["is_size"]] for _, rates in at_level)
    powers = [
        _mean_power(e, part)
        for e, rates in at_level
        for _, part in rates[rates["is_power"]].groupby(
            ["null_model", "estimator", "bootstrap"], sort=False
        )
    ]
    panels, caption = [], f"The tests at the {level(alpha)} level."
    if len(sizes):
        cells = sizes.sort_values(["n", "scale"]).assign(series="")
        panels.append(Panel("size", f"Size at the {level(alpha)} level", (), cells))
        caption += f" Size: {_SIZE_KEY}"
    designed = pd.concat(under_designs(rates) for _, rates in at_level)
    if len(designed):
        cells = designed.sort_values(["n", "scale"]).assign(series="")
        panels.append(Panel("size", f"Other designs, at the {level(alpha)} level", (), cells))
        caption += f" Other designs: how often the null's own laws are rejected; {_SIZE_KEY}"
    if powers:
        means = pd.concat(powers[:_MOST_SERIES])
        panels.append(Panel("power by test", f"Mean power at the {level(alpha)} level", (), means))
        caption += " Power: the mean over the cells of each table and null that have the test"
        cut = len(powers) > _MOST_SERIES
        caption += f", for the first {_MOST_SERIES} of {len(powers)}." if cut else "."
    return Chart("overview", caption, panels, min(len(panels), _columns(panels)))


def details(study: Sequence[Experiment], curves: pd.DataFrame) -> list[Chart]:
    """Each kind of figure, a page at a time."""
    by_level = [panel for e in study for panel in _by_level(e, curves)] if len(curves) else []
    kinds: dict[str, tuple[str, list[Planned]]] = {
        "power_by_parameter": (
            f"Power against the parameter of the true model, {_ENDS}. A dotted line marks the "
            f"null's value. {_POWER_KEY}",
            [panel for e in study for panel in _by_parameter(e)],
        ),
        "p_values": (
            "P-value plots after Davidson and MacKinnon, for some of the cells: how often a true "
            f"null is rejected at each nominal level, {_ENDS}. An exact test follows the "
            f"diagonal. {_BANDS}; both axes have a square-root scale.",
            [panel for is_size, panel in by_level if is_size],
        ),
        "size_power": (
            "Size-power curves after Davidson and MacKinnon, for some of the cells: power against "
            f"the actual size, {_ENDS}. {_BANDS}; both axes have a square-root scale.",
            [panel for is_size, panel in by_level if not is_size],
        ),
        "size": (
            f"Size against the nominal level: {_SIZE_KEY}",
            [p for e in study for p in _sizes(e, e.rates[e.rates["is_size"]])],
        ),
        "designs": (
            f"How often the null's own laws are rejected under other designs: {_SIZE_KEY}",
            [p for e in study for p in _sizes(e, under_designs(e.rates))],
        ),
        "power_by_n": (
            f"Power against the sample size, {_ENDS}. {_POWER_KEY}",
            [panel for e in study for panel in _powers(e, "n", _by_n)],
        ),
        "power_by_lambda": (
            f"Power against {_LAMBDA}, for up to {_MOST_SERIES} sample sizes, beside any tests "
            f"that have none. {_POWER_KEY}",
            [panel for e in study for panel in _powers(e, "lambda", _by_lambda)],
        ),
    }
    return [chart for name, kind in kinds.items() for chart in _pages(name, *kind)]


def _groups(rates: pd.DataFrame, keys: Sequence[str]) -> Iterator[Callable[[], pd.DataFrame]]:
    """The rows that agree in these columns, in the study's order, each fetched on request."""
    positions = rates.groupby(list(keys), sort=False).indices.values()
    return (
        partial(rates.take, np.asarray(rows))
        for rows in sorted(positions, key=lambda rows: rows[0])
    )


def _sizes(experiment: Experiment, cells: pd.DataFrame) -> Iterator[Planned]:
    def panel(rows: Callable[[], pd.DataFrame]) -> Panel:
        rates = rows().sort_values(["n", "scale"])
        title = f"Table {experiment.number} ({level(rates['alpha'].iloc[0])} level)"
        return Panel("size", title, _subtitle(experiment, rates), _series_by_n(rates))

    return (partial(panel, rows) for rows in _groups(cells, [*experiment.swept, "alpha"]))


def _powers(
    experiment: Experiment,
    varied: str,
    build: Callable[[str, tuple[str, ...], pd.DataFrame], Panel],
) -> Iterator[Planned]:
    def panel(rows: Callable[[], pd.DataFrame]) -> Panel:
        rates = rows()
        return build(_title(experiment, rates, "scale"), _subtitle(experiment, rates), rates)

    rates = _at_usual_level(experiment)
    rates = rates[rates["is_power"]]
    if rates[varied].nunique() > 1:
        yield from (partial(panel, rows) for rows in _groups(rates, [*experiment.swept, "scale"]))


def _by_n(title: str, subtitle: tuple[str, ...], rates: pd.DataFrame) -> Panel:
    return Panel(
        "power by x", title, subtitle, _series_by_test(rates.assign(x=rates["n"])), math("n")
    )


def _by_lambda(title: str, subtitle: tuple[str, ...], rates: pd.DataFrame) -> Panel:
    shown = rates[rates["n"].isin(spaced(sorted(rates["n"].unique()), _MOST_SERIES))]
    return Panel("power by test", title, subtitle, _series_by_n(shown.sort_values("n")))


def _by_parameter(experiment: Experiment) -> Iterator[Planned]:
    def panel(family: str, rows: Callable[[], pd.DataFrame]) -> Panel:
        rates = rows()
        null = rates["null_model"].iloc[0]
        subtitle = _subtitle(experiment, rates.assign(truth=family))
        title = _title(experiment, rates, "scale", "n")
        label = f"x in {short(family)}"
        return Panel(
            "power by x",
            title,
            subtitle,
            _series_by_test(rates),
            label,
            _families(null).get(family),
        )

    rates = _at_usual_level(experiment)
    members: dict[str, dict[str, float]] = defaultdict(dict)
    for truth in rates["alternative"].unique():
        for family, value in _families(truth).items():
            members[family][truth] = value
    others = [*(key for key in experiment.swept if key != "truth"), "scale", "n"]
    for family, values in members.items():
        part = rates.assign(x=rates["alternative"].map(values)).dropna(subset="x")
        # A law has several names, but a family counts only if the study writes some model so.
        written = any(family in _spelled_families(truth) for truth in values)
        if written and len(set(values.values())) > 1:
            part = part.drop_duplicates([*others, "x", "test", "lambda"])  # one law, two names
            panels = part.groupby(others)
            has_power = panels["is_power"].transform("any")
            part = part[has_power & (panels["x"].transform("nunique") > 1)]
            yield from (partial(panel, family, rows) for rows in _groups(part, others))


def _families(model: str) -> dict[str, float]:
    """Each way to write a model with one of its parameters as x, and the value of that x."""
    return {f: x for name in sorted(names_of(model)) for f, x in _spelled_families(name).items()}


def _spelled_families(name: str) -> dict[str, float]:
    numbers = re.finditer(r"(?<=[(,])[^(),]+(?=[,)])", name)
    return {f"{name[: found.start()]}x{name[found.end() :]}": float(found[0]) for found in numbers}


def _by_level(experiment: Experiment, curves: pd.DataFrame) -> Iterator[tuple[bool, Planned]]:
    own = described(curves[curves["experiment"] == experiment.name])
    for rows in _groups(own, [*experiment.swept, "scale", "n"]):
        rates = rows()
        is_size = bool(rates["is_size"].iloc[0])
        panel = Panel(
            "by level",
            _title(experiment, rates, "scale", "n", at_level=False),
            _subtitle(experiment, rates),
            _series_by_test(rates.assign(x=100 * rates["alpha"])),
            "Nominal level (%)" if is_size else "Actual size (%)",
        )
        yield is_size, partial(replace, panel)


def _at_usual_level(experiment: Experiment) -> pd.DataFrame:
    rates = experiment.rates
    return rates[rates["alpha"] == usual_level(rates["alpha"].unique())]


def _series_by_n(rates: pd.DataFrame) -> pd.DataFrame:
    return rates.assign(series=[math(f"n={n}") for n in rates["n"]])


def _series_by_test(rates: pd.DataFrame) -> pd.DataFrame:
    """Keep both ends of the range of lambda: picking the best would flatter the test."""
    lam = rates["lambda"]
    ends = pd.concat(
        part for _, part in by_test(rates[lam.isna() | lam.isin([lam.min(), lam.max()])])
    )
    return ends.assign(series=list(map(symbol, ends["test"], ends["lambda"])))


def _mean_power(experiment: Experiment, rates: pd.DataFrame) -> pd.DataFrame:
    means = rates.groupby(["test", "lambda"], dropna=False)["percent"].mean().reset_index()
    series = f"Table {experiment.number}: {', '.join(_subtitle(experiment, rates))}"
    return means.assign(mc_se=0.0, alpha=rates["alpha"].iloc[0], series=series)


def _title(experiment: Experiment, rates: pd.DataFrame, *keys: str, at_level: bool = True) -> str:
    symbols = {"scale": scale_symbol(rates["alternative"].unique()), "n": "n"}
    values = (math(f"{symbols[key]}={number(rates[key].iloc[0])}") for key in keys)
    title = ", ".join([f"Table {experiment.number}", *values])
    return f"{title} ({level(rates['alpha'].iloc[0])})" if at_level else title


def _subtitle(experiment: Experiment, rates: pd.DataFrame) -> tuple[str, ...]:
    """The models and the telling settings that all these rates share."""
    keys = dict.fromkeys([*MODELS, *experiment.swept])
    shared = {key: rates[key].iloc[0] for key in keys if rates[key].nunique() == 1}
    models = " ".join(phrase(key, value) for key in MODELS if (value := shared.pop(key, "")))
    return (models, *filter(None, map(phrase, shared, shared.values())), *experiment.distinction)


def _columns(panels: Sequence[Panel]) -> int:
    """How many panels fit side by side with room for a label under each test."""
    if panels[0].x_label:
        return 3
    tests = max(len(panel.rates.drop_duplicates(["test", "lambda"])) for panel in panels)
    return 3 if tests <= 9 and panels[0].kind != "size" else 2 if tests <= 12 else 1


def _pages(name: str, caption: str, planned: Sequence[Planned]) -> Iterator[Chart]:
    if not planned:
        return
    panels = [build() for build in spaced(planned, _MOST_PANELS)]
    columns = _columns(panels)
    tall = any(len(panel.subtitle) > 1 for panel in panels)  # titles that name settings wrap
    per_page = columns * (3 if tall else 4)
    panels = spaced(panels, 2 * per_page)
    if len(panels) < len(planned):
        caption += f" Shown are {len(panels)} of {len(planned):,} panels."
    for page, start in enumerate(range(0, len(panels), per_page), start=1):
        shown = panels[start : start + per_page]
        yield Chart(f"{name}_{page}", caption, shown, min(columns, max(len(panels), 2)))
