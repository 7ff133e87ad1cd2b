"""Find a column of a user's table by name, and read it as numbers or as category labels."""

from __future__ import annotations

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from sfgof.data.table import DataTable
from sfgof.errors import InputError, suggestion

# Spellings of a missing value, in lower case. "-" is absent because accounts use it for zero, and
# "none" because it is a category.
MISSING = frozenset(
    {"", ".", "..", "na", "n/a", "n.a.", "<na>", "nan", "null"}
    | {"#n/a", "#div/0!", "#num!", "#value!", "#ref!", "#name?", "#null!"}
    | {f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"}
)
_LOGICAL = dict.fromkeys(["TRUE", "True", "true"], "1") | dict.fromkeys(
    ["FALSE", "False", "false"], "0"
)
# Also matches "$12", "5%", "3 ha", "EUR 1.50" and dates, none of which is plainly a category.
_RESEMBLES_NUMBER = r"^\W*\d|\d[.,]\d"


def find_column(name: str, table: DataTable) -> int:
    """Return the position of a column; an exact spelling wins over one in another case."""
    known = [str(column) for column in table.frame.columns]
    matches = [j for j, column in enumerate(known) if column == name]
    if not matches:
        normalised = _normalise_name(name)
        matches = [j for j, column in enumerate(known) if _normalise_name(column) == normalised]
    if len(matches) > 1:
        found = " and ".join(f"'{known[j]}' (column {j + 1})" for j in matches)
        raise InputError(f"The name '{name}' matches more than one column: {found}. Rename one.")
    if not matches:
        raise InputError(_no_such_column_message(name, table))
    return matches[0]


def _no_such_column_message(name: str, table: DataTable) -> str:
    """Return a message with the nearest name or all names, and how to quote one that needs it."""
    known = [str(column) for column in table.frame.columns]
    if nearest := suggestion(name, known):
        choices = nearest
        candidates = [column for column in known if f"'{column}'" in nearest]
    else:
        more = ", ..." if len(known) > 20 else ""
        choices = f" The columns are: {', '.join(known[:20])}{more}."
        # In "man-days", only "man" is looked up.
        normalised = _normalise_name(name)
        candidates = [column for column in known if normalised in _normalise_name(column)]
    need_quoting = [column for column in candidates if quote_name(column) != column]
    advice = table.metadata.advice
    if need_quoting and not advice:
        advice = f" In a formula, write {quote_name(need_quoting[0])}."
    return " ".join([f"There is no column '{name}'.{choices}{advice}", *table.metadata.notes])


def has_column(name: str, frame: pd.DataFrame) -> bool:
    """Tell whether a column has this name, ignoring letter case and spacing."""
    return any(_normalise_name(str(column)) == _normalise_name(name) for column in frame.columns)


def convert_arrow_column(column: pd.Series[Any]) -> pd.Series[Any]:
    """Convert an Arrow-backed column to pandas' default dtype: a dictionary to categories."""
    if not isinstance(column.dtype, pd.ArrowDtype):
        return column
    plain: pd.Series[Any] = pa.array(column).to_pandas()
    plain.index, plain.name = column.index, column.name
    return plain


def quote_name(name: str) -> str:
    """Return a column's name as a formula takes it, in Q('...') if it needs quoting.

    Backticks would do too, but a shell would interpret them.
    """
    return name if re.fullmatch(r"[^\W\d][\w. ]*", name) else f"Q('{name}')"


def _normalise_name(name: str) -> str:
    """Return the name in a form in which letter case and spacing make no difference."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def is_text(column: pd.Series[Any]) -> bool:
    """Tell whether the column holds strings, alone or among other values."""
    return pd.api.types.infer_dtype(column) in ("string", "mixed", "mixed-integer")


def is_categorical(column: pd.Series[Any]) -> bool:
    """Tell whether the column is declared categorical, or is text with nothing like a number."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    return is_text(column) and not as_trimmed_text(column).str.contains(_RESEMBLES_NUMBER).any()


def is_logical(column: pd.Series[Any]) -> bool:
    """Tell whether the column holds only TRUE and FALSE, as such or as text."""
    if is_text(column):
        return bool(as_trimmed_text(column).dropna().isin(list(_LOGICAL)).all())
    return pd.api.types.infer_dtype(column) == "boolean"


def as_labels(column: pd.Series[Any]) -> pd.Series[Any]:
    """Return the column with its text trimmed and cells such as NA made missing."""
    if not is_text(column):
        return column
    text = as_trimmed_text(column).str.normalize("NFKC")
    return text.astype(object).where(text.notna(), None)


def find_similar_labels(labels: pd.Series[Any]) -> tuple[str, str] | None:
    """Return two labels that differ only in case, spacing or punctuation, if there are any."""
    if not is_text(labels):
        return None
    seen: dict[str, str] = {}
    for label in labels.dropna().unique():
        first = seen.setdefault(re.sub(r"[\s._-]", "", label.casefold()), label)
        if first != label:
            return first, label
    return None


def as_numbers(column: pd.Series[Any], advice: str = "") -> pd.Series[float]:
    """Return the column as floats, NaN where missing, or raise on the first non-numeric value."""
    if column.dtype.kind in "biuf":
        return pd.Series(column.to_numpy(np.float64, na_value=np.nan), column.index)
    text = as_trimmed_text(column).replace(_LOGICAL)
    wrong = (pd.to_numeric(text, errors="coerce").isna() & text.notna()).to_numpy(bool)
    if wrong.any():
        i = int(wrong.argmax())
        raise InputError(not_a_number_message(column.name, column.index[i], text.iloc[i]) + advice)
    return pd.Series(text.to_numpy(object, na_value=np.nan).astype(np.float64), column.index)


def not_a_number_message(name: object, row: object, value: str) -> str:
    """Return the error message for text in a numeric column."""
    return (
        f"Column '{name}' has {value[:40]!r} in row {row}, which is not a number. "
        "Correct it, or write NA if it is missing."
    )


def as_trimmed_text(column: pd.Series[Any]) -> pd.Series[str]:
    """Return the column as stripped strings, with cells such as NA made missing."""
    text = column.astype("string").str.strip()
    return text.mask(text.str.lower().isin(MISSING))
