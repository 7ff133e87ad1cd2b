"""A study's experiments, each described in words that tell it from the others."""

from dataclasses import dataclass

import pandas as pd

from sfgof.core.models import is_true_null
from sfgof.report.document import label_key
from sfgof.report.labels import IN_NULL, bootstrap_phrase, phrase
from sfgof.study.cells import DEFAULTS, LATER_SETTINGS

MODELS = ("null_model", "truth")
SETTINGS = (
    *("replications", "method", "estimator", "max_ratio", "frontier", "regressors", "seed"),
    *LATER_SETTINGS,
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
        words = {v: ", ".join(map(phrase, keys or self.swept, v)) for v in set(values)}
        return [words[v] for v in values] or [""] * len(rows)


def described(rows: pd.DataFrame) -> pd.DataFrame:
    """Add `is_size`, `truth` (empty if named as the null is) and the bootstrap `method`."""
    models = list(zip(rows["null_model"], rows["alternative"], strict=True))
    sizes = {pair: is_true_null(*pair) for pair in set(models)}
    truths = {(n, t): "" if n == t else t + IN_NULL * size for (n, t), size in sizes.items()}
    return rows.assign(
        **{key: DEFAULTS[key] for key in LATER_SETTINGS if key not in rows},  # in older results
        is_size=pd.Series([sizes[pair] for pair in models], rows.index, bool),
        truth=[truths[pair] for pair in models],
        method=list(map(bootstrap_phrase, rows["bootstrap"], rows["resamples"])),
    )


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
        distinction = tuple(fixed[key] for key in fixed if any(r[key] != own[key] for r in rivals))
        for key in LATER_SETTINGS:  # these go without saying at their defaults
            if own[key] == (DEFAULTS[key],):
                del fixed[key]
        details = distinction if rivals.count(own) == 1 else (*distinction, f"experiment {name}")
        caption = rows["caption"].iloc[0] or _caption(rows, details)
        swept = tuple(key for key in own if len(own[key]) > 1)
        result.append(Experiment(name, position, rows, swept, fixed, distinction, caption))
    return result


def _caption(rows: pd.DataFrame, details: tuple[str, ...]) -> str:
    sizes, nulls, truths = rows["is_size"], rows["null_model"].unique(), rows["truth"].unique()
    caption = "Size" if sizes.all() else "Size and power" if sizes.any() else "Power"
    caption += " of the tests" + (f" of the {nulls[0]} null" if len(nulls) == 1 else "")
    if len(truths) == 1 and truths[0]:
        caption += f" {'under' if sizes.all() else 'against'} {rows['alternative'].iloc[0]}"
    return f"{caption} ({', '.join(details)})" if details else caption
