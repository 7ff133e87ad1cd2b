"""A null, an estimator, tests and a sample's structure, checked against each other."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from sfgof.core import determinants
from sfgof.core.estimators import ESTIMATORS, Estimator
from sfgof.core.models import Model, names_of
from sfgof.core.names import Parameter
from sfgof.core.procedure import Procedure, sorted_tests
from sfgof.core.statistics import HypothesisTest
from sfgof.core.statistics.definition import LAMBDAS
from sfgof.core.structure import DETERMINANTS
from sfgof.errors import InputError, unknown_name_error
from sfgof.extensions.estimators import parse_estimator
from sfgof.extensions.statistics import default_tests, listed_tests, parse_test

FRONTIERS = ("production", "cost")
LAMBDA = Parameter("lambda", 0.01, 1e6)
MAX_RATIO, DEFAULT_MAX_RATIO = Parameter("max_ratio", 0.01, 1000), 100.0


def choose_procedure(
    null: Model,
    *,
    frontier: str = "production",
    estimator: str | Estimator | Callable[..., Any] = "ml",
    max_ratio: float = DEFAULT_MAX_RATIO,
    tests: Iterable[str | HypothesisTest | Callable[..., Any]] | None = None,
    lambdas: Iterable[float] = LAMBDAS,
    asymptotic: bool = False,
) -> Procedure:
    """The procedure with these choices, unless they do not go together.

    No `tests` means the usual ones, and `by_limit` that there is to be no bootstrap.
    """
    if frontier not in FRONTIERS:
        raise unknown_name_error("frontier", frontier, FRONTIERS)
    method = parse_estimator(estimator)
    _check_allowed(
        "estimator", method, null, ESTIMATORS, lambda other: other.unsupported_reason(null)
    )
    asked = [parse_test(test) for test in (default_tests(null) if tests is None else tests)]
    for test in asked:
        namesakes = (
            other.user_function
            for other in asked
            if other.name == test.name and other.user_function
        )
        if len({id(each.function) for each in namesakes}) > 1:
            raise InputError(
                f"Two of your tests are named {test.name}. Give each its own `__name__`."
            )
        _check_allowed(
            "test",
            test,
            null,
            listed_tests(),
            lambda t: t.unsupported_reason(null, method, asymptotic),
        )
    ordered = tuple(sorted(set(map(LAMBDA.check, lambdas))))
    if not asked or not ordered:
        raise InputError("At least one test and one lambda are needed.")
    return Procedure(
        null, frontier, method, MAX_RATIO.check(max_ratio), sorted_tests(asked), ordered
    )


def check_size(procedure: Procedure, n: int, regressors: int) -> None:
    """Refuse a sample so small that a frontier through a few points has infinite likelihood."""
    rivals = [test.other_model for test in procedure.tests if test.other_model]
    for model in procedure.null, *rivals:
        needed = (regressors + 1) * (1 + 1 / model.noise.tail_index)
        if procedure.estimator.by_likelihood and n <= needed:
            raise InputError(
                f"With {regressors} regressors, the likelihood of {model.name} has a "
                f"maximum only for more than {int(needed)} observations, not {n}."
            )


def _check_allowed(
    kind: str,
    choice: Any,
    null: Model,
    known: Mapping[str, Any],
    unsupported_reason: Callable[[Any], Any],
) -> None:
    """Refuse a choice that has a reason against it, and list those that have none."""
    if reason := unsupported_reason(choice):
        allowed = (
            ", ".join(name for name, other in known.items() if not unsupported_reason(other))
            or "none"
        )
        raise InputError(
            f"The {kind} {choice.name} is not available for {null.name}: {reason}. "
            f"Available {kind}s: {allowed}."
        )


def check_structure(procedure: Procedure, given: Collection[str]) -> None:
    """Refuse a procedure that cannot use these parts of a structure."""
    if reason := unsupported_structure_reason(procedure, given):
        raise InputError(f"These choices do not go together: {reason}.")


def unsupported_structure_reason(procedure: Procedure, given: Collection[str]) -> str | None:
    """Why a procedure cannot use these parts of a structure, if it cannot."""
    null = procedure.null
    if "cluster" in given and not null.v.defines("from_normal"):
        return f"clusters need a quantile function, which {null.noise.name} noise lacks"
    if not set(DETERMINANTS) & set(given):
        return None
    if not _is_calibrated(null):
        return (
            "determinants serve the exponential, halfnormal and truncnormal nulls with normal "
            f"noise, and not {null.name}"
        )
    if "mean_on" in given and not null.free_shape:
        return f"mean_on needs the model truncnormal, whose mean is estimated, and not {null.name}"
    if not procedure.estimator.takes_determinants:
        able = " or ".join(name for name, e in ESTIMATORS.items() if e.takes_determinants)
        return f"determinants need the estimator {able}, and not {procedure.estimator.name}"
    if procedure.max_ratio != DEFAULT_MAX_RATIO:
        return "with determinants each row has its own ratio, which max_ratio cannot bound"
    for test in procedure.tests:
        if test.on_least_squares:
            return (
                f"the test {test.name} uses the moments of the least-squares residuals, which "
                "determinants make differ from row to row"
            )
        if test.other_model and (reason := unsupported_rival_reason(test.other_model)):
            return reason
    return None


def unsupported_rival_reason(rival: Model) -> str | None:
    """Why a model other than the null cannot be fitted with determinants, if it cannot."""
    if determinants.can_fit(rival):
        return None
    return (
        f"{rival.name} cannot be fitted with determinants, which need normal noise and a "
        "truncated normal law, or a gamma law of fixed shape"
    )


def _is_calibrated(null: Model) -> bool:
    """Whether the tests' size with determinants was measured for this null."""
    is_exponential = "normal/exponential" in names_of(null.name)
    return determinants.can_fit(null) and (is_exponential or not null.u(1.0).is_gamma)
