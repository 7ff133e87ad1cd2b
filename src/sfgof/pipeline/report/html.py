"""Render the report as one self-contained HTML file, which works offline without JavaScript."""

import base64
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import jinja2
from markupsafe import Markup, escape

from sfgof import __version__
from sfgof.pipeline.report.document import Document
from sfgof.pipeline.tables.latex import typeset
from sfgof.pipeline.tables.layout import EMPTY, MANUSCRIPT, REPORT, column_blocks
from sfgof.pipeline.tables.markup import convert_parts

_LETTERS = {
    "alpha": "\N{GREEK SMALL LETTER ALPHA}",
    "lambda": "λ",
    "theta": "θ",
    "sigma": "\N{GREEK SMALL LETTER SIGMA}",
    "chi": "χ",
}


def render_html(document: Document, pictures: Mapping[str, bytes], templates: Path) -> str:
    """Return the text of the HTML file. `pictures` holds each figure as SVG."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(templates),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["text"] = as_html
    return environment.get_template("report.html.j2").render(
        document=document,
        numbers=document.table_numbers,
        pictures={name: base64.b64encode(svg).decode() for name, svg in pictures.items()},
        latex=partial(typeset, templates=templates, page=MANUSCRIPT, study=document.study),
        blocks=partial(column_blocks, page=REPORT),
        empty=EMPTY,
        version=__version__,
    )


def as_html(text: str) -> Markup:
    """Return a text as HTML, with its words escaped and its formulas converted."""
    return Markup(convert_parts(text, escape, _formula))


def _formula(latex: str) -> str:
    """Return a formula as HTML. Our symbols need only Greek letters, subscripts and powers."""
    html = re.sub(r"\\mathrm\{(\w+)\}", r"\1", str(escape(latex)))
    html = re.sub(r"\\([a-z]+)", lambda command: _LETTERS.get(command[1], command[1]), html)
    html = re.sub(r"(\^\{.*?\})(_\{.*?\})", r"\2\1", html)  # the subscript goes first
    for sign, tag in ("_", "sub"), (r"\^", "sup"):
        html = re.sub(rf"{sign}(?:\{{(.*?)\}}|(\w))", rf"<{tag}>\1\2</{tag}>", html)
    return f"<var>{html.replace('=', '&nbsp;=&nbsp;')}</var>"
