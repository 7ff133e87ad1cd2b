"""Read the committed results in results/reference/, for the docs' tables and figures."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from sfgof.pipeline.tables.experiments import with_derived_columns

REFERENCE = Path(__file__).parents[1] / "results" / "reference"


def read_rates(study: str, name: str = "rejection_rates") -> pd.DataFrame:
    """Return a reference study's rates, with the columns that describe and label each one."""
    return add_labels(with_derived_columns(pd.read_csv(REFERENCE / study / f"{name}.csv")))


def add_labels(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with a column `label`, which names the test and its lambda in Markdown."""
    suffix = rows["lambda"].map(lambda lam: "" if pd.isna(lam) else f", lambda = {lam:g}")
    return rows.assign(label="`" + rows["test"] + "`" + suffix)


def size_grid() -> pd.DataFrame:
    """Return the rates of the calibration cells with at least five rows for each coefficient."""
    rates = read_rates("calibration")
    return rates[rates["experiment"].str.match(r"(two_step_)?n\d")]


def league_means() -> pd.DataFrame:
    """Return each test's mean size-adjusted power, for wrong inefficiency and for wrong noise."""
    rates = read_rates("league")
    cells = rates[~rates["is_size"] & ~rates["test"].isin(["cf", "lr"])]
    kinds = cells["experiment"].str.partition("_")[0]
    return cells.groupby(["label", kinds], sort=False)["size_adjusted"].mean().unstack()


def markdown_table(headings: list[str], rows: Iterable[Iterable[object]]) -> str:
    """Return a Markdown table with these headings and rows."""
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def format_range(percents: pd.Series) -> str:
    """Return the range of some percentages as text, such as "3.5 to 6.5"."""
    return f"{percents.min():.1f} to {percents.max():.1f}"
