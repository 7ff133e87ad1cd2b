"""Laws and tests are written as a word with its parameters, such as `gamma(2)`."""

import inspect
import math
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from sfgof.errors import InputError


class Parameter(NamedTuple):
    label: str
    low: float
    high: float
    whole: bool = False

    def check(self, value: float) -> float:
        if not self.low <= value <= self.high:
            limits = f"{self.low:g} and {self.high:g}"
            raise InputError(f"{self.label} must lie between {limits}, not {value:g}.")
        if self.whole and value % 1:
            raise InputError(f"{self.label} must be a whole number, not {value:g}.")
        return int(value) if self.whole else float(value)

    def read(self, text: str) -> tuple[float, str]:
        """The value of what stands in brackets, and its one spelling."""
        value, *others = numbers_in(f"({text})")
        if others:
            raise InputError(f"{self.label} is one number, not {text}.")
        return self.check(value), spell("", [value])[1:-1]


def spell(word: str, numbers: Iterable[float]) -> str:
    inside = ",".join(repr(value + 0.0).removesuffix(".0") for value in numbers)
    return f"{word}({inside})" if inside else word


def split(text: str) -> tuple[str, str]:
    """The word, in lower case, and what stands in its brackets."""
    match = re.fullmatch(r"([^()]*)(?:\((.*)\))?", "".join(text.lower().split()))
    if not match:
        raise InputError(f"Cannot read '{text}': its brackets do not match.")
    return match[1], match[2] or ""


def numbers_in(text: str) -> tuple[float, ...]:
    inside = split(text)[1]
    try:
        numbers = tuple(map(float, inside.split(","))) if inside else ()
        if all(map(math.isfinite, numbers)):
            return numbers
    except ValueError:
        pass
    raise InputError(f"Cannot read '{text}'. Write its parameters as plain numbers, such as 0.5.")


def check_arguments(text: str, function: Callable[..., object], *arguments: object) -> None:
    """Refuse a user's function that cannot be called as `text` asks."""
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError as error:
        raise InputError(f"'{text}' does not fit your function: {error}.") from None
