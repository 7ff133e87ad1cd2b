"""Compute the numbers that the report's sentences state."""

import platform
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from sfgof import __version__
from sfgof.pipeline.rates.comparison import (
    Verdict,
    agreement,
    count_published,
    detectable_difference,
    differs,
    published_rates,
    replication_verdict,
)
from sfgof.pipeline.shards.provenance import libraries
from sfgof.pipeline.tables.experiments import ExperimentRates, null_rates_under_other_designs


class Discrepancies(NamedTuple):
    """Discrepancies are the rates more than three standard errors from the published ones."""

    total: int
    by_table: dict[int, int]
    below_published: int
    at_weak_signal: int  # where the inefficiency's scale is at most the noise's
    modal_n: int | None  # the most frequent sample size of the others, if there are any
    at_modal_n: int


class PaperComparison(NamedTuple):
    """A comparison with the paper says how closely a study's rates replicate its rates."""

    verdict: Verdict
    agreement: str  # the sentence that a run also prints
    compared: int  # of the paper's rates
    published: int  # all of them
    detectable_difference: float  # in percentage points
    mean_absolute_difference: float  # in percentage points
    discrepancies: Discrepancies | None


class RatesAtLevel(NamedTuple):
    """These are the rejection rates at one nominal level, in percent."""

    alpha: float
    sizes: list[float]
    powers: list[float]
    under_other_designs: list[float]  # of a true null, where the design is not `independent`


class Software(NamedTuple):
    """These are the versions of the software that made the report and its shards."""

    sfgof: str
    python: str
    libraries: dict[str, str]
    simulated_by: list[tuple[str, str]]  # each version of sfgof, with its fingerprint


def compare_with_paper(study: Sequence[ExperimentRates]) -> PaperComparison | None:
    """Compare a study with the paper, or return None if the paper has none of its rates."""
    rates = pd.concat(each.rates.assign(table=each.number) for each in study)
    comparison = rates.dropna(subset="published")
    if comparison.empty:
        return None
    differing = comparison[differs(comparison)]
    return PaperComparison(
        verdict=replication_verdict(comparison),
        agreement=agreement(comparison),
        compared=count_published(comparison),
        published=len(published_rates()),
        detectable_difference=detectable_difference(comparison),
        mean_absolute_difference=(comparison["percent"] - comparison["published"]).abs().mean(),
        discrepancies=_count_discrepancies(differing) if len(differing) else None,
    )


def _count_discrepancies(differing: pd.DataFrame) -> Discrepancies:
    at_strong_signal = differing[differing["scale"] > 1]
    modal_n = at_strong_signal["n"].mode().iloc[0] if len(at_strong_signal) else None
    tables = differing["table"]
    return Discrepancies(
        total=len(differing),
        by_table={table: (tables == table).sum() for table in tables.unique()},
        below_published=(differing["z"] < 0).sum(),
        at_weak_signal=len(differing) - len(at_strong_signal),
        modal_n=modal_n,
        at_modal_n=(at_strong_signal["n"] == modal_n).sum(),
    )


def rates_by_level(rates: pd.DataFrame) -> list[RatesAtLevel]:
    """Return the sizes, powers and other rates at each nominal level, the smallest level first."""
    levels = []
    for alpha in sorted(rates["alpha"].unique()):
        at_level = rates[rates["alpha"] == alpha]
        levels.append(
            RatesAtLevel(
                alpha,
                sizes=list(at_level["percent"][at_level["is_size"]]),
                powers=list(at_level["percent"][at_level["is_power"]]),
                under_other_designs=list(null_rates_under_other_designs(at_level)["percent"]),
            )
        )
    return levels


def software(shards: pd.DataFrame) -> Software:
    """Return the versions that are running now, and those recorded in the rows of shards.csv."""
    simulated_by = sorted(set(zip(shards["version"], shards["fingerprint"], strict=True)))
    return Software(__version__, platform.python_version(), libraries(), simulated_by)
