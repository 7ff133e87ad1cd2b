"""The docs' table on the published rates that differ, and on what the paper leaves unstated."""

import pandas as pd

from sfgof.pipeline.rates.comparison import differs, with_published
from tools.committed import REFERENCE, read, table

CELL = ["null_model", "alternative", "scale", "n"]
RATE = [*CELL, "test", "lambda"]
STARTS = ["least_squares", "three_moments", "ones", "searched"]


def by_choice() -> pd.DataFrame:
    """A row for each rate, with the published one, the exact fit's and those of other choices."""
    rates = with_published(read("optimiser")).fillna({"lambda": 0})
    rates["choice"] = rates["estimator"].str.partition("(")[0]
    exact = rates[rates["choice"] == "ml"].set_index(RATE)
    found = rates.pivot(index=RATE, columns="choice", values="percent")
    skewed = pd.read_csv(REFERENCE / "optimiser" / "without_wrong_skew.csv").fillna({"lambda": 0})
    found["without"] = skewed.set_index(RATE)["percent"]
    found["table"] = exact["experiment"].str[-1]
    return found.assign(published=exact["published"], differs=differs(exact)).reset_index()


def groups(rates: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rates that differ, in groups, and then the rates of the cells in which none does."""
    apart = rates[rates["differs"]]
    agreeing = rates[~rates.groupby(CELL)["differs"].transform("any")]
    weak, strong = apart[apart["scale"] <= 1], apart[apart["scale"] > 1]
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


def unstated_choices() -> str:
    rows = []
    for name, rates in groups(by_choice()).items():
        means = rates[["published", "ml", *STARTS, "without"]].mean()
        choices = means.drop("published")
        spanned = f"{choices.min():.1f} to {choices.max():.1f}"
        figures = [f"{mean:.1f}" for mean in means]
        rows.append([name, len(rates), *figures[:2], spanned, *figures[2:]])
    starts = [f"`{start}`" for start in STARTS]
    return table(["Group", "Rates", "Published", "Ours", "Range", *starts, "No wrong skew"], rows)
