"""Parse columns of text as numbers, with a decimal point or a decimal comma."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sfgof.data.columns import MISSING, as_trimmed_text, is_categorical, not_a_number_message
from sfgof.data.observations import Mask
from sfgof.data.table import DataTable, Metadata
from sfgof.errors import InputError

_THOUSANDS_SEPARATORS = " '\u2019\u00a0\u202f\u2009"  # besides the point and the comma
_MINUS = "\u2212"


def _pattern(mark: str) -> str:
    """Return the regular expression for a number with this decimal mark."""
    thousands_mark = "," if mark == "." else "."
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands_mark}{_THOUSANDS_SEPARATORS}]\d{{3}})+"
    if mark == ".":  # Groups of two before the last are the Indian lakh and crore.
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d{3}"
    plain = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    return rf"^[-+{_MINUS}]?(?:{plain}|(?:{grouped})(?:[{mark}]\d*)?|(?i:inf))$"


_PATTERNS = {mark: _pattern(mark) for mark in ".,"}


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return any(re.match(pattern, cell, re.ASCII) for pattern in _PATTERNS.values())


class _MarkDecision(NamedTuple):
    """A decision holds a column's decimal mark, or the error message if there is none."""

    mark: str = ""
    note: str = ""  # on how the mark was inferred
    error: str = ""


class _TextColumn:
    """A text column holds its cells, and the decimal marks under which they are numbers."""

    def __init__(self, cells: pd.Series[str], allowed_marks: str) -> None:
        self.name = cells.name
        text = pa.array(cells, pa.large_string())
        is_missing = pc.is_in(pc.ascii_lower(text), pa.array(sorted(MISSING)))
        self.text = pc.if_else(is_missing, None, text)
        self.cells = self.text.to_pandas().set_axis(cells.index)
        self.matches = {mark: _matches_mark(self.text, mark) for mark in allowed_marks}
        self.is_numeric = np.any(list(self.matches.values()), axis=0)
        self.has_only_numbers = bool(self.is_numeric.all())
        self.possible_marks = [
            m for m, matches in self.matches.items() if matches[self.is_numeric].all()
        ]

    @property
    def has_long_codes(self) -> bool:
        """Tell whether it holds only digits, and more than a float keeps, as firms' codes may."""
        are_digits = pc.all(pc.utf8_is_digit(self.text)).as_py()
        return bool(are_digits and pc.max(pc.utf8_length(self.text)).as_py() > 15)

    def decide_mark(self, marks_of_file: set[str], delimiter: str | None) -> _MarkDecision:
        """Decide on the column's decimal mark. If both fit, use that of the other columns."""
        if not self.possible_marks:
            return _MarkDecision(error=self._mixed_marks_message())
        if len(self.possible_marks) == 1:
            return _MarkDecision(self.possible_marks[0])
        ambiguous = self.cells[self.is_numeric & self.cells.str.contains("[.,]", na=False)]
        if ambiguous.empty:
            return _MarkDecision(".")
        example = f"Column '{self.name}' has {ambiguous.iloc[0]!r} in row {ambiguous.index[0]}"
        is_plain_csv = delimiter == "," and not ambiguous.str.contains(",").any()
        marks = marks_of_file | {"."} if is_plain_csv else marks_of_file
        if len(marks) != 1:
            return _MarkDecision(
                error=f"{example}, where the mark may separate decimals or thousands. "
                "Name the decimal mark with --decimal."
            )
        (mark,) = marks
        if is_plain_csv:
            return _MarkDecision(mark)
        return _MarkDecision(
            mark,
            f"{example}; as in the other columns, '{mark}' was taken for the decimal mark "
            "(see --decimal).",
        )

    def _mixed_marks_message(self) -> str:
        """Return a message on the first number that the mark of most cells cannot read."""
        mark = max(self.matches, key=lambda mark: self.matches[mark].sum())
        invalid = self.cells[self.is_numeric & ~self.matches[mark]]
        return _invalid_number_message(self.name, invalid.index[0], invalid.iloc[0], mark)


def parse_columns(cells: pd.DataFrame, decimal: str | None, delimiter: str | None) -> DataTable:
    """Return the table with its numeric columns as floats, and metadata on decimal marks."""
    columns = [_TextColumn(column, decimal or ".,") for _, column in cells.items()]
    # A column that only one mark can read, as with 0.5 or 1.234,5, is evidence of the file's mark.
    marks_of_file = {
        column.possible_marks[0]
        for column in columns
        if column.has_only_numbers and len(column.possible_marks) == 1
    }
    converted, marks, errors, notes, raw_cells = [], {}, {}, {}, {}
    for column in columns:
        values = column.cells
        if column.has_only_numbers or not is_categorical(column.cells):
            decision = column.decide_mark(marks_of_file, delimiter)
            if decision.note:
                notes[column.name] = decision.note
            if decision.error:
                errors[column.name] = decision.error
            elif column.has_only_numbers and not column.has_long_codes:
                values = _parse(column.text, decision.mark).set_axis(cells.index)
                if values.nunique() < pc.count_distinct(column.text).as_py():
                    raw_cells[column.name] = column.cells
            else:
                marks[column.name] = decision.mark
        converted.append(values)
    frame: pd.DataFrame = pd.concat(converted, axis=1).set_axis(cells.columns, axis=1)
    metadata = Metadata(
        decimal_marks=marks, decimal_errors=errors, decimal_notes=notes, raw_cells=raw_cells
    )
    return DataTable(frame, metadata)


def parse_column(column: pd.Series[Any], mark: str, advice: str) -> pd.Series[float]:
    """Return text cells as floats, or raise on the first that is invalid with this mark."""
    cells = as_trimmed_text(column)
    text = pa.array(cells, pa.large_string())
    invalid = cells[~_matches_mark(text, mark)]
    if not invalid.empty:
        raise InputError(
            _invalid_number_message(column.name, invalid.index[0], invalid.iloc[0], mark) + advice
        )
    return _parse(text, mark).set_axis(column.index)


def _matches_mark(text: pa.Array, mark: str) -> Mask:
    """Return a mask of the cells that are missing, or numbers with this decimal mark."""
    return np.asarray(pc.match_substring_regex(text, _PATTERNS[mark]).fill_null(True), dtype=bool)


def _parse(text: pa.Array, mark: str) -> pd.Series[float]:
    """Return cells that are known to fit the decimal mark as floats."""
    if mark == ",":
        text = pc.replace_substring(pc.replace_substring(text, ".", ""), ",", ".")
    try:
        numbers = text.cast(pa.float64())
    except pa.ArrowInvalid:
        text = pc.replace_substring_regex(text, f"[,{_THOUSANDS_SEPARATORS}]", "")
        numbers = pc.replace_substring(text, _MINUS, "-").cast(pa.float64())
    return pd.Series(numbers.to_numpy(zero_copy_only=False), dtype=float)


def _invalid_number_message(name: object, row: object, cell: str, mark: str) -> str:
    """Return the error message for a cell that is not a number with this decimal mark."""
    if is_number(cell):
        return (
            f"Column '{name}' has {cell!r} in row {row}, which is not a number with the decimal "
            f"mark '{mark}'. Use one mark throughout the column, and check --decimal."
        )
    return not_a_number_message(name, row, cell)
