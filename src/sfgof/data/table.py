"""Hold a user's table together with what was learnt from its file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False)
class Metadata:
    """The metadata hold what was learnt from a file apart from its cells.

    The keys of each mapping are column names.
    """

    notes: Sequence[str] = ()
    """Sentences for the user on what was assumed about the file."""
    advice: str = ""
    """What to try if a column is not found."""
    decimal_marks: Mapping[Any, str] = field(default_factory=dict)
    """The decimal mark of a column that was left as text."""
    decimal_errors: Mapping[Any, str] = field(default_factory=dict)
    """Why a column's decimal mark is unknown."""
    decimal_notes: Mapping[Any, str] = field(default_factory=dict)
    """How a column's decimal mark was inferred."""
    label_codes: Mapping[Any, Mapping[str, float]] = field(default_factory=dict)
    """The number behind each of a Stata column's value labels."""
    raw_cells: Mapping[Any, "pd.Series[str]"] = field(default_factory=dict)
    """A column's cells as written, if they spell one number in two ways, such as 1.1 and 1.10."""


@dataclass(frozen=True, eq=False)
class DataTable:
    """A data table is a DataFrame with its metadata, which are empty unless it came from a file."""

    frame: pd.DataFrame
    metadata: Metadata = field(default_factory=Metadata)
