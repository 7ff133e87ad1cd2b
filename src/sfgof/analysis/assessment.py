"""Define the internal record of the goodness-of-fit tests of one model on one data set."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sfgof.analysis.fitted_frontier import FittedFrontier
from sfgof.analysis.no_inefficiency import LikelihoodRatio
from sfgof.analysis.power import Power, simulate_power
from sfgof.analysis.verdicts import LEVEL, Evidence
from sfgof.errors import InputError

HEADLINES = ("omnibus", "cf_combined")  # the first of these that was run; the last runs by default


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Assessment:
    """An assessment holds one model's fit, its tests and all that its verdict needs.

    `GoodnessOfFit` is its public view, and documents the members that the two share.
    """

    fit: FittedFrontier
    tested_fit: FittedFrontier
    table: pd.DataFrame
    pvalue: float | None
    n_resamples: int
    seed: int
    notes: tuple[str, ...]
    has_caveats: bool  # whether a note bears on the p-values
    show_lambdas: bool  # whether the single lambdas were asked for, and so are printed
    evidence: Evidence  # the headline test or, without one, all that were asked for
    lr_tests: dict[str, LikelihoodRatio]  # against the other models that the command was given

    @property
    def headline(self) -> str | None:
        """Return the name of the headline test, or None if none was run."""
        return headline_of(self.table["test"])

    def power(self, model: Any) -> Power:
        """Simulate the headline test's power against another model, fitted to the same data."""
        if not self.headline:
            raise InputError(
                f"Power is that of the headline test: ask for {' or '.join(HEADLINES)}."
            )
        return simulate_power(self.tested_fit, self.headline, model, LEVEL, self.seed)


def headline_of(tests: Iterable[str]) -> str | None:
    """Return the headline test among these names, or None if there is none."""
    names = set(tests)
    return next((test for test in HEADLINES if test in names), None)
