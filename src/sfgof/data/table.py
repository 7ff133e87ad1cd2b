"""A reading: what the reader of a file has found beside the table's cells."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd


@dataclass(frozen=True, eq=False)
class Reading:
    """All but the first two of these go by a column's name."""

    notes: Sequence[str] = ()  # what was assumed about the file
    advice: str = ""  # what to try if a column is not found
    marks: Mapping[Any, str] = field(default_factory=dict)  # the decimal mark of one that is text
    faults: Mapping[Any, str] = field(default_factory=dict)  # why its mark is unknown
    remarks: Mapping[Any, str] = field(default_factory=dict)  # how its mark was inferred
    codes: Mapping[Any, Mapping[str, float]] = field(default_factory=dict)  # of Stata's labels
    # Its cells as written, if they spell one number in two ways, such as 1.1 and 1.10.
    cells: Mapping[Any, "pd.Series[str]"] = field(default_factory=dict)

    def __deepcopy__(self, _: object) -> Self:
        return self  # or pandas would copy it with every selection of rows


def reading_of(frame: pd.DataFrame) -> Reading:
    """The reading of a table from a file. A user's own DataFrame has an empty one."""
    reading = frame.attrs.get("reading")
    return reading if isinstance(reading, Reading) else Reading()
