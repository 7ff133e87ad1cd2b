"""What tables and figures call a test, a scale and a number."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

# Each test's symbol, which LaTeX and matplotlib both read, and its meaning; in column order.
TESTS = {
    "cf": (r"$T_{n,\lambda}$", "characteristic-function test"),
    "ks": ("KS", "Kolmogorov-Smirnov test"),
    "cvm": ("CvM", "Cramér-von Mises test"),
    "cf_combined": (
        r"$T^{\mathrm{comb}}_{n}$",
        "characteristic-function tests combined, an addition of sfgof that is not in "
        "Meintanis and Papadimitriou (2022)",
    ),
    "cf_general": (r"$T^{\mathrm{gen}}_{n,\lambda}$", "general characteristic-function test"),
}
_SCALES = {
    "exponential": r"\theta",
    "gamma": r"\theta",
    "halfnormal": r"\sigma_u",
    "truncnormal": r"\sigma_u",
}


def symbol(test: str) -> str:
    """Return a test's symbol; a test that has none goes by its name."""
    return TESTS[test][0] if test in TESTS else test.replace("_", " ")


def scale_symbol(model: str) -> str:
    """Return the symbol, for math mode, of the scale of a model's inefficiency."""
    return _SCALES.get(model.partition("/")[2].partition("(")[0], "s")


def by_test(rates: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """Split rates by test, in column order, each sorted by lambda."""
    present = list(rates["test"].unique())
    order = [test for test in dict.fromkeys([*TESTS, *present]) if test in present]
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
