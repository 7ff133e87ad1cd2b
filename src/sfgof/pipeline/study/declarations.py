"""How a setting is declared: what it means, which values it allows, and its default.

A value is read as text and converted by its setting, so YAML's own guesses (`1e4` a string,
`010` eight, `no` false) play no part.
"""

import os
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

from sfgof.errors import suggestion
from sfgof.utils.formatting import join_words


class Allowed(NamedTuple):
    """A set of allowed values: `convert` returns None for any other text."""

    rule: str
    convert: Callable[[str], Any]
    # What editors are given, through the schema of a study file:
    words: tuple[str, ...] = ()  # allowed texts; all of them, unless there is an expression
    expression: str = ""  # that any other allowed text matches
    limits: tuple[float, float] | None = None  # of the allowed numbers
    whole: bool = False

    def error_message(self, key: str, text: str) -> str:
        """The sentence that refuses a text as the value of a setting."""
        shown = text if len(text) <= 40 else f"{text[:37]}..."
        return f"{key} must be {self.rule}, not {shown!r}.{suggestion(shown, self.words)}"


def between(low: float, high: float, *, whole: bool = False) -> Allowed:
    """The numbers from low to high."""

    def convert(text: str) -> float | None:
        try:
            value = Decimal(text)
            if not Decimal(str(low)) <= value <= Decimal(str(high)):
                return None
        except InvalidOperation:
            return None
        if whole:
            return int(value) if value == int(value) else None
        return float(value)

    limits = [f"{Decimal(str(limit)).normalize():,f}".replace(",", "_") for limit in (low, high)]
    kind = "a whole number" if whole else "a number"
    return Allowed(
        f"{kind} from {limits[0]} to {limits[1]}", convert, limits=(low, high), whole=whole
    )


def choice(*words: str) -> Allowed:
    """These words, in any capitals."""
    rule = join_words(words, "or")
    return Allowed(rule, lambda text: text.lower() if text.lower() in words else None, words)


def number_or_file(numbers: Allowed) -> Allowed:
    """These numbers, or a path, which is any text that does not look like a number."""

    def convert(text: str) -> Any:
        return numbers.convert(text) if re.fullmatch(r"[-+\d.,_ e]*", text) else PATH.convert(text)

    return numbers._replace(
        rule=f"{numbers.rule}, or a data file", convert=convert, expression=PATH.expression
    )


def builtin_or_user(*ours: str) -> Allowed:
    """One of these, or the name of a function, which only the user's file can confirm."""
    return pattern(f"{', '.join(ours)} or your own", ".{1,200}")._replace(words=ours)


def pattern(rule: str, expression: str) -> Allowed:
    """The texts that match a regular expression; `rule` says which those are."""
    matches = re.compile(expression, re.DOTALL).fullmatch
    return Allowed(rule, lambda text: text if matches(text) else None, expression=expression)


def _file_name() -> Allowed:
    rule = "1 to 60 letters, digits or `_`, with `-`, `.` or spaces between them"
    expression = everywhere = r"[\w]([\w .-]{0,58}[\w])?"
    if os.name == "nt":  # Windows has no files with the names of its devices
        rule += ", and no device such as `aux`"
        expression = r"(?i)(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))" + expression
    if sys.getfilesystemencoding() != "utf-8":
        rule += f", all in this system's encoding for file names ({sys.getfilesystemencoding()})"
    well_formed = pattern(rule, expression).convert

    def convert(text: str) -> object:
        try:
            os.fsencode(text)
        except UnicodeEncodeError:
            return None
        return well_formed(text)

    return Allowed(rule, convert, expression=everywhere)


NAME = _file_name()
MODEL_NAME = pattern("a model such as `exponential` or `t(5)/gamma(2)`", ".{1,200}")
PATH = pattern("a path", r"[^\0]{1,1000}")
_TRUTHS = {"true": True, "false": False, "yes": True, "no": False}
BOOLEAN = Allowed("true or false", lambda text: _TRUTHS.get(text.lower()), tuple(_TRUTHS))


@dataclass(frozen=True)
class Setting:
    """One key of a study file: its meaning, its allowed values and its default."""

    description: str
    allowed: Allowed
    default: Any = None
    otherwise: str = ""  # stands for the default where that is not one fixed value
    many: bool = False  # it takes a list
    top_only: bool = False
    # For a setting of a cell:
    words: Callable[[Any], str] = str  # what a table calls a value
    in_sample: bool = False  # it changes the samples, so `sfgof.sample` takes it too


def setting(
    description: str, allowed: Allowed, *defaults: Any, many: bool = True, **traits: Any
) -> Any:
    """A field of `Cell` that a study sets. With `many`, a list of values is swept.

    A study that does not set it sweeps the `defaults`, of which the first is the field's.
    """
    declared = Setting(description, allowed, defaults if many else defaults[0], many=many, **traits)
    return field(default=defaults[0], metadata={"setting": declared})
