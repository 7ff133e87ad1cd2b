"""What is tested and how: the null, its estimator and the tests."""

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
    """A null model, the way to fit it, and the tests to apply."""

    null: Model
    frontier: str
    estimator: Estimator
    max_ratio: float
    tests: tuple[HypothesisTest, ...]
    lambdas: tuple[float, ...]
    allow_lower_bound: bool = True  # if not, a fit passes over the bound of no noise

    @property
    def sign(self) -> float:
        """1 for a production frontier, and -1 for a cost frontier, which is that of -y."""
        return -1.0 if self.frontier == "cost" else 1.0

    @property
    def bounds(self) -> Bounds:
        return Bounds(
            float(np.log(MIN_RATIO)), float(np.log(self.max_ratio)), self.allow_lower_bound
        )

    @cached_property
    def reported(self) -> dict[Column, HypothesisTest]:
        """The columns that were asked for, each with its test."""
        return {column: test for test in self.tests for column in test.columns(self.lambdas)}

    @cached_property
    def computed(self) -> dict[Column, HypothesisTest]:
        """The columns that each sample gives on its own. A combination needs only its parts."""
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
    def has_user_code(self) -> bool:
        """Whether its estimator or one of its tests is a user's function."""
        return bool(self.estimator.user_function or any(test.user_function for test in self.tests))

    @property
    def needs_resamples(self) -> bool:
        return not all(test.decides for test in self.tests)

    def stored(self, warp: bool) -> tuple[Column, ...]:
        """The columns that a shard holds.

        At warp speed a combination is not among them, as it must wait for all replications.
        """
        return tuple(self.computed if warp else self.computed | self.reported)


def sorted_tests(tests: Iterable[HypothesisTest]) -> tuple[HypothesisTest, ...]:
    """Each test once: ours in the order of their definitions, then a user's by name."""
    rank = {base_name: position for position, base_name in enumerate(TESTS)}

    def place(test: HypothesisTest) -> tuple[Any, ...]:
        numbers = () if test.other_model else test.parameters
        return rank.get(test.base_name, len(rank)), test.base_name, numbers, test.brackets

    return tuple(sorted({test.name: test for test in tests}.values(), key=place))
