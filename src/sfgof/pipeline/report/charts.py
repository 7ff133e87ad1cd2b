"""Which figures a study gets, and what each shows. Drawing them is left to `figures`."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from sfgof.core.models import names_of
from sfgof.core.names import short_model_name
from sfgof.numerics import Array
from sfgof.pipeline.tables.experiments import MODELS, ExperimentRates, described, under_designs
from sfgof.pipeline.tables.labels import (
    LAMBDA_SYMBOL,
    by_test,
    level,
    phrase,
    scale_symbol,
    spaced,
    symbol,
    usual_level,
)
from sfgof.pipeline.tables.markup import math
from sfgof.utils.formatting import format_number

_MOST_SERIES = 6
_MOST_SUBPLOTS = 24
_MOST_PAGES = 2  # of each kind of figure

_ON_POINTS = (
    "Each point is one cell, and the line is the nominal level. The grey band extends two Monte "
    "Carlo standard errors (their median over the cells) on either side of it."
)
_ON_DESIGNS = (
    "rejection rates when the samples come from the null's laws but the design is not the "
    "independent one. These are not sizes, and need not be near the nominal level."
)
_ON_BANDS = "The bands extend two Monte Carlo standard errors on either side."
_ON_POWER = (
    f"{_ON_BANDS} The horizontal line is the nominal level. The vertical scale may differ between "
    "plots."
)
_ON_ROOTS = "Both axes have a square-root scale."


@dataclass(frozen=True, eq=False)
class Subplot:
    """One pair of axes.

    Its rates have a column `series`, which names their entry in the legend. If it has an
    `x_label`, their column `x` runs along the horizontal axis; otherwise the tests stand there.
    """

    kind: Literal["size", "power by test", "power by x", "by level"]
    title: str
    subtitle: tuple[str, ...]
    rates: pd.DataFrame
    x_label: str = ""
    x_mark: float | None = None  # where a dotted vertical line stands

    @property
    def tests(self) -> pd.DataFrame:
        """The first row of `rates` for each test and lambda."""
        return self.rates.drop_duplicates(["test", "lambda"])


@dataclass(frozen=True, eq=False)
class Chart:
    """What one file under `figures/` shows."""

    name: str
    caption: str
    subplots: Sequence[Subplot]
    per_row: int


class _Candidate(NamedTuple):
    """A subplot that is built only if it is shown: a large study has far too many."""

    build: Callable[[ExperimentRates, pd.DataFrame], Subplot]
    experiment: ExperimentRates
    rates: pd.DataFrame
    positions: Array  # of its own rows among `rates`

    def subplot(self) -> Subplot:
        return self.build(self.experiment, self.rates.take(self.positions))


_Candidates: TypeAlias = Iterator[_Candidate]


def overview(study: Sequence[ExperimentRates]) -> Chart:
    """Return the figure that sets the size of each test beside its mean power."""
    alpha = usual_level(np.concatenate([each.rates["alpha"].unique() for each in study]))
    at_level = pd.concat(each.rates[each.rates["alpha"] == alpha] for each in study)
    sizes, other_designs = at_level[at_level["is_size"]], under_designs(at_level)
    powers = [means for experiment in study for means in _mean_powers(experiment, alpha)]

    subplots, caption = [], [f"The tests at the {level(alpha)} level."]
    if len(sizes):
        subplots.append(_all_cells(f"Size at the {level(alpha)} level", sizes))
        caption.append("Size: rejection rates of a true null.")
    if len(other_designs):
        subplots.append(_all_cells(f"Other designs, at the {level(alpha)} level", other_designs))
        caption.append(f"Other designs: {_ON_DESIGNS}")
    if subplots:
        caption.append(_ON_POINTS)
    if powers:
        title = f"Mean power at the {level(alpha)} level"
        subplots.append(Subplot("power by test", title, (), pd.concat(powers[:_MOST_SERIES])))
        caption.append("Mean power: each test's power, averaged over the cells of a table.")
    if len(powers) > _MOST_SERIES:
        caption.append(f"Only the first {_MOST_SERIES} of {len(powers)} series are shown.")
    return Chart("overview", " ".join(caption), subplots, min(len(subplots), _per_row(subplots)))


def details(study: Sequence[ExperimentRates], curves: pd.DataFrame) -> list[Chart]:
    """Return all figures but the overview. A kind of figure may take several pages."""
    kinds: dict[str, tuple[str, Callable[[ExperimentRates], _Candidates]]] = {
        "power_by_parameter": (
            "Power against a parameter of the true model. A dotted line marks the value at which "
            f"the null is true. {_ON_POWER}",
            _powers_by_parameter,
        ),
        "p_values": (
            "P-value plots, as in Davidson and MacKinnon, for some of the cells: the actual size "
            f"against the nominal level. An exact test follows the diagonal. {_ON_BANDS} "
            f"{_ON_ROOTS}",
            partial(_curves, curves=curves, of_size=True),
        ),
        "size_power": (
            "Size-power curves, as in Davidson and MacKinnon, for some of the cells: power against "
            f"the actual size. {_ON_BANDS} {_ON_ROOTS}",
            partial(_curves, curves=curves, of_size=False),
        ),
        "size": (f"The size of each test. {_ON_POINTS}", _sizes),
        "designs": (f"Other designs: {_ON_DESIGNS} {_ON_POINTS}", _rates_under_designs),
        "power_by_n": (
            f"Power against the sample size. {_ON_POWER}",
            _powers_by_n,
        ),
        "power_by_lambda": (
            f"Power against {LAMBDA_SYMBOL}, for up to {_MOST_SERIES} sample sizes. Tests without "
            f"a {LAMBDA_SYMBOL} are shown as single points. {_ON_POWER}",
            _powers_by_lambda,
        ),
    }
    charts: list[Chart] = []
    for name, (caption, find) in kinds.items():
        candidates = [candidate for experiment in study for candidate in find(experiment)]
        if candidates:
            charts += _pages(name, caption, candidates)
    return charts


def _pages(name: str, caption: str, candidates: Sequence[_Candidate]) -> Iterator[Chart]:
    """Yield the pages of one kind of figure, with an even choice of the candidates."""
    subplots = [candidate.subplot() for candidate in spaced(candidates, _MOST_SUBPLOTS)]
    per_row = _per_row(subplots)
    has_tall_titles = any(len(subplot.subtitle) > 1 for subplot in subplots)
    per_page = per_row * (3 if has_tall_titles else 4)
    subplots = spaced(subplots, _MOST_PAGES * per_page)
    if any(subplot.x_label and subplot.rates["lambda"].nunique() > 1 for subplot in subplots):
        caption += f" Of the values of {LAMBDA_SYMBOL}, the smallest and the largest are shown."
    if len(subplots) < len(candidates):
        caption += f" These are {len(subplots)} of {len(candidates):,} possible plots."
    per_row = min(per_row, max(len(subplots), 2))  # a single subplot takes half the width
    for page, start in enumerate(range(0, len(subplots), per_page), start=1):
        yield Chart(f"{name}_{page}", caption, subplots[start : start + per_page], per_row)


def _per_row(subplots: Sequence[Subplot]) -> int:
    """Return how many subplots fit side by side with room for a label under each test."""
    if subplots[0].x_label:
        return 3
    tests = max(len(subplot.tests) for subplot in subplots)
    if tests <= 9 and subplots[0].kind != "size":
        return 3
    return 2 if tests <= 12 else 1


def _one_for_each(
    keys: Sequence[str],
    build: Callable[[ExperimentRates, pd.DataFrame], Subplot],
    experiment: ExperimentRates,
    rates: pd.DataFrame,
) -> _Candidates:
    """Yield a candidate for each combination of values in these columns, in the study's order."""
    groups = rates.groupby(list(keys), sort=False).indices.values()
    for positions in sorted(map(np.asarray, groups), key=lambda positions: positions[0]):
        yield _Candidate(build, experiment, rates, positions)


# The overview.


def _all_cells(title: str, rates: pd.DataFrame) -> Subplot:
    """Return a subplot with a point for each rate, all in one style."""
    return Subplot("size", title, (), rates.sort_values(["n", "scale"]).assign(series=""))


def _mean_powers(experiment: ExperimentRates, alpha: float) -> Iterator[pd.DataFrame]:
    """Yield a series of the tests' mean powers for each null, estimator and bootstrap."""
    rates = experiment.rates
    powers = rates[rates["is_power"] & (rates["alpha"] == alpha)]
    for _, part in powers.groupby(["null_model", "estimator", "bootstrap"], sort=False):
        means = part.groupby(["test", "lambda"], dropna=False)["percent"].mean().reset_index()
        series = f"Table {experiment.number}: {', '.join(_subtitle(experiment, part))}"
        yield means.assign(mc_se=0.0, alpha=alpha, series=series)


# Rates under the null's laws.


def _sizes(experiment: ExperimentRates) -> _Candidates:
    sizes = experiment.rates[experiment.rates["is_size"]]
    return _one_for_each([*experiment.swept, "alpha"], _beside_level, experiment, sizes)


def _rates_under_designs(experiment: ExperimentRates) -> _Candidates:
    rates = under_designs(experiment.rates)
    return _one_for_each([*experiment.swept, "alpha"], _beside_level, experiment, rates)


def _beside_level(experiment: ExperimentRates, rates: pd.DataFrame) -> Subplot:
    """Return a subplot with a point for each rate, and a line at the nominal level."""
    rates = rates.sort_values(["n", "scale"])
    title = f"Table {experiment.number} ({level(rates['alpha'].iloc[0])} level)"
    return Subplot("size", title, _subtitle(experiment, rates), _series_by_n(rates))


# Power against n or lambda.


def _powers_by_n(experiment: ExperimentRates) -> _Candidates:
    """Yield a candidate for each scale and swept setting that has power at several sample sizes.

    Settings that change with n, as local alternatives do, share one curve.
    """
    powers, keys = _powers(experiment), [*experiment.swept, "scale"]
    fixed = [key for key in keys if powers.groupby(key)["n"].nunique().max() > 1]
    if not powers.duplicated([*fixed, "n", "test", "lambda"]).any():
        keys = ["experiment", *fixed]
    has_curve = powers.groupby(keys)["n"].transform("nunique") > 1
    return _one_for_each(keys, _by_n, experiment, powers[has_curve])


def _powers_by_lambda(experiment: ExperimentRates) -> _Candidates:
    powers = _powers(experiment)
    if powers["lambda"].nunique() > 1:
        yield from _one_for_each([*experiment.swept, "scale"], _by_lambda, experiment, powers)


def _powers(experiment: ExperimentRates) -> pd.DataFrame:
    rates = _at_usual_level(experiment)
    return rates[rates["is_power"]]


def _by_n(experiment: ExperimentRates, rates: pd.DataFrame) -> Subplot:
    title, subtitle = _title_with_level(experiment, rates, "scale"), _subtitle(experiment, rates)
    ends = rates.sort_values("n").iloc[[0, -1]]
    for key in *experiment.swept, "scale":
        if rates[key].nunique() > 1:
            first, last = (f"scale {x:g}" if key == "scale" else phrase(key, x) for x in ends[key])
            subtitle += (f"{first} at first, {last} at last",)
    series = _series_by_test(rates.assign(x=rates["n"]))
    return Subplot("power by x", title, subtitle, series, x_label=math("n"))


def _by_lambda(experiment: ExperimentRates, rates: pd.DataFrame) -> Subplot:
    title, subtitle = _title_with_level(experiment, rates, "scale"), _subtitle(experiment, rates)
    sample_sizes = spaced(sorted(rates["n"].unique()), _MOST_SERIES)
    shown = rates[rates["n"].isin(sample_sizes)].sort_values("n")
    return Subplot("power by test", title, subtitle, _series_by_n(shown))


# Power against a parameter of the true model. A family is a model with one parameter written as
# x, such as normal/gamma(x).


def _powers_by_parameter(experiment: ExperimentRates) -> _Candidates:
    """Yield a candidate wherever cells differ only in one parameter of the true model."""
    rates = _at_usual_level(experiment)
    other_settings = [*(key for key in experiment.swept if key != "truth"), "scale", "n"]
    for family, x_of_model in _families_in(list(rates["alternative"].unique())).items():
        members = rates.assign(x=rates["alternative"].map(x_of_model)).dropna(subset="x")
        # One law can be in the study under two names.
        members = members.drop_duplicates([*other_settings, "x", "test", "lambda"])
        groups = members.groupby(other_settings)
        has_power = groups["is_power"].transform("any")
        has_curve = groups["x"].transform("nunique") > 1
        build = partial(_by_parameter, family=family)
        yield from _one_for_each(other_settings, build, experiment, members[has_power & has_curve])


def _by_parameter(experiment: ExperimentRates, rates: pd.DataFrame, family: str) -> Subplot:
    return Subplot(
        kind="power by x",
        title=_title_with_level(experiment, rates, "scale", "n"),
        subtitle=_subtitle(experiment, rates.assign(truth=family)),
        rates=_series_by_test(rates),
        x_label=f"x in {short_model_name(family)}",
        x_mark=_families_of(rates["null_model"].iloc[0]).get(family),
    )


def _families_in(models: Sequence[str]) -> dict[str, dict[str, float]]:
    """Return the families in which these models take several values, with each member's x."""
    members: dict[str, dict[str, float]] = defaultdict(dict)
    for model in models:
        for family, x in _families_of(model).items():
            members[family][model] = x
    # A law has several names, but a family counts only if the study writes some model so.
    written = {family for model in models for family in _families_as_written(model)}
    return {
        family: x_of_model
        for family, x_of_model in members.items()
        if family in written and len(set(x_of_model.values())) > 1
    }


def _families_of(model: str) -> dict[str, float]:
    """Return the families that a model is in under any of its names, each with the model's x."""
    families: dict[str, float] = {}
    for name in sorted(names_of(model)):
        families |= _families_as_written(name)
    return families


def _families_as_written(name: str) -> dict[str, float]:
    """Return the name with each of its parameters in turn replaced by x, and that parameter."""
    families = {}
    for parameter in re.finditer(r"(?<=[(,])[^(),]+(?=[,)])", name):
        family = name[: parameter.start()] + "x" + name[parameter.end() :]
        families[family] = float(parameter[0])
    return families


# Size and power at every level.


def _curves(experiment: ExperimentRates, curves: pd.DataFrame, of_size: bool) -> _Candidates:
    """Yield a candidate for each cell that has a curve of its size, or else of its power."""
    if curves.empty:
        return
    own = described(curves[curves["experiment"] == experiment.name])
    wanted = own[own["is_size"] == of_size]
    yield from _one_for_each([*experiment.swept, "scale", "n"], _by_level, experiment, wanted)


def _by_level(experiment: ExperimentRates, rates: pd.DataFrame) -> Subplot:
    return Subplot(
        kind="by level",
        title=_title(experiment, rates, "scale", "n"),
        subtitle=_subtitle(experiment, rates),
        rates=_series_by_test(rates.assign(x=100 * rates["alpha"])),
        x_label="Nominal level (%)" if rates["is_size"].iloc[0] else "Actual size (%)",
    )


# Parts that all subplots share.


def _at_usual_level(experiment: ExperimentRates) -> pd.DataFrame:
    rates = experiment.rates
    return rates[rates["alpha"] == usual_level(rates["alpha"].unique())]


def _series_by_n(rates: pd.DataFrame) -> pd.DataFrame:
    """Return the rates with a series for each sample size."""
    return rates.assign(series=[math(f"n={n}") for n in rates["n"]])


def _series_by_test(rates: pd.DataFrame) -> pd.DataFrame:
    """Return the rates with a series for each test, at the smallest and the largest lambda.

    Picking the best lambda would flatter the test.
    """
    lam = rates["lambda"]
    at_ends = rates[lam.isna() | lam.isin([lam.min(), lam.max()])]
    ordered = pd.concat(part for _, part in by_test(at_ends))
    return ordered.assign(series=list(map(symbol, ordered["test"], ordered["lambda"])))


def _title(experiment: ExperimentRates, rates: pd.DataFrame, *settings: str) -> str:
    """Return the table's number with the value of `scale`, of `n` or of both."""
    symbols = {"scale": scale_symbol(rates["alternative"].unique()), "n": "n"}
    constant = [key for key in settings if rates[key].nunique() == 1]
    values = [math(f"{symbols[key]}={format_number(rates[key].iloc[0])}") for key in constant]
    return ", ".join([f"Table {experiment.number}", *values])


def _title_with_level(experiment: ExperimentRates, rates: pd.DataFrame, *settings: str) -> str:
    return f"{_title(experiment, rates, *settings)} ({level(rates['alpha'].iloc[0])})"


def _subtitle(experiment: ExperimentRates, rates: pd.DataFrame) -> tuple[str, ...]:
    """Return lines that name the models of these rates, and what tells them from other rates."""
    keys = [*MODELS, *experiment.swept]
    shared = {key: rates[key].iloc[0] for key in keys if rates[key].nunique() == 1}
    models = [phrase(key, shared[key]) for key in MODELS if shared.get(key)]
    settings = [phrase(key, value) for key, value in shared.items() if key not in MODELS]
    return (" ".join(models), *(words for words in settings if words), *experiment.distinction)
