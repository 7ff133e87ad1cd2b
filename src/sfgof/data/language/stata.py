"""Stata's factor variables, such as `i.year` and `c.a#c.b`, in our spelling."""

import re
from collections import Counter
from itertools import product

import pandas as pd

from sfgof.data.columns import has_column

_PREFIX = r"(?:c|i?bn?|i?b?\d+|i?b?\(\w+\)|i|[LFDSlfds]\d*)"
_PART = rf"(?:({_PREFIX})\.)?(\w+|\([\w ]+\))"
_TERM = re.compile(rf"(?<![\w.'\"`]){_PART}(?:\s*##?\s*{_PART})*(?![\w.(])")
_PREFIXED = re.compile(rf"(?<![\w.]){_PREFIX}\.(?:\w+|\([\w ]+\))|\w+\s*#")


def translation(text: str, frame: pd.DataFrame) -> str | None:
    """A message on the first term that is written for Stata, if there is one."""
    for start in _PREFIXED.finditer(text):
        match = _TERM.match(text, start.start())
        if not match or has_column(match[0], frame):
            continue
        parts = re.findall(_PART, match[0])
        if not all(has_column(name, frame) for _, names in parts for name in _names(names)):
            continue
        if any(re.fullmatch(r"[LFDSlfds]\d*", prefix) for prefix, _ in parts):
            return f"{match[0]} is Stata's time-series notation. Compute it as a column first."
        return f"{match[0]} is Stata's notation. Write {_ours(match[0])}."
    return None


def _ours(term: str) -> str:
    """`##` crosses its sides, and `#` multiplies them."""
    sides = [[_factors(part) for part in side.split("#")] for side in term.split("##")]
    every = [factor for side in sides for part in side for factor in part]
    if len(set(every)) == len(every):
        return " * ".join(":".join(map(_sum, side)) for side in sides)
    # Stata squares a variable that meets itself, where R would keep it once.
    terms: list[tuple[str, ...]] = []
    for side in sides:
        own = list(product(*side))
        terms += [*own, *(earlier + new for earlier in terms for new in own)]
    return " + ".join(dict.fromkeys(_product(Counter(sorted(term))) for term in terms))


def _names(text: str) -> list[str]:
    return text.strip("()").split()


def _factors(part: str) -> list[str]:
    ((prefix, names),) = re.findall(_PART, part)
    level = re.search(r"\d+", prefix)
    if prefix == "c":
        return _names(names)
    if level and "b" in prefix:
        return [f"relevel(factor({name}), ref='{level[0]}')" for name in _names(names)]
    if level:
        return [f"as.numeric({name} == {level[0]})" for name in _names(names)]
    return [f"C({name})" for name in _names(names)]


def _sum(factors: list[str]) -> str:
    return factors[0] if len(factors) == 1 else f"({' + '.join(factors)})"


def _product(powers: Counter[str]) -> str:
    return ":".join(
        f"I({factor}^{power})" if power > 1 and "(" not in factor else factor
        for factor, power in powers.items()
    )
