"""The docs' tables on designs, determinants, panels and a user's estimator."""

import re

import pandas as pd

from sfgof.core.names import short_model_name
from tools.committed import REFERENCE, read, span, table

HEADLINES = ["cf_combined", "omnibus"]
ON_CDF = ["ks", "cvm", "ad"]
CELL = ["experiment", "null_model", "alternative", "design", "scale", "n"]


def robustness() -> str:
    rates = read("robustness")
    rates = rates[rates["n"] == 400]
    found = rates.pivot(index="design", columns=["null_model", "test"], values="percent")
    tests = ["cf_combined", "omnibus", "ad"]
    columns = [(f"normal/{null}", test) for null in ("exponential", "halfnormal") for test in tests]
    rows = [
        [f"`{design}`", *(f"{found.loc[design, column]:.1f}" for column in columns)]
        for design in rates["design"].unique()
    ]
    names = [f"`{test}`" for test in tests]
    return table(
        ["Design", f"Exponential: {names[0]}", *names[1:], f"Half-normal: {names[0]}", *names[1:]],
        rows,
    )


def _sizes() -> pd.DataFrame:
    """A row for each cell in which the null's laws are true, with the kind of its design."""
    rates = read("structure")
    rates = rates[~rates["experiment"].str.startswith("power")]
    sizes = rates.pivot(index=CELL, columns="test", values="percent").reset_index()
    return sizes.assign(kind=list(map(_kind, sizes["experiment"], sizes["design"])))


def _kind(experiment: str, design: str) -> str:
    word = design.partition("(")[0]
    if experiment.startswith("full"):
        return "Full bootstrap, on the worst cells"
    return {
        "heteroskedastic": "Determinants of the scale",
        "in_scale": "Determinants of the scale",
        "in_noise": "Determinants of the noise",
        "in_both": "Determinants of the scale and the noise",
        "in_mean": "Determinants of the mean",
    }[word]


def known_sizes() -> str:
    rows = []
    for kind, cells in _sizes().groupby("kind"):
        on_cdf = cells[ON_CDF].stack().dropna()
        ranges = [span(cells[test]) for test in HEADLINES]
        rows.append([kind, len(cells), *ranges, span(on_cdf) if len(on_cdf) else ""])
    return table(["Design", "Cells", "`cf_combined`", "`omnibus`", "KS, CvM, AD"], rows)


def known_counts() -> str:
    sizes = _sizes()
    sizes = sizes[~sizes["experiment"].str.startswith("full")]
    first, second = (sizes[test].between(3, 7).sum() for test in HEADLINES)
    return (
        f"from 3 to 7 in {first} of the {len(sizes)} cells for `cf_combined`, and in {second} for"
    )


def known_powers() -> str:
    rates = read("structure").query("experiment == 'power' and is_power")
    found = rates.pivot(index="design", columns=["null_model", "test"], values="percent")
    columns = [
        (f"normal/{null}", test) for null in ("exponential", "halfnormal") for test in HEADLINES
    ]
    rows = [
        [f"`{design}`", *(f"{found.loc[design, column]:.0f}" for column in columns)]
        for design in rates["design"].unique()
    ]
    headings = ["Exponential null: `cf_combined`", "`omnibus`", "Half-normal null: `cf_combined`"]
    return table(["Design", *headings, "`omnibus`"], rows)


def panels(is_size: bool) -> str:
    rates = read("panels")
    rates = rates[rates["is_power"] != is_size]
    rows = []
    for (null, design, scale, n), cell in rates.groupby(CELL[1:2] + CELL[3:], sort=False):
        periods = 6 if design == "unequal" else int(re.search(r"\d+", design)[0])
        percents = (format(rate, ".1f" if is_size else ".0f") for rate in cell["percent"])
        rows.append(
            [
                f"`{short_model_name(null)}`",
                f"`{design}`",
                round(n / periods),
                f"{scale:g}",
                *percents,
            ]
        )
    return table(["Null", "Design", "Firms", "Scale", "`cf_combined`", "`omnibus`"], rows)


def own_estimator() -> str:
    rates = read("own_estimator").query("n == 400 and test == 'cf_combined'")
    estimates = pd.read_csv(REFERENCE / "own_estimator" / "estimates.csv").query("n == 400")
    rows = []
    for name, part in estimates.groupby("estimator", sort=False):
        found = part.set_index("parameter")
        size, power = rates[rates["estimator"] == name].sort_values("is_power")["percent"]
        errors = f"{found['rmse']['scale']:.2f}", f"{found['mse']['slopes']:.3f}"
        rows.append([f"`{name}`", *errors, f"{size:.1f}", f"{power:.1f}"])
    headings = ["RMSE of the scale", "MSE of the slopes", "Size of `cf_combined`"]
    return table(["Estimator", *headings, "Its power against `halfnormal`"], rows)
