"""NumPy's functions in a formula, as `np.NAME`, with missing values treated as R treats them."""

import inspect
from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from sfgof.data.language.functions import FUNCTIONS
from sfgof.data.language.values import Categories, Logical, Value, Variable, constant, logical
from sfgof.data.observations import Mask

_SEE_MISSING = ("isnan", "isinf", "isfinite", "nan_to_num", "fmax", "fmin")
_NEED_BOOLEANS = ("select", "invert", "bitwise_")  # all others count TRUE as 1.0


def numpy_member(name: str) -> Any:
    """What `np.NAME` stands for."""
    path = name.split(".")[1:]
    if path[0] == "random":
        raise ValueError("random numbers would give another result on each run")
    try:
        return reduce(getattr, path, np)
    except AttributeError:
        raise ValueError(f"NumPy has no {name}") from None


def call_numpy(name: str, arguments: list[Value], keywords: dict[str, Value]) -> Value:
    """Call it on the rows where no argument is missing. In the others the result is missing."""
    function, word = numpy_member(name), name.removeprefix("np.")
    if word == "where" and len(arguments) == 3:
        return FUNCTIONS["ifelse"](*arguments)
    _check_arguments(name, function, arguments, keywords)
    given = _read([arguments, list(keywords.values())])

    def on_rows(rows: Mask) -> Any:
        positional, named = _restricted(given, rows, word.startswith(_NEED_BOOLEANS))
        return np.asarray(function(*positional, **dict(zip(keywords, named, strict=True))))

    columns = np.array([np.reshape(c, (len(c), -1)).sum(axis=1) for c in _columns_in(given)])
    known = ~np.isnan(columns).any(axis=0) | (word in _SEE_MISSING)
    result = on_rows(known)
    if len(columns) and result.shape[:1] == (known.sum(),):
        return _spread_over(result, known)
    if len(columns):  # a summary, which passes over infinite values too
        result = on_rows(np.isfinite(columns).all(axis=0))
    return result.tolist() if result.dtype.kind == "U" else result.astype(float).tolist()


def _check_arguments(
    name: str, function: Any, arguments: list[Value], keywords: dict[str, Value]
) -> None:
    """NumPy takes one argument too many for the place where it is to write the result."""
    named = set(keywords)
    with suppress(TypeError, ValueError):
        named |= set(inspect.signature(function).bind_partial(*arguments).arguments)
    if "out" in named or (isinstance(function, np.ufunc) and len(arguments) > function.nin):
        hint = ". For three or more, use pmax or pmin" if "max" in name or "min" in name else ""
        raise ValueError(f"{name} has been given too many arguments{hint}")
    if "where" in named:
        raise ValueError("write ifelse() in place of the argument `where`")


def _read(value: Value) -> Value:
    if isinstance(value, list):
        return [_read(element) for element in value]
    return value.numbers() if isinstance(value, Variable) else value


def _columns_in(value: Value) -> Iterator[Any]:
    if isinstance(value, list):
        for element in value:
            yield from _columns_in(element)
    elif isinstance(value, np.ndarray) and value.ndim:
        yield np.asarray(value)


def _restricted(value: Value, rows: Mask, as_booleans: bool) -> Any:
    if isinstance(value, list):
        return [_restricted(element, rows, as_booleans) for element in value]
    if not (isinstance(value, np.ndarray) and value.ndim):
        return constant(value)
    return np.asarray(value[rows], bool if as_booleans and isinstance(value, Logical) else float)


def _spread_over(result: Any, rows: Mask) -> Value:
    """The results in their rows, and missing values in the others."""
    is_text = result.dtype.kind in "UO"
    whole = np.full((len(rows), *result.shape[1:]), np.nan, object if is_text else float)
    whole[rows] = result
    if is_text:
        return Categories(pd.Categorical(whole))
    return logical(whole) if result.dtype.kind == "b" else whole
