"""Fit a table to LaTeX's page: columns that are too wide go into blocks, one below the other, and
what is then too long goes into parts, each a float of its own.

Lengths are estimated here, in ems and lines, because a table may load no package that measures.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from math import ceil

from sfgof.report.document import Column, Entry, Row, Table, printed

EMPTY = Entry("\N{EN DASH}")

_NARROWEST = 26.0  # keeps the caption and note of a slim table readable
_ONE_OF_TWO = 20.0  # the width of a column of two, at 12 points
_TIGHT_GAP, _EASY_GAP, _LOOSE_GAP = 0.7, 1.5, 4.0
_GLYPHS = {".": 0.28, ",": 0.28, " ": 0.33, "(": 0.39, ")": 0.39, "=": 1.35, "%": 0.85, "M": 0.92}
_GLYPHS |= {"m": 0.84, "w": 0.73, "W": 1.03, "_": 0.45, "-": 0.78}
_ASIDE = 0.8  # the size of its type
# Up to 16 characters, which end at a joint of the name if it has one.
_HEADING_LINE = re.compile(r".{1,16}$|.{1,15}[_/ ]|.{1,16}(?=\()|.{16}")
_LONGEST_SLIM_CAPTION = 10  # lines
_KEPT_TOGETHER = 12  # a longer group of rows may be broken


@dataclass(frozen=True)
class Page:
    """The room that a table has, in its own font."""

    font: str
    usual: float  # the width that tables share unless they have too few or too many columns
    widest: float
    lines: float
    floats: bool


# The article and elsarticle classes at 12 points, which leave the least room.
MANUSCRIPT = Page(r"\small", usual=32, widest=35, lines=39.7, floats=True)
REPORT = Page(r"\footnotesize", usual=44, widest=53, lines=60, floats=False)


@dataclass(frozen=True)
class Block:
    """As many of a table's columns as fit side by side, with some or all of their rows."""

    columns: list[Column]
    groups: list[list[Row]]  # of rows that differ in the last stub only
    width: float  # without the gaps between columns


@dataclass(frozen=True)
class Layout:
    parts: list[list[Block]]
    width: float
    slim: bool  # fits one column of two


def lay_out(table: Table, page: Page) -> Layout:
    blocks = split(table, page.widest)
    tight, easy, loose = (
        max(_width(table, block, gap) for block in blocks)
        for gap in (_TIGHT_GAP, _EASY_GAP, _LOOSE_GAP)
    )
    width = max(_NARROWEST, easy, min(page.usual, loose))
    slim = tight <= _ONE_OF_TWO and _lines(table.caption, _ONE_OF_TWO) <= _LONGEST_SLIM_CAPTION
    narrowest = _ONE_OF_TWO if slim and page.floats else min(width, page.widest)
    return Layout(list(_parts(table, blocks, page.lines, narrowest)), width, slim)


def whole(table: Table) -> Block:
    return _block(table, table.columns)


def heading_lines(heading: str) -> list[str]:
    """A long name, as a user's test can have, is set in several lines."""
    lines = _HEADING_LINE.findall(heading) if printed(heading) == heading else [heading]
    return [line.strip() for line in lines]


def _parts(table: Table, blocks: list[Block], room: float, width: float) -> Iterator[list[Block]]:
    """Fill each part with groups of rows. The first has the caption, and the last the note."""
    units = [
        (block, unit)
        for block in blocks
        for group in block.groups
        for unit in ([group] if len(group) <= _KEPT_TOGETHER else [[row] for row in group])
    ]
    # Heights in lines: rules and skips as booktabs sets them, and the note in a smaller font.
    part: list[Block] = []
    used, panel = 1.2 + 1.07 * _lines(f"Table 00: {table.caption}", width / 1.05), ""
    for position, (block, unit) in enumerate(units, start=1):
        head = 2.6 + 0.9 * bool(part) + max(len(heading_lines(name)) for _, name in block.columns)
        title = 0.4 + _lines(unit[0].panel, width) if unit[0].panel else 0
        rest = len(unit) + (
            0.9 * _lines(f"Note: {table.note}", width / 0.9) if position == len(units) else 0
        )
        same_block = bool(part) and part[-1].columns is block.columns
        same_group = same_block and _group(part[-1].groups[-1][0]) == _group(unit[0])
        needed = rest + (
            title * (unit[0].panel != panel) + 0.4 * (not same_group)
            if same_block
            else head + title
        )
        if used + needed > room:
            yield part
            part, used, needed, same_block = [], 2.5, rest + head + title, False
        if not same_block:
            part.append(replace(block, groups=[]))
        if same_block and same_group:
            part[-1].groups[-1] += unit
        else:
            part[-1].groups.append(list(unit))
        used, panel = used + needed, unit[0].panel
    yield part


def split(table: Table, text_width: float) -> list[Block]:
    """Keep columns with a shared heading together if they fit, or else divide them evenly."""
    widths = {column: _column_width(table, column) for column in table.columns}
    stubs = _stub_width(table)

    def fits(columns: list[Column]) -> bool:
        gaps = _TIGHT_GAP * (len(table.stubs) + len(columns) - 1)
        return (
            len(columns) == 1 or stubs + _columns_width(table, columns, widths) + gaps <= text_width
        )

    packed: list[list[Column]] = []
    for _, members in groupby(table.columns, key=lambda column: column[0]):
        family = list(members)
        divisions = (_divide(family, parts) for parts in range(1, len(family) + 1))
        for part in next(division for division in divisions if all(map(fits, division))):
            if packed and fits(packed[-1] + part):
                packed[-1] += part
            else:
                packed.append(part)
    return [
        replace(_block(table, c), width=stubs + _columns_width(table, c, widths)) for c in packed
    ]


def _divide(columns: list[Column], parts: int) -> list[list[Column]]:
    cuts = [len(columns) * i // parts for i in range(parts + 1)]
    return [columns[start:stop] for start, stop in pairwise(cuts)]


def _block(table: Table, columns: list[Column]) -> Block:
    rows = [row for row in table.rows if any(column in row.entries for column in columns)]
    return Block(columns, [list(group) for _, group in groupby(rows, key=_group)], 0.0)


def _group(row: Row) -> tuple[str, ...]:
    return row.panel, *row.stubs[:-1]


def _stub_width(table: Table) -> float:
    columns = zip(table.stubs, *(row.stubs for row in table.rows), strict=True)
    return sum(max(map(_ems, set(texts))) for texts in columns)


def _column_width(table: Table, column: Column) -> float:
    entries = [row.entries.get(column, EMPTY) for row in table.rows]
    text, aside = (max((getattr(e, key) for e in entries), key=len) for key in ("text", "aside"))
    body = _ems(text) + (0.35 + _ASIDE * _ems(f"({aside})") if aside else 0)
    return max(body, *map(_ems, heading_lines(column[1])))


def _columns_width(table: Table, columns: Iterable[Column], widths: dict[Column, float]) -> float:
    total = 0.0
    for shared, members in groupby(columns, key=lambda column: column[0]):
        first, *others = members
        named = _ems(f"x={first[1]}") if shared and table.variable else 0
        total += max(_ems(shared), max(widths[first], named) + sum(widths[c] for c in others))
    return total


def _width(table: Table, block: Block, gap: float) -> float:
    return block.width + gap * (len(table.stubs) + len(block.columns) - 1)


def _ems(text: str) -> float:
    return sum(
        _GLYPHS.get(g, 0.75 if g.isupper() else 0.5 if g.isascii() else 0.8) for g in printed(text)
    )


def _lines(text: str, width: float) -> int:
    """Allows for letters that no font has, which are printed as their code in some five ems."""
    unusual = sum(not " " <= glyph <= "~" for glyph in printed(text))
    return ceil((_ems(text) + 4 * unusual) / width)
