"""A study's experiments, each described in words that tell it from the others."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sfgof.core.estimators import ESTIMATORS
from sfgof.report.labels import count, number


@dataclass(frozen=True, eq=False)
class Experiment:
    """The rates of one table. All text is plain, not LaTeX."""

    name: str
    number: int  # of its table in the report
    rates: pd.DataFrame
    null_model: str
    alternative: str
    settings: dict[str, str]
    distinction: tuple[str, ...]  # settings in which others with the same two models differ
    caption: str

    @property
    def is_size(self) -> bool:
        return self.null_model == self.alternative

    @property
    def key(self) -> str:
        """The name in characters that are safe in a LaTeX label."""
        return re.sub(r"[^A-Za-z0-9_.-]", lambda match: f"+{ord(match[0]):x}+", self.name)


def experiments(rates: pd.DataFrame) -> list[Experiment]:
    """Split rates into experiments, in the study's order."""
    groups = {str(name): rows for name, rows in rates.groupby("experiment", sort=False)}
    first = {name: rows.iloc[0] for name, rows in groups.items()}
    models = {name: (row["null_model"], row["alternative"]) for name, row in first.items()}
    settings = {name: _settings(row) for name, row in first.items()}
    result = []
    for position, (name, rows) in enumerate(groups.items(), start=1):
        own = settings[name]
        rivals = [settings[other] for other in groups if models[other] == models[name]]
        distinction = tuple(own[key] for key in own if any(r[key] != own[key] for r in rivals))
        details = distinction if rivals.count(own) == 1 else (*distinction, f"experiment {name}")
        caption = first[name]["caption"] or _caption(*models[name], details)
        result.append(Experiment(name, position, rows, *models[name], own, distinction, caption))
    return result


def _settings(row: "pd.Series[Any]") -> dict[str, str]:
    full = f"full bootstrap with {count(int(row['resamples']), 'resample')}"
    regressors = int(row["regressors"])
    return {
        "replications": count(int(row["replications"]), "replication"),
        "bootstrap": "warp-speed bootstrap" if row["bootstrap"] == "warp" else full,
        "estimator": ESTIMATORS[row["estimator"]].meaning,
        "max_ratio": f"noise-to-scale ratio at most {number(row['max_ratio'])}",
        "frontier": f"{row['frontier']} frontier",
        "regressors": count(regressors, "regressor") if regressors else "intercept only",
        "seed": f"seed {row['seed']}",
    }


def _caption(null_model: str, alternative: str, details: tuple[str, ...]) -> str:
    caption = f"Size of the tests of the {null_model} null"
    if alternative != null_model:
        caption = f"Power of the tests of the {null_model} null against {alternative}"
    return f"{caption} ({', '.join(details)})" if details else caption
