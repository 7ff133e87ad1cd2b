"""Format paragraphs and tables as plain text for a terminal, or as HTML for a notebook."""

import html
import textwrap
from collections.abc import Sequence
from typing import TypeAlias

TextTable: TypeAlias = list[list[str]]
Passage: TypeAlias = str | TextTable  # a paragraph, or a table whose first row has the headings


def format_plain_text(passages: Sequence[Passage]) -> str:
    """Return the passages as wrapped paragraphs and aligned tables, with blank lines between."""
    return "\n\n".join(
        wrap(each) if isinstance(each, str) else _align_table(each) for each in passages
    )


def format_html(passages: Sequence[Passage]) -> str:
    """Return the passages as HTML paragraphs and tables, with their text escaped."""
    return "\n".join(map(_as_html, passages))


def wrap(text: str) -> str:
    """Wrap a paragraph at 88 columns, without splitting words or options such as --scale-on."""
    return textwrap.fill(text, 88, break_on_hyphens=False, break_long_words=False)


def _align_table(table: TextTable) -> str:
    """Return a table as text, with its first column flush left and the others flush right."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = []
    for name, *entries in table:
        padded = [name.ljust(widths[0]), *map(str.rjust, entries, widths[1:])]
        lines.append("  " + "  ".join(padded).rstrip())
    return "\n".join(lines)


def _as_html(passage: Passage) -> str:
    if isinstance(passage, str):
        return f"<p>{html.escape(passage)}</p>"
    headings, *rows = passage
    body = "".join(_html_row(row, "td") for row in rows)
    return f"<table>{_html_row(headings, 'th')}{body}</table>"


def _html_row(entries: list[str], tag: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(entry)}</{tag}>" for entry in entries) + "</tr>"
