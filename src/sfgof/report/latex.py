"""Text and tables as LaTeX."""

import unicodedata
from collections.abc import Callable
from functools import cache
from pathlib import Path

import jinja2

from sfgof import __version__
from sfgof.report.document import Column, Entry, Row, Table, convert, label_key
from sfgof.report.layout import EMPTY, Page, heading_lines, lay_out, whole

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
    **{character: rf"\ensuremath{{\{name}}}" for character, name in _MATH.items()},
    **{c: rf"{{\{name}}}" for c, name in zip("ßæÆœŒøØłŁı\\~^…", _WORDS.split(), strict=True)},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο‘’", "ABEZHIKMNOPTXo`'", strict=True)),  # noqa: RUF001
    **{"“": "``", "”": "''", "\N{EN DASH}": "--", "—": "---", "\N{MINUS SIGN}": r"\ensuremath{-}"},
    **{'"': r"\texttt{\char34}", "`": "{`}", "²": r"\ensuremath{^2}", "³": r"\ensuremath{^3}"},
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
_LONGEST_WORD = 30
_MAY_BREAK = r"\allowbreak{}"


def escape(text: str) -> str:
    """Return one line of ASCII LaTeX that prints `text`; what no font has appears as [U+4E2D]."""
    words = unicodedata.normalize("NFC", text).split()
    return " ".join(map(_word, words))


@cache
def as_latex(text: str) -> str:
    """Like `escape`, for a report's text with its mathematics."""

    def plain(part: str) -> str:
        return (
            " " * part[:1].isspace()
            + escape(part)
            + " " * (part[-1:].isspace() and bool(part.strip()))
        )

    return convert(text, plain, "${}$".format)


def typeset(
    table: Table, templates: Path, page: Page, study: str = "", experiment: str = ""
) -> str:
    """A table with its caption and note, fitted to the page.

    Given the `study`, its label holds that name too, as in tab:paper:table1.
    """
    kind, colon, rest = table.label.partition(":")
    label = f"{kind}:{label_key(study)}{colon}{rest}" if study else table.label
    values = {
        "layout": lay_out(table, page),
        "page": page,
        "experiment": experiment,
        "label": label,
    }
    return render(templates, "table.tex.j2", table=table, entries=_entries_of(table), **values)


def bare(table: Table, templates: Path) -> str:
    """The tabular alone, in one piece, for LaTeX and for pandoc."""
    text = render(
        templates, "bare.tex.j2", table=table, entries=_entries_of(table), block=whole(table)
    )
    return text.replace(_MAY_BREAK, "")  # no cell wraps here, and pandoc would lose letters to it


def _entries_of(table: Table) -> Callable[[Row, list[Column]], list[str]]:
    """Marks take no room and asides are padded, so that a column's decimals stay aligned."""
    longest = {
        c: max(len(row.entries.get(c, EMPTY).aside) for row in table.rows) for c in table.columns
    }

    def write(entry: Entry, column: Column) -> str:
        text = as_latex(entry.text.replace("-", "\N{MINUS SIGN}"))
        if entry.marked:
            text = rf"\hphantom{{{text}}}\llap{{\textbf{{{text}}}}}\rlap{{$^*$}}"
        if entry.aside:
            pad = "0" * (longest[column] - len(entry.aside))
            text += rf"\kern0.35em{{\scriptsize\hphantom{{{pad}}}({entry.aside})}}"
        return text

    return lambda row, columns: [write(row.entries.get(c, EMPTY), c) for c in columns]


def _heading(text: str) -> str:
    lines = [as_latex(line) for line in heading_lines(text)]
    return lines[0] if len(lines) == 1 else r"\shortstack[r]{" + r"\\{}".join(lines) + "}"


def _word(word: str) -> str:
    characters = [_character(character) for character in word]
    for i in range(1, len(word)):
        if word[i - 1 : i + 1] == "--":
            characters[i] = "{}-"  # or TeX would join the two into a dash
    return (_MAY_BREAK if len(word) > _LONGEST_WORD else "").join(characters)


def _character(character: str) -> str:
    if character in _CHARACTERS:
        return _CHARACTERS[character]
    if character.isascii() and character.isprintable():
        return character
    base, *marks = list(unicodedata.normalize("NFD", character))
    if not (marks and base.isalpha() and (base.isascii() or base in _CHARACTERS)):
        return rf"[U+{ord(character):04X}]\allowbreak{{}}"
    letter = r"\i" if base == "i" and marks[0] in _ACCENTS else _character(base)
    for mark in filter(_ACCENTS.__contains__, marks):
        letter = rf"\{_ACCENTS[mark]}{{{letter}}}"
    return letter


def render(templates: Path, template: str, /, **values: object) -> str:
    """Fill a template, in which `<< value >>` and `<% statement %>` leave the braces to LaTeX."""
    return _environment(templates).get_template(template).render(version=__version__, **values)


@cache
def _environment(templates: Path) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(templates),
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
    environment.filters |= {"text": as_latex, "heading": _heading}
    return environment
