"""Call NumPy's functions from a formula, as `np.NAME`, treating missing values as R does."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from sfgof.data.language.functions import FUNCTIONS
from sfgof.data.language.values import (
    Categories,
    Logical,
    Value,
    Variable,
    as_option,
    is_array,
    logical,
)
from sfgof.data.observations import Mask

_ACCEPT_MISSING = ("np.isnan", "np.isinf", "np.isfinite", "np.nan_to_num", "np.fmax", "np.fmin")
_NEED_BOOLEANS = ("np.select", "np.invert", "np.bitwise_")  # all others count TRUE as 1.0
_ROW_BY_ROW = ("np.where", "np.select", "np.clip", "np.column_stack")  # and every ufunc


def numpy_member(name: str) -> Any:
    """Return what `np.NAME` stands for."""
    path = name.split(".")[1:]
    if path[0] == "random":
        raise ValueError("random numbers would give another result on each run")
    try:
        return reduce(getattr, path, np)
    except AttributeError:
        raise ValueError(f"NumPy has no {name}") from None


def works_row_by_row(name: str) -> bool:
    """Tell whether the function pairs its arguments element by element."""
    return name in _ROW_BY_ROW or isinstance(numpy_member(name), np.ufunc)


def call_on_constants(name: str, arguments: list[Value], keywords: dict[str, Value]) -> Value:
    """Return the result of a call that refers to no column, such as np.arange(180)."""
    _check_arguments(name, arguments, keywords)
    result = _call(name, arguments, keywords, slice(None))
    if not result.ndim:
        return _as_constants(result)
    return _expand_to_all_rows(result, np.ones(len(result), dtype=bool))


def call_on_columns(name: str, arguments: list[Value], keywords: dict[str, Value]) -> Value:
    """Return the result in the rows where no argument is missing. In the others it is missing."""
    if name == "np.where" and len(arguments) == 3:
        return FUNCTIONS["ifelse"](*arguments)
    _check_arguments(name, arguments, keywords)
    arguments = _map_nested(_column_as_numbers, arguments)
    keywords = {key: _map_nested(_column_as_numbers, value) for key, value in keywords.items()}
    arrays = list(_arrays_in([*arguments, *keywords.values()]))
    if not arrays:
        return _as_constants(_call(name, arguments, keywords, slice(None)))

    cells = np.column_stack(arrays)
    is_complete = ~np.isnan(cells).any(axis=1) | (name in _ACCEPT_MISSING)
    result = _call(name, arguments, keywords, is_complete)
    if result.shape[:1] == (is_complete.sum(),):
        return _expand_to_all_rows(result, is_complete)
    # It is a summary, which ignores infinite values too.
    return _as_constants(_call(name, arguments, keywords, np.isfinite(cells).all(axis=1)))


def _check_arguments(name: str, arguments: list[Value], keywords: dict[str, Value]) -> None:
    """Reject `where`, and a surplus argument, which NumPy would take for its output array."""
    function, given = numpy_member(name), set(keywords)
    with suppress(TypeError, ValueError):
        given |= set(inspect.signature(function).bind_partial(*arguments).arguments)
    if "out" in given or (isinstance(function, np.ufunc) and len(arguments) > function.nin):
        hint = ". For three or more, use pmax or pmin" if "max" in name or "min" in name else ""
        raise ValueError(f"{name} has been given too many arguments{hint}")
    if "where" in given:
        raise ValueError("write ifelse() in place of the argument `where`")


def _call(name: str, arguments: list[Value], keywords: dict[str, Value], rows: Mask | slice) -> Any:
    """Return NumPy's result in some rows. Whole numbers are integers only where NumPy insists."""
    function = numpy_member(name)

    def attempt(*, integers: bool) -> Any:
        convert = partial(
            _for_numpy, rows=rows, booleans=name.startswith(_NEED_BOOLEANS), integers=integers
        )
        named = {key: _map_nested(convert, value) for key, value in keywords.items()}
        return np.asarray(function(*_map_nested(convert, arguments), **named))

    try:
        with suppress(TypeError):
            return attempt(integers=False)
        return attempt(integers=True)
    except Exception as error:  # NumPy's functions can fail in any way.
        raise ValueError(f'{name} does not take these arguments. NumPy says "{error}"') from error


def _for_numpy(value: Value, rows: Mask | slice, *, booleans: bool, integers: bool) -> Any:
    if isinstance(value, Categories):
        return np.asarray(value.labels)[rows]
    if not is_array(value):
        return as_option(value)
    array = np.asarray(value[rows], dtype=np.float64)
    if booleans and isinstance(value, Logical):
        return array.astype(bool)
    if integers and (array % 1 == 0).all():
        return array.astype(np.int64)
    return array


def _map_nested(function: Callable[[Value], Any], value: Value) -> Any:
    """Apply the function to a value, or to each element of nested lists."""
    if isinstance(value, list):
        return [_map_nested(function, element) for element in value]
    return function(value)


def _column_as_numbers(value: Value) -> Value:
    if isinstance(value, Categories):
        raise ValueError("NumPy's functions take numbers, and not categories")
    return value.numbers() if isinstance(value, Variable) else value


def _arrays_in(value: Value) -> Iterator[Any]:
    if isinstance(value, list):
        for element in value:
            yield from _arrays_in(element)
    elif is_array(value):
        yield np.asarray(value)


def _as_constants(result: Any) -> Value:
    return result.tolist() if result.dtype.kind == "U" else result.astype(float).tolist()


def _expand_to_all_rows(result: Any, rows: Mask) -> Value:
    """Return the results in their rows, and missing values in the others."""
    is_text = result.dtype.kind in "UO"
    expanded = np.full((len(rows), *result.shape[1:]), np.nan, object if is_text else float)
    expanded[rows] = result
    if is_text:
        return Categories(pd.Categorical(expanded))
    return logical(expanded) if result.dtype.kind == "b" else expanded
