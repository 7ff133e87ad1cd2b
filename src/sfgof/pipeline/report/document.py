"""Represent a report independently of how LaTeX or HTML shows it."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from sfgof.pipeline.tables.table import Table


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
