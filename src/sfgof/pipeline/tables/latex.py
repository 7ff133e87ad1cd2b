"""Render text and tables as LaTeX."""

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
from sfgof.pipeline.tables.layout import EMPTY, Page, heading_lines, lay_out, single_block
from sfgof.pipeline.tables.markup import convert_parts
from sfgof.pipeline.tables.table import ColumnHeading, Table, TableEntry, TableRow, label_key
from sfgof.utils.digests import digest, file_digest

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho varsigma "
    "sigma tau upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi "
    "Omega"
)
_MATH_COMMANDS = "leq geq neq approx pm times cdot infty to in epsilon phi mu $"
_TEXT_COMMANDS = "ss ae AE oe OE o O l L i textbackslash textasciitilde textasciicircum dots"
_MATH = dict(
    zip(
        "αβγδεζηθικλμνξπρςστυφχψωΓΔΘΛΞΠΣΥΦΨΩ≤≥≠≈±\u00d7·∞→∈ϵϕµ$",
        f"{_GREEK} {_MATH_COMMANDS}".split(),
        strict=True,
    )
)
# Only what LaTeX's default fonts have, so that a table needs no font or encoding package.
_CHARACTERS = {
    **{character: "\\" + character for character in "#%&_{}"},
    **{character: rf"\ensuremath{{{character}}}" for character in "<>|"},
    **{character: f"{{{character}}}" for character in "[*"},  # else a preceding \\ takes them
    **{character: rf"\ensuremath{{\{name}}}" for character, name in _MATH.items()},
    **{
        c: rf"{{\{name}}}"
        for c, name in zip("ßæÆœŒøØłŁı\\~^…", _TEXT_COMMANDS.split(), strict=True)
    },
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
_MAX_WORD_LENGTH = 30  # a longer one may break anywhere
_ALLOW_BREAK = r"{\allowbreak}"  # without the braces, pandoc would lose the next letter


def escape(text: str) -> str:
    """Return one line of ASCII LaTeX that prints `text`; what no font has appears as [U+4E2D]."""
    words = unicodedata.normalize("NFC", text).split()
    return " ".join(map(_escape_word, words))


@cache
def as_latex(text: str) -> str:
    """Return a text as LaTeX, with its words escaped and its formulas in math mode."""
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
        label=_long_label(table, study),
        label_macro="\\sfgof" + letters,
    )


def typeset_bare(table: Table, templates: Path) -> str:
    """Return the tabular alone, in one piece, for LaTeX and for pandoc."""
    entries = _entry_writer(table, parentheticals_below=True)
    return render(templates, "bare.tex.j2", table=table, entries=entries, block=single_block(table))


def render_user_template(
    template: Source, table: Table, study: str, rates: object
) -> tuple[str, dict[str, str]]:
    """Render a user's template. Return the text, and the digests of the templates it loaded."""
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
        location = (
            f"{names[frames[-1].filename]}, line {frames[-1].lineno}" if frames else template.name
        )
        raise InputError(f"{location}: {type(error).__name__}: {error}") from error


class _RecordingLoader(jinja2.BaseLoader):
    """This loader records the digest of each template that it looks for, even an absent one."""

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
    """Compile a user's template, or raise InputError if its syntax is wrong."""
    try:
        return _environment(loader).from_string(template.text)
    except jinja2.TemplateSyntaxError as error:
        raise InputError(f"{template.name}, line {error.lineno}: {error.message}") from None


def _long_label(table: Table, study: str) -> str:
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
        text = rf"\hphantom{{{text}}}\llap{{\textbf{{{text}}}}}\rlap{{$^*$}}"
    if entry.parenthetical:
        padding = "0" * (parenthetical_length - len(entry.parenthetical))
        text += rf"\kern0.35em{{\scriptsize\hphantom{{{padding}}}({entry.parenthetical})}}"
    return text


def _stack_headings(headings: list[str]) -> list[tuple[str, ...]]:
    """Return the lines of a row of headings, of which a long one begins higher up."""
    from_below = (reversed(heading_lines(heading)) for heading in headings)
    return list(zip_longest(*from_below, fillvalue=""))[::-1]


def _escape_word(word: str) -> str:
    """Return a word as LaTeX."""
    characters = [_escape_character(character) for character in word]
    for i in range(1, len(word)):
        if word[i - 1 : i + 1] == "--":
            characters[i] = "{}-"  # or TeX would join the two into a dash
    separator = _ALLOW_BREAK if len(word) > _MAX_WORD_LENGTH else ""
    return separator.join(characters)


def _escape_character(character: str) -> str:
    """Return a character as LaTeX, or its code if the default fonts cannot print it."""
    if character in _CHARACTERS:
        return _CHARACTERS[character]
    if character.isascii() and character.isprintable():
        return character
    base, *accents = list(unicodedata.normalize("NFD", character))
    is_known_letter = base.isalpha() and (base.isascii() or base in _CHARACTERS)
    if not (accents and is_known_letter):
        return f"{{[}}U+{ord(character):04X}]{_ALLOW_BREAK}"
    loses_its_dot = base == "i" and accents[0] in _ACCENTS
    letter = r"\i" if loses_its_dot else _escape_character(base)
    for accent in accents:
        if accent in _ACCENTS:
            letter = rf"\{_ACCENTS[accent]}{{{letter}}}"
    return letter


def render(templates: Path, template: str, /, **values: object) -> str:
    """Fill a template, in which `<< value >>` and `<% statement %>` leave the braces to LaTeX."""
    environment = _built_in_environment(templates)
    return environment.get_template(template).render(version=__version__, **values)


@cache
def _built_in_environment(templates: Path) -> jinja2.Environment:
    return _environment(jinja2.FileSystemLoader(templates))


def _environment(loader: jinja2.BaseLoader | None) -> jinja2.Environment:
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
