"""What an expression can stand for, and how one kind is read as another.

numbers      an array of floats, with no axis for a constant; NaN is missing
Logical      likewise, with 1 for TRUE and 0 for FALSE
str, list    a constant text, and several constants such as c(2004, 2005)
Categories   a label for each row
Variable     a column, which is read as numbers or as labels according to its use

A fault is raised as a ValueError that gives the reason; `evaluation` adds the term.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from sfgof.data import columns
from sfgof.data.observations import Floats, Mask
from sfgof.errors import suggestion

Value: TypeAlias = Any


class Logical(np.ndarray[Any, Any]):
    """TRUE, FALSE or missing. In arithmetic these are 1, 0 and NaN, as in R."""


def logical(truth: Any, missing: Any = False) -> Logical:
    return np.where(missing, np.nan, truth).view(Logical)


@dataclass(frozen=True, eq=False)
class Categories:
    """A label for each row. The first category is the base, unless `contrasts` say otherwise."""

    labels: pd.Categorical[Any]
    contrasts: Any = None
    variable: Variable | None = None  # that the labels come from


@dataclass(eq=False)
class Variable:
    """A column of the user's table. What is assumed in reading it goes into `notes`."""

    name: str
    column: pd.Series[Any]
    attributes: Mapping[Any, Any]  # what the file's reader has said about each column
    notes: list[str] = field(default_factory=list)

    def numbers(self, advice: str = "") -> Floats:
        if remark := self._attribute("remarks"):
            self.notes.append(remark)
        return np.asarray(columns.as_numbers(self.column, advice, self._attribute("faults")))

    def categories(self) -> Categories:
        if pair := columns.lookalikes(self.labels):
            self.notes.append(f"{self.name} has both {pair[0]!r} and {pair[1]!r} as categories.")
        return Categories(_categorical(self.labels), variable=self)

    @cached_property
    def labels(self) -> pd.Series[Any]:
        return columns.as_labels(self.column)

    @property
    def codes(self) -> Mapping[str, float]:
        """The number behind each of Stata's value labels."""
        return self._attribute("codes") or {}

    def _attribute(self, kind: str) -> Any:
        return self.attributes.get(kind, {}).get(self.column.name)


def numbers(value: Value) -> Floats:
    if isinstance(value, Variable):
        return value.numbers()
    if isinstance(value, str):
        raise ValueError(f"'{value}' is text, where a number is needed")
    if isinstance(value, list):
        raise ValueError("several constants cannot be paired with the rows; to match, use %in%")
    if not isinstance(value, float | np.ndarray | np.generic):
        raise ValueError("categories and bases are no numbers")
    return np.asarray(value, dtype=np.float64)


def truth(value: Value) -> Floats:
    """1 where a value is not zero, 0 where it is, and NaN where it is missing."""
    return np.abs(np.sign(numbers(value)))


def categories(value: Value) -> Categories:
    if isinstance(value, Categories):
        return value
    if isinstance(value, Variable):
        return value.categories()
    values = pd.Series(one_for_each_row(numbers(value)))
    if isinstance(value, Logical):
        values = values.map({0: False, 1: True})
    return Categories(_categorical(values))


def one_for_each_row(values: Any) -> Any:
    if np.ndim(values) != 1:
        raise ValueError("it needs one value for each row")
    return values


def constant(value: Value) -> Any:
    """An option of a function, as plain Python: a bool, an int, a float, text or a list."""
    if isinstance(value, list):
        return [constant(element) for element in value]
    if isinstance(value, Variable | Categories) or np.ndim(value):
        raise ValueError("an option must be a constant, and not a column")
    if not isinstance(value, float | np.ndarray | np.generic):
        return value
    number = float(value)
    if number.is_integer():
        return bool(number) if isinstance(value, Logical) else int(number)
    return number


def is_logical(value: Value) -> bool:
    if isinstance(value, Variable):
        return columns.is_logical(value.column)
    return isinstance(value, Logical)


def is_missing(value: Value) -> Mask:
    if isinstance(value, Variable | Categories):
        return np.asarray(pd.isna(value.labels))
    return np.asarray(False) if isinstance(value, str) else np.isnan(numbers(value))


def is_text(value: Value) -> bool:
    if isinstance(value, Variable | Categories):
        return columns.is_text(pd.Series(np.asarray(value.labels)))
    return isinstance(value, str)


def is_words(value: Value) -> bool:
    """Whether it is text that cannot be meant for numbers."""
    if isinstance(value, Variable):
        return is_text(value) and columns.is_categorical(value.column) and not is_logical(value)
    return is_text(value)


def text(value: Value) -> Any:
    """An array of strings, with None where the value is missing."""
    if is_text(value):
        found = value if isinstance(value, str) else value.labels
    else:
        found = np.char.mod("%.15g", _numbers_beside(value, None))
    return np.where(is_missing(value), np.array(None), np.asarray(found, dtype=object))


def equal(left: Value, right: Value) -> Logical:
    """Two values compared as text if both are text, and else as numbers."""
    for one, other in (left, right), (right, left):
        if isinstance(one, Variable | Categories) and isinstance(other, str) and is_text(one):
            _note_if_absent(other, categories(one))
    if is_text(left) and is_text(right) and (is_words(left) or is_words(right)):
        same = text(left) == text(right)
    else:
        same = _numbers_beside(left, right) == _numbers_beside(right, left)
    return logical(same, is_missing(left) | is_missing(right))


def _numbers_beside(value: Value, other: Value) -> Floats:
    """A value as numbers. Text may be a number in quotes, or a value label of the other."""
    if isinstance(value, Categories) and not is_text(value):
        return np.asarray(value.labels, dtype=np.float64)
    if not isinstance(value, str):
        return numbers(value)
    variable = other.variable if isinstance(other, Categories) else other
    codes = variable.codes if isinstance(variable, Variable) else {}
    try:
        return np.asarray(codes.get(value, value), dtype=np.float64)
    except ValueError:
        if not codes:
            raise ValueError(f"numbers cannot be compared with the text '{value}'") from None
        known = ", ".join(f"'{label}' ({code:g})" for label, code in list(codes.items())[:20])
        raise ValueError(f"the column has no label '{value}'. It has {known}") from None


def _note_if_absent(label: str, among: Categories) -> None:
    known = list(among.labels.categories)
    if among.variable and label not in known:
        note = f"{among.variable.name} is '{label}' in no row used.{suggestion(label, known)}"
        among.variable.notes.append(note)


def _categorical(values: pd.Series[Any]) -> pd.Categorical[Any]:
    """Whole numbers become integers, so that a category is named 2019 and not 2019.0."""
    labels = pd.Categorical(values).remove_unused_categories()
    found: Any = labels.categories
    if values.dtype.kind == "f" and (found % 1 == 0).all() and (abs(found) < 2**53).all():
        return labels.rename_categories(found.astype(np.int64))
    return labels
