"""What tables and figures call a test, a setting and a number."""

from collections.abc import Iterable, Sequence
from math import isnan
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from sfgof.core.laws import Inefficiency
from sfgof.core.statistics import TESTS, Test
from sfgof.report.document import convert, math
from sfgof.study.cells import CELL_SETTINGS
from sfgof.words import count, number, short

Item = TypeVar("Item")

IN_NULL = " (null true)"  # after a truth that the null holds under another name


def definition(test: str) -> Test | None:
    """That of a name in the column `test`; None for a user's own."""
    return TESTS.get(test.partition("(")[0])


def symbol(test: str, lam: float = np.nan) -> str:
    """A test's symbol with its parameter. A user's own goes by its name."""
    word, bracket, rest = test.partition("(")
    parts = TESTS[word].symbol.split("$") if word in TESTS else [word]
    text = "".join(math(part) if i % 2 else part for i, part in enumerate(parts)) + bracket + rest
    return text if isnan(lam) else text + ", " + math(rf"\lambda={number(lam)}")


def scale_symbol(models: Iterable[str]) -> str:
    """The symbol of the scale that these models' inefficiencies share, as mathematics."""
    laws = (Inefficiency.known.get(model.partition("/")[2].partition("(")[0]) for model in models)
    first, *others = {getattr(law, "scale_symbol", Inefficiency.scale_symbol) for law in laws}
    return Inefficiency.scale_symbol if others else str(first)


def in_order(tests: Iterable[str]) -> list[str]:
    """The order of a table's columns: the paper's tests first, and a user's last."""
    rank = {word: (not test.in_paper, i) for i, (word, test) in enumerate(TESTS.items())}
    last = (True, len(rank))
    return sorted(dict.fromkeys(tests), key=lambda name: rank.get(name.partition("(")[0], last))


def by_test(rates: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """Split rates by test, in column order, each sorted by lambda."""
    ordered = rates.sort_values("lambda", kind="stable")
    return [(test, ordered[ordered["test"] == test]) for test in in_order(rates["test"])]


def phrase(setting: str, value: Any) -> str:
    """A setting in words."""
    if setting == "truth":
        side = "under" if value.endswith(IN_NULL) else "against"
        return f"{side} {short(value)}" if value else "samples from the null's laws"
    if setting == "regressors_file":
        return f"X from {value}" if value else ""
    if setting == "replications":
        return count(value, "replication")
    return CELL_SETTINGS[setting].words(value) if setting in CELL_SETTINGS else str(value)


def bootstrap_phrase(bootstrap: str, resamples: int) -> str:
    with_resamples = f" with {count(resamples, 'resample')}" if bootstrap == "full" else ""
    return phrase("bootstrap", bootstrap) + with_resamples


def level(alpha: float) -> str:
    return f"{number(100 * alpha)}%"


def usual_level(alphas: Iterable[float]) -> float:
    """Of several levels, the one that summaries and figures show."""
    return float(min(sorted(set(alphas)), key=lambda alpha: abs(alpha - 0.05)))


def span(values: Iterable[float], form: str = ".1f", between: str = " to ") -> str:
    """Write "1.2 to 3.4" for the range of `values`, or one number if both ends read the same."""
    known = [value for value in values if not isnan(value)] or [np.nan]
    return between.join(dict.fromkeys(format(end, form) for end in (min(known), max(known))))


def spaced(items: Sequence[Item], most: int) -> list[Item]:
    """Up to `most` of the items, evenly spaced from the first to the last."""
    places = np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)
    return [items[place] for place in places]


def for_matplotlib(text: str) -> str:
    return convert(text, lambda plain: plain.replace("$", r"\$"), "${}$".format)
