"""Mark the formulas in a text, so that LaTeX, HTML and matplotlib can each render them.

All text is plain, so that a user's captions and names stay text. Only what `math` has wrapped is
mathematics.
"""

import re
from collections.abc import Callable

_MATH_DELIMITER = "\0"  # no study file can hold this character


def math(latex: str) -> str:
    """Return a formula, marked so that it can be embedded in plain text."""
    return f"{_MATH_DELIMITER}{latex}{_MATH_DELIMITER}"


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
