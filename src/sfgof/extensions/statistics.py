"""Turn a name such as `pearson(5)`, or a user's function, into a test."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from sfgof.core.models import Model
from sfgof.core.names import MODEL, canonical_name, short_model_name
from sfgof.core.statistics import TESTS, HypothesisTest
from sfgof.errors import InputError, unknown_name_error
from sfgof.extensions.brackets import parse_parameters, split_name
from sfgof.extensions.functions import TEST
from sfgof.extensions.models import parse_model
from sfgof.extensions.resolver import NO_CODE, UserCode, resolve
from sfgof.extensions.user_tests import user_test

_DEFAULT_TESTS = (("cf", "cf_general"), ("ks",), ("cvm",))  # the first supported of each


def listed_tests() -> dict[str, HypothesisTest]:
    """Return the built-in tests that a user can request, keyed by usage, as `pearson(CELLS)`."""
    return {test.usage: test for test in TESTS.values() if not test.hidden}


def default_tests(null: Model) -> list[str]:
    """Return the names of those of the paper's tests that support this null."""
    supported = (
        [base_name for base_name in group if not TESTS[base_name].unsupported_null_reason(null)]
        for group in _DEFAULT_TESTS
    )
    return [names[0] for names in supported if names]


def parse_test(
    requested: str | HypothesisTest | Callable[..., Any],
    code: UserCode = NO_CODE,
    truth: Model | None = None,
    distributions: UserCode = NO_CODE,
) -> HypothesisTest:
    """Return the test with this name, or one that calls this function.

    In a simulation, a test against another model may omit that model, which is then `truth`.
    If it names one, that may be among the user's `distributions`.
    """
    if isinstance(requested, HypothesisTest):
        return requested
    if function := resolve(TEST, requested, code, TESTS.__contains__):
        return user_test(function)
    base_name = split_name(str(requested))[0]
    if base_name not in TESTS or TESTS[base_name].hidden:
        raise unknown_name_error("test", requested, [*listed_tests(), *code.defined_names])
    return _with_parameter(TESTS[base_name], str(requested), truth, distributions)


def _with_parameter(
    test: HypothesisTest, requested: str, truth: Model | None, distributions: UserCode
) -> HypothesisTest:
    """Return a built-in test with the parameter that the requested name gives it."""
    inside = split_name(requested)[1]
    if test.parameter == MODEL and truth and not inside:
        return replace(test, parameters=(truth,))
    if bool(inside) != bool(test.parameter):
        raise InputError(f"Write the test '{requested}' as {test.usage}.")
    if not test.parameter:
        return test
    if test.parameter == MODEL:
        other = parse_model(inside, distributions.only_scipy)
        return replace(test, parameters=(other,), brackets=f"({short_model_name(other.name)})")
    value, *others = parse_parameters(requested)
    if others:
        raise InputError(f"{test.parameter.label} is one number, not {inside}.")
    return replace(
        test, parameters=(test.parameter.check(value),), brackets=canonical_name("", [value])
    )
