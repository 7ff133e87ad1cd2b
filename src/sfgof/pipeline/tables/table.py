"""What a report is made of, apart from how LaTeX or HTML shows it.

All text is plain, so that a user's captions and names stay text. Only what `math` has wrapped is
mathematics.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple, TypeAlias

_MATH_DELIMITER = "\0"  # no study file can hold this character


def math(latex: str) -> str:
    """Return a formula, wrapped so that it can stand in plain text."""
    return f"{_MATH_DELIMITER}{latex}{_MATH_DELIMITER}"


def convert_parts(text: str, plain: Callable[[str], str], formula: Callable[[str], str]) -> str:
    """Return the text with `plain` applied to its words and `formula` to its mathematics."""
    converted = []
    for position, part in enumerate(text.split(_MATH_DELIMITER)):
        is_formula = position % 2 == 1
        converted.append(formula(part) if is_formula else plain(part))
    return "".join(converted)


def printed(text: str) -> str:
    """Return roughly the characters that a text prints. A LaTeX command counts as one letter."""

    def letters(formula: str) -> str:
        without_commands = re.sub(r"\\(?!mathrm)[a-zA-Z]+", "x", formula)
        return re.sub(r"\\mathrm|[{}^_]", "", without_commands)

    return convert_parts(text, str, letters)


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


class Picture(NamedTuple):
    """A figure that has been drawn."""

    caption: str
    svg: bytes


@dataclass(frozen=True)
class CaptionedFigure:
    """A picture's place in the report."""

    name: str  # of its file under figures/
    caption: str


@dataclass(frozen=True)
class Listing:
    """Text that is printed as it is, in a typewriter font."""

    text: str


Content: TypeAlias = str | Table | CaptionedFigure | Listing  # a string is a paragraph


@dataclass(frozen=True)
class Section:
    """A numbered section of the report."""

    title: str
    contents: list[Content]


@dataclass(frozen=True)
class Document:
    """A whole report."""

    study: str
    title: str
    subtitle: str
    is_large: bool  # the PDF leaves out the detailed tables, and the HTML page folds them
    sections: list[Section]

    @property
    def table_numbers(self) -> dict[str, str]:
        """Each table's number, by label: 1, 2, ... for the experiments, S1, S2, ... for others."""
        contents = [content for section in self.sections for content in section.contents]
        labels = [content.label for content in contents if isinstance(content, Table)]
        main = [label for label in labels if label.startswith("tab:")]
        supplementary = [label for label in labels if label not in main]
        numbers = {label: str(number) for number, label in enumerate(main, start=1)}
        return numbers | {label: f"S{n}" for n, label in enumerate(supplementary, start=1)}
