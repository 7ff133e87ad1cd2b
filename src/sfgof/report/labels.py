"""What tables and figures call a test, a scale and a number."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from sfgof.core.laws import Inefficiency
from sfgof.core.names import split
from sfgof.core.statistics import TESTS, Test


def definition(test: str) -> Test | None:
    """That of a test in the column `test`; None for a user's own."""
    return TESTS.get(test.partition("(")[0])


def symbol(test: str) -> str:
    """A test's symbol with its parameter: text, and mathematics between dollars."""
    word, bracket, rest = test.partition("(")
    return TESTS[word].symbol + bracket + rest if word in TESTS else test


def scale_symbol(model: str) -> str:
    """Return the symbol, for math mode, of the scale of a model's inefficiency."""
    law = Inefficiency.known.get(split(model.partition("/")[2])[0])
    return str(getattr(law, "scale_symbol", Inefficiency.scale_symbol))


def by_test(rates: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """Split rates by test, the paper's first, each sorted by lambda."""
    rank = {word: (not test.in_paper, i) for i, (word, test) in enumerate(TESTS.items())}
    last = (True, len(rank))
    order = sorted(rates["test"].unique(), key=lambda name: rank.get(name.partition("(")[0], last))
    rates = rates.sort_values("lambda", kind="stable")
    return [(test, rates[rates["test"] == test]) for test in order]


def number(value: float) -> str:
    """Write a setting without an exponent or trailing zeros."""
    return np.format_float_positional(float(value), precision=12, fractional=False, trim="-")


def level(alpha: float) -> str:
    return f"{number(100 * alpha)}%"


def span(values: Iterable[float], form: str = ".1f") -> str:
    """Write "1.2 to 3.4" for the range of `values`, or one number if both ends read the same."""
    known = [value for value in values if not math.isnan(value)] or [math.nan]
    return " to ".join(dict.fromkeys(format(end, form) for end in (min(known), max(known))))


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"
