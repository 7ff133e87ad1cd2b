"""Provide the tools for declaring a setting: its description, its allowed values and its default.

`cells` and `settings` hold the declarations themselves. A value is read as text and converted by
its setting, so YAML's implicit types (`1e4` a string, `010` eight, `no` false) play no part.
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


class AllowedValues(NamedTuple):
    """The allowed values of a setting are defined by a function that parses them.

    Attributes:
        rule: a phrase that completes "n must be ...", for messages and the docs.
        convert: returns the value that a text stands for, or None if the text is not allowed.
        choices: allowed texts. They are the only ones, unless there is a `regex`.
        regex: a regular expression that any other allowed text matches.
        limits: the lowest and the highest allowed number.
        integer: whether a number must be an integer.

    The last four repeat what `convert` does, for the JSON Schema that editors use.
    """

    rule: str
    convert: Callable[[str], Any]
    choices: tuple[str, ...] = ()
    regex: str = ""
    limits: tuple[float, float] | None = None
    integer: bool = False

    def error_message(self, key: str, text: str) -> str:
        """Return the message that rejects a text as the value of the setting `key`."""
        shown = text if len(text) <= 40 else f"{text[:37]}..."
        return f"{key} must be {self.rule}, not {shown!r}.{suggestion(shown, self.choices)}"


@dataclass(frozen=True)
class Setting:
    """A setting is one key of a study file.

    Attributes:
        description: its description, for docs/settings.md and for editors.
        allowed: the values that it accepts.
        default: its value if the study leaves it out; a tuple if it `takes_list`.
        default_text: what the docs show as the default, where that is not one fixed value.
        takes_list: whether it accepts a list of values.
        top_only: whether it must be at the top of the file, and not inside an experiment.
        in_sample: for a cell's setting, whether it changes the samples. If it does,
            `sfgof.sample` must take it too.
        words: for a cell's setting, returns the phrase for a value that tables print.
    """

    description: str
    allowed: AllowedValues
    default: Any = None
    default_text: str = ""
    takes_list: bool = False
    top_only: bool = False
    in_sample: bool = False
    words: Callable[[Any], str] = str


def setting(
    description: str,
    allowed: AllowedValues,
    default: Any,
    *,
    in_sample: bool = False,
    words: Callable[[Any], str] = str,
    takes_list: bool = True,
) -> Any:
    """Return a field of `Cell` that a study can set. The arguments are those of `Setting`.

    A study that lists several values gets a cell for each. If `default` is a tuple, a study that
    leaves the setting out sweeps all its values, and the first is the field's default.
    """
    defaults = default if isinstance(default, tuple) else (default,)
    declaration = Setting(
        description,
        allowed,
        default=defaults if takes_list else defaults[0],
        takes_list=takes_list,
        in_sample=in_sample,
        words=words,
    )
    return field(default=defaults[0], metadata={"setting": declaration})


def between(low: float, high: float, *, integer: bool = False) -> AllowedValues:
    """Allow the numbers, or only the integers, from `low` to `high` inclusive."""

    def convert(text: str) -> float | None:
        try:
            value = Decimal(text)
            if not Decimal(str(low)) <= value <= Decimal(str(high)):
                return None
        except InvalidOperation:
            return None
        if integer:
            return int(value) if value == int(value) else None
        return float(value)

    kind = "a whole number" if integer else "a number"
    rule = f"{kind} from {_format_limit(low)} to {_format_limit(high)}"
    return AllowedValues(rule, convert, limits=(low, high), integer=integer)


def _format_limit(limit: float) -> str:
    """Write a number without an exponent, as a study file may: 1_000_000 or 0.000001."""
    return f"{Decimal(str(limit)).normalize():,f}".replace(",", "_")


def choice(*choices: str) -> AllowedValues:
    """Allow only these lower-case texts, which a study may write in any case."""

    def convert(text: str) -> str | None:
        return text.lower() if text.lower() in choices else None

    return AllowedValues(join_words(choices, "or"), convert, choices=choices)


def number_or_file(numbers: AllowedValues) -> AllowedValues:
    """Allow these numbers or a path, which is any text that does not look like a number."""

    def convert(text: str) -> Any:
        if re.fullmatch(r"[-+\d.,_ e]*", text):
            return numbers.convert(text)
        return PATH.convert(text)

    return numbers._replace(
        rule=f"{numbers.rule}, or a data file", convert=convert, regex=PATH.regex
    )


def builtin_or_user(*built_in: str) -> AllowedValues:
    """Allow a built-in name or any other, which is looked up later in the user's files."""
    return pattern(f"{', '.join(built_in)} or your own", ".{1,200}")._replace(choices=built_in)


def pattern(rule: str, regex: str) -> AllowedValues:
    """Allow the texts that match a regular expression, which `rule` describes in words."""

    def convert(text: str) -> str | None:
        return text if re.fullmatch(regex, text, re.DOTALL) else None

    return AllowedValues(rule, convert, regex=regex)


def _file_name() -> AllowedValues:
    """Allow the names that can safely name a file or a folder on this system."""
    rule = "1 to 60 letters, digits or `_`, with `-`, `.` or spaces between them"
    regex = schema_regex = r"[\w]([\w .-]{0,58}[\w])?"  # the schema is the same on all systems
    if os.name == "nt":  # Windows has no files with the names of its devices
        rule += ", and no device such as `aux`"
        regex = r"(?i)(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))" + regex
    if sys.getfilesystemencoding() != "utf-8":
        rule += f", all in this system's encoding for file names ({sys.getfilesystemencoding()})"
    well_formed = pattern(rule, regex)

    def convert(text: str) -> object:
        try:
            os.fsencode(text)
        except UnicodeEncodeError:
            return None
        return well_formed.convert(text)

    return AllowedValues(rule, convert, regex=schema_regex)


NAME = _file_name()
MODEL_NAME = pattern("a model such as `exponential` or `t(5)/gamma(2)`", ".{1,200}")
PATH = pattern("a path", r"[^\uffff\0]{1,1000}")
_BOOLEANS = {"true": True, "false": False, "yes": True, "no": False}
BOOLEAN = AllowedValues(
    "true or false", lambda text: _BOOLEANS.get(text.lower()), choices=tuple(_BOOLEANS)
)
