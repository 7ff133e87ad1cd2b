"""Check that a null, an estimator, tests and a sample's structure can be used together."""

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
    """Return the procedure for these choices, or raise InputError if they are incompatible.

    `tests=None` stands for the default tests. `asymptotic` means that there is no bootstrap, so
    p-values must come from each test's asymptotic distribution.
    """
    if frontier not in FRONTIERS:
        raise unknown_name_error("frontier", frontier, FRONTIERS)
    parsed_estimator = parse_estimator(estimator)
    _check_supported(
        "estimator",
        parsed_estimator,
        null,
        ESTIMATORS,
        lambda other: other.unsupported_reason(null),
    )
    parsed_tests = [parse_test(test) for test in (default_tests(null) if tests is None else tests)]
    for test in parsed_tests:
        same_name = (
            other.user_function
            for other in parsed_tests
            if other.name == test.name and other.user_function
        )
        if len({id(each.function) for each in same_name}) > 1:
            raise InputError(
                f"Two of your tests are named {test.name}. Give each its own `__name__`."
            )
        _check_supported(
            "test",
            test,
            null,
            listed_tests(),
            lambda t: t.unsupported_reason(null, parsed_estimator, asymptotic),
        )
    sorted_lambdas = tuple(sorted(set(map(LAMBDA.check, lambdas))))
    if not parsed_tests or not sorted_lambdas:
        raise InputError("At least one test and one lambda are needed.")
    return Procedure(
        null,
        frontier,
        parsed_estimator,
        MAX_RATIO.check(max_ratio),
        sorted_tests(parsed_tests),
        sorted_lambdas,
    )


def check_size(procedure: Procedure, n: int, regressors: int) -> None:
    """Reject a sample so small that a frontier through a few points has infinite likelihood."""
    other_models = [test.other_model for test in procedure.tests if test.other_model]
    for model in procedure.null, *other_models:
        needed = (regressors + 1) * (1 + 1 / model.tail_index)
        if procedure.estimator.by_likelihood and n <= needed:
            raise InputError(
                f"With {regressors} regressors, the likelihood of {model.name} has a "
                f"maximum only for more than {int(needed)} observations, not {n}."
            )


def _check_supported(
    kind: str,
    choice: Any,
    null: Model,
    candidates: Mapping[str, Any],
    unsupported_reason: Callable[[Any], Any],
) -> None:
    """Reject a test or an estimator that is unsupported, and list the supported ones."""
    if reason := unsupported_reason(choice):
        supported = (
            ", ".join(name for name, other in candidates.items() if not unsupported_reason(other))
            or "none"
        )
        raise InputError(
            f"The {kind} {choice.name} is not available for {null.name}: {reason}. "
            f"Available {kind}s: {supported}."
        )


def check_structure(procedure: Procedure, given: Collection[str]) -> None:
    """Reject a procedure that cannot use the given determinants and clusters."""
    if reason := unsupported_structure_reason(procedure, given):
        raise InputError(f"These choices do not go together: {reason}.")


def unsupported_structure_reason(procedure: Procedure, given: Collection[str]) -> str | None:
    """Return why a procedure cannot use the given determinants and clusters, or None if it can.

    `given` holds keys of `STRUCTURE`, such as "cluster". The reason may be printed under a table.
    """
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
        supported = " or ".join(name for name, e in ESTIMATORS.items() if e.takes_determinants)
        return f"determinants need the estimator {supported}, and not {procedure.estimator.name}"
    if procedure.max_ratio != DEFAULT_MAX_RATIO:
        return "with determinants each row has its own ratio, which max_ratio cannot bound"
    for test in procedure.tests:
        if test.on_least_squares:
            return (
                f"the test {test.name} uses the moments of the least-squares residuals, which "
                "determinants make differ from row to row"
            )
        if test.other_model and (reason := unsupported_other_model_reason(test.other_model)):
            return reason
    return None


def unsupported_other_model_reason(other_model: Model) -> str | None:
    """Return why a model other than the null cannot be fitted with determinants, or None."""
    if determinants.can_fit(other_model):
        return None
    return (
        f"{other_model.name} cannot be fitted with determinants, which need normal noise and a "
        "truncated normal law, or a gamma law of fixed shape"
    )


def _is_calibrated(null: Model) -> bool:
    """Return whether the tests' size with determinants has been measured for this null."""
    is_exponential = "normal/exponential" in names_of(null.name)
    return determinants.can_fit(null) and (is_exponential or not null.u(1.0).is_gamma)
