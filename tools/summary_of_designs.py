"""Build the docs' tables on designs, determinants, panels and a user-defined estimator."""

import re

import pandas as pd

from sfgof.core.names import short_model_name
from tools.committed import REFERENCE, format_range, markdown_table, read_rates

HEADLINE_TESTS = ["cf_combined", "omnibus"]
EDF_TESTS = ["ks", "cvm", "ad"]
CELL = ["experiment", "null_model", "alternative", "design", "scale", "n"]


def ignored_design_table() -> str:
    """Return the table of rejection rates when the tests ignore the design."""
    rates = read_rates("robustness")
    rates = rates[rates["n"] == 400]
    pivoted = rates.pivot(index="design", columns=["null_model", "test"], values="percent")
    tests = ["cf_combined", "omnibus", "ad"]
    columns = [(f"normal/{null}", test) for null in ("exponential", "halfnormal") for test in tests]
    rows = [
        [f"`{design}`", *(f"{pivoted.loc[design, column]:.1f}" for column in columns)]
        for design in rates["design"].unique()
    ]
    names = [f"`{test}`" for test in tests]
    return markdown_table(
        ["Design", f"Exponential: {names[0]}", *names[1:], f"Half-normal: {names[0]}", *names[1:]],
        rows,
    )


def _sizes() -> pd.DataFrame:
    """Return a row for each cell in which the null's distributions are true, with its kind."""
    rates = read_rates("structure")
    rates = rates[~rates["experiment"].str.startswith("power")]
    sizes = rates.pivot(index=CELL, columns="test", values="percent").reset_index()
    return sizes.assign(kind=list(map(_kind, sizes["experiment"], sizes["design"])))


def _kind(experiment: str, design: str) -> str:
    """Return the row of the table of sizes under which a cell's design is counted."""
    base_name = design.partition("(")[0]
    if experiment.startswith("full"):
        return "Full bootstrap, on the worst cells"
    return {
        "heteroskedastic": "Determinants of the scale",
        "in_scale": "Determinants of the scale",
        "in_noise": "Determinants of the noise",
        "in_both": "Determinants of the scale and the noise",
        "in_mean": "Determinants of the mean",
    }[base_name]


def known_design_size_table() -> str:
    """Return the table of sizes when the tests allow for the determinants."""
    rows = []
    for kind, cells in _sizes().groupby("kind"):
        edf_sizes = cells[EDF_TESTS].stack().dropna()
        ranges = [format_range(cells[test]) for test in HEADLINE_TESTS]
        rows.append([kind, len(cells), *ranges, format_range(edf_sizes) if len(edf_sizes) else ""])
    return markdown_table(["Design", "Cells", "`cf_combined`", "`omnibus`", "KS, CvM, AD"], rows)


def known_design_counts() -> str:
    """Return the words that count the cells with determinants whose size is from 3 to 7."""
    sizes = _sizes()
    sizes = sizes[~sizes["experiment"].str.startswith("full")]
    first, second = (sizes[test].between(3, 7).sum() for test in HEADLINE_TESTS)
    return (
        f"from 3 to 7 in {first} of the {len(sizes)} cells for `cf_combined`, and in {second} for"
    )


def known_design_power_table() -> str:
    """Return the table of powers when the tests allow for the determinants."""
    rates = read_rates("structure").query("experiment == 'power' and is_power")
    pivoted = rates.pivot(index="design", columns=["null_model", "test"], values="percent")
    columns = [
        (f"normal/{null}", test)
        for null in ("exponential", "halfnormal")
        for test in HEADLINE_TESTS
    ]
    rows = [
        [f"`{design}`", *(f"{pivoted.loc[design, column]:.0f}" for column in columns)]
        for design in rates["design"].unique()
    ]
    headings = ["Exponential null: `cf_combined`", "`omnibus`", "Half-normal null: `cf_combined`"]
    return markdown_table(["Design", *headings, "`omnibus`"], rows)


def panel_table(is_size: bool) -> str:
    """Return the table of sizes on panels, or that of powers."""
    rates = read_rates("panels")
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
    return markdown_table(["Null", "Design", "Firms", "Scale", "`cf_combined`", "`omnibus`"], rows)


def user_estimator_table() -> str:
    """Return the table that compares `corrected_ols` with the penalised estimator."""
    rates = read_rates("own_estimator").query("n == 400 and test == 'cf_combined'")
    estimates = pd.read_csv(REFERENCE / "own_estimator" / "estimates.csv").query("n == 400")
    rows = []
    for name, part in estimates.groupby("estimator", sort=False):
        by_parameter = part.set_index("parameter")
        size, power = rates[rates["estimator"] == name].sort_values("is_power")["percent"]
        errors = (
            f"{by_parameter.loc['scale', 'rmse']:.2f}",
            f"{by_parameter.loc['slopes', 'mse']:.3f}",
        )
        rows.append([f"`{name}`", *errors, f"{size:.1f}", f"{power:.1f}"])
    headings = ["RMSE of the scale", "MSE of the slopes", "Size of `cf_combined`"]
    return markdown_table(["Estimator", *headings, "Its power against `halfnormal`"], rows)
