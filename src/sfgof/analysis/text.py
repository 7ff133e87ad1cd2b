"""Paragraphs and tables, as text for a terminal or as HTML for a notebook."""

import html
import textwrap
from collections.abc import Sequence
from typing import TypeAlias

TextTable: TypeAlias = list[list[str]]
Passage: TypeAlias = str | TextTable


def for_terminal(blocks: Sequence[Passage]) -> str:
    return "\n\n".join(wrap(b) if isinstance(b, str) else _aligned(b) for b in blocks)


def for_notebook(blocks: Sequence[Passage]) -> str:
    def row(cells: list[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return "\n".join(
        f"<p>{html.escape(block)}</p>"
        if isinstance(block, str)
        else f"<table>{row(block[0], 'th')}{''.join(row(r, 'td') for r in block[1:])}</table>"
        for block in blocks
    )


def wrap(text: str) -> str:
    return textwrap.fill(text, 88, break_on_hyphens=False, break_long_words=False)


def _aligned(table: TextTable) -> str:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join(
        "  " + "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
        for name, *cells in table
    )
