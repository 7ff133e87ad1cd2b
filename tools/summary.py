"""The tables and headline figures of the docs, from results/reference/.

`python -m tools.summary` prints them, and a test holds the docs to them.
"""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from sfgof.report.comparison import differs

REFERENCE = Path(__file__).parents[1] / "results" / "reference"
CELL = ["experiment", "scale", "n"]


def read(study: str, name: str = "rejection_rates") -> pd.DataFrame:
    rates = pd.read_csv(REFERENCE / study / f"{name}.csv")
    suffix = rates["lambda"].map(lambda lam: "" if pd.isna(lam) else f", lambda = {lam:g}")
    is_size = rates["experiment"].str.startswith("size")
    return rates.assign(
        label="`" + rates["test"] + "`" + suffix,
        is_size=is_size | (rates["null_model"] == rates["alternative"]),
    )


def table(headings: list[str], rows: Iterable[Iterable[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def span(percents: pd.Series) -> str:
    return f"{percents.min():.1f} to {percents.max():.1f}"


def power(rates: pd.DataFrame) -> pd.Series:
    """Each test's mean power at scale 3 and above, and that of each cell's best lambda."""
    cells = rates[~rates["is_size"] & (rates["scale"] >= 3)]
    means = cells.groupby("label", sort=False)["percent"].mean()
    means["hindsight"] = cells[cells["test"] == "cf"].groupby(CELL)["percent"].max().mean()
    return means


def headlines() -> list[str]:
    rates, comparison = read("paper_10k"), read("paper_10k", "comparison")
    agree, means = (~differs(comparison)).sum(), power(rates)
    size = rates["percent"][rates["is_size"] & (rates["test"] == "cf_combined")]
    return [
        f"{agree:,} of the {len(comparison):,} published figures ({agree / len(comparison):.1%})",
        f"size of {span(size)}%",
        f"mean power of {means['`cf_combined`']:.1f}%",
        f"{means['`cvm`']:.1f}% for Cramér-von Mises",
        f"{means['hindsight']:.1f}% for the best lambda",
    ]


def tests() -> str:
    rates, both = read("paper_10k"), read("warp_vs_full")
    full = both[both["bootstrap"] == "full"]
    powers = [power(rates), power(read("held_out"))]
    small = [power(both[both["bootstrap"] == kind]) for kind in ("warp", "full")]
    rows = [
        [
            label,
            span(sizes["percent"]),
            *(f"{means[label]:.1f}" for means in powers),
            span(full["percent"][full["is_size"] & (full["label"] == label)]),
            " / ".join(f"{means[label]:.1f}" for means in small),
        ]
        for label, sizes in rates[rates["is_size"]].groupby("label", sort=False)
    ]
    hindsight = [f"{means['hindsight']:.1f}" for means in powers + small]
    rows.append(["best lambda in hindsight", "", *hindsight[:2], "", " / ".join(hindsight[2:])])
    headings = ["Test", "Size", "Power", "Power, new alternatives"]
    return table([*headings, "Size, full", "Power, warp / full"], rows)


def sensitivity() -> str:
    comparison = read("sensitivity", "comparison")
    comparison["gap"] = comparison["percent"] - comparison["published"]
    rows = []
    for (estimator, ratio), part in comparison.groupby(["estimator", "max_ratio"], sort=False):
        weak = part[(part["scale"] <= 1) & (part["lambda"] >= 2)]
        small = [part[part["experiment"].str.endswith(f"table{k}_n100")] for k in (2, 5)]
        groups = (f"{differs(g).sum()} of {len(g)}, {g['gap'].mean():+.1f}" for g in (weak, *small))
        rows.append([f"`{estimator}`", f"{ratio:g}", *groups])
    headings = ["Scale 0.5, 1; lambda from 2", "Table 2, n = 100", "Table 5, n = 100"]
    return table(["Estimator", "`max_ratio`", *headings], rows)


def sizes(study: str, n: int) -> str:
    rates = read(study)
    rows = [
        [
            f"`{name.removeprefix('size_')}`",
            span(part["percent"]),
            f"{part['no_noise_percent'].iloc[0]:.0f}",
        ]
        for name, part in rates[rates["is_size"] & (rates["n"] == n)].groupby(
            "experiment", sort=False
        )
    ]
    return table(["Experiment", "Size over its tests", "Fits without noise, %"], rows)


def powers() -> str:
    rates = read("general_nulls")
    labels = [f"`{test}`, lambda = {lam}" for test in ("cf", "cf_general") for lam in (1, 4)]
    rows = []
    for _, part in rates[~rates["is_size"]].groupby("experiment", sort=False):
        found, first = dict(zip(part["label"], part["percent"], strict=True)), part.iloc[0]
        null, truth = (first[key].removeprefix("normal/") for key in ("null_model", "alternative"))
        cells = [found[label] for label in labels if label in found] + [found.get("`cvm`")]
        figures = ("" if cell is None else f"{cell:.0f}" for cell in cells)
        rows.append([f"`{null}`", f"`{first['estimator']}`", f"`{truth}`", *figures])
    return table(["Null", "Estimator", "Truth", "lambda = 1", "lambda = 4", "CvM"], rows)


def shapes() -> str:
    quantiles = pd.read_csv(REFERENCE / "shape" / "shape_quantiles.csv")
    rows = (
        [f"{n:,}", *(f"{row[2]:.1f} to {row[4]:.1f}" for row in part.itertuples(index=False))]
        for n, part in quantiles.groupby("n")
    )
    return table(["n", *(f"Scale {scale:g}" for scale in quantiles["scale"].unique())], rows)


def passages() -> dict[str, list[str]]:
    """What each page must contain."""
    return {
        "README.md": headlines(),
        "docs/replication.md": [headlines()[0], tests(), sensitivity()],
        "docs/other-nulls.md": [
            sizes("extensions", 250),
            sizes("general_nulls", 200),
            powers(),
            shapes(),
        ],
    }


if __name__ == "__main__":
    for page, texts in passages().items():
        print(f"# {page}", *texts, sep="\n\n", end="\n\n")
