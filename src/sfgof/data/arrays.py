"""Build observations from lists, arrays, Series and DataFrames."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sfgof.data.columns import as_numbers
from sfgof.data.limits import check_regressors
from sfgof.data.observations import Extra, Observations, usable_rows, validate
from sfgof.errors import InputError


def from_arrays(y: Any, X: Any = None, extras: Sequence[Extra] = ()) -> Observations:
    """Return y and X as observations, paired by row. A one-dimensional `X` is one regressor."""
    response = as_frame(y, "y")
    if response.shape[1] != 1:
        raise InputError(f"y must be one column, but it has {response.shape[1]}.")
    n = len(response)
    regressors = response.iloc[:, :0] if X is None else as_frame(X, "X")
    if X is not None:
        check_paired(y, "y", X, "X")
    check_regressors(n, regressors.shape[1])

    names = [_column_name(response.columns[0], "y")]
    names += [_column_name(label, f"x{j}") for j, label in enumerate(regressors.columns, 1)]
    columns = [column for frame in (response, regressors) for _, column in frame.items()]
    y_column, *x_columns = (c.rename(name) for c, name in zip(columns, names, strict=True))
    advice = " For categories, use a formula with C()."
    values = np.column_stack([as_numbers(y_column), *(as_numbers(x, advice) for x in x_columns)])
    texts = (f"{name} is missing or infinite" for name in names)
    reasons = list(zip(texts, ~np.isfinite(values.T), strict=True))
    for extra in extras:
        reasons += extra.reasons_to_leave_out(np.arange(n))
    rows, notes = usable_rows(n, reasons)
    y, X = values[rows, 0], values[rows, 1:]
    return validate(Observations(y, X, tuple(names[1:]), names[0], rows, tuple(notes)), extras)


def check_paired(first: Any, first_name: str, second: Any, name: str) -> None:
    """Reject two arguments that differ in length or, if both have one, in index."""
    one, other = as_frame(first, first_name), as_frame(second, name)
    if len(one) != len(other):
        is_transposed = other.shape[1] == len(one)
        hint = f" {name} needs one row per observation: transpose it." if is_transposed else ""
        raise InputError(f"{first_name} has {len(one):,} rows but {name} has {len(other):,}.{hint}")
    both_indexed = all(isinstance(values, pd.Series | pd.DataFrame) for values in (first, second))
    if both_indexed and not one.index.equals(other.index):
        raise InputError(
            f"{first_name} and {name} have different indexes, so their rows may not belong "
            f"together. Align them with {name}.loc[{first_name}.index], or pass {name}.to_numpy() "
            "to pair them by position."
        )


def as_frame(values: Any, argument: str) -> pd.DataFrame:
    """Convert an array-like value to a DataFrame. `argument` names it in error messages."""
    try:
        if isinstance(values, pd.Series | pd.DataFrame | dict):
            return pd.DataFrame(values)
        # A masked array must keep its mask, and a list its mix of numbers and None.
        array = np.asanyarray(values)
        if array.ndim in (1, 2):
            return pd.DataFrame(array, columns=getattr(values, "columns", None))
    except ValueError as error:
        raise InputError(f"{argument} is not a table with rows of equal length.") from error
    raise InputError(f"{argument} must have one or two dimensions, but it has {array.ndim}.")


def _column_name(label: object, default: str) -> str:
    return label if isinstance(label, str) else default
