"""Turn any text into ASCII LaTeX that prints it, with no font or encoding package."""

import re
import unicodedata
from functools import cache

from sfgof.pipeline.tables.markup import convert_parts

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
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327\u0331\u0328",
        "`'^~=u.\"rHvdcbk",
        strict=True,
    )
)
# The default font encoding has no ogonek, so there it is made of the hook of an arrow.
_DEFINE_OGONEK = (
    r"\protect\ProvideTextCommandDefault{\k}"
    r"{\leavevmode\hbox to0pt{\kern%sem\lower0.9ex\hbox{$\lhook$}\hss}}"
)
_OGONEK_POSITIONS = {"i": 0.02, "I": 0.06, "A": 0.46, "E": 0.36, "U": 0.28, "u": 0.28, "a": 0.24}
_ABOVE = 230  # Unicode's class of the accents that stand above a letter
_SCRIPTS = {"<sub>": "textsubscript", "<super>": "textsuperscript"}  # by Unicode's tag
_MAX_WORD_LENGTH = 30  # a longer one may break anywhere
_ALLOW_BREAK = r"{\allowbreak}"  # without the braces, pandoc would lose the next letter


def escape(text: str) -> str:
    """Return one line of ASCII LaTeX that prints `text`; what no font has appears as [U+4E2D]."""
    words = unicodedata.normalize("NFC", text).split()
    return " ".join(map(_escape_word, words))


@cache
def as_latex(text: str) -> str:
    """Return a text as LaTeX, with its words escaped and its formulas in math mode."""
    return convert_parts(text, _escape_keeping_ends, _in_math_mode)


def _in_math_mode(formula: str) -> str:
    """Return a formula between dollars, with a command for each character beyond ASCII."""

    def command(match: re.Match[str]) -> str:
        if match[0] in _MATH:
            return rf"\{_MATH[match[0]]} "
        return rf"{{\mbox{{{_escape_character(match[0])}}}}}"

    return f"${re.sub('[^ -~]', command, formula)}$"


def _escape_keeping_ends(text: str) -> str:
    """Return `escape(text)` with a space at each end that had one, as beside a formula."""
    if text.isspace():
        return " "
    before = " " if text[:1].isspace() else ""
    after = " " if text[-1:].isspace() else ""
    return before + escape(text) + after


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
    if script := _SCRIPTS.get(unicodedata.decomposition(character).partition(" ")[0]):
        return rf"\{script}{{{escape(unicodedata.normalize('NFKC', character))}}}"
    base, *accents = list(unicodedata.normalize("NFD", character))
    if accents == ["\N{COMBINING COMMA BELOW}"]:
        return rf"{{\textcommabelow {base}}}"  # pandoc would drop a letter in braces
    is_known_letter = base.isalpha() and (base.isascii() or base in _CHARACTERS)
    if not (accents and is_known_letter and set(accents) <= _ACCENTS.keys()):
        return f"{{[}}U+{ord(character):04X}]{_ALLOW_BREAK}"
    loses_its_dot = base == "i" and unicodedata.combining(accents[0]) == _ABOVE
    letter = r"\i" if loses_its_dot else _escape_character(base)
    for accent in accents:
        letter = rf"\{_ACCENTS[accent]}{{{letter}}}"
    if "\N{COMBINING OGONEK}" in accents:
        return "{" + _DEFINE_OGONEK % _OGONEK_POSITIONS.get(base, 0.16) + letter + "}"
    return letter
