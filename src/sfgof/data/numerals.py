"""Columns of text read as numbers, with a decimal point or a decimal comma."""

from __future__ import annotations

import re

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sfgof.data.columns import MISSING, is_categorical, not_a_number

_SPACERS = " '\u2019\u00a0\u202f\u2009"
_OTHER = {".": ",", ",": "."}


def _pattern(mark: str) -> str:
    # Groups of two before the last are the Indian lakh and crore.
    grouped = rf"[1-9]\d{{0,2}}(?:[{_OTHER[mark]}{_SPACERS}]\d{{3}})+"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" * (mark == ".")
    plain = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    return rf"^[-+{chr(0x2212)}]?(?:{plain}|(?:{grouped}{lakhs})(?:[{mark}]\d*)?|(?i:inf))$"


_PATTERNS = {mark: _pattern(mark) for mark in ".,"}


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return any(re.match(pattern, cell, re.ASCII) for pattern in _PATTERNS.values())


def convert(cells: pd.DataFrame, decimal: str | None, delimiter: str | None) -> pd.DataFrame:
    """Return the table with its number columns converted.

    By column, `attrs["faults"]` says why one stayed text and `attrs["remarks"]` what was inferred.
    """
    missing = pa.array(sorted(MISSING))
    texts = [pa.array(column, pa.large_string()) for _, column in cells.items()]
    texts = [pc.if_else(pc.is_in(pc.ascii_lower(t), missing), None, t) for t in texts]
    fits = [{mark: _fits(text, mark) for mark in decimal or ".,"} for text in texts]
    marks = [[mark for mark in fit if fit[mark].all()] for fit in fits]
    # A column that only one mark can read, as with 0.5 or 1.234,5, speaks for the file.
    shown = {possible[0] for possible in marks if len(possible) == 1}

    columns, faults, remarks = [], {}, {}
    for name, text, fit, possible in zip(cells.columns, texts, fits, marks, strict=True):
        column = text.to_pandas().set_axis(cells.index)
        if len(possible) == 2 and (doubtful := column[column.str.contains("[.,]", na=False)]).size:
            found = f"Column '{name}' has {doubtful.iloc[0]!r} in row {doubtful.index[0]}"
            plain_csv = delimiter == "," and not doubtful.str.contains(",").any()
            possible = sorted(shown | {"."} if plain_csv else shown)
            if len(possible) != 1:
                possible = []
                faults[name] = (
                    f"{found}, where the mark may set off decimals or thousands. "
                    "Name the decimal mark with --decimal."
                )
            elif not plain_csv:
                remarks[name] = (
                    f"{found}; as in the other columns, '{possible[0]}' was taken for the decimal "
                    "mark (see --decimal)."
                )
        elif not possible and not is_categorical(column):
            faults[name] = _fault(name, column, fit)
        if possible:
            column = pd.Series(_parse(text, possible[0]).to_numpy(False), cells.index)
        columns.append(column)
    table: pd.DataFrame = pd.concat(columns, axis=1).set_axis(cells.columns, axis=1)
    table.attrs = {"faults": faults, "remarks": remarks}
    return table


def _fits(text: pa.Array, mark: str) -> pd.Series[bool]:
    matches = pc.match_substring_regex(text, _PATTERNS[mark]).fill_null(True)
    return pd.Series(matches.to_numpy(False), dtype=bool)


def _parse(text: pa.Array, mark: str) -> pa.Array:
    if mark == ",":
        text = pc.replace_substring(pc.replace_substring(text, ".", ""), ",", ".")
    try:
        return text.cast(pa.float64())
    except pa.ArrowInvalid:
        text = pc.replace_substring_regex(text, f"[,{_SPACERS}]", "")
        return pc.replace_substring(text, "\u2212", "-").cast(pa.float64())


def _fault(name: str, column: pd.Series[str], fits: dict[str, pd.Series[bool]]) -> str:
    """Name the first cell that the mark of most cells cannot read."""
    mark = max(fits, key=lambda mark: fits[mark].sum())
    i = int(fits[mark].argmin())
    row, value = column.index[i], column.iloc[i]
    if is_number(value):
        return (
            f"Column '{name}' has {value!r} in row {row}, which is not a number with the decimal "
            f"mark '{mark}'. Use one mark throughout the column, and check --decimal."
        )
    return not_a_number(name, row, value)
