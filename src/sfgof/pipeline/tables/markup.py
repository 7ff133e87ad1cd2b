"""Mark the formulas in a text, so that LaTeX, HTML and matplotlib can each render them.

All text is plain, so that a user's captions and names stay text. Only what `math` has wrapped is
mathematics.
"""

import re
import textwrap
from collections.abc import Callable

# No setting can hold this character. NUL would not do: pandas 2 groups texts only up to one.
_MATH_DELIMITER = "\uffff"
_BETWEEN_DOLLARS = re.compile(r"(?<!\\)\$((?:\\.|[^$\\])+)\$")
_STAND_IN, _PADDING = "\x01", "\x02"  # for a formula and its width, while a text is wrapped


def math(latex: str) -> str:
    """Return a formula, marked so that it can be embedded in plain text."""
    return f"{_MATH_DELIMITER}{latex}{_MATH_DELIMITER}"


def equation(variable: str, value: str) -> str:
    """Return a text such as n = 100, which is all mathematics if the variable is."""
    if variable.endswith(_MATH_DELIMITER):
        return f"{variable[:-1]}={value}{_MATH_DELIMITER}"
    return f"{variable} = {value}"


def from_dollars(text: str) -> str:
    r"""Return a text with `math` around what stands between dollars. `\$` is a dollar sign."""
    parts = _BETWEEN_DOLLARS.split(text)
    parts[::2] = [words.replace(r"\$", "$") for words in parts[::2]]
    # LaTeX would take these for a comment, a parameter and the end of a table's entry.
    parts[1::2] = [math(re.sub(r"(?<!\\)([%#&])", r"\\\1", formula)) for formula in parts[1::2]]
    return "".join(parts)


def with_dollars(text: str) -> str:
    """Return a text as `from_dollars` and matplotlib read it."""
    return convert_parts(text, lambda plain: plain.replace("$", r"\$"), "${}$".format)


def formulas_in(text: str) -> list[str]:
    """Return the LaTeX of each formula in a text."""
    return text.split(_MATH_DELIMITER)[1::2]


def wrap(text: str, characters: int) -> list[str]:
    """Break a text into lines of about so many characters, and never inside a formula."""
    words = convert_parts(
        text,
        lambda plain: re.sub(f"[{_STAND_IN}{_PADDING}]", "", plain),
        lambda formula: _STAND_IN.ljust(len(visible_text(math(formula))), _PADDING),
    )
    lines = (line.replace(_PADDING, "") for line in textwrap.wrap(words, characters))
    formulas = map(math, formulas_in(text))
    return [re.sub(_STAND_IN, lambda _: next(formulas), line).strip() for line in lines if line]


def convert_parts(text: str, plain: Callable[[str], str], formula: Callable[[str], str]) -> str:
    """Return the text with `plain` applied to its words and `formula` to its mathematics."""
    converted = []
    for position, part in enumerate(text.split(_MATH_DELIMITER)):
        is_formula = position % 2 == 1
        converted.append(formula(part) if is_formula else plain(part))
    return "".join(converted)


def visible_text(text: str) -> str:
    """Return roughly the characters that a text prints. A LaTeX command counts as one letter."""

    def letters(formula: str) -> str:
        without_commands = re.sub(r"\\(?!mathrm)[a-zA-Z]+", "x", formula)
        return re.sub(r"\\mathrm|[{}^_]", "", without_commands)

    return convert_parts(text, str, letters)
