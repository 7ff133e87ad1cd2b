"""Plain text as LaTeX, and the templates that it is set in."""

import re
import unicodedata
from functools import cache
from pathlib import Path

import jinja2

from sfgof import __version__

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


def escape(text: str) -> str:
    """Return one line of ASCII LaTeX that prints `text`; what no font has appears as [U+4E2D]."""
    words = unicodedata.normalize("NFC", text).split()
    return " ".join(map(_word, words))


def with_math(text: str) -> str:
    """Like `escape`, for our own text, in which mathematics stands between dollars."""
    parts = re.split(r"(\$[^$]*\$| )", text)
    return "".join(part if index % 2 else escape(part) for index, part in enumerate(parts))


def _word(word: str) -> str:
    characters = [_character(character) for character in word]
    for i in range(1, len(word)):
        if word[i - 1 : i + 1] == "--":
            characters[i] = "{}-"  # or TeX would join the two into a dash
    return (r"\allowbreak{}" if len(word) > _LONGEST_WORD else "").join(characters)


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
    environment.filters["text"] = escape
    return environment
