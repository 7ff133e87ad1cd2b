"""Define the goodness-of-fit tests, with a module for each family.

Importing a family registers its tests in TESTS; results list them in that order.
"""

from sfgof.core.statistics import characteristic, combined, edf, likelihood_ratio, moments  # noqa: F401
from sfgof.core.statistics.definition import TESTS, Batch, Column, HypothesisTest

__all__ = ["TESTS", "Batch", "Column", "HypothesisTest"]
