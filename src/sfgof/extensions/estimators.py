"""Turn a name or a user's function into an estimator, and check what that function returns."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sfgof.core.estimators import ESTIMATORS, Estimates, Estimator
from sfgof.core.models import Model
from sfgof.errors import unknown_name_error
from sfgof.extensions.functions import ESTIMATOR, UserFunction
from sfgof.extensions.resolver import NO_CODE, UserCode, resolve
from sfgof.extensions.return_values import as_finite_array, describe_value
from sfgof.numerics import Array
from sfgof.numerics.likelihood import Bounds
from sfgof.numerics.regression import Line, Regressors
from sfgof.utils.sample_names import each_row, row_error, this_sample


def parse_estimator(
    requested: str | Estimator | Callable[..., Any], code: UserCode = NO_CODE
) -> Estimator:
    """Return the estimator with this name, or one that calls this function."""
    if isinstance(requested, Estimator):
        return requested
    if function := resolve(ESTIMATOR, requested, code, ESTIMATORS.__contains__):
        name, method = function.name, partial(_fit_each_row, function)
        return Estimator(
            name, f"estimator {name}", method, _free_shape_reason, user_function=function
        )
    if str(requested).lower() not in ESTIMATORS:
        raise unknown_name_error("estimator", requested, [*ESTIMATORS, *code.defined_names])
    return ESTIMATORS[str(requested).lower()]


def _free_shape_reason(model: Model) -> str | None:
    return "your estimator returns no shape, so the null must fix it" if model.free_shape else None


def _fit_each_row(
    function: UserFunction,
    model: Model,
    y: Array,
    regressors: Regressors,
    bounds: Bounds,
) -> Estimates:
    """Call a user's estimator on each sample.

    A scale that is too small beside the other, or zero, is raised to the bound of the ratio.
    """
    coefficients = np.empty((len(y), 1 + regressors.count))
    sigma_v, scale = np.empty(len(y)), np.empty(len(y))
    with function.generators.preserve_states():
        for row in each_row(len(y)):
            data = y[row].copy(), regressors.X[row % len(regressors.X)].copy()
            seed = function.seed(this_sample().seed)
            returned = function.call(seed, *data, *function.extra_arguments)
            estimates = _parse_estimates(function.subject, returned, regressors.count)
            coefficients[row], sigma_v[row], scale[row] = estimates
    log_ratio = np.clip(np.log(sigma_v / scale), bounds.low, bounds.high)
    scale = np.maximum(scale, sigma_v * np.exp(-bounds.high))
    weights = regressors.weights(coefficients)
    line = Line(weights, np.ones(len(y)), y - regressors.fitted(weights))
    return Estimates(line, scale, log_ratio, np.full(len(y), model.inefficiency.shape))


def _parse_estimates(subject: str, returned: Any, slopes: int) -> tuple[Array, float, float]:
    """Check what a user's estimator returned, and return the coefficients, sigma_v and scale."""
    if not (isinstance(returned, tuple | list) and len(returned) == 3):
        advice = "It must return three things: the coefficients, sigma_v and the scale."
        raise row_error(f"{subject} returned {describe_value(returned)}", advice)
    coefficients, sigma_v, scale = map(as_finite_array, returned)
    if coefficients is None or coefficients.size != 1 + slopes:
        advice = f"They must be {1 + slopes} finite numbers, with the intercept first."
        raise row_error(f"{subject} returned {describe_value(returned[0])} as coefficients", advice)
    scales = []
    for name, value, raw in ("sigma_v", sigma_v, returned[1]), ("scale", scale, returned[2]):
        if value is None or value.size != 1 or value < 0:
            advice = "It must be one finite number, from 0 up."
            raise row_error(f"{subject} returned {describe_value(raw)} as {name}", advice)
        scales.append(value.item())
    if not any(scales):
        raise row_error(f"{subject} returned 0 as both sigma_v and scale", "One must be positive.")
    return coefficients.ravel(), scales[0], scales[1]
