"""Write the names of distributions, tests and designs: a base name with parameters in brackets."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from sfgof.errors import InputError


class Parameter(NamedTuple):
    """A parameter of a name, such as the 2 in `gamma(2)`, has a label and an allowed range."""

    label: str
    low: float
    high: float
    whole: bool = False

    def check(self, value: float) -> float:
        """Return the value as a number of the right type, or raise InputError if it is invalid."""
        if not self.low <= value <= self.high:
            limits = f"{self.low:g} and {self.high:g}"
            raise InputError(f"{self.label} must lie between {limits}, not {value:g}.")
        if self.whole and value % 1:
            raise InputError(f"{self.label} must be a whole number, not {value:g}.")
        return int(value) if self.whole else float(value)


MODEL = Parameter("MODEL", -math.inf, math.inf)  # the one parameter that is not a number


def canonical_name(base_name: str, parameters: Iterable[float]) -> str:
    """Return a name's canonical spelling, such as `gamma(2)` for gamma with the parameter 2.0."""
    inside = ",".join(repr(value + 0.0).removesuffix(".0") for value in parameters)
    return f"{base_name}({inside})" if inside else base_name


def short_model_name(model: str) -> str:
    """Return a model's name without `normal/`, as normal noise is the default."""
    return model.removeprefix("normal/")
