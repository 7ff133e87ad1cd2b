"""Represent a report independently of how LaTeX or HTML shows it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

from sfgof.pipeline.tables.table import Table


class Picture(NamedTuple):
    """A picture is a figure that has been drawn, with its caption."""

    caption: str
    svg: bytes


@dataclass(frozen=True)
class CaptionedFigure:
    """A captioned figure marks a picture's place in the report."""

    name: str  # of its file under figures/
    caption: str


@dataclass(frozen=True)
class Listing:
    """A listing is text that is printed verbatim, in a typewriter font."""

    text: str


Content: TypeAlias = str | Table | CaptionedFigure | Listing  # a string is a paragraph


@dataclass(frozen=True)
class Section:
    """A section is a numbered part of the report."""

    title: str
    contents: list[Content]


@dataclass(frozen=True)
class Document:
    """A document holds a whole report, ready to be rendered as HTML or LaTeX."""

    study: str
    title: str
    subtitle: str
    is_large: bool  # the PDF leaves out the detailed tables, and the HTML page collapses them
    sections: list[Section]

    @property
    def table_numbers(self) -> dict[str, str]:
        """Return each table's number by label: 1, 2, ... for experiments, S1, S2, ... otherwise."""
        contents = [content for section in self.sections for content in section.contents]
        labels = [content.label for content in contents if isinstance(content, Table)]
        main = [label for label in labels if label.startswith("tab:")]
        supplementary = [label for label in labels if label not in main]
        numbers = {label: str(number) for number, label in enumerate(main, start=1)}
        return numbers | {label: f"S{n}" for n, label in enumerate(supplementary, start=1)}


class SectionBuilder:
    """A builder collects the sections of a report while a template runs.

    The template calls these methods, and prints the empty string that each returns. Jinja passes
    the body of a `call` block as the function `caller`.
    """

    def __init__(self) -> None:
        self.sections: list[Section] = []

    def start_section(self, title: str) -> str:
        """Start a section, which gets all that is added before the next one starts."""
        self.sections.append(Section(title, []))
        return ""

    def add_paragraph(self, caller: Callable[[], str]) -> str:
        """Add the body of the block as a paragraph."""
        return self._add(_join_lines(caller()))

    def add_table(
        self, table: Table, caption: str = "", caller: Callable[[], str] | None = None
    ) -> str:
        """Add a table. Called with a block, give it this caption, and the body as its note."""
        if caller:
            table = replace(table, caption=_join_lines(caption), note=_join_lines(caller()))
        return self._add(table)

    def add_figure(self, name: str, caller: Callable[[], str]) -> str:
        """Add the figure of this name, with the body of the block as its caption."""
        return self._add(CaptionedFigure(name, _join_lines(caller())))

    def add_listing(self, text: str) -> str:
        """Add a text that keeps its lines and indentation."""
        return self._add(Listing(text))

    def _add(self, content: Content) -> str:
        self.sections[-1].contents.append(content)
        return ""


def _join_lines(text: str) -> str:
    """Return a text on one line, with one space for each line break and the spaces around it."""
    return re.sub(r"\s*\n\s*", " ", text.strip())
