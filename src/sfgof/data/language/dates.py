"""Read the dates in a comparison such as `date >= '2005-01-01'`."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from sfgof.data.observations import Floats

_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-zA-Z]*\.?"
_DATE = (
    rf"(?:\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{{4}}|\d\d?[-/]\d\d?[-/]\d\d"
    rf"|\d\d?[-. ]*{_MONTH}[- ]*\d{{4}}|{_MONTH} \d\d?,? \d{{4}})"
    r"(?:[ T]\d\d?:\d\d(?::\d\d(?:\.\d+)?)?)?"
)


def holds_dates(column: pd.Series[Any]) -> bool:
    """Tell whether the column holds dates, as such or as text like 2005-01-31 or 31 Jan 2005."""
    if column.dtype.kind in "biuf":
        return False
    distinct = pd.Series(column.dropna().unique()).astype(object)
    kind = pd.api.types.infer_dtype(distinct)
    if kind == "string":
        return bool(distinct.str.fullmatch(_DATE).all() and _parse_dates(distinct).notna().all())
    return kind in ("date", "datetime", "datetime64")


def is_iso(texts: Any) -> bool:
    """Tell whether any of these texts begins like 2005-01-31."""
    return any(re.match(r"\d{4}-\d\d-\d\d", text or "") for text in set(np.ravel(texts)))


def _day_is_first(column: pd.Series[Any]) -> bool:
    """Tell whether dates such as 04/03/2020 begin with the day, which a day past 12 must show."""
    fields = column.astype(str).str.extract(r"^(\d\d?)[-/.](\d\d?)[-/.](\d+)").dropna()
    if fields.empty:
        return False
    first, second = (fields[position].astype(int).max() > 12 for position in (0, 1))
    if first == second or fields[2].str.len().min() < 4 or len(fields) < column.count():
        raise ValueError(
            f"dates that are spelt like '{column.dropna().iloc[0]}' can be read in two ways here. "
            "Save them in the form 2005-01-31"
        )
    return bool(first)


def as_seconds(left: pd.Series[Any] | str, right: pd.Series[Any] | str) -> tuple[Floats, Floats]:
    """Return both sides as seconds since 1970. A side without a time zone takes the other's."""
    sides = _parse_side(left), _parse_side(right)
    zone = sides[0].dt.tz or sides[1].dt.tz
    seconds = []
    for side in sides:
        local = side.dt.tz_convert(zone).dt.tz_localize(None) if side.dt.tz else side
        seconds.append(np.asarray((local - pd.Timestamp(0).as_unit("s")).dt.total_seconds()))
    return seconds[0], seconds[1]


def _parse_side(side: pd.Series[Any] | str) -> pd.Series[pd.Timestamp]:
    if isinstance(side, str):
        return _parse_date_literal(side)
    return _parse_dates(side, day_first=_day_is_first(side))


def _parse_dates(column: pd.Series[Any], *, day_first: bool = False) -> pd.Series[pd.Timestamp]:
    if column.dtype.kind == "M":
        return column
    return pd.to_datetime(
        column.astype(object), format="mixed", dayfirst=day_first, errors="coerce"
    )


def _parse_date_literal(text: str) -> pd.Series[pd.Timestamp]:
    """Return a date that the user typed, or raise if its day and month are ambiguous."""
    date = _parse_dates(pd.Series([text]))
    year = re.search(r"\d{4}", text)
    if not year or date.isna().any():
        raise ValueError(f"'{text}' is not a date such as '2005-01-31'")
    if year.start() > 0 and not date.equals(_parse_dates(pd.Series([text]), day_first=True)):
        raise ValueError(f"'{text}' can be read in two ways. Write it like '2005-01-31'")
    return date
