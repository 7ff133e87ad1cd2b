"""Read a word with its parameters, such as `gamma(2)`."""

import math
import re

from sfgof.errors import InputError


def word_and_brackets(text: str) -> tuple[str, str]:
    """The word, in lower case, and what stands in its brackets."""
    match = re.fullmatch(r"([^()]*)(?:\((.*)\))?", "".join(text.lower().split()))
    if not match:
        raise InputError(f"Cannot read '{text}': its brackets do not match.")
    return match[1], match[2] or ""


def numbers_in(text: str) -> tuple[float, ...]:
    """The numbers in a name's brackets."""
    inside = word_and_brackets(text)[1]
    try:
        numbers = tuple(map(float, inside.split(","))) if inside else ()
        if all(map(math.isfinite, numbers)):
            return numbers
    except ValueError:
        pass
    raise InputError(f"Cannot read '{text}'. Write its parameters as plain numbers, such as 0.5.")
