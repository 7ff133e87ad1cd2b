"""Implement R's functions, each with R's arguments and R's treatment of missing values.

One difference is deliberate: a summary, such as `mean`, ignores infinite values, and missing ones
unless it is given `na.rm = FALSE`. `summaries` adds a note where that matters.
"""

# mypy: disable-error-code="import-untyped"

from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS
from scipy import special

from sfgof.data.columns import is_categorical
from sfgof.data.language import values
from sfgof.data.language.contrasts import Contrasts, as_contrasts
from sfgof.data.language.values import (
    FALSE,
    TRUE,
    Categories,
    Value,
    Variable,
    as_option,
    combine,
    is_missing,
    label_equal_to,
    logical,
    numbers,
    truth,
)
from sfgof.data.observations import Floats

_FORMULAIC_SPLINE_OPTIONS = ("include_intercept", "lower_bound", "upper_bound", "extrapolation")


def _whole_number(value: Value, name: str, minimum: int) -> int:
    """Return an option that counts something, such as a degree."""
    number = as_option(value)
    if not isinstance(number, int) or number < minimum:
        raise ValueError(f"{name} must be a whole number, {minimum} or more")
    return number


def _constant_numbers(value: Value) -> list[float]:
    """Return an option that is one or several numbers, such as knots."""
    return [float(numbers(element)) for element in combine(value)]


def _log(x: Value, base: Value = np.e) -> Floats:
    argument, base = numbers(x), numbers(base)
    # Dividing two logarithms would put log(1000, 10) just below 3.
    exact = [np.log10(argument), np.log2(argument)]
    return np.select([base == 10, base == 2], exact, np.log(argument) / np.log(base))


def _round(x: Value, digits: Value = 0.0) -> Floats:
    """Round as R does: to the nearer candidate in floating point, and on a tie to the even one."""
    signed = numbers(x)
    magnitude = np.abs(signed)
    scale = 10.0 ** np.floor(numbers(digits) + 0.5)
    steps = np.floor(magnitude * scale)
    down, up = steps / scale, np.ceil(magnitude * scale) / scale
    is_nearer_down = magnitude - down < up - magnitude
    is_tie = magnitude - down == up - magnitude
    goes_down = is_nearer_down | (is_tie & (steps % 2 == 0))
    return np.asarray(np.copysign(np.where(goes_down, down, up), signed))


def _as_numeric(x: Value) -> Floats:
    declared = isinstance(x, Variable) and isinstance(x.column.dtype, pd.CategoricalDtype)
    if declared or isinstance(x, Categories):
        raise ValueError("R would number the categories 1, 2, ... Compute what you mean beforehand")
    return numbers(x)


def _as_integer(x: Value) -> Floats:
    whole = np.trunc(_as_numeric(x))
    return np.where(np.abs(whole) < 2**31, whole, np.nan)


def _ifelse(test: Value, yes: Value, no: Value) -> Value:
    condition = truth(test)
    if values.is_non_numeric_text(yes) or values.is_non_numeric_text(no):
        chosen = np.where(condition == 1, values.text(yes), values.text(no))
        labels = np.where(np.isnan(condition), np.array(None), chosen)
        return Categories(pd.Categorical(values.require_vector(labels)))
    chosen = np.select([condition == 1, condition == 0], [numbers(yes), numbers(no)], np.nan)
    return logical(chosen) if values.is_logical(yes) and values.is_logical(no) else chosen


def _extreme_by_row(keeping_missing: Any, skipping_missing: Any) -> Callable[..., Value]:
    """Return pmin or pmax, from NumPy's two functions for a pair."""

    def extreme(*x: Value, na_rm: Value = FALSE) -> Value:
        if not x:
            raise ValueError("it has nothing to compare")
        return reduce(skipping_missing if as_option(na_rm) else keeping_missing, map(numbers, x))

    return extreme


def _finite_values(x: Value, na_rm: Value = TRUE) -> Floats:
    """Return the finite values, from which a summary is computed."""
    array = np.atleast_1d(numbers(x))
    if not as_option(na_rm) and np.isnan(array).any():
        raise ValueError(
            "some values are missing, so with na.rm = FALSE their summary is missing too. "
            "Write na.rm = TRUE"
        )
    return array[np.isfinite(array)]


def _summary(statistic: Callable[[Floats], Any]) -> Callable[..., Value]:
    def summarise(x: Value, *, na_rm: Value = TRUE) -> Value:
        finite = _finite_values(x, na_rm)
        return statistic(finite) if len(finite) > 1 else np.nan

    return summarise


def _quantile(x: Value, probs: Value, na_rm: Value = TRUE) -> Value:
    if not all(0 <= probability <= 1 for probability in _constant_numbers(probs)):
        raise ValueError("a probability lies between 0 and 1")
    finite = _finite_values(x, na_rm)
    return np.quantile(finite, as_option(probs)).tolist() if len(finite) else np.nan


def _scale(x: Value, center: Value = TRUE, scale: Value = TRUE, ddof: Value = 1.0) -> Floats:
    """Centre and scale x. Each option is TRUE (computed from x), FALSE (skipped) or a number."""
    if as_option(center) is True:
        center = SUMMARIES["mean"](x)
    centred = numbers(x) - numbers(center)
    if as_option(scale) is True:
        finite = _finite_values(centred)
        scale = np.sqrt(np.square(finite).sum() / (len(finite) - numbers(ddof)))
    elif as_option(scale) is False:
        scale = 1.0
    return np.asarray(centred / numbers(scale))


def _basis(name: str, x: Value, **options: Any) -> Value:
    """Return formulaic's basis or, if x is not all finite, x itself to show the unusable rows."""
    column = values.require_vector(numbers(x))
    if not np.isfinite(column).all():
        return column
    transform: Any = TRANSFORMS[name]
    try:
        return transform(column, **options)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "its options do not fit each other or the data. Give df or knots, and boundaries "
            "that enclose the knots and the values"
        ) from error


def _poly(x: Value, degree: Value = 1.0, raw: Value = FALSE) -> Value:
    degree = _whole_number(degree, "the degree", minimum=1)
    distinct = len(np.unique(_finite_values(x)))
    if not as_option(raw) and 0 < distinct <= degree:
        raise ValueError(f"the degree must be below the number of distinct values, {distinct}")
    return _basis("poly", x, degree=degree, raw=as_option(raw))


def _bs(
    x: Value,
    df: Value = None,
    knots: Value = None,
    degree: Value = 3.0,
    intercept: Value = FALSE,
    Boundary_knots: Value = None,
    **formulaic_options: Value,
) -> Value:
    """Return a B-spline basis, as R's `bs` does."""
    for name in formulaic_options:
        if name not in _FORMULAIC_SPLINE_OPTIONS:
            raise ValueError(f"bs() has no argument '{name}'")
    options = {
        "degree": _whole_number(degree, "the degree", minimum=0),
        "include_intercept": as_option(intercept),
        **as_option(formulaic_options),
    }
    if df is not None:
        minimum = options["degree"] + 1 if options["include_intercept"] else options["degree"]
        options["df"] = _whole_number(df, "df", minimum)
    if knots is not None:
        options["knots"] = sorted(_constant_numbers(knots))
    if Boundary_knots is not None:
        bounds = sorted(_constant_numbers(Boundary_knots))
        if len(bounds) != 2:
            raise ValueError("Boundary.knots must be two numbers")
        options["lower_bound"], options["upper_bound"] = bounds
    return _basis("bs", x, **options)


def _with_contrasts(x: Value, contrasts: Value = None, *, levels: Value = None) -> Categories:
    """Return C(): x as categories. A row whose value is not among the `levels` becomes missing."""
    categories = values.categories(x)
    if levels is not None:
        listed = (label_equal_to(level, categories) for level in combine(levels))
        kept = list(dict.fromkeys(label for label in listed if label is not None))
        categories = replace(categories, labels=categories.labels.set_categories(kept))
    if contrasts is not None:
        categories = replace(categories, contrasts=as_contrasts(contrasts))
    return categories


def _factor(x: Value, levels: Value = None, *, contrasts: Value = None) -> Categories:
    """Return x as categories. The second argument may also be contrasts, as in C()."""
    is_matrix = isinstance(levels, list) and any(isinstance(row, list) for row in levels)
    if is_matrix or isinstance(levels, Contrasts | dict):
        return _with_contrasts(x, contrasts=levels)
    return _with_contrasts(x, contrasts, levels=levels)


def _relevel(x: Value, ref: Value) -> Categories:
    """Return the categories with a new base, given by its label or, as a number, its position."""
    if isinstance(x, Variable) and not is_categorical(x.column):
        raise ValueError(f"write factor({x.name}) in place of {x.name}")
    categories = values.categories(x)
    labels = list(categories.labels.categories)
    if isinstance(ref, str):
        base = label_equal_to(ref, categories)
        if base is None:
            raise ValueError(f"no row that is used has the category '{ref}'")
    elif values.is_logical(ref):
        raise ValueError("write the label in quotes, as in ref = 'TRUE'")
    elif as_option(ref) in range(1, len(labels) + 1):
        base = labels[as_option(ref) - 1]
    else:
        raise ValueError(f"a number counts the categories. For the label, write '{as_option(ref)}'")
    order = list(dict.fromkeys([base, *labels]))
    return replace(categories, labels=categories.labels.reorder_categories(order))


def _treatment(reference: Value = None) -> Contrasts:
    """Return patsy's Treatment(): dummies whose base is the category with this label."""
    return Contrasts("contr.treatment", keywords={} if reference is None else {"base": reference})


def _elementwise(function: Callable[[Floats], Any]) -> Callable[..., Value]:
    return lambda x: function(numbers(x))


_ELEMENTARY: dict[str, Any] = {
    **{name: getattr(np, name) for name in ("log2", "log10", "log1p", "exp", "expm1", "sqrt")},
    **{name: getattr(np, name) for name in ("abs", "sign", "floor", "trunc")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "ceiling": np.ceil,
    "asinh": np.arcsinh,
    "atan": np.arctan,
    "plogis": special.expit,
    "qlogis": special.logit,
}
SUMMARIES: dict[str, Callable[..., Value]] = {
    "mean": _summary(np.mean),
    "median": _summary(np.median),
    "sd": _summary(partial(np.std, ddof=1)),
    "var": _summary(partial(np.var, ddof=1)),
    "min": _summary(np.min),
    "max": _summary(np.max),
    "sum": _summary(np.sum),
    "quantile": _quantile,
}
FUNCTIONS: dict[str, Callable[..., Value]] = {
    "I": lambda x: x,
    **{name: _elementwise(function) for name, function in _ELEMENTARY.items()},
    **dict.fromkeys(["log", "ln"], _log),
    "round": _round,
    "pmin": _extreme_by_row(np.minimum, np.fmin),
    "pmax": _extreme_by_row(np.maximum, np.fmax),
    "ifelse": _ifelse,
    "xor": lambda x, y: logical(np.abs(truth(x) - truth(y))),
    "is.na": lambda x: logical(is_missing(x)),
    "is.finite": lambda x: logical(np.isfinite(numbers(x))),
    "as.numeric": _as_numeric,
    "as.integer": _as_integer,
    "c": combine,
    **SUMMARIES,
    "center": lambda x: _scale(x, scale=FALSE),
    "scale": _scale,
    "poly": _poly,
    "bs": _bs,
    "C": _with_contrasts,
    **dict.fromkeys(["factor", "as.factor"], _factor),
    "relevel": _relevel,
    "Treatment": _treatment,
}
