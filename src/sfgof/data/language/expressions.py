"""Parse text such as `log(land / 2) > 0` into a tree, with R's precedence of operators."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pandas as pd

from sfgof.data.columns import find_column, has_column, quote_name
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
    | (?P<symbol>%[a-z*/]*% | \*\* | // | [<>=!~^]= | =[<>] | <> | && | \|\| | \S)
    )""",
    re.VERBOSE,
)
_SYNONYMS = {"**": "^", "%": "%%", "//": "%/%"}  # Python's operators, with Python's precedence
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")

# An operator with a higher number binds more tightly.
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
_HINTS = {
    "&&": "write & for 'and'",
    "||": "write | for 'or'",
    **dict.fromkeys(["~=", "^=", "<>"], "write != for 'not equal'"),
    "=>": "write >= for 'at least'",
    "=<": "write <= for 'at most'",
    "[": "single rows cannot be picked with [ ], nor can other elements",
    "$": "name a column without its table",
    "=": "write == to compare",
}


class ParseError(InputError):
    """The text breaks the grammar. The message is only the reason; the caller adds the context."""


class Token(NamedTuple):
    """A token is one name, number, string or symbol of a formula."""

    kind: str  # column, constant, named, dot, keyword, function, symbol or end
    value: Any
    shown: str  # as coefficients are named: a column's name is without its quotes
    typed: str  # as the user can type it again
    space: str = ""  # the whitespace before the token


@dataclass(frozen=True)
class Expression:
    """An expression is a node of the syntax tree. Equality ignores spacing and quoting.

    kind        head               arguments
    column      its position
    constant    a number or text
    named       its name                          (TRUE, pi, np.pi)
    dot                                           (the formula's `.`)
    call        a function's name  its arguments
    operator    its symbol         one or two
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
        """Return the name of the expression in coefficients and messages."""
        name = "".join(token.space + token.shown for token in self.tokens).strip()
        is_in_braces = self.kind == "call" and self.tokens[0].typed == "{"
        return name[1:-1].strip() if is_in_braces else name

    @property
    def typed(self) -> str:
        """Return the expression as text that a message can ask the user to copy."""
        return "".join(token.space + token.typed for token in self.tokens).strip()

    @property
    def bare(self) -> "Expression":
        """Return the expression without any parentheses around it."""
        return self.arguments[0].bare if self.kind == "group" else self

    @property
    def is_numpy_call(self) -> bool:
        """Tell whether the node is a call such as `np.log(x)`."""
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
    symbols = [token.value for token in tokens if token.kind == "symbol"]
    if symbols.count("(") != symbols.count(")"):
        raise ParseError("the parentheses do not match")
    try:
        return _Parser(tokens).parse()
    except RecursionError:
        raise ParseError("it is nested too deeply") from None


def mask_quoted_text(text: str) -> str:
    """Return the text with blanks inside its quotation marks and backticks."""

    def blank(quoted: re.Match[str]) -> str:
        return quoted[0][0].ljust(len(quoted[0]) - 1) + quoted[0][-1]

    return re.sub(r"'[^']*'|\"[^\"]*\"|`[^`]*`", blank, text)


def column_node(position: int, name: str) -> Expression:
    """Return the tree of one column's name."""
    token = Token("column", position, name, quote_name(name))
    return Expression("column", position, tokens=(token,))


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
    if match["symbol"]:
        return Token("symbol", text, text, text, space)
    if text == ".":
        return Token("dot", None, text, text, space)
    if match["name"] and _is_named_constant(text, table.frame):
        return Token("named", text, text, text, space)
    name = match["name"] or match["quoted"] or match["backticks"]
    if not has_column(name, table.frame) and re.search(r"\b(and|or|not)\b", name):
        raise ParseError("write & for 'and', | for 'or' and ! for 'not'")
    return Token("column", find_column(name, table), name, quote_name(name), space)


def _is_named_constant(word: str, frame: pd.DataFrame) -> bool:
    if word.startswith(("np.", "contr.")) or word.upper() in ("TRUE", "FALSE"):
        return word not in frame.columns and (word in NAMED_CONSTANTS or "." in word)
    return word in NAMED_CONSTANTS and not has_column(word, frame)  # a column T or pi comes first


def _function_name(name: str, frame: pd.DataFrame) -> str:
    """Return the canonical spelling of a function's name, or raise if it is unknown."""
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
    """Tell whether the node is like `'a': [1, 0]`, and not a sequence like `1:3`."""
    if node.kind != "operator" or node.head != ":":
        return False
    key, value = node.arguments
    return key.kind == "constant" and (isinstance(key.head, str) or value.kind == "list")


class _Parser:
    """The parser builds a tree from tokens by precedence climbing."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens, self.position = [*tokens, Token("end", None, "", "")], 0

    def parse(self) -> Expression:
        """Return the tree of all the tokens."""
        tree = self._expression(0)
        if self._next.kind != "end":
            raise self._unexpected_token_error(tree)
        return tree

    @property
    def _next(self) -> Token:
        return self.tokens[self.position]

    def _advance(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def _is_next(self, symbol: str) -> bool:
        return self._next.kind == "symbol" and self._next.value == symbol

    def _accept(self, symbol: str) -> bool:
        """Consume the next token if it is this symbol, and tell whether it was."""
        if not self._is_next(symbol):
            return False
        self._advance()
        return True

    def _with_tokens_since(self, start: int, node: Expression) -> Expression:
        """Return the node with the tokens that were consumed since `start`."""
        return replace(node, tokens=tuple(self.tokens[start : self.position]))

    def _expression(self, min_precedence: int) -> Expression:
        """Read an operand, and then the operators that have at least this precedence."""
        start = self.position
        left = self._with_tokens_since(start, self._operand())
        while (
            self._next.kind == "symbol"
            and _INFIX_PRECEDENCE.get(self._next.value, -1) >= min_precedence
        ):
            symbol = self._advance().value
            if symbol in COMPARISONS and left.kind == "operator" and left.head in COMPARISONS:
                raise ParseError("write a < b < c as a < b & b < c")
            precedence = _INFIX_PRECEDENCE[symbol]
            is_right_associative = symbol in ("^", "**")
            right = self._expression(precedence if is_right_associative else precedence + 1)
            node = Expression("operator", _SYNONYMS.get(symbol, symbol), (left, right))
            left = self._with_tokens_since(start, node)
        return left

    def _operand(self) -> Expression:
        """Read a column, a constant, a call, a signed operand or a group in brackets."""
        kind, value = self._next.kind, self._next.value
        if kind in ("column", "constant", "named", "dot"):
            self._advance()
            if kind == "named" and value in _STACKERS and self._accept("["):
                return self._stacking_call(value)
            return Expression(kind, value)
        if kind == "function":
            return self._call()
        if kind == "symbol" and value in _PREFIX_PRECEDENCE:
            self._advance()
            return Expression("operator", value, (self._expression(_PREFIX_PRECEDENCE[value]),))
        if kind == "symbol" and value in _CLOSING:
            self._advance()
            return self._bracketed(value)
        raise self._unexpected_token_error()

    def _call(self) -> Expression:
        start, name = self.position, self._advance().value
        self.tokens[self.position] = self._next._replace(space="")
        self._accept("(")
        arguments, keywords = self._arguments(")")
        if name == "c" and arguments and arguments[0].columns():
            name = "C"  # the case of a function's name does not matter, so c(year) is C(year)
            self.tokens[start] = self.tokens[start]._replace(shown=name, typed=name)
        return Expression("call", name, arguments, keywords)

    def _stacking_call(self, name: str) -> Expression:
        """Return np.c_[a, b] as the call np.column_stack([a, b])."""
        elements = self._bracketed("[")
        if any(
            element.kind == "operator" and element.head == ":" for element in elements.arguments
        ):
            raise ParseError(f"inside {name}[ ], write np.arange(a, b) for a:b")
        return Expression("call", _STACKERS[name], (elements,))

    def _bracketed(self, opening: str) -> Expression:
        inside, keywords = self._arguments(_CLOSING[opening])
        if keywords:
            raise ParseError(_HINTS["="])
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
        while not self._accept(closing):
            keyword = self._advance().value if self._next.kind == "keyword" else None
            value = self._expression(_INFIX_PRECEDENCE["|"])
            if keyword:
                keywords.append((keyword, value))
            else:
                arguments.append(value)
            if not self._accept(",") and not self._is_next(closing):
                raise self._unexpected_token_error(value)
        return tuple(arguments), tuple(keywords)

    def _unexpected_token_error(self, after: Expression | None = None) -> ParseError:
        """Return the error for the next token, with a hint where one is known."""
        token = self._next
        if token.kind == "end":
            return ParseError("it ends too soon")
        if token.kind == "keyword":
            return ParseError(_HINTS["="])
        if token.kind == "symbol" and token.value in _HINTS:
            return ParseError(_HINTS[token.value])
        if after and (token.kind != "symbol" or token.value == "("):
            while after.kind == "operator":
                after = after.arguments[-1]
            following = self._with_tokens_since(self.position, self._operand())
            return ParseError(
                f"an operator is missing between `{after.typed}` and `{following.typed}`"
            )
        return ParseError(f"'{token.typed}' has no meaning there")
