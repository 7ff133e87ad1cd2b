"""Define a procedure, which says what is tested and how: the null, its estimator and the tests."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sfgof.core.estimators import MIN_RATIO, Estimator
from sfgof.core.models import Model
from sfgof.core.statistics import TESTS, Column, HypothesisTest
from sfgof.numerics.likelihood import Bounds


@dataclass(frozen=True)
class Procedure:
    """A procedure holds a null model, the way to fit it, and the tests to apply."""

    null: Model
    frontier: str
    estimator: Estimator
    max_ratio: float
    tests: tuple[HypothesisTest, ...]
    lambdas: tuple[float, ...]
    allow_lower_bound: bool = True  # if not, a fit ignores the bound of no noise

    @property
    def sign(self) -> float:
        """Return 1 for a production frontier, and -1 for a cost frontier, which is fitted to -y."""
        return -1.0 if self.frontier == "cost" else 1.0

    @property
    def bounds(self) -> Bounds:
        """Return the range of log(sigma_v / scale) over which a fit searches."""
        return Bounds(
            float(np.log(MIN_RATIO)), float(np.log(self.max_ratio)), self.allow_lower_bound
        )

    @cached_property
    def reported(self) -> dict[Column, HypothesisTest]:
        """Return the columns that were asked for, each with its test."""
        return {column: test for test in self.tests for column in test.columns(self.lambdas)}

    @cached_property
    def computed(self) -> dict[Column, HypothesisTest]:
        """Return the columns that are computed from one sample alone, each with its test.

        A combined test is not among them, but its parts are.
        """
        needed: dict[Column, HypothesisTest] = {}
        for column, test in self.reported.items():
            if test.parts:
                needed |= {part: TESTS[part.test] for part in test.parts(self.null)}
            else:
                needed[column] = test
        tests = sorted_tests(needed.values())
        columns = sorted(needed, key=lambda column: (tests.index(needed[column]), column.lam))
        return {column: needed[column] for column in columns}

    @property
    def named_models(self) -> tuple[Model, ...]:
        """Return the null, and any other model that a test names in its brackets."""
        others = (test.other_model for test in self.tests if test.brackets)
        return self.null, *filter(None, others)

    @property
    def has_user_code(self) -> bool:
        """Return whether the estimator or one of the tests is a user-defined function."""
        return bool(self.estimator.user_function or any(test.user_function for test in self.tests))

    @property
    def needs_resamples(self) -> bool:
        """Return whether any test lacks a p-value or a decision of its own."""
        return not all(test.decides for test in self.tests)

    def stored(self, warp: bool) -> tuple[Column, ...]:
        """Return the columns that a shard holds.

        At warp speed a combined test is not among them, as it must wait for all replications.
        """
        return tuple(self.computed if warp else self.computed | self.reported)


def sorted_tests(tests: Iterable[HypothesisTest]) -> tuple[HypothesisTest, ...]:
    """Return each test once: the built-in ones in order of definition, then a user's by name."""
    rank = {base_name: position for position, base_name in enumerate(TESTS)}

    def sort_key(test: HypothesisTest) -> tuple[Any, ...]:
        parameters = () if test.other_model else test.parameters
        return rank.get(test.base_name, len(rank)), test.base_name, parameters, test.brackets

    return tuple(sorted({test.name: test for test in tests}.values(), key=sort_key))
