"""Our rejection rates beside those of Meintanis and Papadimitriou (2022)."""

from pathlib import Path

import numpy as np
import pandas as pd

PUBLISHED_ALPHA = 0.05
PUBLISHED_REPLICATIONS = 1000
SE_FLOOR = 0.15  # in points: a rate of 0 or 100 has an estimated standard error of zero
_COARSE_REPLICATIONS = 500  # with fewer, our noise is more than twice the paper's in variance
KEYS = ["null_model", "alternative", "scale", "n", "test", "lambda"]


def published_rates() -> pd.DataFrame:
    """Return the paper's rejection rates, one row per figure."""
    return pd.read_csv(Path(__file__).with_name("published_tables.csv"), comment="#")


def compare(rates: pd.DataFrame) -> pd.DataFrame:
    """Return the rates that the paper also reports, with the columns `published` and `z`."""
    both = with_published(rates).dropna(subset="published")
    later = list(both.loc[:, "size_adjusted":].columns.drop(["published", "z"]))  # as they came
    return both[[*both.columns.drop(later), *later]]


def with_published(rates: pd.DataFrame) -> pd.DataFrame:
    """Add the paper's figure where it has one, and `z`: the difference over its standard error."""
    published = published_rates()[[*KEYS, "percent"]].rename(columns={"percent": "published"})
    both = rates.astype({"lambda": float}).merge(published, "left", KEYS)
    both["published"] = both["published"].where(
        both["compared"] & np.isclose(both["alpha"], PUBLISHED_ALPHA)
    )
    return both.assign(z=(both["percent"] - both["published"]) / _standard_errors(both))


def _standard_errors(rates: pd.DataFrame) -> "pd.Series[float]":
    """The paper states none, so ours stand in for them, rescaled to its number of replications."""
    theirs = rates["mc_se"] * np.sqrt(rates["replications"] / PUBLISHED_REPLICATIONS)
    return pd.Series(np.hypot(rates["mc_se"].clip(lower=SE_FLOOR), theirs.clip(lower=SE_FLOOR)))


def differs(comparison: pd.DataFrame) -> "pd.Series[bool]":
    """Tell which figures lie more than three standard errors from the published ones."""
    return comparison["z"].abs() > 3


def agreement(comparison: pd.DataFrame) -> str:
    """Say in one sentence how many figures agree with the paper, or nothing if none is in it."""
    if comparison.empty:
        return ""
    close = ~differs(comparison)
    fewest = comparison["replications"].min()
    if fewest < _COARSE_REPLICATIONS:
        reach = 3 * _standard_errors(comparison[comparison["replications"] == fewest]).median()
        return (
            f"{fewest:,} replications are too coarse to confirm the published figures: "
            f"{close.sum():,} of {len(close):,} figures lie within three standard errors of them, "
            f"but a typical one would have to be {reach:.0f} points off to show."
        )
    return (
        f"{close.sum():,} of {len(close):,} figures ({close.mean():.1%}) "
        "lie within three standard errors of the published ones."
    )
