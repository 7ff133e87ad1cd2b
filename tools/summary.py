"""The tables and headline figures of the docs, from results/reference/.

`python -m tools.summary` prints them, and a test holds the docs to them.
"""

import pandas as pd

from sfgof.pipeline.rates.comparison import compare, differs
from tools.committed import REFERENCE, labelled, league_means, read, size_grid, span, table
from tools.summary_of_designs import (
    known_counts,
    known_powers,
    known_sizes,
    own_estimator,
    panels,
    robustness,
)
from tools.summary_of_optimiser import unstated_choices

CELL = ["null_model", "alternative", "scale", "n"]
LEAGUE_CELL = [*CELL, "regressors"]


def power(rates: pd.DataFrame) -> pd.Series:
    """Each test's mean power at scale 3 and above, and that of each cell's best lambda."""
    cells = rates[~rates["is_size"] & (rates["scale"] >= 3)]
    means = cells.groupby("label", sort=False)["percent"].mean()
    means["hindsight"] = cells[cells["test"] == "cf"].groupby(CELL)["percent"].max().mean()
    return means


def short(model: str) -> str:
    return f"`{model.removeprefix('normal/')}`"


def headlines() -> list[str]:
    comparison, means = (
        compare(read("paper_10k")),
        read("league").groupby("test")["size_adjusted"].mean(),
    )
    agree = (~differs(comparison)).sum()
    return [
        f"{agree:,} of the {len(comparison):,} published rates ({agree / len(comparison):.1%})",
        f"mean size-adjusted power of {means['omnibus']:.1f}%",
        f"{means['ad']:.1f}% for Anderson-Darling",
        f"{means['cvm']:.1f}% for Cramér-von Mises",
    ]


def tests() -> str:
    rates, both = read("paper_10k"), read("warp_vs_full")
    full = both[both["bootstrap"] == "full"]
    powers = [power(rates), power(read("held_out"))]
    small = [power(both[both["bootstrap"] == kind]) for kind in ("warp", "full")]

    def figures(label: str, columns: list[pd.Series]) -> list[str]:
        return [f"{means[label]:.1f}" if label in means else "" for means in columns]

    def size(rows: pd.DataFrame, label: str) -> str:
        found = rows["percent"][rows["is_size"] & (rows["label"] == label)]
        return span(found) if len(found) else ""

    rows = [
        [
            label.replace("hindsight", "best lambda in hindsight"),
            size(rates, label),
            *figures(label, powers),
            size(full, label),
            " / ".join(filter(None, figures(label, small))),
        ]
        for label in [*rates["label"].unique(), "hindsight"]
    ]
    headings = ["Test", "Size", "Power", "Power, other alternatives"]
    return table([*headings, "Size, full", "Power, warp / full"], rows)


def sensitivity() -> str:
    comparison = compare(read("sensitivity"))
    comparison["gap"] = comparison["percent"] - comparison["published"]
    rows = []
    for (estimator, ratio), part in comparison.groupby(["estimator", "max_ratio"]):
        weak = part[(part["scale"] <= 1) & (part["lambda"] >= 2)]
        small = [part[part["experiment"].str.endswith(f"table{k}")] for k in (2, 5)]
        groups = (f"{differs(g).sum()} of {len(g)}, {g['gap'].mean():+.1f}" for g in (weak, *small))
        rows.append([f"`{estimator}`", f"{ratio:g}", *groups])
    headings = ["Scale 0.5, 1; lambda from 2", "Table 2, n = 100", "Table 5, n = 100"]
    return table(["Estimator", "`max_ratio`", *headings], rows)


def calibration() -> str:
    grid, compared = size_grid(), read("calibration").query("experiment == 'power'")
    ml = compared[(compared["estimator"] == "ml") & compared["is_size"]]
    means = compared.groupby(["estimator", "label"])["size_adjusted"].mean()
    rows = []
    for key, part in pd.concat([grid, ml]).groupby(["estimator", "label"], sort=False):
        sizes = {alpha: rates["percent"] for alpha, rates in part.groupby("alpha")}
        ranges = (span(sizes[alpha]) if alpha in sizes else "" for alpha in (0.01, 0.05, 0.1))
        within = f"{sizes[0.05].between(3.5, 6.5).sum()} of {len(sizes[0.05])}"
        rows.append(
            [f"`{key[0]}`", key[1], *ranges, within, f"{means[key]:.1f}" if key in means else ""]
        )
    return table(
        ["Estimator", "Test", "Size at 1%", "At 5%", "At 10%", "From 3.5 to 6.5", "Power"], rows
    )


def corners() -> str:
    rates = read("calibration")
    rates["experiment"] = rates["experiment"].str.replace(r"full_\d", "full", regex=True)
    rates = rates[~rates["experiment"].isin([*size_grid()["experiment"], "power"])]
    cells = ["null_model", "alternative", "n", "regressors", "scale"]
    sizes = {
        f"`{name}`": part.pivot(index=cells, columns="test", values="percent")
        for name, part in rates.groupby("experiment", sort=False)
    }
    sizes["translog"] = read("translog").pivot(index=cells, columns="test", values="percent")
    rows = []
    for name, part in sizes.items():
        on_cdf = part.filter(["ks", "cvm", "ad"]).stack()
        ranges = (
            span(part["cf_combined"]),
            span(part["omnibus"]),
            span(on_cdf) if len(on_cdf) else "",
        )
        rows.append([name, len(part), *ranges])
    return table(["Experiment", "Cells", "`cf_combined`", "`omnibus`", "KS, CvM, AD"], rows)


def league() -> str:
    rates, means = read("league"), league_means()
    ranking = labelled(pd.read_csv(REFERENCE / "league" / "ranking.csv"))
    ranking = ranking[ranking["measure"] == "size_adjusted"]
    raw = rates.pivot_table("percent", LEAGUE_CELL, "label").dropna(subset="`lr`")
    rows = []
    for label, mean in (
        rates.groupby("label")["size_adjusted"].mean()[means.index].sort_values()[::-1].items()
    ):
        sizes = (
            rates[rates["is_size"] & (rates["label"] == label)]
            .groupby("bootstrap")["percent"]
            .agg(span)
        )
        own = ranking[ranking["label"] == label]
        tied = f"{(own['behind'] <= 3 * own['behind_se']).sum()} of {len(own)}"
        figures = (f"{value:.1f}" for value in (*means.loc[label], mean))
        rows.append(
            [
                label,
                sizes["warp"],
                sizes.get("none", ""),
                *figures,
                tied,
                f"{(raw['`lr`'] - raw[label]).mean():.0f}",
            ]
        )
    headings = ["Test", "Size", "By its limit law", "Wrong inefficiency", "Wrong noise", "All"]
    return table([*headings, "Level with the best", "Behind `lr`"], rows)


def leads() -> str:
    """How far each of the closest rivals is behind the leader, with the paired error."""
    ranking = pd.read_csv(REFERENCE / "league" / "ranking.csv").query("measure == 'size_adjusted'")
    tests = ["omnibus", "ad", "cf_combined", "cvm"]
    truths = {20: "other inefficiency", 8: "Student-t noise", 4: "stable noise"}  # by their cells
    rows = []
    for (_, null, count), part in ranking.groupby(["group", "null_model", "cells"]):
        gaps = part.set_index("test").loc[tests]
        pairs = zip(gaps["behind"], gaps["behind_se"], strict=True)
        cells = (f"{gap:.1f} ({error:.1f})" if error else "leads" for gap, error in pairs)
        rows.append([truths[count], short(null), *cells])
    return table(["Truth", "Null", *(f"`{test}`" for test in tests)], rows)


def rivals() -> str:
    rates = read("rivals").set_index(
        ["test", "null_model", "alternative", "scale", "n", "bootstrap"]
    )
    cosine = "chen_wang_cos(1)"
    quoted = [  # by the limit law, then by the bootstrap
        (cosine, "halfnormal", "halfnormal", 1, 500, "7.0"),
        (cosine, "halfnormal", "halfnormal", 1, 2000, "4.6"),
        (cosine, "halfnormal", "exponential", 1, 500, "23.1"),
        (cosine, "halfnormal", "exponential", 1, 2000, "95.2"),
        ("skew_kurtosis", "halfnormal", "halfnormal", 1.66, 2000, "8.7 / 5.0"),
        ("skew_kurtosis", "halfnormal", "halfnormal", 3.32, 2000, "10.3 / 5.7"),
        ("skew_kurtosis", "exponential", "exponential", 1, 2000, "20.7 / 7.7"),
        ("skew_kurtosis", "exponential", "exponential", 2, 500, "35.7 / 8.3"),
        ("skew_kurtosis", "exponential", "exponential", 2, 2000, "30.7 / 6.0"),
    ]
    rows = []
    for test, null, truth, scale, n, theirs in quoted:
        ours = rates.sort_index().loc[test, f"normal/{null}", f"normal/{truth}", scale, n][
            "percent"
        ]
        rows.append(
            [f"`{test}`", null, truth, scale, n, theirs, " / ".join(f"{p:.1f}" for p in ours)]
        )
    return table(
        ["Test", "Null", "Truth", "Scale", "n", "`sfa`: limit law / bootstrap", "Ours"], rows
    )


def sizes() -> str:
    rates = pd.concat([read("extensions").query("n == 250"), read("general_nulls")])
    keys = ["null_model", "estimator", "regressors", "bootstrap"]
    rows = [
        [
            short(null),
            f"`{estimator}`",
            f"{regressors}{', full' * (bootstrap == 'full')}",
            span(part["percent"]),
        ]
        for (null, estimator, regressors, bootstrap), part in rates[rates["is_size"]].groupby(keys)
    ]
    return table(["Null", "Estimator", "Regressors", "Size over its tests"], rows)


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


def readme_table() -> str:
    """Two of the six scales of the paper's table 2."""
    rates = read("paper_10k").query("experiment == 'table2' and test in ['cf', 'ks', 'cvm']")
    cells = rates[rates["scale"].isin([3, 8])].groupby(["scale", "n"])["percent"]
    rows = ([f"{scale:g}", n, *(f"{p:.1f}" for p in percents)] for (scale, n), percents in cells)
    return table(["sigma_u", "n", "lambda = 0.5", *"12345", "KS", "CvM"], rows)


def passages() -> dict[str, list[str]]:
    """What each page must contain."""
    return {
        "README.md": [*headlines(), readme_table()],
        "docs/replication.md": [headlines()[0], tests(), unstated_choices(), sensitivity()],
        "docs/own-code.md": [own_estimator()],
        "docs/league.md": [league(), leads(), rivals()],
        "docs/calibration.md": [
            calibration(),
            corners(),
            robustness(),
            known_sizes(),
            known_counts(),
            known_powers(),
            panels(is_size=True),
            panels(is_size=False),
            sizes(),
            powers(),
            shapes(),
        ],
    }


if __name__ == "__main__":
    for page, texts in passages().items():
        print(f"# {page}", *texts, sep="\n\n", end="\n\n")
