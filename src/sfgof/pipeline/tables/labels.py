"""Format the levels, ranges and scales in tables and figures."""

from collections.abc import Iterable, Sequence
from math import isnan
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from sfgof.core.distributions import Inefficiency
from sfgof.pipeline.study.cells import CELL_SETTINGS
from sfgof.utils.formatting import format_number, pluralize

_Item = TypeVar("_Item")

SD_SYMBOL = r"\mathrm{sd}(u)"


def scale_symbol(rates: pd.DataFrame) -> str:
    """Return the LaTeX symbol of these rates' scale, or a general one if their symbols differ."""
    symbols = set()
    for model, scale_is in set(zip(rates["alternative"], rates["scale_is"], strict=True)):
        inefficiency = model.partition("/")[2].partition("(")[0]
        distribution: Any = Inefficiency.registry.get(inefficiency, Inefficiency)
        symbols.add(SD_SYMBOL if scale_is == "sd" else distribution.scale_symbol)
    return str(symbols.pop()) if len(symbols) == 1 else Inefficiency.scale_symbol


def describe_bootstrap(bootstrap: str, resamples: int) -> str:
    """Return in words how the critical values were found."""
    words = CELL_SETTINGS["bootstrap"].words(bootstrap)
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
