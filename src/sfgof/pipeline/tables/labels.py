"""Name the tests and settings, and format the numbers, for tables and figures."""

from collections.abc import Iterable, Sequence
from math import isnan
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from sfgof.core.distributions import Inefficiency
from sfgof.core.names import short_model_name
from sfgof.core.statistics import TESTS, HypothesisTest
from sfgof.pipeline.study.cells import CELL_SETTINGS
from sfgof.pipeline.tables.markup import convert_parts, math
from sfgof.utils.formatting import format_number, pluralize

_Item = TypeVar("_Item")

LAMBDA_SYMBOL = math(r"\lambda")
SD_SYMBOL = r"\mathrm{sd}(u)"
NULL_IS_TRUE = " (null true)"  # follows a true model that is in the null under another name


def find_definition(test: str) -> HypothesisTest | None:
    """Return the test behind a name such as pearson(5), or None if there is no such test."""
    return TESTS.get(_base_name(test))


def symbol(test: str, lam: float = np.nan) -> str:
    """Return a test's symbol with its parameters and lambda. An unknown test keeps its name."""
    base_name = _base_name(test)
    text = _with_math(TESTS[base_name].symbol) if base_name in TESTS else base_name
    text += test.removeprefix(base_name)
    if not isnan(lam):
        text += ", " + math(rf"\lambda={format_number(lam)}")
    return text


def scale_symbol(rates: pd.DataFrame) -> str:
    """Return the LaTeX symbol of these rates' scale, or a general one if their symbols differ."""
    symbols = set()
    for model, scale_is in set(zip(rates["alternative"], rates["scale_is"], strict=True)):
        inefficiency = _base_name(model.partition("/")[2])
        distribution: Any = Inefficiency.registry.get(inefficiency, Inefficiency)
        symbols.add(SD_SYMBOL if scale_is == "sd" else distribution.scale_symbol)
    return str(symbols.pop()) if len(symbols) == 1 else Inefficiency.scale_symbol


def in_table_order(tests: Iterable[str]) -> list[str]:
    """Return each test once, in the order of a table's columns: the paper's first."""
    papers_first = sorted(TESTS, key=lambda base_name: not TESTS[base_name].in_paper)
    rank = {base_name: position for position, base_name in enumerate(papers_first)}
    distinct = dict.fromkeys(tests)
    return sorted(distinct, key=lambda test: rank.get(_base_name(test), len(rank)))


def split_by_test(rates: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """Return each test with its rates, which are sorted by lambda."""
    ordered = rates.sort_values("lambda", kind="stable")
    return [
        (test, ordered[ordered["test"] == test]) for test in in_table_order(rates["test"].unique())
    ]


def describe_setting(setting: str, value: Any) -> str:
    """Return a setting's value in words, or an empty string if it needs no mention."""
    if setting == "truth":
        if not value:
            return "samples from the null's laws"
        preposition = "under" if value.endswith(NULL_IS_TRUE) else "against"
        return f"{preposition} {short_model_name(value)}"
    if setting == "regressors_file":
        return f"X from {value}" if value else ""
    if setting == "replications":
        return pluralize(value, "replication")
    if setting in CELL_SETTINGS:
        return CELL_SETTINGS[setting].words(value)
    return str(value)


def describe_rows(rows: pd.DataFrame, settings: Sequence[str]) -> list[str]:
    """Return, for each row, its values of these settings in words."""
    if not settings:
        return [""] * len(rows)
    combinations = list(zip(*(rows[setting] for setting in settings), strict=True))
    words = {
        values: join_with_commas(map(describe_setting, settings, values))
        for values in set(combinations)
    }
    return [words[values] for values in combinations]


def describe_bootstrap(bootstrap: str, resamples: int) -> str:
    """Return in words how the critical values were found."""
    words = describe_setting("bootstrap", bootstrap)
    if bootstrap == "full":
        words += f" with {pluralize(resamples, 'resample')}"
    return words


def join_with_commas(phrases: Iterable[str]) -> str:
    """Return those phrases that are not empty, separated by commas."""
    return ", ".join(words for words in phrases if words)


def format_level(alpha: float) -> str:
    """Return a nominal level in percent, such as "5%"."""
    return f"{format_number(100 * alpha)}%"


def main_level(alphas: Iterable[float]) -> float:
    """Return the level nearest to 5%, which is the one that summaries and figures show."""
    return float(min(sorted(set(alphas)), key=lambda alpha: abs(alpha - 0.05)))


def format_range(values: Iterable[float], format_spec: str = ".1f", between: str = " to ") -> str:
    """Return "1.2 to 3.4" for the range of `values`, or one number if both ends read the same."""
    known = [value for value in values if not isnan(value)]
    low = format(min(known, default=np.nan), format_spec)
    high = format(max(known, default=np.nan), format_spec)
    return low if low == high else f"{low}{between}{high}"


def evenly_spaced(items: Sequence[_Item], limit: int) -> list[_Item]:
    """Return up to `limit` of the items, evenly spaced from the first to the last."""
    positions = np.linspace(0, len(items) - 1, min(limit, len(items))).round().astype(int)
    return [items[position] for position in positions]


def for_matplotlib(text: str) -> str:
    """Return a text with its mathematics between dollar signs, and other dollar signs escaped."""
    return convert_parts(text, lambda plain: plain.replace("$", r"\$"), "${}$".format)


def _base_name(name: str) -> str:
    """Return a name without its parameters in brackets."""
    return name.partition("(")[0]


def _with_math(latex: str) -> str:
    """Return a text in which `math` has wrapped what stood between dollar signs."""
    parts = latex.split("$")
    parts[1::2] = [math(formula) for formula in parts[1::2]]
    return "".join(parts)
