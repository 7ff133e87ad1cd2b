"""Laws and tests are written as a word with its parameters, such as `gamma(2)`."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from sfgof.errors import InputError


class Parameter(NamedTuple):
    """The number in a name's brackets: what it is called, and its allowed range."""

    label: str
    low: float
    high: float
    whole: bool = False

    def check(self, value: float) -> float:
        """The value as a number of the right type, unless it is out of range."""
        if not self.low <= value <= self.high:
            limits = f"{self.low:g} and {self.high:g}"
            raise InputError(f"{self.label} must lie between {limits}, not {value:g}.")
        if self.whole and value % 1:
            raise InputError(f"{self.label} must be a whole number, not {value:g}.")
        return int(value) if self.whole else float(value)


MODEL = Parameter("MODEL", -math.inf, math.inf)  # the one parameter that is not a number


def canonical_name(base_name: str, numbers: Iterable[float]) -> str:
    """A name in its one spelling, such as `gamma(2)` for the word gamma and the number 2.0."""
    inside = ",".join(repr(value + 0.0).removesuffix(".0") for value in numbers)
    return f"{base_name}({inside})" if inside else base_name


def short_model_name(model: str) -> str:
    """A model's name without the normal noise, which goes without saying."""
    return model.removeprefix("normal/")
