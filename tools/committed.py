"""The committed results in results/reference/, as the docs' tables and pictures use them."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from sfgof.pipeline.tables.experiments import described

REFERENCE = Path(__file__).parents[1] / "results" / "reference"


def read(study: str, name: str = "rejection_rates") -> pd.DataFrame:
    return labelled(described(pd.read_csv(REFERENCE / study / f"{name}.csv")))


def labelled(rows: pd.DataFrame) -> pd.DataFrame:
    suffix = rows["lambda"].map(lambda lam: "" if pd.isna(lam) else f", lambda = {lam:g}")
    return rows.assign(label="`" + rows["test"] + "`" + suffix)


def size_grid() -> pd.DataFrame:
    """The calibration study's cells with at least five rows for each coefficient."""
    rates = read("calibration")
    return rates[rates["experiment"].str.match(r"(two_step_)?n\d")]


def league_means() -> pd.DataFrame:
    """Each test's mean size-adjusted power, for wrong inefficiency and for wrong noise."""
    rates = read("league")
    cells = rates[~rates["is_size"] & ~rates["test"].isin(["cf", "lr"])]
    kinds = cells["experiment"].str.partition("_")[0]
    return cells.groupby(["label", kinds], sort=False)["size_adjusted"].mean().unstack()


def table(headings: list[str], rows: Iterable[Iterable[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def span(percents: pd.Series) -> str:
    return f"{percents.min():.1f} to {percents.max():.1f}"
