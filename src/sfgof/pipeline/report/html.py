"""Render the report as one self-contained HTML file, which works offline without JavaScript."""

import base64
import html
from collections.abc import Mapping
from functools import cache, partial
from pathlib import Path
from xml.etree import ElementTree

import jinja2
from latex2mathml.converter import convert_to_element
from markupsafe import Markup, escape

from sfgof import __version__
from sfgof.pipeline.report.document import Document
from sfgof.pipeline.tables.latex import typeset
from sfgof.pipeline.tables.layout import EMPTY, MANUSCRIPT, REPORT, column_blocks
from sfgof.pipeline.tables.markup import convert_parts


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


@cache
def _formula(latex: str) -> str:
    """Return a formula as MathML, in which any text stays text."""
    formula = convert_to_element(latex)
    for element in formula.iter():
        # The converter writes its symbols as entities, and its own serialiser escapes nothing.
        element.text = element.text and html.unescape(element.text)
    formula.attrib.clear()  # HTML implies the namespace
    return ElementTree.tostring(formula, encoding="unicode", short_empty_elements=False)
