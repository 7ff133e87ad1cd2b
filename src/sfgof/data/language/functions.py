"""R's operators and functions, each with R's arguments and R's treatment of missing values.

One difference is deliberate: a summary, such as `mean`, passes over missing and infinite values,
because those rows are left out of the fit too.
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
from sfgof.data.language.values import (
    Categories,
    Logical,
    Value,
    Variable,
    constant,
    is_missing,
    logical,
    numbers,
    truth,
)
from sfgof.data.observations import Floats

TRUE, FALSE = logical(True), logical(False)
CONSTANTS: dict[str, Value] = {
    **dict.fromkeys(["TRUE", "True", "T"], TRUE),
    **dict.fromkeys(["FALSE", "False", "F"], FALSE),
    "NA": logical(False, missing=True),
    "Inf": np.inf,
    "pi": np.pi,
}
_LONGEST_SEQUENCE = 100_000


def _arithmetic(operation: Callable[..., Any]) -> Callable[..., Value]:
    return lambda *operands: operation(*map(numbers, operands))


def _ordering(operation: Callable[..., Any]) -> Callable[..., Value]:
    def compare(left: Value, right: Value) -> Logical:
        if values.is_words(left) or values.is_words(right):
            raise ValueError("text has no order here; compare it with ==, != or %in%")
        a, b = numbers(left), numbers(right)
        return logical(operation(a, b), np.isnan(a) | np.isnan(b))

    return compare


def _not(x: Value) -> Logical:
    return logical(1 - truth(x))


def _and(left: Value, right: Value) -> Logical:
    """FALSE if either side is, even if the other is missing."""
    a, b = truth(left), truth(right)
    return logical(np.where((a == 0) | (b == 0), 0, a * b))


def _among(x: Value, table: Value) -> Logical:
    """`%in%` is never missing: a missing value is simply not in the table."""
    if not isinstance(table, list):
        table = _combine(table)
    found = np.zeros_like(is_missing(x))
    for element in table:
        found |= is_missing(x) if is_missing(element) else np.asarray(values.equal(x, element)) == 1
    return logical(found)


def _sequence(first: Value, last: Value) -> list[Value]:
    if any(isinstance(end, Variable) or np.ndim(end) for end in (first, last)):
        raise ValueError("inside a function, a:b counts from a to b. For a product, write a * b")
    start, stop = float(numbers(first)), float(numbers(last))
    if not abs(stop - start) < _LONGEST_SEQUENCE:
        raise ValueError(f"a sequence has at most {_LONGEST_SEQUENCE:,} numbers")
    step = 1 if stop >= start else -1
    return [start + step * i for i in range(int(abs(stop - start) + 1e-10) + 1)]


PREFIX: dict[str, Callable[..., Value]] = {"+": numbers, "-": _arithmetic(np.negative), "!": _not}
INFIX: dict[str, Callable[..., Value]] = {
    "+": _arithmetic(np.add),
    "-": _arithmetic(np.subtract),
    "*": _arithmetic(np.multiply),
    "/": _arithmetic(np.divide),
    "^": _arithmetic(np.power),
    "%%": _arithmetic(np.mod),
    "%/%": _arithmetic(np.floor_divide),
    "==": values.equal,
    "!=": lambda left, right: _not(values.equal(left, right)),
    "<": _ordering(np.less),
    "<=": _ordering(np.less_equal),
    ">": _ordering(np.greater),
    ">=": _ordering(np.greater_equal),
    "&": _and,
    "|": lambda left, right: _not(_and(_not(left), _not(right))),
    "%in%": _among,
    ":": _sequence,
}


def _combine(*elements: Value) -> list[Value]:
    flat = [part for item in elements for part in (item if isinstance(item, list) else [item])]
    if any(isinstance(item, Variable | Categories) or np.ndim(item) for item in flat):
        raise ValueError("c() and the right side of %in% take constants, and not columns")
    return flat


def _log(x: Value, base: Value = np.e) -> Floats:
    argument, base = numbers(x), numbers(base)
    # Dividing two logarithms would put log(1000, 10) just below 3.
    exact = [np.log10(argument), np.log2(argument)]
    return np.select([base == 10, base == 2], exact, np.log(argument) / np.log(base))


def _round(x: Value, digits: Value = 0.0) -> Floats:
    """The nearer of the two candidates as floating-point numbers; on a tie, the even one."""
    signed, factor = numbers(x), 10.0 ** np.floor(constant(digits) + 0.5)
    size = np.abs(signed)
    steps = np.floor(size * factor)
    down, up = steps / factor, np.ceil(size * factor) / factor
    goes_down = (size - down < up - size) | ((size - down == up - size) & (steps % 2 == 0))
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
    if values.is_words(yes) or values.is_words(no):
        chosen = np.where(condition == 1, values.text(yes), values.text(no))
        labels = np.where(np.isnan(condition), np.array(None), chosen)
        return Categories(pd.Categorical(values.one_for_each_row(labels)))
    chosen = np.select([condition == 1, condition == 0], [numbers(yes), numbers(no)], np.nan)
    return logical(chosen) if values.is_logical(yes) and values.is_logical(no) else chosen


def _row_by_row(strict: Any, lenient: Any) -> Callable[..., Value]:
    def extreme(*x: Value, na_rm: Value = FALSE) -> Value:
        return reduce(lenient if constant(na_rm) else strict, map(numbers, x))

    return extreme


def _finite(x: Value) -> Floats:
    found = np.atleast_1d(numbers(x))
    return found[np.isfinite(found)]


def _summary(statistic: Callable[[Floats], Any]) -> Callable[..., Value]:
    def summarise(x: Value, *, na_rm: Value = TRUE) -> Value:
        return statistic(_finite(x)) if len(_finite(x)) > 1 else np.nan

    return summarise


def _quantile(x: Value, probs: Value, na_rm: Value = TRUE) -> Value:
    return np.quantile(_finite(x), constant(probs)).tolist() if len(_finite(x)) else np.nan


def _scale(x: Value, center: Value = TRUE, scale: Value = TRUE, ddof: Value = 1.0) -> Floats:
    """Each option is TRUE for the data's own value, FALSE for none, or the number to use."""
    found = numbers(x)
    if constant(center) is True:
        center = SUMMARIES["mean"](found)
    found = found - numbers(center)
    if isinstance(constant(scale), bool):
        variance = np.square(_finite(found)).sum() / (len(_finite(found)) - numbers(ddof))
        scale = np.sqrt(variance) if constant(scale) else 1.0
    return np.asarray(found / numbers(scale))


def _basis(name: str, x: Value, **options: Value) -> Value:
    """formulaic's basis. While x still has unusable rows, x stands in and shows which they are."""
    found = values.one_for_each_row(numbers(x))
    if not np.isfinite(found).all():
        return found
    transform: Any = TRANSFORMS[name]
    return transform(found, **{key: constant(value) for key, value in options.items()})


def _poly(x: Value, degree: Value = 1.0, raw: Value = FALSE) -> Value:
    return _basis("poly", x, degree=degree, raw=raw)


def _bs(
    x: Value,
    df: Value = None,
    knots: Value = None,
    degree: Value = 3.0,
    intercept: Value = FALSE,
    Boundary_knots: Value = None,
    **formulaic_options: Value,
) -> Value:
    options = {"df": df, "degree": degree, "include_intercept": intercept}
    if knots is not None:
        options["knots"] = sorted(constant(_combine(knots)))
    if Boundary_knots is not None:
        options["lower_bound"], options["upper_bound"] = sorted(constant(_combine(Boundary_knots)))
    return _basis("bs", x, **options | formulaic_options)


def _with_contrasts(x: Value, contrasts: Value = None, *, levels: Value = None) -> Categories:
    """Rows whose value is not among the `levels` become missing."""
    found = values.categories(x)
    if levels is not None:
        kept = [label for level in _combine(levels) for label in _labels_equal_to(level, found)]
        labels = found.labels.set_categories(list(dict.fromkeys(kept)))
        found = replace(found, labels=labels)
    return found if contrasts is None else replace(found, contrasts=constant(contrasts))


def _factor(x: Value, levels: Value = None, *, contrasts: Value = None) -> Categories:
    if isinstance(levels, str | float | list | None):
        return _with_contrasts(x, contrasts, levels=levels)
    return _with_contrasts(x, contrasts=levels)  # as C() takes them


def _relevel(x: Value, ref: Value) -> Categories:
    """Make one category the base: the one with this label or, for a number, at this place."""
    if isinstance(x, Variable) and not is_categorical(x.column):
        raise ValueError(f"write factor({x.name}) in place of {x.name}")
    found = values.categories(x)
    labels = list(found.labels.categories)
    if isinstance(ref, str):
        base = _labels_equal_to(ref, found)
        if not base:
            raise ValueError(f"no row that is used has the category '{ref}'")
    elif constant(ref) in range(1, len(labels) + 1):
        base = [labels[constant(ref) - 1]]
    else:
        raise ValueError(f"a number counts the categories. For the label, write '{constant(ref)}'")
    order = list(dict.fromkeys([*base, *labels]))
    return replace(found, labels=found.labels.reorder_categories(order))


def _labels_equal_to(level: Value, among: Categories) -> list[Any]:
    return list(among.labels[np.asarray(values.equal(among, level)) == 1][:1])


def _of_one_number(function: Callable[[Floats], Any]) -> Callable[..., Value]:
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
    **{name: _of_one_number(function) for name, function in _ELEMENTARY.items()},
    **dict.fromkeys(["log", "ln"], _log),
    "round": _round,
    "pmin": _row_by_row(np.minimum, np.fmin),
    "pmax": _row_by_row(np.maximum, np.fmax),
    "ifelse": _ifelse,
    "xor": lambda x, y: logical(np.abs(truth(x) - truth(y))),
    "is.na": lambda x: logical(is_missing(x)),
    "is.finite": lambda x: logical(np.isfinite(numbers(x))),
    "as.numeric": _as_numeric,
    "as.integer": _as_integer,
    "c": _combine,
    **SUMMARIES,
    "center": lambda x: _scale(x, scale=FALSE),
    "scale": _scale,
    "poly": _poly,
    "bs": _bs,
    "C": _with_contrasts,
    **dict.fromkeys(["factor", "as.factor"], _factor),
    "relevel": _relevel,
    "Treatment": lambda reference: TRANSFORMS["contr"].treatment(constant(reference)),
}
