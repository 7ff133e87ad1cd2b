"""Build the docs' tables and headline figures from results/reference/.

`python -m tools.summary` prints them, and a test checks that the docs quote them.
"""

from itertools import product

import pandas as pd

from sfgof.pipeline.rates.comparison import compare, differs
from tools.committed import (
    REFERENCE,
    add_labels,
    format_range,
    league_means,
    markdown_table,
    read_rates,
    size_grid,
)
from tools.summary_of_designs import (
    ignored_design_table,
    known_design_counts,
    known_design_power_table,
    known_design_size_table,
    panel_table,
    user_estimator_table,
)
from tools.summary_of_optimiser import unstated_choices_table
from tools.summary_of_scipy_nulls import scipy_null_passages

CELL = ["null_model", "alternative", "scale", "n"]
LEAGUE_CELL = [*CELL, "regressors"]


def mean_powers(rates: pd.DataFrame) -> pd.Series:
    """Return each test's mean power at scale 3 and above, and that of each cell's best lambda."""
    cells = rates[~rates["is_size"] & (rates["scale"] >= 3)]
    means = cells.groupby("label", sort=False)["percent"].mean()
    means["hindsight"] = cells[cells["test"] == "cf"].groupby(CELL)["percent"].max().mean()
    return means


def model_label(model: str) -> str:
    """Return a model's name as Markdown code, without its normal noise."""
    return f"`{model.removeprefix('normal/')}`"


def headline_figures() -> list[str]:
    """Return the phrases in which the README gives its main figures."""
    comparison = compare(read_rates("paper_10k"))
    means = read_rates("league").groupby("test")["size_adjusted"].mean()
    agree = (~differs(comparison)).sum()
    return [
        f"{agree:,} of the {len(comparison):,} published rates ({agree / len(comparison):.1%})",
        f"mean size-adjusted power of {means['omnibus']:.1f}%",
        f"{means['ad']:.1f}% for Anderson-Darling",
        f"{means['cvm']:.1f}% for Cramér-von Mises",
    ]


def size_and_power_table() -> str:
    """Return the table of each test's size and power on the paper's grid and beyond it."""
    rates, both = read_rates("paper_10k"), read_rates("warp_vs_full")
    full = both[both["bootstrap"] == "full"]
    powers = [mean_powers(rates), mean_powers(read_rates("held_out"))]
    small = [mean_powers(both[both["bootstrap"] == kind]) for kind in ("warp", "full")]

    def figures(label: str, columns: list[pd.Series]) -> list[str]:
        return [f"{means[label]:.1f}" if label in means else "" for means in columns]

    def size(rows: pd.DataFrame, label: str) -> str:
        found = rows["percent"][rows["is_size"] & (rows["label"] == label)]
        return format_range(found) if len(found) else ""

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
    return markdown_table([*headings, "Size, full", "Power, warp / full"], rows)


def sensitivity_table() -> str:
    """Return the table of disagreements with the paper under other bounds and estimators."""
    comparison = compare(read_rates("sensitivity"))
    comparison["gap"] = comparison["percent"] - comparison["published"]
    rows = []
    for (estimator, ratio), part in comparison.groupby(["estimator", "max_ratio"]):
        weak = part[(part["scale"] <= 1) & (part["lambda"] >= 2)]
        small = [part[part["experiment"].str.endswith(f"table{k}")] for k in (2, 5)]
        groups = (f"{differs(g).sum()} of {len(g)}, {g['gap'].mean():+.1f}" for g in (weak, *small))
        rows.append([f"`{estimator}`", f"{ratio:g}", *groups])
    headings = ["Scale 0.5, 1; lambda from 2", "Table 2, n = 100", "Table 5, n = 100"]
    return markdown_table(["Estimator", "`max_ratio`", *headings], rows)


def calibration_table() -> str:
    """Return the table of size and power with regressors, by estimator and test."""
    grid, compared = size_grid(), read_rates("calibration").query("experiment == 'power'")
    ml = compared[(compared["estimator"] == "ml") & compared["is_size"]]
    means = compared.groupby(["estimator", "label"])["size_adjusted"].mean()
    rows = []
    for key, part in pd.concat([grid, ml]).groupby(["estimator", "label"], sort=False):
        sizes = {alpha: rates["percent"] for alpha, rates in part.groupby("alpha")}
        ranges = (
            format_range(sizes[alpha]) if alpha in sizes else "" for alpha in (0.01, 0.05, 0.1)
        )
        within = f"{sizes[0.05].between(3.5, 6.5).sum()} of {len(sizes[0.05])}"
        rows.append(
            [f"`{key[0]}`", key[1], *ranges, within, f"{means[key]:.1f}" if key in means else ""]
        )
    return markdown_table(
        ["Estimator", "Test", "Size at 1%", "At 5%", "At 10%", "From 3.5 to 6.5", "Power"], rows
    )


def edge_case_table() -> str:
    """Return the table of sizes in the calibration study's edge cases."""
    rates = read_rates("calibration")
    rates["experiment"] = rates["experiment"].str.replace(r"full_\d", "full", regex=True)
    rates = rates[~rates["experiment"].isin([*size_grid()["experiment"], "power"])]
    cells = ["null_model", "alternative", "n", "regressors", "scale"]
    sizes = {
        f"`{name}`": part.pivot(index=cells, columns="test", values="percent")
        for name, part in rates.groupby("experiment", sort=False)
    }
    sizes["translog"] = read_rates("translog").pivot(index=cells, columns="test", values="percent")
    rows = []
    for name, part in sizes.items():
        edf_sizes = part.filter(["ks", "cvm", "ad"]).stack()
        ranges = (
            format_range(part["cf_combined"]),
            format_range(part["omnibus"]),
            format_range(edf_sizes) if len(edf_sizes) else "",
        )
        rows.append([name, len(part), *ranges])
    return markdown_table(
        ["Experiment", "Cells", "`cf_combined`", "`omnibus`", "KS, CvM, AD"], rows
    )


def league_table() -> str:
    """Return the league table, in which the tests are ranked by mean size-adjusted power."""
    rates, means = read_rates("league"), league_means()
    ranking = add_labels(pd.read_csv(REFERENCE / "league" / "ranking.csv"))
    ranking = ranking[ranking["measure"] == "size_adjusted"]
    raw = rates.pivot_table("percent", LEAGUE_CELL, "label").dropna(subset="`lr`")
    rows = []
    for label, mean in (
        rates.groupby("label")["size_adjusted"].mean()[means.index].sort_values()[::-1].items()
    ):
        sizes = (
            rates[rates["is_size"] & (rates["label"] == label)]
            .groupby("bootstrap")["percent"]
            .agg(format_range)
        )
        of_test = ranking[ranking["label"] == label]
        tied = f"{(of_test['behind'] <= 3 * of_test['behind_se']).sum()} of {len(of_test)}"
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
    headings = ["Test", "Size", "Size, no bootstrap", "Wrong inefficiency", "Wrong noise", "All"]
    return markdown_table([*headings, "Tied with the best", "Behind `lr`"], rows)


def shortfall_table() -> str:
    """Return the table of how far four tests are behind the best, with paired standard errors."""
    ranking = pd.read_csv(REFERENCE / "league" / "ranking.csv").query("measure == 'size_adjusted'")
    tests = ["omnibus", "ad", "cf_combined", "cvm"]
    # The number of cells tells the groups apart.
    true_models = {20: "other inefficiency", 8: "Student-t noise", 4: "stable noise"}
    rows = []
    for (_, null, count), part in ranking.groupby(["group", "null_model", "cells"]):
        gaps = part.set_index("test").loc[tests]
        pairs = zip(gaps["behind"], gaps["behind_se"], strict=True)
        cells = (f"{gap:.1f} ({error:.1f})" if error else "leads" for gap, error in pairs)
        rows.append([true_models[count], model_label(null), *cells])
    return markdown_table(["True model", "Null", *(f"`{test}`" for test in tests)], rows)


def published_rivals_table() -> str:
    """Return the table that compares our rates with those in the manual of R's `sfa`."""
    rates = read_rates("rivals").set_index(
        ["test", "null_model", "alternative", "scale", "n", "bootstrap"]
    )
    cosine = "chen_wang_cos(1)"
    quoted = [  # by the asymptotic distribution, then by the bootstrap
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
    by_bootstrap = {"ks": (3.0, 4.5, 42.5, 97.5), "pearson(10)": (6.5, 3.5, 14.5, 72.0)}
    for test, percents in by_bootstrap.items():
        cells = product(["halfnormal", "exponential"], [200, 800])
        for (true_model, n), percent in zip(cells, percents, strict=True):
            quoted.append((test, "halfnormal", true_model, 2, n, f"- / {percent}"))
    rows = []
    for test, null, true_model, scale, n, published in quoted:
        cell = rates.sort_index().loc[test, f"normal/{null}", f"normal/{true_model}", scale, n]
        simulated = " / ".join(f"{p:.1f}" for p in cell["percent"])
        if test in by_bootstrap:
            simulated = f"- / {simulated}"
        rows.append([f"`{test}`", null, true_model, scale, n, published, simulated])
    return markdown_table(
        ["Test", "Null", "True model", "Scale", "n", "`sfa`: asymptotic / bootstrap", "Ours"], rows
    )


def other_null_size_table() -> str:
    """Return the table of sizes for other nulls and estimators."""
    rates = pd.concat([read_rates("extensions").query("n == 250"), read_rates("general_nulls")])
    keys = ["null_model", "estimator", "regressors", "bootstrap"]
    rows = [
        [
            model_label(null),
            f"`{estimator}`",
            f"{regressors}, full" if bootstrap == "full" else f"{regressors}",
            format_range(part["percent"]),
        ]
        for (null, estimator, regressors, bootstrap), part in rates[rates["is_size"]].groupby(keys)
    ]
    return markdown_table(["Null", "Estimator", "Regressors", "Size over its tests"], rows)


def other_null_power_table() -> str:
    """Return the table of powers for other nulls and estimators."""
    rates = read_rates("general_nulls")
    labels = [f"`{test}`, lambda = {lam}" for test in ("cf", "cf_general") for lam in (1, 4)]
    rows = []
    for _, part in rates[~rates["is_size"]].groupby("experiment", sort=False):
        found, first = dict(zip(part["label"], part["percent"], strict=True)), part.iloc[0]
        null, true_model = (
            first[key].removeprefix("normal/") for key in ("null_model", "alternative")
        )
        cells = [found[label] for label in labels if label in found] + [found.get("`cvm`")]
        figures = ("" if cell is None else f"{cell:.0f}" for cell in cells)
        rows.append([f"`{null}`", f"`{first['estimator']}`", f"`{true_model}`", *figures])
    return markdown_table(
        ["Null", "Estimator", "True model", "lambda = 1", "lambda = 4", "CvM"], rows
    )


def shape_table() -> str:
    """Return the table of the ranges that hold 90% of the estimated gamma shapes."""
    quantiles = pd.read_csv(REFERENCE / "shape" / "shape_quantiles.csv")
    rows = (
        [f"{n:,}", *(f"{row[2]:.1f} to {row[4]:.1f}" for row in part.itertuples(index=False))]
        for n, part in quantiles.groupby("n")
    )
    return markdown_table(
        ["n", *(f"Scale {scale:g}" for scale in quantiles["scale"].unique())], rows
    )


def readme_table() -> str:
    """Return the README's excerpt of the paper's table 2, with two of its six scales."""
    rates = read_rates("paper_10k").query("experiment == 'table2' and test in ['cf', 'ks', 'cvm']")
    cells = rates[rates["scale"].isin([3, 8])].groupby(["scale", "n"])["percent"]
    rows = ([f"{scale:g}", n, *(f"{p:.1f}" for p in percents)] for (scale, n), percents in cells)
    return markdown_table(["sigma_u", "n", "lambda = 0.5", *"12345", "KS", "CvM"], rows)


def passages() -> dict[str, list[str]]:
    """Return the passages that each page must contain."""
    return {
        "README.md": [*headline_figures(), readme_table()],
        "docs/replication.md": [
            headline_figures()[0],
            size_and_power_table(),
            unstated_choices_table(),
            sensitivity_table(),
        ],
        "docs/own-code.md": [user_estimator_table()],
        "docs/league.md": [league_table(), shortfall_table(), published_rivals_table()],
        "docs/calibration.md": [
            calibration_table(),
            edge_case_table(),
            ignored_design_table(),
            known_design_size_table(),
            known_design_counts(),
            known_design_power_table(),
            panel_table(is_size=True),
            panel_table(is_size=False),
            other_null_size_table(),
            other_null_power_table(),
            *scipy_null_passages(),
            shape_table(),
        ],
    }


if __name__ == "__main__":
    for page, texts in passages().items():
        print(f"# {page}", *texts, sep="\n\n", end="\n\n")
