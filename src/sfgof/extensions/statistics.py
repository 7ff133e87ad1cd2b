"""The test that a name such as `pearson(5)`, or a user's function, stands for."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from sfgof.core.models import Model
from sfgof.core.names import MODEL, canonical_name, short_model_name
from sfgof.core.statistics import TESTS, HypothesisTest
from sfgof.errors import InputError, unknown_name_error
from sfgof.extensions.brackets import numbers_in, word_and_brackets
from sfgof.extensions.functions import TEST
from sfgof.extensions.models import parse_model
from sfgof.extensions.resolver import NO_CODE, UserCode, resolve
from sfgof.extensions.user_tests import user_test

_USUAL_TESTS = (("cf", "cf_general"), ("ks",), ("cvm",))  # of each group, the first that can run


def listed_tests() -> dict[str, HypothesisTest]:
    """The tests that a user can ask for, by the way in which they are written."""
    return {test.usage: test for test in TESTS.values() if not test.hidden}


def default_tests(null: Model) -> list[str]:
    """The names of the paper's tests, as far as they can test this null."""
    allowed = (
        [base_name for base_name in group if not TESTS[base_name].unsupported_null_reason(null)]
        for group in _USUAL_TESTS
    )
    return [words[0] for words in allowed if words]


def parse_test(
    asked: str | HypothesisTest | Callable[..., Any],
    code: UserCode = NO_CODE,
    truth: Model | None = None,
) -> HypothesisTest:
    """The test with this name, or the one that calls this function.

    In a simulation, a test against another model may leave that out: it is then the `truth`.
    """
    if isinstance(asked, HypothesisTest):
        return asked
    if function := resolve(TEST, asked, code, TESTS.__contains__):
        return user_test(function)
    base_name = word_and_brackets(str(asked))[0]
    if base_name not in TESTS or TESTS[base_name].hidden:
        raise unknown_name_error("test", asked, [*listed_tests(), *code.defined])
    return _with_parameter(TESTS[base_name], str(asked), truth)


def _with_parameter(test: HypothesisTest, asked: str, truth: Model | None) -> HypothesisTest:
    inside = word_and_brackets(asked)[1]
    if test.parameter == MODEL and truth and not inside:
        return replace(test, parameters=(truth,))
    if bool(inside) != bool(test.parameter):
        raise InputError(f"Write the test '{asked}' as {test.usage}.")
    if not test.parameter:
        return test
    if test.parameter == MODEL:
        other = parse_model(inside)
        return replace(test, parameters=(other,), brackets=f"({short_model_name(other.name)})")
    value, *others = numbers_in(asked)
    if others:
        raise InputError(f"{test.parameter.label} is one number, not {inside}.")
    return replace(
        test, parameters=(test.parameter.check(value),), brackets=canonical_name("", [value])
    )
