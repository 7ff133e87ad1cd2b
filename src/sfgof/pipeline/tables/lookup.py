"""Look up one rejection rate for a user's document, and refuse to guess."""

from math import isclose
from numbers import Real
from typing import Any

import pandas as pd

from sfgof.errors import InputError, suggestion
from sfgof.pipeline.study.cells import CELL_SETTINGS
from sfgof.pipeline.study.presentation import find_name
from sfgof.utils.formatting import format_number, join_first, join_words

_SETTINGS = (*CELL_SETTINGS, "regressors_file", "lambda", "alpha", "replications")
_MAX_CHOICES = 20


def rate(
    rates: pd.DataFrame, experiment: str, test: str, *, column: str = "percent", **settings: Any
) -> float:
    """Return a number of the one rate that has these settings, which are spelt as in a study."""
    numbers = list(rates.select_dtypes("number").columns.drop(list(_SETTINGS), errors="ignore"))
    if column not in numbers:
        raise InputError(f"a rate has no column '{column}'. The choices are {join_words(numbers)}.")
    rows = rates
    so_far: list[str] = []
    for key, wanted in [("experiment", experiment), ("test", test), *settings.items()]:
        if key not in ("experiment", "test", *_SETTINGS):
            raise InputError(
                f"a rate has no setting '{key}'.{suggestion(key, _SETTINGS)} "
                f"The choices are {join_words(_SETTINGS)}."
            )
        if key == "regressors" and isinstance(wanted, str) and not wanted.isdigit():
            key = "regressors_file"
        matching = rows[_matches(rows, key, wanted)]
        if matching.empty:
            among = f" with {', '.join(so_far)}" if so_far else ""
            raise InputError(
                f"no rate{among} has {key}={wanted!r}. The choices are {_choices(rows, key)}."
            )
        rows, so_far = matching, [*so_far, f"{key}={wanted!r}"]
    if len(rows) > 1:
        varying = [key for key in _SETTINGS if rows[key].nunique() > 1]
        choices = "; ".join(f"{key} from {_choices(rows, key)}" for key in varying)
        raise InputError(f"{len(rows)} rates have {', '.join(so_far)}. Choose {choices}.")
    if rows[column].isna().all():
        raise InputError(f"the rate with {', '.join(so_far)} has no {column}.")
    return float(rows[column].iloc[0])


def _matches(rows: pd.DataFrame, key: str, wanted: Any) -> "pd.Series[bool]":
    """Flag the rows in which a setting has the wanted value."""
    if key == "alternative" and wanted == "null_model":
        return rows["alternative"] == rows["null_model"]
    values = list(rows[key].unique())
    if isinstance(wanted, Real):
        found = [value for value in values if _is_near(value, float(wanted))]
    else:
        texts = {_as_text(value): value for value in values}
        name = str(wanted) if str(wanted) in texts else find_name(str(wanted), texts)
        found = [] if name is None else [texts[name]]
    return rows[key].isin(found)


def _is_near(value: Any, number: float) -> bool:
    """Return whether a value is this number, which a template may have computed."""
    return not isinstance(value, str) and isclose(value, number, rel_tol=1e-12)


def _choices(rows: pd.DataFrame, key: str) -> str:
    """Return the values of a setting in these rows, in words."""
    values = [_as_text(value) for value in rows[key].dropna().unique() if value != ""]
    return join_first(values, _MAX_CHOICES) or f"none, as {key} does not apply"


def _as_text(value: Any) -> str:
    return format_number(value) if isinstance(value, float) else str(value)
