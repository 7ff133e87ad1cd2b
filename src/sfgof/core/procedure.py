"""What is tested and how: the null, its estimator and the tests, checked against each other."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from sfgof.core.estimators import ESTIMATORS, MIN_RATIO, Estimator
from sfgof.core.models import NONE_OWN, Model, OwnFunctions
from sfgof.core.names import Parameter, numbers_in, split
from sfgof.core.statistics import TESTS, Column, Test
from sfgof.core.statistics.definition import LAMBDAS
from sfgof.core.statistics.own import own_test
from sfgof.errors import InputError, suggestion
from sfgof.numerics.likelihood import Bounds

FRONTIERS = ("production", "cost")
LAMBDA = Parameter("lambda", 0.01, 1e6)
MAX_RATIO, USUAL_MAX_RATIO = Parameter("max_ratio", 0.01, 1000), 100.0
_USUAL_TESTS = (("cf", "cf_general"), ("ks",), ("cvm",))  # of each group, the first that can run


@dataclass(frozen=True)
class Procedure:
    null: Model
    frontier: str
    estimator: Estimator
    max_ratio: float
    tests: tuple[Test, ...]
    lambdas: tuple[float, ...]

    @classmethod
    def create(
        cls,
        null: Model,
        *,
        frontier: str = "production",
        estimator: str = "ml",
        max_ratio: float = USUAL_MAX_RATIO,
        tests: Iterable[str | Test | Callable[..., Any]] | None = None,
        lambdas: Iterable[float] = LAMBDAS,
        by_limit: bool = False,
    ) -> Self:
        """Check the settings and put them in one order; no `tests` means the usual ones.

        `by_limit` means that there is to be no bootstrap.
        """
        _check_known("frontier", frontier, FRONTIERS)
        _check_known("estimator", estimator, ESTIMATORS)
        method = ESTIMATORS[estimator]
        _check_allowed("estimator", method, null, ESTIMATORS, lambda other: other.obstacle(null))
        chosen = in_order(map(parse_test, usual_tests(null) if tests is None else tests))
        for test in chosen:
            _check_allowed(
                "test", test, null, listed_tests(), lambda t: t.why_not(null, method, by_limit)
            )
        ordered = tuple(sorted(set(map(LAMBDA.check, lambdas))))
        if not chosen or not ordered:
            raise InputError("At least one test and one lambda are needed.")
        return cls(null, frontier, method, MAX_RATIO.check(max_ratio), chosen, ordered)

    @property
    def sign(self) -> float:
        """A cost frontier is the production frontier of -y."""
        return -1.0 if self.frontier == "cost" else 1.0

    @property
    def bounds(self) -> Bounds:
        return Bounds(float(np.log(MIN_RATIO)), float(np.log(self.max_ratio)))

    @cached_property
    def reported(self) -> dict[Column, Test]:
        """The columns that were asked for."""
        return {column: test for test in self.tests for column in test.columns(self.lambdas)}

    @cached_property
    def computed(self) -> dict[Column, Test]:
        """The statistics that each sample gives on its own: a combination needs only its parts."""
        found = {column: test for column, test in self.reported.items() if not test.parts}
        for test in self.tests:
            found |= {
                part: TESTS[part.test] for part in (test.parts(self.null) if test.parts else ())
            }
        order = in_order(found.values()).index
        return dict(sorted(found.items(), key=lambda item: (order(item[1]), item[0].lam)))

    def stored(self, warp: bool) -> tuple[Column, ...]:
        """The columns of a replication. At warp speed, a combination must wait for them all."""
        return tuple(self.computed if warp else self.computed | self.reported)

    def check_size(self, n: int, regressors: int) -> None:
        """Refuse a sample so small that a frontier through a few points has infinite likelihood."""
        others = (p for test in self.tests for p in test.parameters if isinstance(p, Model))
        for model in (self.null, *others):
            needed = (regressors + 1) * (1 + 1 / model.noise.tail_index)
            if self.estimator.by_likelihood and n <= needed:
                raise InputError(
                    f"With {regressors} regressors, the likelihood of {model.name} has a "
                    f"maximum only for more than {int(needed)} observations, not {n}."
                )


def listed_tests() -> dict[str, Test]:
    return {test.usage: test for test in TESTS.values() if not test.hidden}


def usual_tests(null: Model) -> list[str]:
    allowed = ([word for word in group if not TESTS[word].obstacle(null)] for group in _USUAL_TESTS)
    return [words[0] for words in allowed if words]


def parse_test(
    asked: str | Test | Callable[..., Any], own: OwnFunctions = NONE_OWN, truth: Model | None = None
) -> Test:
    """The test that a name such as `ks` stands for, or that a user's function defines.

    In a simulation, a test against another model may leave that out: it is then the `truth`.
    """
    if isinstance(asked, Test):
        return asked
    if callable(asked):
        named = getattr(asked, "func", asked)  # functools.partial has no name of its own
        return own_test(getattr(named, "__name__", type(named).__name__), asked)
    word, inside = split(str(asked))
    if word in own:
        as_defined = getattr(own[word], "__name__", word)  # with its capitals
        name = as_defined if as_defined.lower() == word else word
        return own_test(name, own[word], numbers_in(asked))
    if word not in TESTS or TESTS[word].hidden:
        hint = suggestion(word, [*(test.word for test in listed_tests().values()), *own])
        known = ", ".join([*listed_tests(), *own])
        raise InputError(f"Unknown test '{asked}'.{hint} Choose from {known}.")
    test = TESTS[word]
    if truth and test.needs_likelihood and not inside:
        return replace(test, parameters=(truth,))
    if bool(inside) != bool(test.parameter):
        raise InputError(f"Write the test '{asked}' as {test.usage}.")
    if not inside:
        return test
    value, spelling = test.parameter.read(inside)
    return replace(test, parameters=(value,), brackets=f"({spelling})")


def in_order(tests: Iterable[Test]) -> tuple[Test, ...]:
    """Each test once: ours in the order of their definitions, then a user's by name."""
    by_name: dict[str, Test] = {}
    for test in tests:
        if by_name.setdefault(test.name, test).own is not test.own:
            raise InputError(f"Two of your tests are named {test.name}. Give each its own name.")
    rank = {word: position for position, word in enumerate(TESTS)}

    def place(test: Test) -> tuple[Any, ...]:
        numbers = [value for value in test.parameters if not isinstance(value, Model)]
        return rank.get(test.word, len(rank)), test.word, numbers, test.brackets

    return tuple(sorted(by_name.values(), key=place))


def _check_known(kind: str, choice: str, known: Iterable[str]) -> None:
    if choice not in known:
        hint = suggestion(str(choice), known)
        raise InputError(f"Unknown {kind} '{choice}'.{hint} Choose from {', '.join(known)}.")


def _check_allowed(
    kind: str, choice: Any, null: Model, known: Mapping[str, Any], why_not: Callable[[Any], Any]
) -> None:
    if reason := why_not(choice):
        allowed = ", ".join(name for name, other in known.items() if not why_not(other)) or "none"
        raise InputError(
            f"The {kind} {choice.name} is not available for {null.name}: {reason}. "
            f"Available {kind}s: {allowed}."
        )
