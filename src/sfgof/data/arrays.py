"""Observations from lists, arrays, Series and DataFrames."""

from typing import Any

import numpy as np
import pandas as pd

from sfgof.data.columns import as_numbers
from sfgof.data.limits import check_regressors
from sfgof.data.observations import Observations, checked, usable_rows
from sfgof.errors import InputError


def from_arrays(y: Any, X: Any = None) -> Observations:
    """Return y and X as observations, paired by row. A one-dimensional `X` is one regressor."""
    response = _as_frame(y, "y")
    if response.shape[1] != 1:
        raise InputError(f"y must be one column, but it has {response.shape[1]}.")
    n = len(response)
    regressors = response.iloc[:, :0] if X is None else _as_frame(X, "X")
    if len(regressors) != n:
        is_transposed = regressors.shape[1] == n
        hint = " X needs one row per observation: transpose it." if is_transposed else ""
        raise InputError(f"y has {n:,} rows but X has {len(regressors):,}.{hint}")
    both_indexed = all(isinstance(values, pd.Series | pd.DataFrame) for values in (y, X))
    if both_indexed and not response.index.equals(regressors.index):
        raise InputError(
            "y and X have different indexes, so their rows may not belong together. Align them "
            "with X.loc[y.index], or pass X.to_numpy() to pair them by position."
        )
    check_regressors(n, regressors.shape[1])

    names = [_name(response.columns[0], "y")]
    names += [_name(label, f"x{j}") for j, label in enumerate(regressors.columns, 1)]
    columns = [column for frame in (response, regressors) for _, column in frame.items()]
    y_column, *x_columns = (c.rename(name) for c, name in zip(columns, names, strict=True))
    advice = " For categories, use a formula with C()."
    values = np.column_stack([as_numbers(y_column), *(as_numbers(x, advice) for x in x_columns)])
    reasons = (f"{name} is missing or infinite" for name in names)
    rows, notes = usable_rows(n, zip(reasons, ~np.isfinite(values.T), strict=True))
    return checked(
        Observations(
            values[rows, 0], values[rows, 1:], tuple(names[1:]), names[0], rows, tuple(notes)
        )
    )


def _as_frame(values: Any, argument: str) -> pd.DataFrame:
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


def _name(label: object, default: str) -> str:
    return label if isinstance(label, str) else default
