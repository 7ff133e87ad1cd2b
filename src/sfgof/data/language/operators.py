"""Implement R's operators, with R's treatment of logical and missing values."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sfgof.data.language import values
from sfgof.data.language.values import Logical, Value, is_missing, logical, numbers, truth

_MAX_SEQUENCE_LENGTH = 100_000


def _arithmetic(operation: Callable[..., Any]) -> Callable[..., Value]:
    return lambda *operands: operation(*map(numbers, operands))


def _ordering(operation: Callable[..., Any]) -> Callable[..., Value]:
    def compare(left: Value, right: Value) -> Logical:
        if values.is_dates(left) or values.is_dates(right):
            a, b = values.seconds(left, right)
        elif values.is_non_numeric_text(left) or values.is_non_numeric_text(right):
            raise ValueError("text has no order here; compare it with ==, != or %in%")
        else:
            a, b = numbers(left), numbers(right)
        return logical(operation(a, b), np.isnan(a) | np.isnan(b))

    return compare


def _not(x: Value) -> Logical:
    return logical(1 - truth(x))


def _and(left: Value, right: Value) -> Logical:
    """Return `left & right`, which is FALSE if either side is, even if the other is missing."""
    a, b = truth(left), truth(right)
    return logical(np.where((a == 0) | (b == 0), 0, a * b))


def _or(left: Value, right: Value) -> Logical:
    """Return `left | right`, which is TRUE if either side is, even if the other is missing."""
    return _not(_and(_not(left), _not(right)))


def _is_in(x: Value, table: Value) -> Logical:
    """Return `x %in% table`. It is never missing: a missing value is simply not in the table."""
    if not isinstance(table, list):
        table = values.combine(table)
    matched = np.zeros_like(is_missing(x))
    for element in table:
        if is_missing(element):
            matched |= is_missing(x)
        else:
            matched |= np.asarray(values.equal(x, element)) == 1
    return logical(matched)


def _sequence(first: Value, last: Value) -> list[Value]:
    """Return `first:last`, which counts up or down in steps of 1."""
    if any(values.varies_by_row(end) or isinstance(end, list) for end in (first, last)):
        raise ValueError("inside a function, a:b counts from a to b. For a product, write a * b")
    start, stop = float(numbers(first)), float(numbers(last))
    if not abs(stop - start) < _MAX_SEQUENCE_LENGTH:
        raise ValueError(f"a sequence has at most {_MAX_SEQUENCE_LENGTH:,} numbers")
    step = 1 if stop >= start else -1
    count = int(abs(stop - start) + 1e-10) + 1  # with R's allowance for rounding
    return [start + step * i for i in range(count)]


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
    "|": _or,
    "%in%": _is_in,
    ":": _sequence,
}
