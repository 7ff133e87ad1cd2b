"""Which procedures can be told of determinants and clusters."""

from collections.abc import Collection

from sfgof.choices.procedure import USUAL_MAX_RATIO
from sfgof.core import determinants
from sfgof.core.estimators import ESTIMATORS
from sfgof.core.models import Model, names_of
from sfgof.core.procedure import Procedure
from sfgof.core.structure import DETERMINANTS
from sfgof.errors import InputError


def check_told(procedure: Procedure, given: Collection[str]) -> None:
    """Refuse a procedure that cannot use these parts of a structure."""
    if reason := why_not_told(procedure, given):
        raise InputError(f"These choices do not go together: {reason}.")


def why_not_told(procedure: Procedure, given: Collection[str]) -> str | None:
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
    if procedure.max_ratio != USUAL_MAX_RATIO:
        return "with determinants each row has its own ratio, which max_ratio cannot bound"
    for test in procedure.tests:
        if test.on_least_squares:
            return (
                f"the test {test.name} uses the moments of the least-squares residuals, which "
                "determinants make differ from row to row"
            )
        if test.other_model and (reason := why_not_fitted(test.other_model)):
            return reason
    return None


def why_not_fitted(rival: Model) -> str | None:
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
