"""Read text such as `log(land / 2) > 0` into a tree, with R's precedence of operators."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pandas as pd

from sfgof.data.columns import find, has_column, spelled
from sfgof.data.language.functions import FUNCTIONS
from sfgof.data.language.values import NAMED_CONSTANTS
from sfgof.data.table import DataTable
from sfgof.errors import InputError, suggestion

_TOKEN = re.compile(
    r"""
    (?P<space>\s*) (?:
      `(?P<backticks>[^`]*)` | Q\((?P<quote>["'])(?P<quoted>.+?)(?P=quote)\)
    | (?P<text>"[^"]*" | '[^']*')
    | (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?L?) (?!\s*[\w.])
    | (?P<keyword>[\w.]+\s*=) (?![=<>])
    | (?P<function>[\w.]+) (?=\s*\()
    | (?P<name>[\w.]+(?:[ ]+[\w.]+)*)
    | (?P<sign>%[a-z*/]*% | \*\* | // | [<>=!~^]= | =[<>] | <> | && | \|\| | \S)
    )""",
    re.VERBOSE,
)
_SYNONYMS = {"**": "^", "%": "%%", "//": "%/%"}  # Python's signs; they bind as they do there
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")

# How tightly each operator binds.
_INFIX_PRECEDENCE = {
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
_PREFIX_PRECEDENCE = {"!": 4, "+": 10, "-": 10}
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_STACKERS = {"np.c_": "np.column_stack", "np.r_": "np.hstack"}  # as in np.c_[a, b]
_REMEDIES = {
    "&&": "write & for 'and'",
    "||": "write | for 'or'",
    **dict.fromkeys(["~=", "^=", "<>"], "write != for 'not equal'"),
    "=>": "write >= for 'at least'",
    "=<": "write <= for 'at most'",
    "[": "single rows cannot be picked with [ ], nor can other elements",
    "$": "name a column without its table",
    "=": "write == to compare",
}


class UnreadableError(InputError):
    """The text breaks the grammar. The message is the reason alone, for the caller to place."""


class Token(NamedTuple):
    """One name, number, text or sign of a formula."""

    kind: str  # column, constant, named, dot, keyword, function, sign or end
    value: Any
    shown: str  # as coefficients are named: a column's name is without its quotes
    typed: str  # as it can be typed again
    space: str = ""  # before it


@dataclass(frozen=True)
class Expression:
    """A node of the tree. Two are equal if they compute the same, however they were typed.

    kind        head               arguments
    column      its position
    constant    a number or text
    named       its name                          (TRUE, pi, np.pi)
    dot                                           (the formula's `.`)
    call        a function's name  its arguments
    operator    its sign           one or two
    group                          one            (parentheses)
    list                           its elements   (Python's [a, b])
    dictionary                     only keywords  (Python's {'a': [1, 0]})
    """

    kind: str
    head: Any = None
    arguments: tuple["Expression", ...] = ()
    keywords: tuple[tuple[str, "Expression"], ...] = ()
    tokens: tuple[Token, ...] = field(default=(), compare=False)

    @property
    def name(self) -> str:
        """The name that coefficients and messages give it."""
        name = "".join(token.space + token.shown for token in self.tokens).strip()
        is_in_braces = self.kind == "call" and self.tokens[0].typed == "{"
        return name[1:-1].strip() if is_in_braces else name

    @property
    def typed(self) -> str:
        """The text that a message can ask the user to copy."""
        return "".join(token.space + token.typed for token in self.tokens).strip()

    @property
    def bare(self) -> "Expression":
        """The same expression without parentheses around it."""
        return self.arguments[0].bare if self.kind == "group" else self

    @property
    def is_numpy_call(self) -> bool:
        return self.kind == "call" and self.head.startswith("np.")

    def columns(self) -> list["Expression"]:
        """Return the nodes that name a column, from left to right."""
        return [node for node in self.nodes() if node.kind == "column"]

    def nodes(self) -> Iterator["Expression"]:
        """Yield this node and all below it, from left to right."""
        yield self
        for part in (*self.arguments, *(value for _, value in self.keywords)):
            yield from part.nodes()


def parse(text: str, table: DataTable) -> Expression:
    """Return the tree of an expression whose names are columns of the table."""
    text = unicodedata.normalize("NFC", text)
    tokens = [_token(match, table) for match in _TOKEN.finditer(text)]
    signs = [token.value for token in tokens if token.kind == "sign"]
    if signs.count("(") != signs.count(")"):
        raise UnreadableError("the parentheses do not match")
    try:
        return _Parser(tokens).whole()
    except RecursionError:
        raise UnreadableError("it is nested too deeply") from None


def without_quotes(text: str) -> str:
    """Return the text with blanks inside its quotation marks and backticks."""

    def blank(quoted: re.Match[str]) -> str:
        return quoted[0][0].ljust(len(quoted[0]) - 1) + quoted[0][-1]

    return re.sub(r"'[^']*'|\"[^\"]*\"|`[^`]*`", blank, text)


def column_node(position: int, name: str) -> Expression:
    """Return the tree of one column's name."""
    return Expression("column", position, tokens=(Token("column", position, name, spelled(name)),))


def _token(match: re.Match[str], table: DataTable) -> Token:
    """Return the token that a match of the scanner stands for."""
    text = match[0].strip()
    space = " " if match["space"] else ""
    if match["text"]:
        return Token("constant", unicodedata.normalize("NFKC", text[1:-1]), text, text, space)
    if match["number"]:
        return Token("constant", float(text.removesuffix("L")), text, text, space)
    if match["keyword"]:
        return Token("keyword", text[:-1].strip(), text, text, space)
    if match["function"]:
        name = _function_name(text, table.frame)
        return Token("function", name, name, name, space)
    if match["sign"]:
        return Token("sign", text, text, text, space)
    if text == ".":
        return Token("dot", None, text, text, space)
    if match["name"] and _is_named_constant(text, table.frame):
        return Token("named", text, text, text, space)
    name = match["name"] or match["quoted"] or match["backticks"]
    if not has_column(name, table.frame) and re.search(r"\b(and|or|not)\b", name):
        raise UnreadableError("write & for 'and', | for 'or' and ! for 'not'")
    return Token("column", find(name, table), name, spelled(name), space)


def _is_named_constant(word: str, frame: pd.DataFrame) -> bool:
    if word.startswith(("np.", "contr.")) or word.upper() in ("TRUE", "FALSE"):
        return word not in frame.columns and (word in NAMED_CONSTANTS or "." in word)
    return word in NAMED_CONSTANTS and not has_column(word, frame)  # a column T or pi comes first


def _function_name(name: str, frame: pd.DataFrame) -> str:
    """Return the usual spelling of a function's name."""
    if name.startswith(("np.", "contr.")) or name in FUNCTIONS:
        return "factor" if name == "as.factor" else name
    known = {function.lower(): function for function in FUNCTIONS}
    if name.lower() in known:
        return _function_name(known[name.lower()], frame)
    for heading in map(str, frame.columns):
        if "(" in heading and name.lower() in heading.lower():
            raise InputError(f"Write the column '{heading}' in backticks, or as Q('{heading}').")
    raise InputError(f"A formula has no function '{name}'.{suggestion(name, FUNCTIONS)}")


def _is_dictionary_entry(node: Expression) -> bool:
    """Tell whether the node is like `'a': [1, 0]`, which is no sequence."""
    if node.kind != "operator" or node.head != ":":
        return False
    key, value = node.arguments
    return key.kind == "constant" and (isinstance(key.head, str) or value.kind == "list")


class _Parser:
    """A parser by precedence climbing: an operand, then the operators that bind tightly."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens, self.position = [*tokens, Token("end", None, "", "")], 0

    def whole(self) -> Expression:
        tree = self._expression(0)
        if self._next.kind != "end":
            raise self._unexpected(tree)
        return tree

    @property
    def _next(self) -> Token:
        return self.tokens[self.position]

    def _take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def _is_next(self, sign: str) -> bool:
        return self._next.kind == "sign" and self._next.value == sign

    def _skip(self, sign: str) -> bool:
        """Take the next token if it is this sign, and tell whether it was."""
        if not self._is_next(sign):
            return False
        self._take()
        return True

    def _since(self, start: int, node: Expression) -> Expression:
        """Return the node with the tokens that were taken since `start`."""
        return replace(node, tokens=tuple(self.tokens[start : self.position]))

    def _expression(self, weakest: int) -> Expression:
        start = self.position
        left = self._since(start, self._operand())
        while self._next.kind == "sign" and _INFIX_PRECEDENCE.get(self._next.value, -1) >= weakest:
            sign = self._take().value
            if sign in COMPARISONS and left.kind == "operator" and left.head in COMPARISONS:
                raise UnreadableError("write a < b < c as a < b & b < c")
            precedence = _INFIX_PRECEDENCE[sign]
            from_the_right = sign in ("^", "**")
            right = self._expression(precedence if from_the_right else precedence + 1)
            node = Expression("operator", _SYNONYMS.get(sign, sign), (left, right))
            left = self._since(start, node)
        return left

    def _operand(self) -> Expression:
        """Read a column, a constant, a call, a signed operand or a group in brackets."""
        kind, value = self._next.kind, self._next.value
        if kind in ("column", "constant", "named", "dot"):
            self._take()
            if kind == "named" and value in _STACKERS and self._skip("["):
                return self._stacked(value)
            return Expression(kind, value)
        if kind == "function":
            return self._call()
        if kind == "sign" and value in _PREFIX_PRECEDENCE:
            self._take()
            return Expression("operator", value, (self._expression(_PREFIX_PRECEDENCE[value]),))
        if kind == "sign" and value in _CLOSING:
            self._take()
            return self._bracketed(value)
        raise self._unexpected()

    def _call(self) -> Expression:
        start, name = self.position, self._take().value
        self.tokens[self.position] = self._next._replace(space="")
        self._skip("(")
        arguments, keywords = self._arguments(")")
        if name == "c" and arguments and arguments[0].columns():
            name = "C"  # the case of a function's name does not matter, so c(year) is C(year)
            self.tokens[start] = self.tokens[start]._replace(shown=name, typed=name)
        return Expression("call", name, arguments, keywords)

    def _stacked(self, name: str) -> Expression:
        """Return np.c_[a, b] as the call np.column_stack([a, b])."""
        elements = self._bracketed("[")
        if any(
            element.kind == "operator" and element.head == ":" for element in elements.arguments
        ):
            raise UnreadableError(f"inside {name}[ ], write np.arange(a, b) for a:b")
        return Expression("call", _STACKERS[name], (elements,))

    def _bracketed(self, opening: str) -> Expression:
        inside, keywords = self._arguments(_CLOSING[opening])
        if keywords:
            raise UnreadableError(_REMEDIES["="])
        if opening == "{" and inside and all(map(_is_dictionary_entry, inside)):
            entries = (entry.arguments for entry in inside)
            named = tuple((key.typed.strip("'\""), value) for key, value in entries)
            return Expression("dictionary", keywords=named)
        if opening == "{":
            return Expression("call", "I", inside)
        if opening == "(" and len(inside) == 1:
            return Expression("group", None, inside)
        return Expression("list", None, inside)

    def _arguments(
        self, closing: str
    ) -> tuple[tuple[Expression, ...], tuple[tuple[str, Expression], ...]]:
        arguments, keywords = [], []
        while not self._skip(closing):
            keyword = self._take().value if self._next.kind == "keyword" else None
            value = self._expression(_INFIX_PRECEDENCE["|"])
            if keyword:
                keywords.append((keyword, value))
            else:
                arguments.append(value)
            if not self._skip(",") and not self._is_next(closing):
                raise self._unexpected(value)
        return tuple(arguments), tuple(keywords)

    def _unexpected(self, after: Expression | None = None) -> UnreadableError:
        """Return the error for the next token, with a remedy where one is known."""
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
