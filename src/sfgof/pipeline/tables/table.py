"""Represent a table independently of how LaTeX or HTML shows it.

Its texts are plain, with any formulas wrapped by `markup.math`.
"""

import re
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from sfgof.pipeline.tables.markup import equation


def label_key(name: str) -> str:
    """Return a name in characters that are safe in a LaTeX label."""
    return re.sub(r"[^A-Za-z0-9_.-]", lambda match: f"+{ord(match[0]):x}+", name)


class ColumnHeading(NamedTuple):
    """A heading has several lines above a column of numbers, and identifies that column."""

    spanners: tuple[str, ...]  # from the top; each spans neighbours too, and may be empty
    text: str  # stands above this column alone
    variable: str = ""  # what the text is a value of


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


def spanner_groups(columns: list[ColumnHeading], depth: int) -> list[list[ColumnHeading]]:
    """Return the runs of neighbouring columns whose first `depth` spanners are the same."""
    return [list(run) for _, run in groupby(columns, key=lambda column: column.spanners[:depth])]


def lowest_headings(columns: list[ColumnHeading]) -> list[str]:
    """Return the text above each column. The first under a spanner names the variable: n = 100."""
    headings = []
    for first, *others in spanner_groups(columns, len(columns[0].spanners)):
        headings.append(equation(first.variable, first.text) if first.variable else first.text)
        headings.extend(column.text for column in others)
    return headings


@dataclass(frozen=True)
class Table:
    """A table holds its rows and columns, with its caption and note."""

    label: str
    caption: str
    note: str
    stubs: tuple[str, ...]  # the headings of the leading columns
    rows: list[TableRow]
    columns: list[ColumnHeading]
    is_detail: bool = True  # a large report shows it only on request
    caption_latex: str = ""  # the user's, which LaTeX gets in place of the caption

    @staticmethod
    def spanners(columns: list[ColumnHeading]) -> list[list[tuple[str, int]]]:
        """Return each line of spanners that is not empty, with the number of columns of each."""
        lines = [
            [(run[0].spanners[line], len(run)) for run in spanner_groups(columns, line + 1)]
            for line in range(len(columns[0].spanners))
        ]
        return [line for line in lines if any(text for text, _ in line)]

    def headings(self, columns: list[ColumnHeading]) -> list[str]:
        """Return the lowest line of headings, with those of the stubs."""
        return [*self.stubs, *lowest_headings(columns)]
