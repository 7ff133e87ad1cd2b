"""Render tables and templates as LaTeX."""

from collections.abc import Callable
from functools import cache
from itertools import zip_longest
from pathlib import Path

import jinja2

from sfgof import __version__
from sfgof.pipeline.tables.escaping import as_latex
from sfgof.pipeline.tables.layout import EMPTY, Page, heading_lines, lay_out, single_block
from sfgof.pipeline.tables.table import ColumnHeading, Table, TableEntry, TableRow, label_key
from sfgof.utils.digests import digest


def typeset(
    table: Table, templates: Path, page: Page, study: str = "", experiment: str = ""
) -> str:
    """Return a table with its caption and note, fitted to the page.

    Given the `study`, its label holds that name too, as in tab:paper:table1.
    """
    # For the name of a macro that only tables with the same short label share: it allows no digits.
    letters = digest(table.label).translate(str.maketrans("0123456789", "ghijklmnop"))
    return render(
        templates,
        "table.tex.j2",
        table=table,
        entries=_entry_writer(table, parentheticals_below=page.floats),
        layout=lay_out(table, page),
        page=page,
        experiment=experiment,
        label=long_label(table, study),
        label_macro="\\sfgof" + letters,
    )


def typeset_bare(table: Table, templates: Path) -> str:
    """Return the tabular alone, in one piece, for LaTeX and for pandoc."""
    entries = _entry_writer(table, parentheticals_below=True)
    return render(templates, "bare.tex.j2", table=table, entries=entries, block=single_block(table))


def long_label(table: Table, study: str) -> str:
    """Return a table's label with the study's name in it, as in tab:paper:table1."""
    kind, colon, rest = table.label.partition(":")
    return f"{kind}:{label_key(study)}{colon}{rest}" if study else table.label


def _entry_writer(
    table: Table, parentheticals_below: bool
) -> Callable[[TableRow, list[ColumnHeading]], list[list[str]]]:
    """Return a function that gives a row's lines of entries in some of the table's columns."""
    parenthetical_lengths = {
        column: max(len(row.entries.get(column, EMPTY).parenthetical) for row in table.rows)
        for column in table.columns
    }

    def write(row: TableRow, columns: list[ColumnHeading]) -> list[list[str]]:
        entries = [row.entries.get(column, EMPTY) for column in columns]
        if parentheticals_below and row.has_parentheticals:
            above = [_format_entry(entry._replace(parenthetical=""), 0) for entry in entries]
            below = [f"({entry.parenthetical})" if entry.parenthetical else "" for entry in entries]
            return [above, below]
        lengths = [parenthetical_lengths[column] for column in columns]
        return [list(map(_format_entry, entries, lengths))]

    return write


def _format_entry(entry: TableEntry, parenthetical_length: int) -> str:
    """Return an entry as LaTeX. Marks have no width and parentheses are padded, to align it."""
    text = as_latex(entry.text.replace("-", "\N{MINUS SIGN}"))
    if entry.marked:
        text = rf"\textbf{{{text}}}\rlap{{$^*$}}"
    if entry.parenthetical:
        padding = "0" * (parenthetical_length - len(entry.parenthetical))
        text += rf"\kern0.35em{{\scriptsize\hphantom{{{padding}}}({entry.parenthetical})}}"
    return text


def _stack_headings(headings: list[str]) -> list[tuple[str, ...]]:
    """Return the lines of a row of headings, of which a long one begins higher up."""
    from_below = (reversed(heading_lines(heading)) for heading in headings)
    return list(zip_longest(*from_below, fillvalue=""))[::-1]


def render(templates: Path, template: str, /, **values: object) -> str:
    """Fill a template, in which `<< value >>` and `<% statement %>` leave the braces to LaTeX."""
    environment = _built_in_environment(templates)
    return environment.get_template(template).render(version=__version__, **values)


@cache
def _built_in_environment(templates: Path) -> jinja2.Environment:
    return latex_environment(jinja2.FileSystemLoader(templates))


def latex_environment(loader: jinja2.BaseLoader | None) -> jinja2.Environment:
    """Return a Jinja environment whose delimiters do not clash with LaTeX's braces."""
    environment = jinja2.Environment(
        loader=loader,
        variable_start_string="<<",
        variable_end_string=">>",
        block_start_string="<%",
        block_end_string="%>",
        comment_start_string="<#",
        comment_end_string="#>",
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"text": lambda value: as_latex(str(value)), "stacked": _stack_headings}
    return environment
