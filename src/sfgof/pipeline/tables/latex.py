"""Text and tables as LaTeX."""

import traceback
import unicodedata
from collections.abc import Callable
from functools import cache
from itertools import zip_longest
from pathlib import Path

import jinja2
from jinja2.loaders import split_template_path

from sfgof import __version__
from sfgof.errors import InputError
from sfgof.extensions.user_inputs import Source
from sfgof.pipeline.study.reader import read_text
from sfgof.pipeline.tables.layout import EMPTY, Page, heading_lines, lay_out, whole
from sfgof.pipeline.tables.markup import convert_parts
from sfgof.pipeline.tables.table import ColumnHeading, Table, TableEntry, TableRow, label_key
from sfgof.utils.digests import digest, file_digest

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho varsigma "
    "sigma tau upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi "
    "Omega"
)
_SIGNS = "leq geq neq approx pm times cdot infty to in epsilon phi mu $"
_WORDS = "ss ae AE oe OE o O l L i textbackslash textasciitilde textasciicircum dots"
_MATH = dict(
    zip(
        "αβγδεζηθικλμνξπρςστυφχψωΓΔΘΛΞΠΣΥΦΨΩ≤≥≠≈±\u00d7·∞→∈ϵϕµ$",
        f"{_GREEK} {_SIGNS}".split(),
        strict=True,
    )
)
# Only what LaTeX's default fonts hold, so that a table needs no font or encoding package.
_CHARACTERS = {
    **{character: "\\" + character for character in "#%&_{}"},
    **{character: rf"\ensuremath{{{character}}}" for character in "<>|"},
    **{character: f"{{{character}}}" for character in "[*"},  # which a line's end would take up
    **{character: rf"\ensuremath{{\{name}}}" for character, name in _MATH.items()},
    **{c: rf"{{\{name}}}" for c, name in zip("ßæÆœŒøØłŁı\\~^…", _WORDS.split(), strict=True)},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο‘’", "ABEZHIKMNOPTXo`'", strict=True)),  # noqa: RUF001
    **{"“": "``", "”": "''", "\N{EN DASH}": "--", "—": "---", "\N{MINUS SIGN}": r"\ensuremath{-}"},
    **{'"': r"\texttt{\char34}", "`": "{`}", "²": r"\ensuremath{^2}", "³": r"\ensuremath{^3}"},
}
# Unicode's combining accents, each with the LaTeX command that sets it.
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
_LONGEST_WORD = 30  # a longer one may break anywhere
_MAY_BREAK = r"{\allowbreak}"  # without the braces, pandoc would lose the next letter


def escape(text: str) -> str:
    """Return one line of ASCII LaTeX that prints `text`; what no font has appears as [U+4E2D]."""
    words = unicodedata.normalize("NFC", text).split()
    return " ".join(map(_word, words))


@cache
def as_latex(text: str) -> str:
    """Return a text of the report, with its mathematics, as LaTeX."""
    return convert_parts(text, _escape_keeping_ends, "${}$".format)


def _escape_keeping_ends(text: str) -> str:
    """Return `escape(text)` with a space at each end that had one, as beside a formula."""
    if text.isspace():
        return " "
    before = " " if text[:1].isspace() else ""
    after = " " if text[-1:].isspace() else ""
    return before + escape(text) + after


def typeset(
    table: Table, templates: Path, page: Page, study: str = "", experiment: str = ""
) -> str:
    """Return a table with its caption and note, fitted to the page.

    Given the `study`, its label holds that name too, as in tab:paper:table1.
    """
    # The name of a macro that only tables with the same short label share. It may have no digits.
    once = "\\sfgof" + digest(table.label).translate(str.maketrans("0123456789", "ghijklmnop"))
    return render(
        templates,
        "table.tex.j2",
        table=table,
        entries=_entry_writer(table, asides_below=page.floats),
        layout=lay_out(table, page),
        page=page,
        experiment=experiment,
        label=_long_label(table, study),
        once=once,
    )


def bare(table: Table, templates: Path) -> str:
    """Return the tabular alone, in one piece, for LaTeX and for pandoc."""
    entries = _entry_writer(table, asides_below=True)
    return render(templates, "bare.tex.j2", table=table, entries=entries, block=whole(table))


def render_user_template(
    template: Source, table: Table, study: str, rates: object
) -> tuple[str, dict[str, str]]:
    """Return what a user's template makes of some rates, and the digests of those it loaded."""
    values = {
        "rates": rates,
        "caption": table.caption_latex or as_latex(table.caption),
        "label": _long_label(table, study),
        "note": as_latex(table.note),
    }
    loader = _RecordingLoader(Path(template.name).parent)
    compiled = compile_user_template(template, loader)
    try:
        return compiled.render(values), loader.digests
    except Exception as error:
        names = {compiled.filename: template.name} | {path: path for path in loader.digests}
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename in names]
        place = (
            f"{names[frames[-1].filename]}, line {frames[-1].lineno}" if frames else template.name
        )
        raise InputError(f"{place}: {type(error).__name__}: {error}") from error


class _RecordingLoader(jinja2.BaseLoader):
    """A loader of a user's templates that notes each file it looks for, even one that is absent."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.digests: dict[str, str] = {}

    def get_source(self, environment: jinja2.Environment, template: str) -> tuple[str, str, None]:
        path = self.folder.joinpath(*split_template_path(template))
        self.digests[str(path)] = file_digest(path)
        if not path.is_file():
            raise jinja2.TemplateNotFound(template, f"there is no template {path}")
        return read_text(path, "template"), str(path), None


def compile_user_template(
    template: Source, loader: jinja2.BaseLoader | None = None
) -> jinja2.Template:
    """Return a user's template, unless its syntax is wrong."""
    try:
        return _environment(loader).from_string(template.text)
    except jinja2.TemplateSyntaxError as error:
        raise InputError(f"{template.name}, line {error.lineno}: {error.message}") from None


def _long_label(table: Table, study: str) -> str:
    kind, colon, rest = table.label.partition(":")
    return f"{kind}:{label_key(study)}{colon}{rest}" if study else table.label


def _entry_writer(
    table: Table, asides_below: bool
) -> Callable[[TableRow, list[ColumnHeading]], list[list[str]]]:
    """Return a function that gives a row's lines of entries in some of the table's columns."""
    longest_aside = {
        column: max(len(row.entries.get(column, EMPTY).aside) for row in table.rows)
        for column in table.columns
    }

    def write(row: TableRow, columns: list[ColumnHeading]) -> list[list[str]]:
        entries = {column: row.entries.get(column, EMPTY) for column in columns}
        if not (asides_below and row.has_asides):
            return [[_entry(entry, longest_aside[column]) for column, entry in entries.items()]]
        above = [_entry(entry._replace(aside=""), 0) for entry in entries.values()]
        return [above, [f"({entry.aside})" if entry.aside else "" for entry in entries.values()]]

    return write


def _entry(entry: TableEntry, longest_aside: int) -> str:
    """Return an entry as LaTeX. Marks take no room and asides are padded, so decimals align."""
    text = as_latex(entry.text.replace("-", "\N{MINUS SIGN}"))
    if entry.marked:
        text = rf"\hphantom{{{text}}}\llap{{\textbf{{{text}}}}}\rlap{{$^*$}}"
    if entry.aside:
        padding = "0" * (longest_aside - len(entry.aside))
        text += rf"\kern0.35em{{\scriptsize\hphantom{{{padding}}}({entry.aside})}}"
    return text


def _stacked(headings: list[str]) -> list[tuple[str, ...]]:
    """Return the lines of a row of headings, of which a long one begins higher up."""
    from_below = (reversed(heading_lines(heading)) for heading in headings)
    return list(zip_longest(*from_below, fillvalue=""))[::-1]


def _word(word: str) -> str:
    """Return a word as LaTeX."""
    characters = [_character(character) for character in word]
    for i in range(1, len(word)):
        if word[i - 1 : i + 1] == "--":
            characters[i] = "{}-"  # or TeX would join the two into a dash
    separator = _MAY_BREAK if len(word) > _LONGEST_WORD else ""
    return separator.join(characters)


def _character(character: str) -> str:
    """Return a character as LaTeX, or its code if the default fonts cannot print it."""
    if character in _CHARACTERS:
        return _CHARACTERS[character]
    if character.isascii() and character.isprintable():
        return character
    base, *accents = list(unicodedata.normalize("NFD", character))
    is_known_letter = base.isalpha() and (base.isascii() or base in _CHARACTERS)
    if not (accents and is_known_letter):
        return f"{{[}}U+{ord(character):04X}]{_MAY_BREAK}"
    loses_its_dot = base == "i" and accents[0] in _ACCENTS
    letter = r"\i" if loses_its_dot else _character(base)
    for accent in accents:
        if accent in _ACCENTS:
            letter = rf"\{_ACCENTS[accent]}{{{letter}}}"
    return letter


def render(templates: Path, template: str, /, **values: object) -> str:
    """Fill a template, in which `<< value >>` and `<% statement %>` leave the braces to LaTeX."""
    return _our_environment(templates).get_template(template).render(version=__version__, **values)


@cache
def _our_environment(templates: Path) -> jinja2.Environment:
    return _environment(jinja2.FileSystemLoader(templates))


def _environment(loader: jinja2.BaseLoader | None) -> jinja2.Environment:
    """Return Jinja with delimiters that do not clash with LaTeX's braces."""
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
    environment.filters |= {"text": lambda value: as_latex(str(value)), "stacked": _stacked}
    return environment
