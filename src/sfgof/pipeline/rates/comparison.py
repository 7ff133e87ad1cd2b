"""Compare simulated rejection rates with those of Meintanis and Papadimitriou (2022)."""

from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

PUBLISHED_ALPHA = 0.05
PUBLISHED_REPLICATIONS = 1000
SE_FLOOR = 0.15  # in points: two rates of 0 or of 100 would have no error at all
_MIN_REPLICATIONS = 500  # with fewer, our noise is more than twice the paper's in variance
_MATCHED_ON = ["null_model", "alternative", "scale", "n", "test", "lambda"]

Verdict: TypeAlias = Literal["yes", "mostly", "no", "inconclusive", "partial"]


def published_rates() -> pd.DataFrame:
    """Return the paper's rejection rates, one in each row."""
    return pd.read_csv(Path(__file__).with_name("published_tables.csv"), comment="#")


def compare(rates: pd.DataFrame) -> pd.DataFrame:
    """Return the rates that the paper also reports, with the columns `published` and `z`."""
    both = with_published(rates).dropna(subset="published")
    # In comparison.csv, the two new columns stand before `size_adjusted`.
    columns = list(rates.columns)
    position = columns.index("size_adjusted")
    return both[[*columns[:position], "published", "z", *columns[position:]]]


def with_published(rates: pd.DataFrame) -> pd.DataFrame:
    """Return all rates with two more columns, which are NaN where the paper has no such rate.

    published: the paper's rate.
    z: the simulated rate minus the paper's, over the standard error of that difference.
    """
    published = published_rates().rename(columns={"percent": "published"})
    both = rates.astype({"lambda": float}).merge(
        published[[*_MATCHED_ON, "published"]], how="left", on=_MATCHED_ON
    )
    comparable = both["compared"] & np.isclose(both["alpha"], PUBLISHED_ALPHA)
    both["published"] = both["published"].where(comparable)
    return both.assign(z=(both["percent"] - both["published"]) / _standard_errors(both))


def differs(comparison: pd.DataFrame) -> "pd.Series[bool]":
    """Flag the rates that lie more than three standard errors from the published ones."""
    return comparison["z"].abs() > 3


def agreement(comparison: pd.DataFrame) -> str:
    """Return a sentence on how many rates agree with the paper, or "" if it has none of them."""
    if comparison.empty:
        return ""
    agrees = ~differs(comparison)
    tally = f"{agrees.sum():,} of {len(agrees):,} rates"
    fewest = comparison["replications"].min()
    if fewest < _MIN_REPLICATIONS:
        noisiest = comparison[comparison["replications"] == fewest]
        return (
            f"{fewest:,} replications are too few to confirm the published rates: {tally} lie "
            "within three standard errors of them, but a typical rate would have to be "
            f"{detectable_difference(noisiest):.0f} points off to fail this check."
        )
    return f"{tally} ({agrees.mean():.1%}) lie within three standard errors of the published ones."


def detectable_difference(comparison: pd.DataFrame) -> float:
    """Return how many points a typical rate must lie from the published one to differ from it."""
    return 3 * float(_standard_errors(comparison).median())


def count_published(comparison: pd.DataFrame) -> int:
    """Return how many of the paper's rates are compared, each once however often it is there."""
    return len(comparison.drop_duplicates(_MATCHED_ON))


def replication_verdict(comparison: pd.DataFrame) -> Verdict:
    """Judge whether the published rates replicate, by the share of rates that differ from them.

    Some cells replicate and others do not, so a part of the paper says nothing of the whole.
    """
    if count_published(comparison) < len(published_rates()):
        return "partial"
    if comparison["replications"].min() < _MIN_REPLICATIONS:
        return "inconclusive"
    share_apart = differs(comparison).mean()
    if share_apart <= 0.01:  # a little more than chance puts there; see docs/method.md
        return "yes"
    if share_apart < 0.5:
        return "mostly"
    return "no"


def _standard_errors(rates: pd.DataFrame) -> "pd.Series[float]":
    """Return the standard error of each rate's difference from the published one.

    The paper states none, so ours stand in for them, rescaled to its number of replications.
    A rate near 0 or 100 understates its own error, so neither may be less than the binomial
    error of the two rates pooled.
    """
    count, published_count = rates["replications"], PUBLISHED_REPLICATIONS
    weighted_sum = count * rates["percent"] + published_count * rates["published"]
    pooled = weighted_sum / (count + published_count)
    # Both are the variance of a single replication.
    binomial = pooled * (100 - pooled)
    variance = (count * rates["mc_se"] ** 2).clip(lower=binomial)
    simulated_error = np.sqrt(variance / count).clip(SE_FLOOR)
    published_error = np.sqrt(variance / published_count).clip(SE_FLOOR)
    return pd.Series(np.hypot(simulated_error, published_error))
