"""The functions that a formula may call, under their R and Python names."""

# mypy: disable-error-code="import-untyped"

from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS


def _whole_labels(values: Any) -> Any:
    """Return whole numbers as integers, so that a level is named 2019 rather than 2019.0."""
    values = pd.Series(values)
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.cat.remove_unused_categories()
    if values.dtype.kind == "f" and (values % 1 == 0).all() and (values.abs() < 2**53).all():
        return values.astype(np.int64)
    return values


def _categorical(values: Any, *args: Any, **kwargs: Any) -> Any:
    categorical: Any = TRANSFORMS["C"]
    return categorical(_whole_labels(values), *args, **kwargs)


def _unary(name: str) -> Any:
    """Return NumPy's function, which would take a second argument as a column to overwrite."""

    def function(values: Any, *extra: Any) -> Any:
        if extra:
            raise TypeError(f"{name}() takes one argument")
        return getattr(np, name)(values)

    return function


def _finite_mean(values: Any) -> Any:
    return values[np.isfinite(values)].mean()


def _unchanged(values: Any, *args: Any, **kwargs: Any) -> Any:
    return values


CATEGORICAL = ("C", "factor")
_WHOLE_SAMPLE = ("center", "scale", "poly", "bs")

FUNCTIONS: dict[str, Any] = {
    **{name: TRANSFORMS[name] for name in ("I", "np", "contr", "Treatment", *_WHOLE_SAMPLE)},
    **{name: _unary(name) for name in ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs")},
    **dict.fromkeys(CATEGORICAL, _categorical),
    "ln": _unary("log"),
    "mean": _finite_mean,
    "ifelse": np.where,
    "pmin": np.minimum,
    "pmax": np.maximum,
    "TRUE": True,
    "FALSE": False,
}

# For finding the unusable rows: one of them would spoil every value of, say, center(log(x)).
ROW_BY_ROW = FUNCTIONS | dict.fromkeys((*CATEGORICAL, *_WHOLE_SAMPLE), _unchanged)
