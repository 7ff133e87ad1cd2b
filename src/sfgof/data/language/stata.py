"""Write error messages that translate Stata's `i.year`, `c.a#c.b` and `missing(m)`."""

import re
from collections import Counter
from typing import NamedTuple

import pandas as pd

from sfgof.data.columns import as_labels, find_column, has_column, quote_name
from sfgof.data.language.expressions import mask_quoted_text
from sfgof.data.table import DataTable
from sfgof.errors import InputError, suggestion

_TIME_SERIES = r"[LFDSlfds](?:\d*|\([\d/ ]+\))"
_PREFIX = rf"(c|i|i?bn?|i?[bo]?\d+|(?:i?[bo]|i)\([^()]*\)|{_TIME_SERIES})\.(?![\d.]|[eE][-+]?\d)"
_NAME = r"`[^`]*`|[^\W\d][\w.]*"
_START_OF_TERM = r"(?<![\w.])[\w(`]"
_COMPARED_WITH_DOT = r"(`[^`]*`|[\w.]+(?: [\w.]+)*|\))\s*(==|>=|!=|~=|<|=)\s*\.(?![\w.])"
_MISSING_CALL = r"(!\s*)?(?<![\w.])(?:missing|mi)\(([^()]*)\)"


def missing_value_hint(text: str) -> str | None:
    """Return a message on the first test for missing values that is written for Stata."""
    unquoted = mask_quoted_text(text)
    if match := re.search(_COMPARED_WITH_DOT, unquoted):
        name = "..." if match[1] == ")" else text[slice(*match.span(1))]
        is_negated = match[2] in ("!=", "~=", "<")
        translation = f"!is.na({name})" if is_negated else f"is.na({name})"
        return f"A dot is Stata's missing value. Write {translation}."
    if match := re.search(_MISSING_CALL, unquoted):
        tests = [f"is.na({name.strip()})" for name in text[slice(*match.span(2))].split(",")]
        translation = tests[0] if len(tests) == 1 else f"({' | '.join(tests)})"
        if match[1]:
            translation = f"!{translation}"
        return f"{text[slice(*match.span())]} is Stata's notation. Write {translation}."
    return None


def term_hint(text: str, table: DataTable) -> str | None:
    """Return a message on the first term that is written for Stata, if there is one."""
    for start in re.finditer(_START_OF_TERM, mask_quoted_text(text)):
        parser = _StataParser(text[start.start() :], table)
        try:
            term = parser.term()
        except (_NoTermError, RecursionError):
            continue
        if not parser.is_stata:
            continue
        if parser.unsupported_reason:
            return f"{parser.consumed} is Stata's {parser.unsupported_reason}"
        return f"{parser.consumed} is Stata's notation. Write {term.spelling()}."
    return None


class _NoTermError(Exception):
    """The text does not begin with a term of Stata's grammar."""


class _Factor(NamedTuple):
    text: str  # translated
    is_continuous: bool = False


class _Term(NamedTuple):
    """A term holds its translation, both in short form and multiplied out."""

    short: str
    products: list[tuple[_Factor, ...]]

    def spelling(self) -> str:
        """Return the short form, unless a factor repeats in a product: only Stata squares it."""
        if all(len(set(product)) == len(product) for product in self.products):
            return self.short
        return " + ".join(dict.fromkeys(map(_with_powers, self.products)))


def _with_powers(product: tuple[_Factor, ...]) -> str:
    return ":".join(
        f"I({factor.text}^{power})" if power > 1 and factor.is_continuous else factor.text
        for factor, power in Counter(sorted(product)).items()
    )


def _cross_products(left: _Term, right: _Term) -> list[tuple[_Factor, ...]]:
    products = (first + second for first in left.products for second in right.products)
    return list(dict.fromkeys(tuple(sorted(product)) for product in products))


class _StataParser:
    """The parser translates the term of Stata's grammar that a text begins with."""

    def __init__(self, text: str, table: DataTable) -> None:
        self.text, self.table, self.position = text, table, 0
        self.is_stata = False  # whether it has met a prefix or a #
        self.unsupported_reason = ""  # why there is no translation, as the end of the message

    @property
    def consumed(self) -> str:
        return self.text[: self.position]

    def term(self, prefix: str = "") -> _Term:
        """Read `a##b`, which stands for a, b and their product."""
        term = self._product(prefix)
        while self._accept(r"\s*##\s*"):
            self.is_stata = True
            other = self._product(prefix)
            products = [*term.products, *other.products, *_cross_products(term, other)]
            term = _Term(f"{term.short} * {other.short}", products)
        return term

    def _product(self, prefix: str) -> _Term:
        """Read `a#b`."""
        term = self._operand(prefix)
        while self._accept(r"\s*#(?!#)\s*"):
            self.is_stata = True
            other = self._operand(prefix)
            term = _Term(f"{term.short}:{other.short}", _cross_products(term, other))
        return term

    def _operand(self, prefix: str) -> _Term:
        """Read a name, a call or a group. Without a prefix, it has that of the group around it."""
        if not self._at_dotted_column() and (prefix_match := self._accept(_PREFIX)):
            prefix, self.is_stata = prefix_match[1], True
        if self._accept(r"\(\s*"):
            return self._group(prefix)
        name = self._accept(_NAME)
        if not name:
            raise _NoTermError
        if arguments := self._call_arguments():
            factor = self._factor(prefix or "c", name[0] + arguments, None)
        else:
            column = self._column(name[0].strip("`"))
            factor = self._factor(prefix or "i", quote_name(name[0].strip("`")), column)
        return _Term(factor.text, [(factor,)])

    def _group(self, prefix: str) -> _Term:
        """Read the terms up to the closing parenthesis."""
        terms = [self.term(prefix)]
        while not self._accept(r"\s*\)"):
            self._accept(r"[\s+]*")
            terms.append(self.term(prefix))
        short = " + ".join(term.short for term in terms)
        if len(terms) > 1 or " * " in short:
            short = f"({short})"
        return _Term(short, [product for term in terms for product in term.products])

    def _factor(self, prefix: str, name: str, column: "pd.Series[float] | None") -> _Factor:
        """Translate one name with its prefix."""
        if prefix == "c":
            return _Factor(name, is_continuous=True)
        if level := re.fullmatch(r"i?\(?(\d+)\)?", prefix):
            return _Factor(f"as.numeric({name} == {level[1]})")
        base = prefix.removeprefix("i")
        if base in ("", "b", "bn", "b(none)", "b(first)"):
            return _Factor(f"C({name})")
        if base == "b(last)":
            return _Factor(f"C({name}, contr.SAS)")
        if position := re.fullmatch(r"b\(#(\d+)\)", base):
            return _Factor(f"relevel(factor({name}), ref={position[1]})")
        if label := re.fullmatch(r"b\(?(\d+)\)?", base):
            return _Factor(f"relevel(factor({name}), ref='{label[1]}')")
        if base in ("b(freq)", "b(frequent)") and column is not None and column.notna().any():
            mode = str(column.mode().iloc[0]).removesuffix(".0")
            return _Factor(f"relevel(factor({name}), ref={mode!r})")
        if re.fullmatch(_TIME_SERIES, prefix):
            self.unsupported_reason = "time-series notation. Compute it as a column first."
        elif not self.unsupported_reason:
            self.unsupported_reason = (
                f"notation. We have nothing for '{prefix}.'; compute it as a column."
            )
        return _Factor(name)

    def _column(self, name: str) -> "pd.Series[float] | None":
        """Return the column's values or, if it is not found, None and set `unsupported_reason`."""
        try:
            return as_labels(self.table.frame.iloc[:, find_column(name, self.table)])
        except InputError as error:
            self.unsupported_reason = self.unsupported_reason or f"notation. {error}"
            return None

    def _at_dotted_column(self) -> bool:
        """Tell whether the next word, such as `s.area`, is a column's name or a typo of one."""
        word = re.match(r"[\w.]*", self.text[self.position :])
        name = word[0] if word else ""
        if has_column(name, self.table.frame):
            return True
        dotted = [str(column) for column in self.table.frame.columns if "." in str(column)]
        has_column_after_dot = has_column(name.partition(".")[2], self.table.frame)
        return not has_column_after_dot and bool(suggestion(name, dotted))

    def _call_arguments(self) -> str:
        """Consume a call's arguments with their parentheses, if they come next."""
        rest = self.text[self.position :]
        if not rest.startswith("("):
            return ""
        depth = 0
        for end, character in enumerate(mask_quoted_text(rest), 1):
            depth += {"(": 1, ")": -1}.get(character, 0)
            if depth == 0:
                self.position += end
                return rest[:end]
        raise _NoTermError

    def _accept(self, pattern: str) -> re.Match[str] | None:
        match = re.compile(pattern).match(self.text, self.position)
        if match:
            self.position = match.end()
        return match
