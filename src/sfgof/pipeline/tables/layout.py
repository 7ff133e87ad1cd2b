"""Fit a table to LaTeX's page.

Columns that are too wide go into blocks, one below the other. What is then too long goes into
parts, each a float of its own. Lengths are estimated here, in ems and lines, because a table may
load no package that measures.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, groupby, pairwise
from math import ceil

from sfgof.pipeline.tables.markup import visible_text, wrap
from sfgof.pipeline.tables.table import (
    ColumnHeading,
    Table,
    TableEntry,
    TableRow,
    lowest_headings,
    spanner_groups,
)

EMPTY = TableEntry("\N{EN DASH}")

# Widths, in ems.
_NORMAL_GAP, _LOOSE_GAP = 1.5, 3.0  # between a table's columns
_GLYPH_WIDTHS = {".": 0.28, ",": 0.28, " ": 0.33, "(": 0.39, ")": 0.39, "=": 1.35, "%": 0.85}
_GLYPH_WIDTHS |= {"M": 0.92, "m": 0.84, "w": 0.73, "W": 1.03, "_": 0.45, "-": 0.78}
_BEFORE_PARENTHETICAL, _PARENTHETICAL_SIZE = 0.35, 0.94
_BOLD_SIZE = 1.16
_GAP_WITH_ASTERISK = 1.0

# A column of a two-column page: its points, its ems at the largest font size, and the points of an
# em at each size to which a table may shrink there.
_COLUMN_POINTS, _COLUMN_EMS = 219.0, 21.5
_POINTS_PER_EM = {8: 8.5, 7: 7.98, 6: 7.34}
_MIN_GAP_POINTS = 2.9

# Heights, in lines, with rules and skips as booktabs sets them.
_AROUND_CAPTION = 1.2
_CONTINUED = 2.5  # "Table 1 (continued)"
_RULES = 2.6  # of a block, with its line of spanners
_FURTHER_SPANNERS = 1.5  # a second line of them
_BETWEEN_BLOCKS = 0.9
_BETWEEN_GROUPS = 0.4

_CAPTION_SIZE = 1.2  # its size, relative to the table's font
_MAX_UNBROKEN_ROWS = 12  # a longer group of rows may be broken
# Up to 16 characters, which end at a separator in the name if it has one.
_HEADING_LINE = re.compile(r".{1,16}$|.{1,15}[_/ ]|.{1,16}(?=\()|.{16}")


@dataclass(frozen=True)
class Page:
    """A page gives the room that a table has, in ems and lines of the table's font."""

    default_width: float  # which tables have unless they have too few or too many columns
    max_width: float  # with tight gaps
    tight_gap: float
    lines: float
    floats: bool  # as in a manuscript, where a table must also fit a column and pass through pandoc


# The article and elsarticle classes at 12 points, which leave the least room.
MANUSCRIPT = Page(default_width=33, max_width=30, tight_gap=0.4, lines=45, floats=True)
REPORT = Page(default_width=44, max_width=53, tight_gap=0.7, lines=60, floats=False)


@dataclass(frozen=True)
class ColumnBlock:
    """A block holds as many columns as fit side by side, with some or all of their rows."""

    columns: list[ColumnHeading]
    groups: list[list[TableRow]]  # of rows that differ in the last stub only
    width: float  # without the gaps between columns


@dataclass(frozen=True)
class Layout:
    """A layout says how a table is divided into floats, and how wide and tight it is set."""

    parts: list[list[ColumnBlock]]  # the blocks of each float
    width: float
    gap: float  # between columns
    wrap_subheading: Callable[[str], list[str]]  # breaks it into lines
    narrow_font_size: int | None = None  # in points, if the table must shrink to fit a column
    narrow_gap: float = 0.0  # in points, at that size


def lay_out(table: Table, page: Page) -> Layout:
    """Return the layout of a table on this page."""
    blocks = column_blocks(table, page)

    def width_with(gap: float) -> float:
        return max(block.width + gap * _gap_count(table, block.columns) for block in blocks)

    def gap_for(width: float) -> float:
        return min((width - block.width) / _gap_count(table, block.columns) for block in blocks)

    fits_one_column = page.floats and width_with(2 * page.tight_gap) <= _COLUMN_EMS
    limit = _COLUMN_EMS if fits_one_column else max(page.default_width, page.max_width)
    text_width = max(_COLUMN_EMS, width_with(page.tight_gap)) if page.floats else page.max_width
    wrap_subheading = partial(_wrap, width=text_width - _LOOSE_GAP)
    longest = max(
        _ems(line) for row in table.rows for line in wrap_subheading(row.subheading) or [""]
    )
    wanted = max(width_with(_NORMAL_GAP), min(page.default_width, width_with(_LOOSE_GAP)), longest)
    width = min(wanted, limit)
    parts = list(
        _parts(table, blocks, page, wrap_subheading, _COLUMN_EMS if page.floats else limit, limit)
    )
    layout = Layout(parts, width, min(gap_for(width), _LOOSE_GAP), wrap_subheading)
    if fits_one_column or not page.floats:
        return layout
    gaps = {size: em * gap_for(_COLUMN_POINTS / em) for size, em in _POINTS_PER_EM.items()}
    size = max(
        (size for size, gap in gaps.items() if gap >= _MIN_GAP_POINTS),
        default=min(gaps),
    )
    return replace(layout, narrow_font_size=size, narrow_gap=min(gaps[size], _LOOSE_GAP * size))


def single_block(table: Table) -> ColumnBlock:
    """Return all of a table as one block, whose width is not measured."""
    return ColumnBlock(table.columns, _row_groups(table, table.columns), width=0.0)


def column_blocks(table: Table, page: Page) -> list[ColumnBlock]:
    """Split a table into blocks. Columns under one spanner stay together, or divide evenly."""
    widths = {column: _column_width(table, column, page) for column in table.columns}
    stub_width = _stub_width(table)

    def width_of(columns: list[ColumnHeading]) -> float:
        return stub_width + _spanned_width(columns, widths)

    # An asterisk stands in the gap after its column, unless a parenthetical follows it.
    entries = (entry for row in table.rows for entry in row.entries.values())
    has_asterisk = any(entry.marked and not entry.parenthetical for entry in entries)
    gap = _GAP_WITH_ASTERISK if has_asterisk else page.tight_gap

    def fits(columns: list[ColumnHeading]) -> bool:
        gaps = gap * _gap_count(table, columns)
        return len(columns) == 1 or width_of(columns) + gaps <= page.max_width

    blocks: list[list[ColumnHeading]] = []
    for spanned in spanner_groups(table.columns, 1):
        for piece in _fitting_pieces(spanned, fits):
            if blocks and fits(blocks[-1] + piece):
                blocks[-1] += piece
            else:
                blocks.append(piece)
    return [
        ColumnBlock(columns, _row_groups(table, columns), width_of(columns)) for columns in blocks
    ]


def _fitting_pieces(
    columns: list[ColumnHeading], fits: Callable[[list[ColumnHeading]], bool], depth: int = 2
) -> list[list[ColumnHeading]]:
    """Divide columns evenly into the fewest pieces that fit, between lower spanners if possible."""
    units = [[column] for column in columns]
    if depth <= len(columns[0].spanners):
        units = spanner_groups(columns, depth)
    if not all(map(fits, units)):
        return [piece for unit in units for piece in _fitting_pieces(unit, fits, depth + 1)]
    piece_count = 1
    while not all(map(fits, _divide(units, piece_count))):
        piece_count += 1
    return _divide(units, piece_count)


def heading_lines(heading: str) -> list[str]:
    """Return the lines of a column's heading. A long name of a user's test takes several."""
    has_mathematics = visible_text(heading) != heading
    lines = [heading] if has_mathematics else _HEADING_LINE.findall(heading)
    return [line.strip() for line in lines]


def _wrap(text: str, width: float) -> list[str]:
    """Return the lines of a text, none of them wider than this unless one formula is."""
    for characters in range(len(text) + 1, 0, -1):
        if max(map(_ems, lines := wrap(text, characters)), default=0) <= width:
            return lines
    return [text]


def _parts(
    table: Table,
    blocks: list[ColumnBlock],
    page: Page,
    wrap_subheading: Callable[[str], list[str]],
    narrowest: float,
    width: float,
) -> Iterator[list[ColumnBlock]]:
    """Yield the blocks of each float. The first float has the caption, and the last the note."""
    runs = [(block, rows) for block in blocks for rows in _unbreakable_runs(block)]
    part: list[ColumnBlock] = []
    caption = f"Table 00: {table.caption_latex or table.caption}"
    heights = [
        _CAPTION_SIZE * _line_count(caption, each / _CAPTION_SIZE) for each in (width, narrowest)
    ]
    # In a narrow column the caption is longer, but the rest shrinks by a fifth.
    used = _AROUND_CAPTION + max(heights[0], heights[1] / 0.8 - 8)
    for position, (block, rows) in enumerate(runs, start=1):
        body: float = sum(2 if page.floats and row.has_parentheticals else 1 for row in rows)
        if position == len(runs):
            body += _line_count(f"Note: {table.note}", width)
        subheading = len(wrap_subheading(rows[0].subheading))
        headings = _headings_height(block, follows_another=bool(part))

        continues_block = bool(part) and part[-1].columns is block.columns
        if continues_block:
            row_above = part[-1].groups[-1][-1]
            needed = body
            if rows[0].subheading != row_above.subheading:
                needed += subheading
            if _group_key(rows[0]) != _group_key(row_above):
                needed += _BETWEEN_GROUPS
        else:
            needed = headings + subheading + body
        # pandoc would give each block of a float the caption, and a number of its own.
        if used + needed > page.lines or (part and page.floats and not continues_block):
            yield part
            part, used = [], _CONTINUED
            needed = headings + subheading + body
        _append_rows(part, block, rows)
        used += needed
    yield part


def _unbreakable_runs(block: ColumnBlock) -> Iterator[list[TableRow]]:
    """Yield the rows that stay on one page: a short group whole, and a long one row by row."""
    for group in block.groups:
        if len(group) <= _MAX_UNBROKEN_ROWS:
            yield group
        else:
            yield from ([row] for row in group)


def _append_rows(part: list[ColumnBlock], block: ColumnBlock, rows: list[TableRow]) -> None:
    """Add some of a block's rows to a float, in its last block and group if they belong there."""
    if not part or part[-1].columns is not block.columns:
        part.append(replace(block, groups=[]))
    groups = part[-1].groups
    if groups and _group_key(groups[-1][-1]) == _group_key(rows[0]):
        groups[-1].extend(rows)
    else:
        groups.append(list(rows))


def _headings_height(block: ColumnBlock, *, follows_another: bool) -> float:
    """Return the lines that a block's headings and rules take, with any skip above them."""
    height = _RULES + max(len(heading_lines(column.text)) for column in block.columns)
    height += _FURTHER_SPANNERS * len(Table.spanners(block.columns)[1:])
    return height + _BETWEEN_BLOCKS if follows_another else height


def _divide(units: list[list[ColumnHeading]], piece_count: int) -> list[list[ColumnHeading]]:
    """Join the units of columns into `piece_count` pieces with nearly equally many units."""
    cuts = [len(units) * piece // piece_count for piece in range(piece_count + 1)]
    return [list(chain(*units[start:stop])) for start, stop in pairwise(cuts)]


def _row_groups(table: Table, columns: list[ColumnHeading]) -> list[list[TableRow]]:
    """Return the rows that have an entry in these columns, in their groups."""
    rows = [row for row in table.rows if any(column in row.entries for column in columns)]
    return [list(group) for _, group in groupby(rows, key=_group_key)]


def _group_key(row: TableRow) -> tuple[str, ...]:
    """Return what the rows of a group share: the subheading and all stubs but the last."""
    return row.subheading, *row.stubs[:-1]


def _gap_count(table: Table, columns: list[ColumnHeading]) -> int:
    return len(table.stubs) + len(columns)  # with half a gap at each edge


def _stub_width(table: Table) -> float:
    """Return the width of all leading columns together."""
    columns = zip(table.stubs, *(row.stubs for row in table.rows), strict=True)
    return sum(max(map(_ems, set(texts))) for texts in columns)


def _column_width(table: Table, column: ColumnHeading, page: Page) -> float:
    """Return the width of a column's longest entry or of its heading, whichever is more."""
    entries = [row.entries.get(column, EMPTY) for row in table.rows]
    width = _ems(max((entry.text for entry in entries), key=len))
    width = max([width, *(_BOLD_SIZE * _ems(entry.text) for entry in entries if entry.marked)])
    parenthetical = max((entry.parenthetical for entry in entries), key=len)
    if parenthetical and page.floats:  # it stands below
        width = max(width, _ems(f"({parenthetical})"))
    elif parenthetical:
        width += _BEFORE_PARENTHETICAL + _PARENTHETICAL_SIZE * _ems(f"({parenthetical})")
    return max(width, *map(_ems, heading_lines(column.text)))


def _spanned_width(
    columns: list[ColumnHeading], widths: dict[ColumnHeading, float], line: int = 0
) -> float:
    """Return the width of the columns under the spanners from this line on, which may be wider."""
    first, *others = columns
    if line == len(first.spanners):
        named = _ems(lowest_headings(columns)[0]) if first.variable else 0
        return max(widths[first], named) + sum(widths[column] for column in others)
    return sum(
        max(_ems(run[0].spanners[line]), _spanned_width(run, widths, line + 1))
        for run in spanner_groups(columns, line + 1)
    )


def _ems(text: str) -> float:
    """Return the estimated width of a text, in ems."""
    return sum(map(_glyph_width, visible_text(text)))


def _glyph_width(glyph: str) -> float:
    if glyph in _GLYPH_WIDTHS:
        return _GLYPH_WIDTHS[glyph]
    if glyph.isupper():
        return 0.75
    return 0.5 if glyph.isascii() else 0.8


def _line_count(text: str, width: float) -> int:
    """Return the estimated number of lines of a text at this width."""
    # A letter that no font has is printed as its code, in some five ems.
    unprintable = sum(not " " <= glyph <= "~" for glyph in visible_text(text))
    return ceil((_ems(text) + 4 * unprintable) / width)
