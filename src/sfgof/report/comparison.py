"""Our rejection rates beside those of Meintanis and Papadimitriou (2022)."""

from pathlib import Path

import numpy as np
import pandas as pd

PUBLISHED_ALPHA = 0.05
PUBLISHED_REPLICATIONS = 1000
SE_FLOOR = 0.15  # in points: a rate of 0 or 100 has an estimated standard error of zero
KEYS = ["null_model", "alternative", "scale", "n", "test", "lambda"]


def published_rates() -> pd.DataFrame:
    """Return the paper's rejection rates, one row per figure."""
    return pd.read_csv(Path(__file__).with_name("published_tables.csv"), comment="#")


def compare(rates: pd.DataFrame) -> pd.DataFrame:
    """Return the rates that the paper also reports, with the columns `published` and `z`.

    `z` is the difference over its standard error. The paper states no standard errors, so
    ours stand in for them, rescaled to its number of replications.
    """
    published = published_rates()[[*KEYS, "percent"]].rename(columns={"percent": "published"})
    eligible = rates[rates["compared"] & np.isclose(rates["alpha"], PUBLISHED_ALPHA)]
    both = eligible.astype({"lambda": float}).merge(published, on=KEYS)
    theirs = both["mc_se"] * np.sqrt(both["replications"] / PUBLISHED_REPLICATIONS)
    se = np.hypot(both["mc_se"].clip(lower=SE_FLOOR), theirs.clip(lower=SE_FLOOR))
    return both.assign(z=(both["percent"] - both["published"]) / se)


def differs(comparison: pd.DataFrame) -> "pd.Series[bool]":
    """Tell which figures lie more than three standard errors from the published ones."""
    return comparison["z"].abs() > 3


def agreement(comparison: pd.DataFrame) -> str:
    """Say in one sentence how many figures agree with the paper, or nothing if none is in it."""
    if comparison.empty:
        return ""
    close = ~differs(comparison)
    return (
        f"{close.sum():,} of {len(close):,} figures ({close.mean():.1%}) "
        "lie within three standard errors of the published ones."
    )
