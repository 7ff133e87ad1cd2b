"""Columns of text read as numbers, with a decimal point or a decimal comma."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sfgof.data.columns import MISSING, is_categorical, not_a_number, trimmed_text
from sfgof.data.observations import Mask
from sfgof.data.table import DataTable, Metadata
from sfgof.errors import InputError

_SPACERS = " '\u2019\u00a0\u202f\u2009"  # which may set off thousands
_MINUS = "\u2212"


def _pattern(mark: str) -> str:
    """Return the regular expression for a number with this decimal mark."""
    thousands_mark = "," if mark == "." else "."
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands_mark}{_SPACERS}]\d{{3}})+"
    if mark == ".":  # Groups of two before the last are the Indian lakh and crore.
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d{3}"
    plain = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    return rf"^[-+{_MINUS}]?(?:{plain}|(?:{grouped})(?:[{mark}]\d*)?|(?i:inf))$"


_PATTERNS = {mark: _pattern(mark) for mark in ".,"}


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return any(re.match(pattern, cell, re.ASCII) for pattern in _PATTERNS.values())


class _Decision(NamedTuple):
    """The decimal mark of a column, or the fault that leaves it without one."""

    mark: str = ""
    remark: str = ""  # on how the mark was inferred
    fault: str = ""


class _TextColumn:
    """A column of cells, and the decimal marks under which they are numbers."""

    def __init__(self, cells: pd.Series[str], allowed_marks: str) -> None:
        self.name = cells.name
        text = pa.array(cells, pa.large_string())
        is_missing = pc.is_in(pc.ascii_lower(text), pa.array(sorted(MISSING)))
        self.text = pc.if_else(is_missing, None, text)
        self.cells = self.text.to_pandas().set_axis(cells.index)
        self.fits = {mark: _fits(self.text, mark) for mark in allowed_marks}
        self.is_readable = np.any(list(self.fits.values()), axis=0)
        self.has_only_numbers = bool(self.is_readable.all())
        self.possible_marks = [m for m, fits in self.fits.items() if fits[self.is_readable].all()]

    @property
    def has_long_codes(self) -> bool:
        """Whether it holds only digits, and more of them than a float does, as firms' codes may."""
        are_digits = pc.all(pc.utf8_is_digit(self.text)).as_py()
        return bool(are_digits and pc.max(pc.utf8_length(self.text)).as_py() > 15)

    def decide(self, marks_of_file: set[str], delimiter: str | None) -> _Decision:
        """Return the mark of the cells that are numbers, with the help of the other columns."""
        if not self.possible_marks:
            return _Decision(fault=self._mixed_marks())
        if len(self.possible_marks) == 1:
            return _Decision(self.possible_marks[0])
        doubtful = self.cells[self.is_readable & self.cells.str.contains("[.,]", na=False)]
        if doubtful.empty:
            return _Decision(".")
        example = f"Column '{self.name}' has {doubtful.iloc[0]!r} in row {doubtful.index[0]}"
        is_plain_csv = delimiter == "," and not doubtful.str.contains(",").any()
        marks = marks_of_file | {"."} if is_plain_csv else marks_of_file
        if len(marks) != 1:
            return _Decision(
                fault=f"{example}, where the mark may set off decimals or thousands. "
                "Name the decimal mark with --decimal."
            )
        (mark,) = marks
        if is_plain_csv:
            return _Decision(mark)
        return _Decision(
            mark,
            f"{example}; as in the other columns, '{mark}' was taken for the decimal mark "
            "(see --decimal).",
        )

    def _mixed_marks(self) -> str:
        """Return a message on the first number that the mark of most cells cannot read."""
        mark = max(self.fits, key=lambda mark: self.fits[mark].sum())
        misfits = self.cells[self.is_readable & ~self.fits[mark]]
        return _unreadable(self.name, misfits.index[0], misfits.iloc[0], mark)


def with_numbers(cells: pd.DataFrame, decimal: str | None, delimiter: str | None) -> DataTable:
    """Return the table with its number columns converted, and what was found on the way."""
    columns = [_TextColumn(column, decimal or ".,") for _, column in cells.items()]
    # A column that only one mark can read, as with 0.5 or 1.234,5, speaks for the file.
    marks_of_file = {
        column.possible_marks[0]
        for column in columns
        if column.has_only_numbers and len(column.possible_marks) == 1
    }
    converted, marks, faults, remarks, as_written = [], {}, {}, {}, {}
    for column in columns:
        values = column.cells
        if column.has_only_numbers or not is_categorical(column.cells):
            decision = column.decide(marks_of_file, delimiter)
            if decision.remark:
                remarks[column.name] = decision.remark
            if decision.fault:
                faults[column.name] = decision.fault
            elif column.has_only_numbers and not column.has_long_codes:
                values = _parse(column.text, decision.mark).set_axis(cells.index)
                if values.nunique() < pc.count_distinct(column.text).as_py():
                    as_written[column.name] = column.cells
            else:
                marks[column.name] = decision.mark
        converted.append(values)
    frame: pd.DataFrame = pd.concat(converted, axis=1).set_axis(cells.columns, axis=1)
    metadata = Metadata(
        decimal_marks=marks, decimal_errors=faults, decimal_notes=remarks, raw_cells=as_written
    )
    return DataTable(frame, metadata)


def with_mark(column: pd.Series[Any], mark: str, advice: str) -> pd.Series[float]:
    """Return cells of text as floats, or name the first that is no number with this mark."""
    cells = trimmed_text(column)
    text = pa.array(cells, pa.large_string())
    misfits = cells[~_fits(text, mark)]
    if not misfits.empty:
        raise InputError(_unreadable(column.name, misfits.index[0], misfits.iloc[0], mark) + advice)
    return _parse(text, mark).set_axis(column.index)


def _fits(text: pa.Array, mark: str) -> Mask:
    """Return a mask of the cells that are missing, or numbers with this decimal mark."""
    return np.asarray(pc.match_substring_regex(text, _PATTERNS[mark]).fill_null(True), dtype=bool)


def _parse(text: pa.Array, mark: str) -> pd.Series[float]:
    """Return cells that are known to fit the decimal mark as floats."""
    if mark == ",":
        text = pc.replace_substring(pc.replace_substring(text, ".", ""), ",", ".")
    try:
        numbers = text.cast(pa.float64())
    except pa.ArrowInvalid:
        text = pc.replace_substring_regex(text, f"[,{_SPACERS}]", "")
        numbers = pc.replace_substring(text, _MINUS, "-").cast(pa.float64())
    return pd.Series(numbers.to_numpy(zero_copy_only=False), dtype=float)


def _unreadable(name: object, row: object, cell: str, mark: str) -> str:
    """Return the message for a cell that is no number with this decimal mark."""
    if is_number(cell):
        return (
            f"Column '{name}' has {cell!r} in row {row}, which is not a number with the decimal "
            f"mark '{mark}'. Use one mark throughout the column, and check --decimal."
        )
    return not_a_number(name, row, cell)
