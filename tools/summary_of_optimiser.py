"""Build the docs' table on the published rates that differ, and on the paper's unstated choices."""

import pandas as pd

from sfgof.pipeline.rates.comparison import differs, with_published
from tools.committed import REFERENCE, markdown_table, read_rates

CELL = ["null_model", "alternative", "scale", "n"]
RATE = [*CELL, "test", "lambda"]
STARTS = ["least_squares", "three_moments", "ones", "searched"]


def rates_by_choice() -> pd.DataFrame:
    """Return a row for each rate, with its published value and its value under each estimator."""
    rates = with_published(read_rates("optimiser")).fillna({"lambda": 0})
    rates["choice"] = rates["estimator"].str.partition("(")[0]
    exact = rates[rates["choice"] == "ml"].set_index(RATE)
    found = rates.pivot(index=RATE, columns="choice", values="percent")
    path = REFERENCE / "optimiser" / "without_wrong_skew.csv"
    without_wrong_skew = pd.read_csv(path).fillna({"lambda": 0})
    found["without"] = without_wrong_skew.set_index(RATE)["percent"]
    found["table"] = exact["experiment"].str[-1]
    return found.assign(published=exact["published"], differs=differs(exact)).reset_index()


def group_rates(rates: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Group the rates that differ from the paper, and then those of cells in which none does."""
    differing = rates[rates["differs"]]
    agreeing = rates[~rates.groupby(CELL)["differs"].transform("any")]
    weak, strong = differing[differing["scale"] <= 1], differing[differing["scale"] > 1]
    is_weak_table2 = (weak["table"] == "2") & (weak["scale"] == 1)
    found = {
        "Differ: table 2, scale 1": weak[is_weak_table2],
        "Differ: other scales up to 1": weak[~is_weak_table2],
        "Differ: table 2, scale from 3": strong[strong["table"] == "2"],
        "Differ: table 5, scale from 3": strong[strong["table"] == "5"],
        "Differ: all others": strong[~strong["table"].isin(["2", "5"])],
        "Agree: scale up to 1": agreeing[agreeing["scale"] <= 1],
    }
    for number, part in agreeing[agreeing["scale"] > 1].groupby("table"):
        found[f"Agree: table {number}, scale from 3"] = part
    return found


def unstated_choices_table() -> str:
    """Return the table of each group's mean rate under each choice that the paper leaves open."""
    rows = []
    for name, rates in group_rates(rates_by_choice()).items():
        means = rates[["published", "ml", *STARTS, "without"]].mean()
        choices = means.drop("published")
        mean_range = f"{choices.min():.1f} to {choices.max():.1f}"
        figures = [f"{mean:.1f}" for mean in means]
        rows.append([name, len(rates), *figures[:2], mean_range, *figures[2:]])
    starts = [f"`{start}`" for start in STARTS]
    return markdown_table(
        ["Group", "Rates", "Published", "Ours", "Range", *starts, "No wrong skew"], rows
    )
