"""Fit a grid of entries to the page: split it where it is too wide, break it where too long.

Lengths are estimated here, in ems and lines, because a table may load no package that measures.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby, pairwise
from pathlib import Path

from sfgof.report.latex import render

Row = tuple[str, ...]  # the entries of the leading columns, outermost first
Column = tuple[str, str]  # the heading that it shares with its neighbours, if any, and its own
Entries = dict[tuple[Row, Column], str]

_NARROWEST = 26.0  # keeps the caption and note of a slim table readable
_TIGHT_GAP, _EASY_GAP, _LOOSE_GAP = 0.7, 1.5, 4.0
_GLYPHS = {".": 0.28, " ": 0.33, "=": 1.35, "%": 0.85, "M": 0.92}


@dataclass(frozen=True)
class Page:
    """The room that a table has."""

    font: str
    usual: float  # the width that tables share unless they have too few or too many columns
    widest: float
    lines: float  # with room left for the note
    floats: bool


# LaTeX's article class at 10, 11 and 12 points alike.
MANUSCRIPT = Page(r"\small", usual=32, widest=35, lines=32.5, floats=True)
REPORT = Page(r"\footnotesize", usual=44, widest=53, lines=33, floats=False)


@dataclass(frozen=True)
class Grid:
    """A table's content, in LaTeX."""

    stubs: Row  # the headings of the leading columns
    rows: list[Row]
    columns: list[Column]
    entries: Entries
    variable: str  # what the headings under a shared one are values of


@dataclass(frozen=True)
class Block:
    """As many of a grid's columns as fit side by side."""

    spanners: list[tuple[str, int]]  # each with the number of columns under it
    headings: list[str]
    groups: list[list[tuple[Row, list[str]]]]  # of rows that differ in the last stub only
    width: float  # without the gaps between columns

    @property
    def lines(self) -> float:
        return 3 + sum(len(group) + 0.4 for group in self.groups)


def typeset(
    grid: Grid, templates: Path, page: Page, *, caption: str, align: str = "r", **values: object
) -> str:
    """Return a grid as a LaTeX table; `values` go to the template."""
    blocks = _split(grid, page.widest)
    easy, loose = (max(_width(block, gap) for block in blocks) for gap in (_EASY_GAP, _LOOSE_GAP))
    width = max(_NARROWEST, easy, min(page.usual, loose))
    return render(
        templates,
        "table.tex.j2",
        stubs=grid.stubs,
        blocks=blocks,
        width=f"{width:.0f}em",
        long=sum(block.lines for block in blocks) + len(caption) / 70 > page.lines,
        page=page,
        align=align,
        caption=caption,
        **values,
    )


def _split(grid: Grid, text_width: float) -> list[Block]:
    """Keep columns with a shared heading together if they fit, or else divide them evenly."""

    def fits(columns: list[Column]) -> bool:
        return len(columns) == 1 or _width(_block(grid, columns), _TIGHT_GAP) <= text_width

    if fits(grid.columns):
        return [_block(grid, grid.columns)]
    packed: list[list[Column]] = []
    for _, members in groupby(grid.columns, key=lambda column: column[0]):
        family = list(members)
        divisions = (_divide(family, parts) for parts in range(1, len(family) + 1))
        for part in next(division for division in divisions if all(map(fits, division))):
            if packed and fits(packed[-1] + part):
                packed[-1] += part
            else:
                packed.append(part)
    return [_block(grid, columns) for columns in packed]


def _divide(columns: list[Column], parts: int) -> list[list[Column]]:
    cuts = [len(columns) * i // parts for i in range(parts + 1)]
    return [columns[start:stop] for start, stop in pairwise(cuts)]


def _block(grid: Grid, columns: list[Column]) -> Block:
    rows = [row for row in grid.rows if any((row, column) in grid.entries for column in columns)]
    body = {row: [grid.entries.get((row, column), "--") for column in columns] for row in rows}
    width = sum(_widest(texts) for texts in zip(grid.stubs, *rows, strict=True))
    spanners, headings = [], []
    for spanner, members in groupby(columns, key=lambda column: column[0]):
        family = list(members)
        names = [name for _, name in family]
        if spanner:
            names[0] = f"${grid.variable}={names[0]}$"
        width += max(
            _widest([spanner]),
            sum(
                _widest([name, *(grid.entries.get((row, column), "--") for row in rows)])
                for name, column in zip(names, family, strict=True)
            ),
        )
        spanners.append((spanner, len(family)))
        headings += names
    groups = [list(group) for _, group in groupby(body.items(), key=lambda item: item[0][:-1])]
    return Block(spanners, [*grid.stubs, *headings], groups, width)


def _width(block: Block, gap: float) -> float:
    return block.width + gap * (len(block.headings) - 1)


def _widest(texts: Iterable[str]) -> float:
    """Estimate the width of the longest text, taking a command for one letter."""
    printed = re.sub(r"[${}^_\\]", "", re.sub(r"\\[a-zA-Z]+", "x", max(texts, key=len)))
    return sum(_GLYPHS.get(glyph, 0.75 if glyph.isupper() else 0.5) for glyph in printed)
