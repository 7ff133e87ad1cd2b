"""Define the types of value that an expression can have, and the conversions between them.

numbers      an array of floats, with no axis for a constant; NaN is missing
Logical      likewise, with 1 for TRUE and 0 for FALSE
str, list    a constant text, and several constants such as c(2004, 2005)
Categories   a label for each row
dict         constants by name, such as the weights of contrasts
Variable     a column, which is read as numbers or as labels according to its use

An error is raised as a ValueError that gives the reason; `evaluation` adds the term.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from sfgof.data import columns, numerals
from sfgof.data.language import dates
from sfgof.data.observations import Floats, Mask
from sfgof.data.table import Metadata
from sfgof.errors import InputError, suggestion

Value: TypeAlias = Any


class Logical(np.ndarray[Any, Any]):
    """A logical array holds TRUE, FALSE or missing, as 1, 0 and NaN, which is how R counts them."""


def logical(is_true: Any, missing: Any = False) -> Logical:
    """Return a logical array that is `is_true`, or missing where the mask `missing` is set."""
    return np.where(missing, np.nan, is_true).view(Logical)


TRUE, FALSE = logical(True), logical(False)
NAMED_CONSTANTS: dict[str, Value] = {
    **dict.fromkeys(["TRUE", "True", "T"], TRUE),
    **dict.fromkeys(["FALSE", "False", "F"], FALSE),
    "NA": logical(False, missing=True),
    "Inf": np.inf,
    "pi": np.pi,
}


@dataclass(frozen=True, eq=False)
class Categories:
    """Categories hold a label for each row.

    The first category is the base, unless `contrasts` say otherwise.
    """

    labels: pd.Categorical[Any]
    contrasts: Any = None
    variable: Variable | None = None  # the column that the labels come from


@dataclass(eq=False)
class Variable:
    """A variable is a column of the user's table. What is assumed about it goes into `notes`."""

    name: str
    column: pd.Series[Any]
    metadata: Metadata
    notes: list[str] = field(default_factory=list)

    def numbers(self, advice: str = "") -> Floats:
        """Return the column as floats, or raise an InputError that ends with the advice."""
        if note := self.metadata.decimal_notes.get(self.column.name):
            self.notes.append(note)
        if columns.is_text(self.column):
            if error := self.metadata.decimal_errors.get(self.column.name):
                raise InputError(error + advice)
            if mark := self.metadata.decimal_marks.get(self.column.name):
                return np.asarray(numerals.parse_column(self.column, mark, advice))
        return np.asarray(columns.as_numbers(self.column, advice))

    def categories(self) -> Categories:
        """Return the column as categories, and add a note if two labels are nearly the same."""
        labels, pair = self.labels, columns.find_similar_labels(self.labels)
        if (cells := self.metadata.raw_cells.get(self.column.name)) is not None:
            cells = cells.loc[labels.index]
            spellings = cells.groupby(labels).unique()
            duplicates = [each for each in spellings if len(each) > 1]
            if duplicates:
                labels, pair = columns.as_labels(cells), (duplicates[0][0], duplicates[0][1])
        if pair:
            self.notes.append(f"{self.name} has both {pair[0]!r} and {pair[1]!r} as categories.")
        return Categories(_categorical(labels), variable=self)

    def has_spelling(self, number: str) -> bool:
        """Tell whether a cell has exactly this spelling, where 1.1 and 1.10 are distinct labels."""
        cells = self.metadata.raw_cells.get(self.column.name)
        return cells is not None and bool((cells == number).any())

    @cached_property
    def labels(self) -> pd.Series[Any]:
        """Return the column with its text trimmed and cells such as NA made missing."""
        return columns.as_labels(self.column)

    @property
    def codes(self) -> Mapping[str, float]:
        """Return the number behind each of Stata's value labels."""
        return self.metadata.label_codes.get(self.column.name, {})


def numbers(value: Value) -> Floats:
    """Return a value as floats, or raise a ValueError that says why it is not numeric."""
    if isinstance(value, Variable):
        return value.numbers()
    if isinstance(value, str):
        raise ValueError(f"'{value}' is text, where a number is needed")
    if isinstance(value, list):
        raise ValueError(
            f"{len(value):,} constants cannot be paired with the rows; to match, use %in%"
        )
    if not isinstance(value, float | np.ndarray | np.generic):
        raise ValueError("categories, contrasts and bases are not numbers")
    return np.asarray(value, dtype=np.float64)


def truth(value: Value) -> Floats:
    """Return 1 where a value is not zero, 0 where it is, and NaN where it is missing."""
    return np.abs(np.sign(numbers(value)))


def categories(value: Value) -> Categories:
    """Return a value as categories, one for each distinct number or label."""
    if isinstance(value, Categories):
        return value
    if isinstance(value, Variable):
        return value.categories()
    labels = pd.Series(require_vector(numbers(value)))
    if isinstance(value, Logical):
        labels = labels.map({0: False, 1: True})
    return Categories(_categorical(labels))


def require_vector(array: Any) -> Any:
    """Return the array if it has one value for each row; reject a constant or a matrix."""
    if np.ndim(array) != 1:
        raise ValueError("it needs one value for each row")
    return array


def as_option(value: Value) -> Any:
    """Return a function's option as plain Python: a bool, a number, text, or several of these."""
    if isinstance(value, list):
        return [as_option(element) for element in value]
    if isinstance(value, dict):
        return {name: as_option(element) for name, element in value.items()}
    if varies_by_row(value):
        raise ValueError("an option must be a constant, and not a column")
    if not isinstance(value, float | np.ndarray | np.generic):
        return value
    number = float(value)
    if number.is_integer():
        return bool(number) if isinstance(value, Logical) else int(number)
    return number


def combine(*elements: Value) -> list[Value]:
    """Return R's c(): the constants and the elements of the lists, in one list."""
    flat: list[Value] = []
    for element in elements:
        flat += element if isinstance(element, list) else [element]
    if any(varies_by_row(element) or isinstance(element, list) for element in flat):
        raise ValueError("c() and the right side of %in% take constants, and not columns")
    return flat


def is_array(value: Value) -> bool:
    """Tell whether the value is an array with at least one axis, and so not a constant."""
    return isinstance(value, np.ndarray) and value.ndim > 0


def is_basis(value: Value) -> bool:
    """Tell whether the value is the columns that poly() or bs() made."""
    return hasattr(value, "__formulaic_metadata__")


def varies_by_row(value: Value) -> bool:
    """Tell whether the value has an entry for each row, as opposed to being a constant."""
    return isinstance(value, Variable | Categories) or is_array(value) or is_basis(value)


def is_dates(value: Value) -> bool:
    """Tell whether the value is a column or categories that hold dates."""
    return isinstance(value, Variable | Categories) and dates.holds_dates(pd.Series(value.labels))


def _are_dates(left: Value, right: Value) -> bool:
    """Tell whether == compares dates. Two texts are just texts, unless one is like 2005-01-31."""
    sides = left, right
    if all(map(is_text, sides)) and not any(dates.is_iso(text(side)) for side in sides):
        return False
    return any(map(is_dates, sides))


def is_logical(value: Value) -> bool:
    """Tell whether the value is logical, or a column of only TRUE and FALSE."""
    if isinstance(value, Variable):
        return columns.is_logical(value.column)
    return isinstance(value, Logical)


def is_missing(value: Value) -> Mask:
    """Return a mask of where the value is missing. A constant string never is."""
    if isinstance(value, Variable | Categories):
        return np.asarray(pd.isna(value.labels))
    return np.asarray(False) if isinstance(value, str) else np.isnan(numbers(value))


def is_text(value: Value) -> bool:
    """Tell whether the value is a string or holds strings, even ones that spell numbers."""
    if isinstance(value, Variable | Categories):
        return columns.is_text(pd.Series(np.asarray(value.labels)))
    return isinstance(value, str)


def is_non_numeric_text(value: Value) -> bool:
    """Tell whether the value is a string, or holds text that is not meant as numbers."""
    if isinstance(value, Variable):
        return is_text(value) and columns.is_categorical(value.column) and not is_logical(value)
    return is_text(value)


def text(value: Value) -> Any:
    """Return an array of strings, with None where the value is missing."""
    if is_text(value):
        strings = value if isinstance(value, str) else value.labels
    else:
        strings = np.char.mod("%.15g", _numbers_for_comparison(value, None))
    return np.where(is_missing(value), np.array(None), np.asarray(strings, dtype=object))


def seconds(left: Value, right: Value) -> tuple[Floats, Floats]:
    """Return the two sides of a comparison of dates as numbers."""
    if not all(isinstance(side, str) or is_dates(side) for side in (left, right)):
        raise ValueError("compare dates with a date in quotes, such as '2005-01-31'")
    sides = (side if isinstance(side, str) else pd.Series(side.labels) for side in (left, right))
    return dates.as_seconds(*sides)


def equal(left: Value, right: Value) -> Logical:
    """Return `left == right`: as dates if one side is, as text if both are, else as numbers."""
    for one, other in (left, right), (right, left):
        if isinstance(one, Variable) and isinstance(other, str) and one.has_spelling(other):
            return equal(one.categories(), other)
    if _are_dates(left, right):
        same = np.equal(*seconds(left, right))
    elif (
        is_text(left)
        and is_text(right)
        and (is_non_numeric_text(left) or is_non_numeric_text(right))
    ):
        for one, other in (left, right), (right, left):
            if isinstance(one, Variable | Categories) and isinstance(other, str):
                _note_if_absent(other, categories(one))
        same = text(left) == text(right)
    else:
        same = _numbers_for_comparison(left, right) == _numbers_for_comparison(right, left)
    return logical(same, is_missing(left) | is_missing(right))


def label_equal_to(constant: Value, candidates: Categories) -> Any:
    """Return the label of the category that equals a constant, or None if no row has it."""
    matches = candidates.labels[np.asarray(equal(candidates, constant)) == 1]
    return matches[0] if len(matches) else None


def _numbers_for_comparison(value: Value, other: Value) -> Floats:
    """Return a value as numbers. Text may be a number in quotes, or a label of the other value."""
    if isinstance(value, Categories):
        if is_text(value):
            raise ValueError("the categories are text, so write the label in quotes")
        return np.asarray(value.labels, dtype=np.float64)
    if not isinstance(value, str):
        return numbers(value)
    codes = _label_codes(other)
    try:
        return np.asarray(codes.get(value, value), dtype=np.float64)
    except ValueError:
        if not codes:
            raise ValueError(f"numbers cannot be compared with the text '{value}'") from None
        known = ", ".join(f"'{label}' ({code:g})" for label, code in list(codes.items())[:20])
        raise ValueError(f"the column has no label '{value}'. It has {known}") from None


def _label_codes(value: Value) -> Mapping[str, float]:
    """Return the number behind each text that can stand for one of the value's numbers."""
    is_categories = isinstance(value, Categories)
    if is_logical(value) or (is_categories and value.labels.categories.inferred_type == "boolean"):
        return {"FALSE": 0.0, "TRUE": 1.0}
    variable = value.variable if is_categories else value
    return variable.codes if isinstance(variable, Variable) else {}


def _note_if_absent(label: str, candidates: Categories) -> None:
    """Add a note if no row has this label, which is then likely a typo."""
    known = list(candidates.labels.categories)
    if candidates.variable and label not in known:
        note = f"{candidates.variable.name} is '{label}' in no row used.{suggestion(label, known)}"
        candidates.variable.notes.append(note)


def _categorical(column: pd.Series[Any]) -> pd.Categorical[Any]:
    """Return the column as categories, with whole numbers named 2019 and not 2019.0."""
    labels = pd.Categorical(column).remove_unused_categories()
    distinct: Any = labels.categories
    if column.dtype.kind == "f" and (distinct % 1 == 0).all() and (abs(distinct) < 2**53).all():
        return labels.rename_categories(distinct.astype(np.int64))
    return labels
