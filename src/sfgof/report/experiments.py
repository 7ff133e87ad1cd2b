"""A study's experiments, each described in words that tell it from the others."""

from dataclasses import dataclass

import pandas as pd

from sfgof.core.models import is_true_null
from sfgof.report.document import label_key
from sfgof.report.labels import IN_NULL, bootstrap_phrase, phrase
from sfgof.study.cells import DEFAULTS, LATER_COLUMNS

MODELS = ("null_model", "truth")
_LATER = tuple(key for key in LATER_COLUMNS if key != "design_known")
SETTINGS = (
    *("replications", "method", "estimator", "max_ratio", "frontier", "regressors", "seed"),
    *sorted(_LATER, key=lambda key: key == "design"),
    "told",
)


@dataclass(frozen=True, eq=False)
class Experiment:
    """The rates of one table, with the columns that `described` adds."""

    name: str
    number: int  # of its table in the report
    rates: pd.DataFrame
    swept: tuple[str, ...]  # the settings that differ between its cells, beside scale and n
    fixed: dict[str, str]  # the others, in words
    distinction: tuple[str, ...]  # those in which other experiments with its models differ
    caption: str

    @property
    def key(self) -> str:
        return label_key(self.name)

    def panels(self, rows: pd.DataFrame, keys: tuple[str, ...] | None = None) -> list[str]:
        """For each row, its swept settings (or these) in words."""
        values = list(
            zip(*(rows[key] for key in (self.swept if keys is None else keys)), strict=True)
        )
        words = {
            v: ", ".join(filter(None, map(phrase, keys or self.swept, v))) for v in set(values)
        }
        return [words[v] for v in values] or [""] * len(rows)


def described(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with the further columns that tables and figures go by.

    is_power: the truth is outside the null.
    is_size: the null holds the truth, and the design is `independent`. Under another design the
        rate is neither a power nor a size.
    truth: the alternative, or nothing if it is named as the null is.
    method: the bootstrap, in words.
    told: whether the null knows the design, in words; nothing for `independent`.
    """
    rows = rows.assign(**{key: DEFAULTS[key] for key in LATER_COLUMNS if key not in rows})
    models = list(zip(rows["null_model"], rows["alternative"], strict=True))
    holds = {pair: is_true_null(*pair) for pair in set(models)}
    truths = {pair: _truth(*pair, is_held) for pair, is_held in holds.items()}
    null_is_true = pd.Series([holds[pair] for pair in models], rows.index, bool)
    independent = rows["design"] == DEFAULTS["design"]
    told = rows["design_known"].map(
        {known: phrase("design_known", known) for known in (True, False)}
    )
    return rows.assign(
        regressors_file=rows["regressors_file"].fillna(""),  # a CSV file has no empty text
        is_power=~null_is_true,
        is_size=null_is_true & independent,
        truth=[truths[pair] for pair in models],
        method=list(map(bootstrap_phrase, rows["bootstrap"], rows["resamples"])),
        told=told.mask(independent, ""),
    )


def under_designs(rates: pd.DataFrame) -> pd.DataFrame:
    """The rates at which the null's own laws are rejected under other designs."""
    return rates[~rates["is_size"] & ~rates["is_power"]]


def _truth(null: str, alternative: str, is_held: bool) -> str:
    if null == alternative:
        return ""
    return alternative + IN_NULL if is_held else alternative


def experiments(rates: pd.DataFrame) -> list[Experiment]:
    """Split rates into experiments, in the study's order."""
    groups = {str(name): rows for name, rows in described(rates).groupby("experiment", sort=False)}
    values = {
        name: {key: tuple(rows[key].unique()) for key in (*MODELS, *SETTINGS)}
        for name, rows in groups.items()
    }
    result = []
    for position, (name, rows) in enumerate(groups.items(), start=1):
        own = values[name]
        fixed = {key: phrase(key, own[key][0]) for key in SETTINGS if len(own[key]) == 1}
        rivals = [other for other in values.values() if all(other[k] == own[k] for k in MODELS)]
        fixed = {key: words for key, words in fixed.items() if words}
        distinction = tuple(fixed[key] for key in fixed if any(r[key] != own[key] for r in rivals))
        for key in fixed.keys() & _LATER:  # these go without saying at their defaults
            if own[key] == (DEFAULTS[key],):
                del fixed[key]
        details = distinction if rivals.count(own) == 1 else (*distinction, f"experiment {name}")
        caption = rows["caption"].iloc[0] or _caption(rows, details)
        swept = tuple(key for key in own if len(own[key]) > 1)
        result.append(Experiment(name, position, rows, swept, fixed, distinction, caption))
    return result


def _caption(rows: pd.DataFrame, details: tuple[str, ...]) -> str:
    nulls, truths = rows["null_model"].unique(), rows["truth"].unique()
    is_power, designs = rows["is_power"], under_designs(rows)["design"].unique()
    if len(designs):
        caption = "Rejection rates"
    elif is_power.all():
        caption = "Power"
    else:
        caption = "Size and power" if is_power.any() else "Size"
    caption += " of the tests"
    if len(nulls) == 1:
        caption += f" of the {nulls[0]} null"
    if len(truths) == 1 and truths[0]:
        caption += f" {'against' if is_power.any() else 'under'} {rows['alternative'].iloc[0]}"
    if rows["design"].nunique() > 1:
        caption += " under several designs"
    elif (design := rows["design"].iloc[0]) != DEFAULTS["design"]:
        caption += f" under the design {design}"
        details = tuple(words for words in details if words != phrase("design", design))
    if len(designs) and not is_power.any():
        caption += ", when the null's laws are true"
    return f"{caption} ({', '.join(details)})" if details else caption
