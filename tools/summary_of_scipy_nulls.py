"""Build the docs' tables of the sizes of the nulls that come from SciPy."""

import pandas as pd

from sfgof.core.names import short_model_name
from tools.committed import format_range, markdown_table, read_rates

GROUPS = {
    "`cf_combined`, `omnibus`": ["cf_combined", "omnibus"],
    "`cf_general`": ["cf_general"],
    "KS, CvM, AD": ["ks", "cvm", "ad"],
}


def ranges(rates: pd.DataFrame) -> list[str]:
    """Return the range of the sizes in each group of tests."""
    return [format_range(rates["percent"][rates["test"].isin(tests)]) for tests in GROUPS.values()]


def count_in_band(rates: pd.DataFrame) -> str:
    """Return how many of these sizes lie from 3.5 to 6.5, as text."""
    return f"{rates['percent'].round(1).between(3.5, 6.5).sum()} of {len(rates)}"


def warp_table(rates: pd.DataFrame) -> str:
    """Return the table with a row for each null, over its independent cells at warp speed."""
    nulls = rates.query("bootstrap == 'warp' and is_size").groupby("null_model", sort=False)
    rows = (
        [f"`{short_model_name(null)}`", *ranges(part), count_in_band(part)] for null, part in nulls
    )
    return markdown_table(["Null", *GROUPS, "From 3.5 to 6.5"], rows)


def full_table(rates: pd.DataFrame) -> str:
    """Return the table with a row for each cell of the full bootstrap."""
    keys = ["null_model", "scale", "n", "regressors", "design"]
    rows = []
    for cell, part in rates[rates["bootstrap"] == "full"].groupby(keys, sort=False):
        null, scale, n, regressors, design = cell
        further = f"{regressors} regressors" if regressors else ""
        if design != "independent":
            further = f"`{design}`"
        on_bound = f"{part['no_noise_percent'].iloc[0]:.0f}"
        rows.append(
            [f"`{short_model_name(null)}`", f"{scale:g}", n, further, on_bound, *ranges(part)]
        )
    return markdown_table(["Null", "sd(u)", "n", "With", "Fits without noise", *GROUPS], rows)


def panel_table(rates: pd.DataFrame) -> str:
    """Return the table of the headline tests' rates in panels, by the number of firms."""
    headlines = rates.query("experiment == 'panels' and test in ['cf_combined', 'omnibus']")
    rows = (
        [f"`{short_model_name(null)}`", *(format_range(x) for _, x in part.groupby("n")["percent"])]
        for null, part in headlines.groupby("null_model", sort=False)
    )
    return markdown_table(["Null", *(f"{n // 5} firms" for n in headlines["n"].unique())], rows)


def scipy_null_passages() -> list[str]:
    """Return the passages that the page on calibration must contain."""
    rates = read_rates("further_nulls_size")
    return [warp_table(rates), full_table(rates), panel_table(rates)]
