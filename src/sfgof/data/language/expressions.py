"""Read text such as `log(land / 2) > 0` into a tree, with R's precedence of operators."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pandas as pd

from sfgof.data.columns import find, has_column, spelled
from sfgof.data.language.functions import CONSTANTS, FUNCTIONS
from sfgof.errors import InputError, suggestion

_TOKEN = re.compile(
    r"""
    (?P<space>\s*) (?:
      `(?P<backticks>[^`]*)` | Q\((?P<mark>["'])(?P<quoted>.+?)(?P=mark)\)
    | (?P<text>"[^"]*" | '[^']*')
    | (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?L?) (?!\s*[\w.])
    | (?P<keyword>[\w.]+\s*=) (?!=)
    | (?P<function>[\w.]+) (?=\s*\()
    | (?P<name>[\w.]+(?:[ ]+[\w.]+)*)
    | (?P<sign>%[a-z*/]*% | \*\* | // | [<>=!]= | && | \|\| | \S)
    )""",
    re.VERBOSE,
)
_SYNONYMS = {"**": "^", "%": "%%", "//": "%/%"}  # Python's signs; they bind as they do there
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")

# How tightly each operator binds.
_INFIX = {
    "~": 1,
    "|": 2,
    "&": 3,
    **dict.fromkeys(COMPARISONS, 5),
    **dict.fromkeys(["+", "-"], 6),
    **dict.fromkeys(["*", "/", "%", "//"], 7),
    **dict.fromkeys(["%in%", "%%", "%/%"], 8),
    ":": 9,
    **dict.fromkeys(["^", "**"], 11),
}
_PREFIX = {"!": 4, "+": 10, "-": 10}
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_REMEDIES = {
    "&&": "write & for 'and'",
    "||": "write | for 'or'",
    "[": "single rows cannot be picked with [ ]",
    "$": "name a column without its table",
    "=": "write == to compare",
}


class UnreadableError(InputError):
    """The text breaks the grammar. The message is the reason alone, for the caller to place."""


class Token(NamedTuple):
    kind: str  # column, constant, named, dot, keyword, function, sign or end
    value: Any
    shown: str  # as coefficients are named: a column's name is without its quotes
    typed: str  # as it can be typed again
    space: str = ""  # before it


@dataclass(frozen=True)
class Expression:
    """A node of the tree. Two are equal if they compute the same, however they were typed.

    kind      head               arguments
    column    its position
    constant  a number or text
    named     its name                         (TRUE, pi, np.pi)
    dot                                        (the formula's `.`)
    call      a function's name  its arguments
    operator  its sign           one or two
    group                        one           (parentheses)
    list                         its elements  (Python's [a, b])
    """

    kind: str
    head: Any = None
    arguments: tuple["Expression", ...] = ()
    keywords: tuple[tuple[str, "Expression"], ...] = ()
    tokens: tuple[Token, ...] = field(default=(), compare=False)

    @property
    def name(self) -> str:
        """What coefficients and messages call it."""
        name = "".join(token.space + token.shown for token in self.tokens).strip()
        return name[1:-1].strip() if self.tokens[0].typed == "{" and self.kind == "call" else name

    @property
    def typed(self) -> str:
        """The text that a message can ask the user to copy."""
        return "".join(token.space + token.typed for token in self.tokens).strip()

    @property
    def bare(self) -> "Expression":
        """The same without parentheses around it."""
        return self.arguments[0].bare if self.kind == "group" else self

    def nodes(self) -> Iterator["Expression"]:
        """Itself and all below it, from left to right."""
        yield self
        for part in (*self.arguments, *(value for _, value in self.keywords)):
            yield from part.nodes()


def parse(text: str, frame: pd.DataFrame) -> Expression:
    """The tree of an expression whose names are columns of the frame."""
    text = unicodedata.normalize("NFC", text)
    tokens = [_token(match, frame) for match in _TOKEN.finditer(text)]
    signs = [token.value for token in tokens if token.kind == "sign"]
    if signs.count("(") != signs.count(")"):
        raise UnreadableError("the parentheses do not match")
    try:
        return _Parser(tokens).whole()
    except RecursionError:
        raise UnreadableError("it is nested too deeply") from None


def column(position: int, name: str) -> Expression:
    return Expression("column", position, tokens=(Token("column", position, name, spelled(name)),))


def _token(match: re.Match[str], frame: pd.DataFrame) -> Token:
    space, text = " " if match["space"] else "", match[0].strip()
    if match["text"]:
        return Token("constant", unicodedata.normalize("NFKC", text[1:-1]), text, text, space)
    if match["number"]:
        return Token("constant", float(text.removesuffix("L")), text, text, space)
    if match["keyword"]:
        return Token("keyword", text[:-1].strip(), text, text, space)
    if match["function"]:
        name = _function(text, frame)
        return Token("function", name, name, name, space)
    if match["sign"]:
        return Token("sign", text, text, text, space)
    if text == ".":
        return Token("dot", None, text, text, space)
    if match["name"] and _is_constant(text, frame):
        return Token("named", text, text, text, space)
    name = match["name"] or match["quoted"] or match["backticks"]
    if not has_column(name, frame) and re.search(r"\b(and|or|not)\b", name):
        raise UnreadableError("write & for 'and', | for 'or' and ! for 'not'")
    return Token("column", find(name, frame), name, spelled(name), space)


def _is_constant(word: str, frame: pd.DataFrame) -> bool:
    if word.startswith(("np.", "contr.")) or word.upper() in ("TRUE", "FALSE"):
        return word not in frame.columns and (word in CONSTANTS or "." in word)
    return word in CONSTANTS and not has_column(word, frame)  # a column T or pi comes first


def _function(name: str, frame: pd.DataFrame) -> str:
    """The usual spelling of a function's name."""
    if name.startswith(("np.", "contr.")) or name in FUNCTIONS:
        return "factor" if name == "as.factor" else name
    known = {function.lower(): function for function in FUNCTIONS}
    if name.lower() in known:
        return _function(known[name.lower()], frame)
    for heading in map(str, frame.columns):
        if "(" in heading and name.lower() in heading.lower():
            raise InputError(f"Write the column '{heading}' in backticks, or as Q('{heading}').")
    raise InputError(f"A formula has no function '{name}'.{suggestion(name, FUNCTIONS)}")


class _Parser:
    """Precedence climbing: an operand, then every operator that binds tightly enough."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens, self.position = [*tokens, Token("end", None, "", "")], 0

    def whole(self) -> Expression:
        found = self._expression(0)
        if self._next.kind != "end":
            raise self._unexpected(found)
        return found

    @property
    def _next(self) -> Token:
        return self.tokens[self.position]

    def _take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def _skip(self, sign: str) -> bool:
        """Take the next token if it is this sign."""
        found = self._next[:2] == ("sign", sign)
        if found:
            self._take()
        return found

    def _since(self, start: int, node: Expression) -> Expression:
        return replace(node, tokens=tuple(self.tokens[start : self.position]))

    def _expression(self, weakest: int) -> Expression:
        start = self.position
        left = self._since(start, self._operand())
        while self._next.kind == "sign" and _INFIX.get(self._next.value, -1) >= weakest:
            sign = self._take().value
            if sign in COMPARISONS and left.kind == "operator" and left.head in COMPARISONS:
                raise UnreadableError("write a < b < c as a < b & b < c")
            from_the_right = sign in ("^", "**")
            right = self._expression(_INFIX[sign] if from_the_right else _INFIX[sign] + 1)
            node = Expression("operator", _SYNONYMS.get(sign, sign), (left, right))
            left = self._since(start, node)
        return left

    def _operand(self) -> Expression:
        kind, value = self._next[:2]
        if kind in ("column", "constant", "named", "dot"):
            self._take()
            return Expression(kind, value)
        if kind == "function":
            return self._call()
        if kind == "sign" and value in _PREFIX:
            self._take()
            return Expression("operator", value, (self._expression(_PREFIX[value]),))
        if kind == "sign" and value in _CLOSING:
            self._take()
            return self._bracketed(value)
        raise self._unexpected()

    def _call(self) -> Expression:
        start, name = self.position, self._take().value
        self.tokens[self.position] = self._next._replace(space="")
        self._skip("(")
        arguments, keywords = self._arguments(")")
        if name == "c" and arguments and any(n.kind == "column" for n in arguments[0].nodes()):
            name = "C"  # the case of a function's name does not matter, so c(year) is C(year)
            self.tokens[start] = self.tokens[start]._replace(shown=name, typed=name)
        return Expression("call", name, arguments, keywords)

    def _bracketed(self, opening: str) -> Expression:
        inside, keywords = self._arguments(_CLOSING[opening])
        if keywords:
            raise UnreadableError(_REMEDIES["="])
        if opening == "{":
            return Expression("call", "I", inside)
        return Expression("group" if opening == "(" and len(inside) == 1 else "list", None, inside)

    def _arguments(
        self, closing: str
    ) -> tuple[tuple[Expression, ...], tuple[tuple[str, Expression], ...]]:
        arguments, keywords = [], []
        while not self._skip(closing):
            keyword = self._take().value if self._next.kind == "keyword" else None
            value = self._expression(_INFIX["|"])
            if keyword:
                keywords.append((keyword, value))
            else:
                arguments.append(value)
            if not self._skip(",") and self._next[:2] != ("sign", closing):
                raise self._unexpected(value)
        return tuple(arguments), tuple(keywords)

    def _unexpected(self, after: Expression | None = None) -> UnreadableError:
        token = self._next
        if token.kind == "end":
            return UnreadableError("it ends too soon")
        if token.kind == "keyword":
            return UnreadableError(_REMEDIES["="])
        if token.kind == "sign" and token.value in _REMEDIES:
            return UnreadableError(_REMEDIES[token.value])
        if after and (token.kind != "sign" or token.value == "("):
            while after.kind == "operator":
                after = after.arguments[-1]
            following = self._since(self.position, self._operand())
            return UnreadableError(
                f"an operator is missing between `{after.typed}` and `{following.typed}`"
            )
        return UnreadableError(f"'{token.typed}' has no meaning there")
