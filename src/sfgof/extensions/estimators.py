"""The estimator that a name, or a user's function, stands for."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sfgof.core.estimators import ESTIMATORS, Estimates, Estimator
from sfgof.core.models import Model
from sfgof.core.names import spell
from sfgof.errors import InputError, each_row, row_error, unknown
from sfgof.extensions.brackets import numbers_in, word_and_brackets
from sfgof.extensions.own import (
    NONE_OWN,
    OwnFunctions,
    call_own,
    check_arguments,
    finite_numbers,
    in_words,
    name_of,
)
from sfgof.numerics import Array
from sfgof.numerics.likelihood import Bounds
from sfgof.numerics.regression import Line, Regressors


def parse_estimator(
    asked: str | Estimator | Callable[..., Any], own: OwnFunctions = NONE_OWN
) -> Estimator:
    """The estimator with this name, or the one that calls this function."""
    if isinstance(asked, Estimator):
        return asked
    if callable(asked):
        return _own_estimator(name_of(asked), asked, ())
    word = word_and_brackets(str(asked))[0]
    if word in own:
        return _own_estimator(word, own[word], numbers_in(asked))
    if str(asked).lower() not in ESTIMATORS:
        raise unknown("estimator", asked, [*ESTIMATORS, *own])
    return ESTIMATORS[word]


def _own_estimator(
    word: str, function: Callable[..., Any], parameters: tuple[float, ...]
) -> Estimator:
    if word.lower() in ESTIMATORS:
        raise InputError(f"Your estimator '{word}' has the name of a built-in one. Rename it.")
    name = spell(word, parameters)
    check_arguments(name, function, "y", "X", *parameters)
    method = partial(_fit_each_row, f"Your estimator {name}", function, parameters)
    return Estimator(name, f"estimator {name}", method, _needs_shape, own=function)


def _needs_shape(model: Model) -> str | None:
    return "your estimator returns no shape, so the null must fix it" if model.free_shape else None


def _fit_each_row(
    who: str,
    function: Callable[..., Any],
    parameters: tuple[float, ...],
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
    for row in each_row(len(y)):
        given = y[row].copy(), regressors.X[row % len(regressors.X)].copy()
        returned = call_own(who, function, given, *parameters)
        estimates = _checked_estimates(who, returned, regressors.count)
        coefficients[row], sigma_v[row], scale[row] = estimates
    log_ratio = np.clip(np.log(sigma_v / scale), bounds.low, bounds.high)
    scale = np.maximum(scale, sigma_v * np.exp(-bounds.high))
    weights = regressors.weights(coefficients)
    line = Line(weights, np.ones(len(y)), y - regressors.fitted(weights))
    return Estimates(line, scale, log_ratio, np.full(len(y), model.inefficiency.shape))


def _checked_estimates(who: str, returned: Any, slopes: int) -> tuple[Array, float, float]:
    """The coefficients, sigma_v and the scale that a user's estimator returned, if it did."""
    if not (isinstance(returned, tuple | list) and len(returned) == 3):
        advice = "It must return three things: the coefficients, sigma_v and the scale."
        raise row_error(f"{who} returned {in_words(returned)}", advice)
    coefficients, sigma_v, scale = map(finite_numbers, returned)
    if coefficients is None or coefficients.size != 1 + slopes:
        advice = f"They must be {1 + slopes} finite numbers, with the intercept first."
        raise row_error(f"{who} returned {in_words(returned[0])} as coefficients", advice)
    scales = []
    for name, value, given in ("sigma_v", sigma_v, returned[1]), ("scale", scale, returned[2]):
        if value is None or value.size != 1 or value < 0:
            advice = "It must be one finite number, from 0 up."
            raise row_error(f"{who} returned {in_words(given)} as {name}", advice)
        scales.append(value.item())
    if not any(scales):
        raise row_error(f"{who} returned 0 as both sigma_v and scale", "One must be positive.")
    return coefficients.ravel(), scales[0], scales[1]
