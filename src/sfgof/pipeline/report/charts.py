"""Choose a study's figures, their data and their captions. The module `figures` draws them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from sfgof.numerics import Array
from sfgof.pipeline.study.families import Family, families_in, families_of_model
from sfgof.pipeline.tables.experiments import (
    MODELS,
    ExperimentRates,
    null_rates_under_other_designs,
    shared_notation,
)
from sfgof.pipeline.tables.labels import evenly_spaced, format_level, main_level, scale_symbol
from sfgof.pipeline.tables.markup import math
from sfgof.pipeline.tables.notation import in_table_order, member_names
from sfgof.utils.formatting import format_number

_MAX_SERIES = 6
_MAX_SUBPLOTS = 24
_MAX_PAGES = 2  # of each kind of figure

_POINTS_CAPTION = (
    "Each point is one cell, and the line is the nominal level. The grey band extends two Monte "
    "Carlo standard errors (their median over the cells) on either side of it."
)
_DESIGNS_CAPTION = (
    "Under other designs, the samples come from the null's distributions but the design is not the "
    "independent one. These rejection rates are not sizes, and need not be near the nominal level."
)
_BANDS_CAPTION = "The bands extend two Monte Carlo standard errors on either side."
_POWER_CAPTION = (
    "The bars extend two Monte Carlo standard errors on either side, and are shifted sideways to "
    "keep them apart. The horizontal line is the nominal level. The vertical scale may differ "
    "between plots."
)
_ROOT_SCALE_CAPTION = "Both axes have a square-root scale."


@dataclass(frozen=True, eq=False)
class Subplot:
    """A subplot holds the data for one pair of axes.

    Its rates have the columns of `Placement`, and `series`, which names their entry in the legend.
    If it has an `x_label`, their column `x` runs along the horizontal axis; otherwise the tests
    stand there.
    """

    kind: Literal["size", "power by test", "power by x", "by level"]
    title: str
    subtitle: tuple[str, ...]
    rates: pd.DataFrame
    x_label: str = ""
    x_mark: float | None = None  # where a dotted vertical line stands

    @property
    def tests(self) -> pd.DataFrame:
        """Return the first row of `rates` for each test and lambda."""
        return self.rates.drop_duplicates(["test", "lambda"])


@dataclass(frozen=True, eq=False)
class Chart:
    """A chart describes one figure under `figures/`: its subplots and its caption."""

    name: str
    caption: str
    subplots: Sequence[Subplot]
    per_row: int


class _Candidate(NamedTuple):
    """A candidate is a subplot that is built only if shown, as a large study has too many."""

    build: Callable[[ExperimentRates, pd.DataFrame], Subplot]
    experiment: ExperimentRates
    rates: pd.DataFrame
    positions: Array  # of its rows among `rates`

    def subplot(self) -> Subplot:
        return self.build(self.experiment, self.rates.take(self.positions))


_Candidates: TypeAlias = Iterator[_Candidate]


def overview_chart(study: Sequence[ExperimentRates]) -> Chart:
    """Return the figure that sets the size of each test beside its mean power."""
    alpha = main_level(np.concatenate([each.rates["alpha"].unique() for each in study]))
    at_level = pd.concat(each.rates[each.rates["alpha"] == alpha] for each in study)
    notation = shared_notation(study)
    at_level = notation.with_families(at_level)
    sizes, other_designs = at_level[at_level["is_size"]], null_rates_under_other_designs(at_level)
    powers = [means for experiment in study for means in _mean_powers(experiment, alpha)]

    subplots, caption = [], [f"The tests at the {format_level(alpha)} level."]
    if len(sizes):
        subplots.append(_subplot_of_all_cells(f"Size at the {format_level(alpha)} level", sizes))
        caption.append("The size is the rejection rate of a true null.")
    if len(other_designs):
        title = f"Other designs, at the {format_level(alpha)} level"
        subplots.append(_subplot_of_all_cells(title, other_designs))
        caption.append(_DESIGNS_CAPTION)
    if subplots:
        caption.append(_POINTS_CAPTION)
    if powers:
        title = f"Mean power at the {format_level(alpha)} level"
        shown = notation.with_families(pd.concat(powers[:_MAX_SERIES]))
        subplots.append(Subplot("power by test", title, (), shown))
        caption.append("The mean power is a test's power, averaged over the cells of a table.")
    if len(powers) > _MAX_SERIES:
        caption.append(f"Only the first {_MAX_SERIES} of {len(powers)} series are shown.")
    per_row = min(len(subplots), _subplots_per_row(subplots))
    return Chart("overview", " ".join(caption), subplots, per_row)


def detail_charts(study: Sequence[ExperimentRates], curves: pd.DataFrame) -> list[Chart]:
    """Return all figures but the overview. A kind of figure may take several pages."""
    kinds: dict[str, tuple[str, Callable[[ExperimentRates], _Candidates]]] = {
        "power_by_parameter": (
            "Power against a parameter of the true model. A dotted line marks the value at which "
            f"the null is true. {_POWER_CAPTION}",
            _powers_by_parameter,
        ),
        "p_values": (
            "P-value plots, as in Davidson and MacKinnon, for some of the cells: the actual size "
            f"against the nominal level. An exact test follows the diagonal. {_BANDS_CAPTION} "
            f"{_ROOT_SCALE_CAPTION}",
            partial(_curves, curves=curves, of_size=True),
        ),
        "size_power": (
            "Size-power curves, as in Davidson and MacKinnon, for some of the cells: power against "
            f"the actual size. {_BANDS_CAPTION} {_ROOT_SCALE_CAPTION}",
            partial(_curves, curves=curves, of_size=False),
        ),
        "size": (f"The size of each test. {_POINTS_CAPTION}", _sizes),
        "designs": (
            f"{_DESIGNS_CAPTION} {_POINTS_CAPTION}",
            _rates_under_other_designs,
        ),
        "power_by_n": (
            f"Power against the sample size. {_POWER_CAPTION}",
            _powers_by_n,
        ),
        "power_by_lambda": (
            f"Power against each test's parameter, for up to {_MAX_SERIES} sample sizes. Tests "
            f"without one are shown as single points. {_POWER_CAPTION}",
            _powers_by_test,
        ),
    }
    charts: list[Chart] = []
    for name, (caption, find) in kinds.items():
        candidates = [candidate for experiment in study for candidate in find(experiment)]
        if candidates:
            charts += _pages(name, caption, candidates)
    return charts


def _pages(name: str, caption: str, candidates: Sequence[_Candidate]) -> Iterator[Chart]:
    """Yield the pages of one kind of figure, with evenly spaced candidates if there are many."""
    subplots = [candidate.subplot() for candidate in evenly_spaced(candidates, _MAX_SUBPLOTS)]
    per_row = _subplots_per_row(subplots)
    has_tall_titles = any(len(subplot.subtitle) > 1 for subplot in subplots)
    per_page = per_row * (3 if has_tall_titles else 4)
    subplots = evenly_spaced(subplots, _MAX_PAGES * per_page)
    if any(subplot.x_label and _has_varying_parameter(subplot.rates) for subplot in subplots):
        caption += " A test with a parameter is shown at its smallest and its largest value."
    if len(subplots) < len(candidates):
        caption += f" These are {len(subplots)} of {len(candidates):,} possible plots."
    per_row = min(per_row, max(len(subplots), 2))  # a single subplot takes half the width
    for page, start in enumerate(range(0, len(subplots), per_page), start=1):
        yield Chart(f"{name}_{page}", caption, subplots[start : start + per_page], per_row)


def _subplots_per_row(subplots: Sequence[Subplot]) -> int:
    """Return how many subplots fit side by side with room for a label under each test."""
    if subplots[0].x_label:
        return 3
    tests = max(len(subplot.tests) for subplot in subplots)
    if tests <= 9 and subplots[0].kind != "size":
        return 3
    return 2 if tests <= 12 else 1


def _candidates_by(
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


def _subplot_of_all_cells(title: str, rates: pd.DataFrame) -> Subplot:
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


# Rates when the null is true.


def _sizes(experiment: ExperimentRates) -> _Candidates:
    """Yield a candidate with the sizes, for each level and combination of swept settings."""
    sizes = experiment.rates[experiment.rates["is_size"]]
    return _candidates_by([*experiment.swept, "alpha"], _subplot_of_sizes, experiment, sizes)


def _rates_under_other_designs(experiment: ExperimentRates) -> _Candidates:
    """Yield the same candidates as `_sizes`, for the designs other than `independent`."""
    rates = null_rates_under_other_designs(experiment.rates)
    return _candidates_by([*experiment.swept, "alpha"], _subplot_of_sizes, experiment, rates)


def _subplot_of_sizes(experiment: ExperimentRates, rates: pd.DataFrame) -> Subplot:
    """Return a subplot with a point for each rate, and a line at the nominal level."""
    rates = rates.sort_values(["n", "scale"])
    title = f"Table {experiment.number} ({format_level(rates['alpha'].iloc[0])} level)"
    return Subplot("size", title, _subtitle(experiment, rates), _series_by_n(rates))


# Power against n, or against a test's parameter.


def _powers_by_n(experiment: ExperimentRates) -> _Candidates:
    """Yield a candidate for each scale and swept setting that has power at several sample sizes.

    Settings that change with n, as local alternatives do, share one curve.
    """
    powers, keys = _powers(experiment), [*experiment.swept, "scale"]
    following = settings_that_follow("n", powers, keys, ["test", "lambda"])
    keys = ["experiment", *(key for key in keys if key not in following)]
    has_curve = powers.groupby(keys)["n"].transform("nunique") > 1
    return _candidates_by(keys, _subplot_by_n, experiment, powers[has_curve])


def settings_that_follow(
    x: str, rates: pd.DataFrame, settings: Sequence[str], test_columns: Sequence[str]
) -> list[str]:
    """Return the settings that change at every step of `x`, if one curve can join their rates."""
    fixed = [key for key in settings if rates.groupby(key)[x].nunique().max() > 1]
    if rates.duplicated([*fixed, x, *test_columns]).any():
        return []
    return [key for key in settings if key not in fixed]


def _powers_by_test(experiment: ExperimentRates) -> _Candidates:
    """Yield a candidate for each scale and swept setting, if a test's parameter varies."""
    powers = _powers(experiment)
    if _has_varying_parameter(powers):
        yield from _candidates_by(
            [*experiment.swept, "scale"], _subplot_by_test, experiment, powers
        )


def _powers(experiment: ExperimentRates) -> pd.DataFrame:
    """Return an experiment's powers at its main level."""
    rates = _at_main_level(experiment)
    return rates[rates["is_power"]]


def _subplot_by_n(experiment: ExperimentRates, rates: pd.DataFrame) -> Subplot:
    """Return a subplot of each test's power against the sample size."""
    title, subtitle = _title_with_level(experiment, rates, "scale"), _subtitle(experiment, rates)
    ends = rates.sort_values("n").iloc[[0, -1]]
    for key in *experiment.swept, "scale":
        if rates[key].nunique() > 1:
            if key == "scale":
                first, last = (f"scale {scale:g}" for scale in ends[key])
            else:
                first, last = (experiment.notation.describe(key, value) for value in ends[key])
            subtitle += (f"{first} at first, {last} at last",)
    series = _series_by_test(rates.assign(x=rates["n"]))
    return Subplot("power by x", title, subtitle, series, x_label=math("n"))


def _subplot_by_test(experiment: ExperimentRates, rates: pd.DataFrame) -> Subplot:
    """Return a subplot of power against each test's parameter, with a series for each n."""
    title, subtitle = _title_with_level(experiment, rates, "scale"), _subtitle(experiment, rates)
    sample_sizes = evenly_spaced(sorted(rates["n"].unique()), _MAX_SERIES)
    shown = rates[rates["n"].isin(sample_sizes)].sort_values("n")
    return Subplot("power by test", title, subtitle, _series_by_n(shown))


# Power against a parameter of the true model.


def _powers_by_parameter(experiment: ExperimentRates) -> _Candidates:
    """Yield a candidate wherever cells differ only in one parameter of the true model."""
    rates = _at_main_level(experiment)
    other_settings = [*(key for key in experiment.swept if key != "truth"), "scale", "n"]
    models = list(rates["alternative"].unique())
    for family, x_of_model in families_in(models, families_of_model).items():
        members = rates.assign(x=rates["alternative"].map(x_of_model)).dropna(subset="x")
        # One distribution can be in the study under two names.
        members = members.drop_duplicates([*other_settings, "x", "test", "lambda"])
        groups = members.groupby(other_settings)
        has_power = groups["is_power"].transform("any")
        has_curve = groups["x"].transform("nunique") > 1
        build = partial(_subplot_by_parameter, family=family)
        yield from _candidates_by(other_settings, build, experiment, members[has_power & has_curve])


def _subplot_by_parameter(
    experiment: ExperimentRates, rates: pd.DataFrame, family: Family
) -> Subplot:
    """Return a subplot of each test's power against the parameter x of a family."""
    return Subplot(
        kind="power by x",
        title=_title_with_level(experiment, rates, "scale", "n"),
        subtitle=_subtitle(experiment, rates.assign(truth=family.name)),
        rates=_series_by_test(rates),
        x_label=f"x in {experiment.notation.model(family.name)}",
        x_mark=null_value(rates["null_model"].iloc[0], family),
    )


def null_value(null: str, family: Family) -> float | None:
    """Return the parameter at which a family of true models is in the null, if there is one."""
    return families_of_model(null, any_scale=True).get(family)


# Size and power at every level.


def _curves(experiment: ExperimentRates, curves: pd.DataFrame, of_size: bool) -> _Candidates:
    """Yield a candidate for each cell that has a curve of its size, or else of its power."""
    if curves.empty:
        return
    rows = experiment.notation.with_families(experiment.derive(curves))
    wanted = rows[rows["is_size"] == of_size]
    yield from _candidates_by(
        [*experiment.swept, "scale", "n"], _subplot_by_level, experiment, wanted
    )


def _subplot_by_level(experiment: ExperimentRates, rates: pd.DataFrame) -> Subplot:
    """Return a p-value plot for a size cell, or the size-power curves of a power cell."""
    return Subplot(
        kind="by level",
        title=_title(experiment, rates, "scale", "n"),
        subtitle=_subtitle(experiment, rates),
        rates=_series_by_test(rates.assign(x=100 * rates["alpha"])),
        x_label="Nominal level (%)" if rates["is_size"].iloc[0] else "Actual size (%)",
    )


# Parts that all subplots share.


def _at_main_level(experiment: ExperimentRates) -> pd.DataFrame:
    rates = experiment.rates
    return rates[rates["alpha"] == main_level(rates["alpha"].unique())]


def _series_by_n(rates: pd.DataFrame) -> pd.DataFrame:
    """Return the rates with a series for each sample size."""
    return rates.assign(series=[math(f"n={n}") for n in rates["n"]])


def _series_by_test(rates: pd.DataFrame) -> pd.DataFrame:
    """Return the rates with a series for each test, at the extremes of its parameter."""
    ordered = in_table_order(with_extreme_parameters(rates))
    return ordered.assign(series=member_names(ordered))


def with_extreme_parameters(rates: pd.DataFrame) -> pd.DataFrame:
    """Return the rates of each family at its smallest and its largest parameter only.

    Picking the best value would flatter the test.
    """
    values, by_family = rates["parameter"], rates.groupby("family")["parameter"]
    is_inside = (values > by_family.transform("min")) & (values < by_family.transform("max"))
    return rates[~is_inside]


def _has_varying_parameter(rates: pd.DataFrame) -> bool:
    """Return whether some family of tests has rates at several values of its parameter."""
    return bool((rates.groupby("family")["parameter"].nunique() > 1).any())


def _title(experiment: ExperimentRates, rates: pd.DataFrame, *settings: str) -> str:
    """Return the table's number with the value of `scale`, of `n` or of both."""
    symbols = {"scale": scale_symbol(rates), "n": "n"}
    constant = [key for key in settings if rates[key].nunique() == 1]
    values = [math(f"{symbols[key]}={format_number(rates[key].iloc[0])}") for key in constant]
    return ", ".join([f"Table {experiment.number}", *values])


def _title_with_level(experiment: ExperimentRates, rates: pd.DataFrame, *settings: str) -> str:
    return f"{_title(experiment, rates, *settings)} ({format_level(rates['alpha'].iloc[0])})"


def _subtitle(experiment: ExperimentRates, rates: pd.DataFrame) -> tuple[str, ...]:
    """Return the lines that name the models of these rates, and their distinguishing settings."""
    keys = [*MODELS, *experiment.swept]
    shared = {key: rates[key].iloc[0] for key in keys if rates[key].nunique() == 1}
    models = [experiment.notation.describe(key, shared[key]) for key in MODELS if shared.get(key)]
    settings = [
        experiment.notation.describe(key, value)
        for key, value in shared.items()
        if key not in MODELS
    ]
    return (" ".join(models), *(words for words in settings if words), *experiment.distinction)
