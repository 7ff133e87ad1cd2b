"""A formula as typed, parsed into terms over the columns of a table.

Columns and factors get plain aliases before formulaic sees them. A name can then hold any
character, and every message and coefficient shows what the user typed.
"""

# mypy: disable-error-code="import-untyped"

import ast
import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import pandas as pd
from formulaic import Formula
from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.algos.tokenize import tokenize
from formulaic.parser.types import ASTNode, Token

from sfgof.data.columns import find, is_categorical, spelled
from sfgof.data.functions import CATEGORICAL, FUNCTIONS
from sfgof.errors import InputError, suggestion

_EXAMPLE = "log(output) ~ log(land) + log(labour)"
_MAX_INTERACTION = 4
_ALIAS = re.compile(r"_[cf]\d+_")
_WORD = re.compile(
    r"""
      `(?P<quoted>[^`]*)` | Q\((?P<mark>["'])(?P<q>.+?)(?P=mark)\)
    | "[^"]*" | '[^']*'                                     # a string
    | (?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?!\s*[\w.])      # a number
    | (?:True|False|TRUE|FALSE|(?:np|contr)\.[\w.]+)\b
    | \w+\s*=(?!=)                                          # a keyword argument
    | (?P<function>[\w.]+)\s*\(
    | (?P<name>[\w.]+(?:[ ]+[\w.]+)*)
    """,
    re.VERBOSE,
)


@dataclass(frozen=True)
class Column:
    """One use of a table's column."""

    position: int
    as_labels: bool
    """Whether it stands in C() or is compared with a string, where text is expected."""


class ParsedFormula:
    """The response and the terms of a formula, in aliases.

    `columns` maps aliases to columns, and `factors` maps aliases to Python code over those.
    """

    def __init__(self, formula: str, frame: pd.DataFrame) -> None:
        self.columns: dict[str, Column] = {}
        self.factors: dict[str, str] = {}
        self._typed: dict[str, str] = {}
        self._spelled: dict[str, str] = {}
        self._frame = frame
        self._in_response: set[int] = set()
        sides = " ".join(unicodedata.normalize("NFC", formula).split()).split("~")
        if len(sides) != 2 or not all(side.strip() for side in sides):
            raise InputError(
                f"A formula has the response, one ~ and the regressors, as in '{_EXAMPLE}'. "
                "Write 'y ~ 1' for a frontier without regressors."
            )
        try:
            self.response = self._alias(sides[0]).strip("() ")
            self._in_response = {column.position for column in self.columns.values()}
            right = self._alias(sides[1])
            self._check_operators(DefaultFormulaParser().get_ast(right), right)
            self.terms: Any = Formula(right)
        except (FormulaicError, SyntaxError) as error:
            reason = error.msg if isinstance(error, SyntaxError) else str(error).splitlines()[0]
            if formula.count("(") != formula.count(")"):
                reason = "the parentheses do not match"
            raise InputError(
                f"Cannot read the formula '{formula}': {self.typed(reason).rstrip('.')}. "
                f"A formula looks like '{_EXAMPLE}'."
            ) from error
        if self.response not in self.factors:
            raise InputError(
                f"The response must be one term. For arithmetic, write I({sides[0].strip()})."
            )
        if "1" not in self.terms:
            raise InputError(
                "A frontier needs an intercept, which absorbs the mean of the inefficiency. "
                "Remove the '- 1' or '0' from the formula."
            )

    def typed(self, text: str) -> str:
        """Return the text with each alias spelled as the user typed it."""
        return _ALIAS.sub(lambda alias: self._typed.get(alias[0], alias[0]), text)

    def spelled(self, text: str) -> str:
        """Return the text as it can be typed again, with quotes where a name needs them."""
        return _ALIAS.sub(lambda alias: self._spelled.get(alias[0], alias[0]), text)

    def columns_of(self, factor: str) -> list[str]:
        """Return the aliases of the columns that a factor reads."""
        return [alias for alias in self.columns if alias in self.factors[factor]]

    def _alias(self, side: str) -> str:
        return " ".join(map(self._alias_token, tokenize(_WORD.sub(self._alias_word, side))))

    def _alias_word(self, word: re.Match[str]) -> str:
        if word["function"]:
            return self._function(word["function"]) + "("
        name = word["name"] or word["q"] or word["quoted"]
        if name is None:
            return word[0]
        if word["name"] == ".":
            return self._other_columns()
        before, after = word.string[: word.start()], word.string[word.end() :]
        in_c = re.search(rf"\b({'|'.join(CATEGORICAL)})\s*\(\s*$", before)
        as_labels = (in_c and re.match(r"\s*[,)]", after)) or re.match(r"\s*[=!]=\s*['\"]", after)
        return self._alias_column(Column(find(name, self._frame), bool(as_labels)), name)

    def _function(self, name: str) -> str:
        known = {function.lower(): function for function in FUNCTIONS} | {"as.factor": "factor"}
        if name.lower() in known:
            return known[name.lower()]
        for column in map(str, self._frame.columns):
            if "(" in column and name.lower() in column.lower():
                raise InputError(f"Write the column '{column}' in backticks, or as Q('{column}').")
        functions = FUNCTIONS.keys() - {"np", "contr", "TRUE", "FALSE"}
        raise InputError(f"A formula has no function '{name}'.{suggestion(name, functions)}")

    def _other_columns(self) -> str:
        aliases = [
            self._alias_column(Column(j, as_labels=False), str(name))
            for j, name in enumerate(self._frame.columns)
            if j not in self._in_response
        ]
        return f"({' + '.join(aliases) or 1})"

    def _alias_column(self, column: Column, name: str) -> str:
        alias = f"_c{2 * column.position + column.as_labels}_"
        self.columns[alias] = column
        self._typed.setdefault(alias, name)
        self._spelled.setdefault(alias, spelled(name))
        return alias

    def _alias_token(self, token: Token) -> str:
        if token.kind not in (Token.Kind.NAME, Token.Kind.PYTHON):
            return str(token.token)
        # Replaced in the text, ^ gets the precedence of a power; Python's own ^ binds below +.
        code = ast.unparse(ast.parse(token.token.strip().replace("^", "**"), mode="eval"))
        known = (alias for alias, other in self.factors.items() if other == code)
        alias = next(known, f"_f{len(self.factors)}_")
        self.factors[alias] = code
        self._typed.setdefault(alias, self.typed(token.token))
        self._spelled.setdefault(alias, self.spelled(token.token))
        return alias

    def _holds_categories(self, factor: str) -> bool:
        code = self.factors.get(factor, "")
        if code in self.columns:
            return is_categorical(self._frame.iloc[:, self.columns[code].position])
        return code.partition("(")[0] in CATEGORICAL

    def _check_operators(self, node: ASTNode | Token | None, right: str) -> None:
        """Refuse what reads as arithmetic but would silently mean something else."""
        if not isinstance(node, ASTNode):
            return
        symbol, args = node.operator.symbol, list(node.args)
        plain = [self.spelled(arg.token) if isinstance(arg, Token) else "" for arg in args]
        if symbol == "|":
            raise InputError(
                "A formula cannot have a part after |: inefficiency has no regressors."
            )
        if symbol == "/" and all(plain) and self._holds_categories(str(args[0])):
            raise InputError(f"To nest categories, write {plain[0]} + {plain[0]}:{plain[1]}.")
        if symbol in ("^", "**", "/") and all(plain):
            written = symbol.join(plain)
            raise InputError(f"{written} is not arithmetic in a formula. Write I({written}).")
        if symbol == "-" and str(args[-1]) in self.factors and right.count(str(args[-1])) == 1:
            raise InputError(
                f"'- {plain[-1]}' removes a term that is not there. To subtract, write I(a - b)."
            )
        if symbol in ("*", ":") and any(re.fullmatch(r"[\d.]+", arg) for arg in plain):
            raise InputError("A constant factor belongs inside I(), as in I(0.5 * log(x)^2).")
        if symbol in ("*", ":") and plain[0] and plain[0] == plain[1]:
            raise InputError(f"For the square of {plain[0]}, write I({plain[0]}^2).")
        if symbol in ("^", "**") and plain[1].isdigit() and int(plain[1]) > _MAX_INTERACTION:
            raise InputError(f"(...)^k expands interactions up to order {_MAX_INTERACTION}.")
        for arg in args:
            self._check_operators(arg, right)
