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
    """A heading has two lines above a column of numbers, and identifies that column."""

    spanner: str  # spans this column and its neighbours; empty if nothing does
    text: str  # stands above this column alone


class TableEntry(NamedTuple):
    """An entry is one formatted number in a table, with its annotations."""

    text: str
    parenthetical: str = ""  # printed after it, in parentheses
    marked: bool = False  # printed in bold, with an asterisk
    error: str = ""  # its standard error, which the HTML page shows on request
    published: str = ""  # the paper's rate, also shown on request


class TableRow(NamedTuple):
    """A row holds its leading labels (the stubs), and its entries by column."""

    subheading: str  # printed once above the neighbouring rows that share it; may be empty
    stubs: tuple[str, ...]  # the texts in the leading columns, such as the scale and n
    entries: dict[ColumnHeading, TableEntry]

    @property
    def has_parentheticals(self) -> bool:
        """Return whether any entry is followed by a number in parentheses."""
        return any(entry.parenthetical for entry in self.entries.values())


def spanner_groups(columns: list[ColumnHeading]) -> list[list[ColumnHeading]]:
    """Return the runs of neighbouring columns that have the same spanner."""
    return [list(group) for _, group in groupby(columns, key=lambda column: column.spanner)]


@dataclass(frozen=True)
class Table:
    """A table holds its rows and columns, with its caption and note."""

    label: str
    caption: str
    note: str
    stubs: tuple[str, ...]  # the headings of the leading columns
    rows: list[TableRow]
    columns: list[ColumnHeading]
    variable: str = ""  # what the headings under a spanner are values of, as mathematics
    is_detail: bool = True  # a large report shows it only on request
    caption_latex: str = ""  # the user's, which LaTeX gets in place of the caption

    @staticmethod
    def spanners(columns: list[ColumnHeading]) -> list[tuple[str, int]]:
        """Return the upper line of headings, each with the number of columns that it spans."""
        return [(group[0].spanner, len(group)) for group in spanner_groups(columns)]

    def headings(self, columns: list[ColumnHeading]) -> list[str]:
        """Return the lower line of headings. A spanner's first names the variable: n = 100."""
        headings = list(self.stubs)
        for first, *others in spanner_groups(columns):
            if first.spanner and self.variable:
                headings.append(math(f"{self.variable}={first.text}"))
            else:
                headings.append(first.text)
            headings.extend(column.text for column in others)
        return headings
