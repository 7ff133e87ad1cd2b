"""Split a study's rates into its experiments, and describe what distinguishes each."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import pandas as pd

from sfgof.core.models import is_true_null
from sfgof.pipeline.study.cells import ADDED_COLUMNS, CELL_SETTINGS, DEFAULTS
from sfgof.pipeline.study.presentation import Presentation
from sfgof.pipeline.tables.labels import describe_bootstrap
from sfgof.pipeline.tables.notation import NULL_IS_TRUE, Notation
from sfgof.pipeline.tables.table import label_key

MODELS = ("null_model", "truth")
# A table's note names these settings only where they are not at their defaults.
_OPTIONAL = (*(key for key in ADDED_COLUMNS if key not in ("design", "design_known")), "design")
# The columns, derived ones included, that can tell cells apart, in the order of their naming.
NAMED_SETTINGS = (
    *("replications", "method", "estimator", "max_ratio", "frontier", "regressors", "seed"),
    *_OPTIONAL,
    "design_use",
)

# The derived column that stands for a setting, where one does.
DERIVED_COLUMNS = {
    "alternative": "truth",
    "bootstrap": "method",
    "resamples": "method",
    "design_known": "design_use",
}

Presentations: TypeAlias = Mapping[str, Presentation]  # by experiment
_ValuesTaken: TypeAlias = dict[str, tuple[Any, ...]]  # by setting, within one experiment


@dataclass(frozen=True, eq=False)
class ExperimentRates:
    """An experiment's rates have their derived columns, and come with its settings."""

    name: str
    number: int  # of its table in the report
    rows: pd.DataFrame  # with the derived columns
    swept: tuple[str, ...]  # the settings that differ between its cells, beside scale and n
    fixed: dict[str, str]  # the other settings, in words
    distinction: tuple[str, ...]  # those of `fixed` that differ in experiments on the same models
    caption: str
    notation: Notation

    @cached_property
    def rates(self) -> pd.DataFrame:
        """Return its rows with the families of their tests, which a caption does not need."""
        return self.notation.with_families(self.rows)

    @property
    def key(self) -> str:
        """Return the experiment's name as it is written in LaTeX labels."""
        return label_key(self.name)

    def captions(self, revise: Callable[[str], str] = str) -> dict[str, Any]:
        """Return the plain caption and any that the user wrote in LaTeX, each as revised."""
        latex = self.rates["caption_latex"].iloc[0]
        return {"caption": revise(self.caption), "caption_latex": latex and revise(latex)}

    def derive(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return its part of other results, such as the estimates, with the derived columns."""
        own = rows[rows["experiment"] == self.name]
        return with_derived_columns(own, {self.name: self.notation.presentation})

    @cached_property
    def cells(self) -> pd.DataFrame:
        """Return the first row of `rates` for each cell."""
        return self.rates.drop_duplicates([*self.swept, "scale", "n"])


def with_derived_columns(
    rows: pd.DataFrame, presentations: Presentations | None = None
) -> pd.DataFrame:
    """Return the rows with the derived columns that tables and figures use.

    is_power: the true model is outside the null.
    is_size: the true model is in the null, and the design is `independent`. Under another design
        the rate is neither a power nor a size.
    truth: the alternative, or an empty string if it has the null's name.
    method: the bootstrap, in words.
    design_use: whether the tests allow for the design, in words. It is empty for `independent`,
        and where one of a presentation's `unused_designs` is known.
    """
    defaults = {key: DEFAULTS[key] for key in ADDED_COLUMNS}
    defaults |= {"undefined_percent": 0.0, "decided_by": "bootstrap", "caption_latex": ""}
    rows = rows.assign(**{key: value for key, value in defaults.items() if key not in rows})
    models = list(zip(rows["null_model"], rows["alternative"], strict=True))
    is_true = {pair: is_true_null(*pair) for pair in set(models)}
    truths = {pair: _truth_label(*pair, is_true[pair]) for pair in is_true}
    null_is_true = pd.Series([is_true[pair] for pair in models], rows.index, bool)
    independent = rows["design"] == DEFAULTS["design"]
    uses = {known: CELL_SETTINGS["design_known"].words(known) for known in (True, False)}
    is_unused = pd.Series(False, rows.index)
    for name, presentation in (presentations or {}).items():
        for design in presentation.unused_designs:
            is_unused |= (rows["experiment"] == name) & (rows["design"] == design)
    is_unused &= rows["design_known"]
    return rows.assign(
        # An empty text is read from a CSV file as NaN.
        regressors_file=rows["regressors_file"].astype(object).fillna(""),
        is_power=~null_is_true,
        is_size=null_is_true & independent,
        truth=[truths[pair] for pair in models],
        method=list(map(describe_bootstrap, rows["bootstrap"], rows["resamples"])),
        design_use=rows["design_known"].map(uses).mask(independent | is_unused, ""),
    )


def null_rates_under_other_designs(rates: pd.DataFrame) -> pd.DataFrame:
    """Return the rates whose null is true, but whose design is not `independent`."""
    return rates[~rates["is_size"] & ~rates["is_power"]]


def experiments(
    rates: pd.DataFrame, presentations: Presentations | None = None
) -> list[ExperimentRates]:
    """Split a study's rates by experiment, in the study's order."""
    groups = {
        str(name): rows
        for name, rows in with_derived_columns(rates, presentations).groupby(
            "experiment", sort=False
        )
    }
    presentations = presentations or dict.fromkeys(groups, Presentation())
    values = {name: _values_taken(rows) for name, rows in groups.items()}
    return [
        _describe_experiment(name, number, rows, presentations[name], values)
        for number, (name, rows) in enumerate(groups.items(), start=1)
    ]


def shared_notation(study: Sequence[ExperimentRates]) -> Notation:
    """Return the notation of the tables and figures that cover all experiments."""
    return Notation.shared([experiment.notation for experiment in study])


def _truth_label(null: str, alternative: str, null_is_true: bool) -> str:
    """Return what the column `truth` holds for a pair of models."""
    if null == alternative:
        return ""
    if null_is_true:
        return alternative + NULL_IS_TRUE
    return alternative


def _values_taken(rows: pd.DataFrame) -> _ValuesTaken:
    """Return the distinct values of each model and setting in these rows."""
    return {key: tuple(rows[key].unique()) for key in (*MODELS, *NAMED_SETTINGS)}


def _describe_experiment(
    name: str,
    number: int,
    rows: pd.DataFrame,
    presentation: Presentation,
    values: Mapping[str, _ValuesTaken],
) -> ExperimentRates:
    """Describe one experiment, given the values that the settings take in each experiment."""
    taken, study = values[name], values.values()
    # Before the simulation, the rows are cells and have no tests.
    notation = Notation(presentation, tuple(rows["test"].unique()) if "test" in rows else ())
    swept = tuple(key for key, values in taken.items() if len(values) > 1)
    constant = {
        key: notation.describe(key, taken[key][0]) for key in NAMED_SETTINGS if key not in swept
    }
    on_same_models = [other for other in study if all(other[key] == taken[key] for key in MODELS)]

    fixed, distinction = {}, []
    for key, words in constant.items():
        if not words:
            continue
        is_implied_default = key in _OPTIONAL and taken[key] == (DEFAULTS[key],)
        if not is_implied_default:
            fixed[key] = words
        if any(other[key] != taken[key] for other in on_same_models):
            distinction.append(words)

    details = list(distinction)
    if on_same_models.count(taken) > 1:  # only its name tells it from another
        details.append(f"experiment {name}")
    caption = rows["caption"].iloc[0] or _default_caption(rows, details, notation)
    return ExperimentRates(name, number, rows, swept, fixed, tuple(distinction), caption, notation)


def _default_caption(rows: pd.DataFrame, details: Sequence[str], notation: Notation) -> str:
    """Return a caption for an experiment that has none, with the `details` in parentheses."""
    nulls, truths, designs = (rows[key].unique() for key in (*MODELS, "design"))
    has_power = rows["is_power"].any()
    caption = f"{_kind_of_rates(rows)} of the tests"
    if len(nulls) == 1:
        caption += f" of the {notation.model(nulls[0], with_noise=True)} null"
    if len(truths) == 1 and truths[0]:
        preposition = "against" if has_power else "under"
        caption += f" {preposition} {notation.model(rows['alternative'].iloc[0], with_noise=True)}"
    if len(designs) > 1:
        caption += " under several designs"
    elif designs[0] != DEFAULTS["design"]:
        caption += f" under {notation.label(designs[0], f'the design {designs[0]}')}"
        details = [words for words in details if words != notation.describe("design", designs[0])]
    if len(null_rates_under_other_designs(rows)) and not has_power:
        caption += ", when the null's laws are true"
    if details:
        caption += f" ({', '.join(details)})"
    return caption


def _kind_of_rates(rows: pd.DataFrame) -> str:
    """Return the first words of a caption, such as "Size and power"."""
    if len(null_rates_under_other_designs(rows)):
        return "Rejection rates"
    if rows["is_power"].all():
        return "Power"
    if rows["is_size"].all():
        return "Size"
    return "Size and power"
