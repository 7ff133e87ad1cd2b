"""Configure Sphinx. The site's root is the project's, so that links work on GitHub and here."""

import re

from docutils import nodes
from latex2mathml.converter import convert

import sfgof

project, release = "sfgof", sfgof.__version__
root_doc = "README"
include_patterns = ["*.md", "docs/*.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # what looks like code can then be copied
default_role = "code"
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "none"  # most are Any, and the docstrings say more
napoleon_use_ivar = True

html_theme, html_title = "furo", f"sfgof {release}"
html_math_renderer = "mathml"  # which a browser renders by itself, without a network
html_show_copyright = html_copy_source = False


def add_contents(app, name, source):
    """Give the sidebar the pages in the README's last table. Sphinx complains of any other."""
    if name == root_doc:
        table = source[0].rpartition("## Documentation")[2]
        pages = re.findall(r"\((\S+)\.md\)", table)
        source[0] += "\n".join(["\n```{toctree}", ":hidden:", *pages, "```"])


def write_formula(writer, node):
    """Write a formula as MathML."""
    if isinstance(node, nodes.math_block):
        writer.body.append(f"<p>{convert(node.astext(), display='block')}</p>")
    else:
        writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def setup(app):
    """Register the sidebar's contents and the MathML renderer with Sphinx."""
    app.connect("source-read", add_contents)
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
