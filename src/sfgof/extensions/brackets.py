"""Split a name such as `gamma(2)` into its base name and its parameters."""

import math
import re

from sfgof.errors import InputError


def split_name(text: str) -> tuple[str, str]:
    """Return the base name and the text in its brackets, in lower case and without spaces."""
    match = re.fullmatch(r"([^()]*)(?:\((.*)\))?", "".join(text.lower().split()))
    if not match:
        raise InputError(f"Cannot read '{text}': its brackets do not match.")
    return match[1], match[2] or ""


def parse_parameters(text: str) -> tuple[float, ...]:
    """Return the parameters of a name such as `mixture(0.3, 2)`, which must be finite numbers."""
    inside = split_name(text)[1]
    try:
        parameters = tuple(map(float, inside.split(","))) if inside else ()
        if all(map(math.isfinite, parameters)):
            return parameters
    except ValueError:
        pass
    raise InputError(f"Cannot read '{text}'. Write its parameters as plain numbers, such as 0.5.")
