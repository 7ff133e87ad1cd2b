"""What a report is made of, apart from how LaTeX or HTML shows it.

All text is plain, so that a user's captions and names stay text. Only what `math` has wrapped is
mathematics.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple, TypeAlias

_MARK = "\0"  # which no study can hold

Column: TypeAlias = tuple[str, str]  # the heading that it shares with its neighbours, and its own


def math(latex: str) -> str:
    return f"{_MARK}{latex}{_MARK}"


def convert(text: str, plain: Callable[[str], str], formula: Callable[[str], str]) -> str:
    parts = text.split(_MARK)
    return "".join((formula if index % 2 else plain)(part) for index, part in enumerate(parts))


def printed(text: str) -> str:
    """Roughly the characters that text comes to, taking a command for one letter."""
    return convert(
        text,
        str,
        lambda f: re.sub(r"\\mathrm|[{}^_]", "", re.sub(r"\\(?!mathrm)[a-zA-Z]+", "x", f)),
    )


def label_key(name: str) -> str:
    """A name in characters that are safe in a LaTeX label."""
    return re.sub(r"[^A-Za-z0-9_.-]", lambda match: f"+{ord(match[0]):x}+", name)


class Entry(NamedTuple):
    text: str
    aside: str = ""  # printed after it, in parentheses
    marked: bool = False
    error: str = ""  # these two are shown on request, where that can be done
    published: str = ""


class Row(NamedTuple):
    panel: str  # a heading that it shares with its neighbours, if any
    stubs: tuple[str, ...]  # the entries of the leading columns, outermost first
    entries: dict[Column, Entry]


@dataclass(frozen=True)
class Table:
    label: str
    caption: str
    note: str
    stubs: tuple[str, ...]  # the headings of the leading columns
    rows: list[Row]
    columns: list[Column]
    variable: str = ""  # what the headings under a shared one are values of, as mathematics
    detail: bool = True  # a long report shows it only on request

    @staticmethod
    def spanners(columns: list[Column]) -> list[tuple[str, int]]:
        """The shared headings, each with the number of columns under it."""
        return [(shared, len(list(under))) for shared, under in groupby(columns, itemgetter(0))]

    def headings(self, columns: list[Column]) -> list[str]:
        """Those of the stubs and of these columns. The first of a family names its variable."""
        return [
            *self.stubs,
            *(
                math(f"{self.variable}={own}") if shared and self.variable and not place else own
                for shared, under in groupby(columns, itemgetter(0))
                for place, (_, own) in enumerate(under)
            ),
        ]


@dataclass(frozen=True)
class Figure:
    name: str  # of its file under figures/
    caption: str


@dataclass(frozen=True)
class Listing:
    text: str


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list[str | Table | Figure | Listing]


@dataclass(frozen=True)
class Document:
    study: str
    title: str
    subtitle: str
    brief: bool  # too long to show every table unasked
    sections: list[Section]

    @property
    def numbers(self) -> dict[str, str]:
        """By label: the experiments' tables count from 1, and the supplementary ones from S1."""
        labels = [b.label for s in self.sections for b in s.blocks if isinstance(b, Table)]
        main = [label for label in labels if label.startswith("tab:")]
        others = [label for label in labels if not label.startswith("tab:")]
        return {
            label: f"{prefix}{number}"
            for prefix, some in (("", main), ("S", others))
            for number, label in enumerate(some, start=1)
        }
