"""Represent a table independently of how LaTeX or HTML shows it.

Its texts are plain, with any formulas wrapped by `markup.math`.
"""

import re
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from sfgof.pipeline.tables.markup import math


def label_key(name: str) -> str:
    """Return a name in characters that are safe in a LaTeX label."""
    return re.sub(r"[^A-Za-z0-9_.-]", lambda match: f"+{ord(match[0]):x}+", name)


class ColumnHeading(NamedTuple):
    """The two lines above a column of numbers, which also identify the column."""

    shared: str  # spans this column and its neighbours; empty if nothing does
    own: str


class TableEntry(NamedTuple):
    """One number in a table."""

    text: str
    aside: str = ""  # printed after it, in parentheses
    marked: bool = False  # printed in bold, with an asterisk
    error: str = ""  # its standard error, which the HTML page shows on request
    published: str = ""  # the paper's rate, likewise


class TableRow(NamedTuple):
    """One line of a table."""

    subheading: str  # printed once above the neighbouring rows that share it; may be empty
    stubs: tuple[str, ...]  # the texts in the leading columns, such as the scale and n
    entries: dict[ColumnHeading, TableEntry]

    @property
    def has_asides(self) -> bool:
        return any(entry.aside for entry in self.entries.values())


def families(columns: list[ColumnHeading]) -> list[list[ColumnHeading]]:
    """Return the runs of neighbouring columns that have the same shared heading."""
    return [list(family) for _, family in groupby(columns, key=lambda column: column.shared)]


@dataclass(frozen=True)
class Table:
    """A table with its caption and note."""

    label: str
    caption: str
    note: str
    stubs: tuple[str, ...]  # the headings of the leading columns
    rows: list[TableRow]
    columns: list[ColumnHeading]
    variable: str = ""  # what the headings under a shared one are values of, as mathematics
    is_detail: bool = True  # a large report shows it only on request
    caption_latex: str = ""  # the user's, which LaTeX gets in place of the caption

    @staticmethod
    def shared_headings(columns: list[ColumnHeading]) -> list[tuple[str, int]]:
        """Return the upper line of headings, each with the number of columns under it."""
        return [(family[0].shared, len(family)) for family in families(columns)]

    def headings(self, columns: list[ColumnHeading]) -> list[str]:
        """Return the lower line of headings. A family's first names the variable, as in n = 100."""
        headings = list(self.stubs)
        for first, *others in families(columns):
            if first.shared and self.variable:
                headings.append(math(f"{self.variable}={first.own}"))
            else:
                headings.append(first.own)
            headings.extend(column.own for column in others)
        return headings
