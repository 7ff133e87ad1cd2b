"""Read a formula's response and terms.

Outside a function, + and * combine terms and are not arithmetic. formulaic expands the sums and
interactions. It sees each factor only as an alias such as `_f3_`.
"""

# mypy: disable-error-code="import-untyped"

import re
from collections import Counter
from typing import Any

import pandas as pd
from formulaic import Formula
from formulaic.errors import FormulaicError

from sfgof.data.columns import is_categorical
from sfgof.data.language import stata
from sfgof.data.language.expressions import (
    COMPARISONS,
    Expression,
    ParseError,
    column_node,
    mask_quoted_text,
    parse,
)
from sfgof.data.table import DataTable
from sfgof.errors import InputError

EXAMPLE = "log(output) ~ log(land) + log(labour)"
_MAX_INTERACTION = 4
_COMBINING = ("+", "-", "*", "/", ":", "^")


def read_expression(text: str, table: DataTable, description: str, example: str) -> Expression:
    """Parse a text into a tree, or raise an InputError that says what is wrong with it.

    The message calls the text by its `description`, and may offer the `example`.
    """
    if hint := stata.missing_value_hint(text):
        raise InputError(hint)
    try:
        return parse(text, table)
    except InputError as error:
        if hint := stata.term_hint(text, table):
            raise InputError(hint) from None
        if isinstance(error, ParseError):
            message = f"Cannot read {description} '{text}': {error}. An example is '{example}'."
            raise InputError(message) from None
        raise


def read_formula(text: str, table: DataTable) -> tuple[Expression, "Terms"]:
    """Return the response and the terms of the frontier."""
    sides = re.split("~(?!=)", mask_quoted_text(text))
    if len(sides) != 2 or not all(side.strip() for side in sides):
        raise InputError(
            f"A formula has the response, one ~ and the regressors, as in '{EXAMPLE}'. "
            "Write 'y ~ 1' for a frontier without regressors."
        )
    formula = read_expression(text, table, "the formula", EXAMPLE)
    response, right = formula.arguments[0].bare, formula.arguments[-1]
    if formula.head != "~" or response.kind not in ("column", "call"):
        raise InputError(
            f"The response must be one term. For arithmetic, write I({response.typed})."
        )
    return response, Terms(right, table.frame, response)


class Terms:
    """Terms are the right side of a formula, with its sums and interactions expanded.

    `expanded` is formulaic's formula, and `factors` maps the aliases in it to expressions.
    """

    def __init__(
        self, right: Expression, frame: pd.DataFrame, response: Expression | None = None
    ) -> None:
        self._frame = frame
        self._aliases: dict[Expression, str] = {}
        in_response = {node.head for node in response.columns()} if response else set()
        self._other_columns = [
            column_node(j, str(name)) for j, name in enumerate(frame) if j not in in_response
        ]
        self._uses: Counter[Expression] = Counter()
        try:
            self.expanded: Any = Formula(self._to_formulaic(right))
        except (FormulaicError, RecursionError) as error:
            reason = self.replace_aliases(str(error).splitlines()[0]).rstrip(".")
            raise InputError(f"Cannot read the terms '{right.typed}': {reason}.") from error
        self.has_intercept = "1" in self.expanded
        if response and not self.has_intercept:
            raise InputError(
                "A frontier needs an intercept, which absorbs the mean of the inefficiency. "
                "Remove the '- 1' or '0' from the formula."
            )
        expressions = {alias: factor for factor, alias in self._aliases.items()}
        used = (factor.expr for term in self.expanded for factor in term.factors)
        self.factors = {alias: expressions[alias] for alias in used if alias in expressions}

    def replace_aliases(self, text: str) -> str:
        """Return the text with each alias replaced by what the user typed."""
        names = {alias: factor.name for factor, alias in self._aliases.items()}
        return re.sub(r"_f\d+_", lambda alias: names.get(alias[0], alias[0]), text)

    def _to_formulaic(self, node: Expression) -> str:
        """Return the node in formulaic's syntax, with an alias for each factor."""
        if node.kind == "dot":
            others = " + ".join(map(self._to_formulaic, self._other_columns))
            return f"({others})" if others else "(1)"
        if _is_factor(node):
            self._uses[node.bare] += 1
            return self._aliases.setdefault(node.bare, f"_f{len(self._aliases)}_")
        if node.kind == "group":
            return f"({self._to_formulaic(node.arguments[0])})"
        if _is_number(node):
            return f"{node.head:g}"
        _check_combines_terms(node)
        self._check_not_arithmetic(node)
        *left, right = map(self._to_formulaic, node.arguments)
        if node.head == "-" and self._uses[node.arguments[-1].bare] == 1:
            raise InputError(
                f"'- {node.arguments[-1].typed}' removes a term that is not there. "
                "To subtract, write I(a - b)."
            )
        return " ".join([*left, node.head, right])

    def _check_not_arithmetic(self, node: Expression) -> None:
        """Reject what reads as arithmetic but would silently mean something else."""
        operator, sides = node.head, [side.bare for side in node.arguments]
        is_single = [_is_factor(side) or _is_number(side) for side in node.arguments]
        first, last = node.arguments[0].typed, node.arguments[-1].typed
        if operator == "/" and all(is_single) and self._holds_categories(sides[0]):
            raise InputError(f"To nest categories, write {first} + {first}:{last}.")
        if operator in ("^", "/") and all(is_single):
            written = f"{first}{operator}{last}"
            raise InputError(f"{written} is not arithmetic in a formula. Write I({written}).")
        if operator in ("*", ":", "/") and any(map(_is_number, sides)):
            raise InputError("A constant factor belongs inside I(), as in I(0.5 * log(x)^2).")
        if operator in ("*", ":") and is_single[0] and sides[0] == sides[1]:
            raise InputError(f"For the square of {first}, write I({first}^2).")
        if operator == "^" and not (_is_number(sides[1]) and sides[1].head <= _MAX_INTERACTION):
            raise InputError(f"(...)^k expands interactions up to order {_MAX_INTERACTION}.")

    def _holds_categories(self, factor: Expression) -> bool:
        if factor.kind == "column":
            return is_categorical(self._frame.iloc[:, factor.head])
        return factor.head in ("C", "factor", "relevel")


def _check_combines_terms(node: Expression) -> None:
    """Reject a node that is not one of the operators on terms."""
    if node.kind != "operator":
        raise InputError(f"{node.typed} is not a term. Quote a column's name as Q('name').")
    if node.head == "|":
        raise InputError(
            "A formula cannot have a part after |. Name the determinants with --scale-on, "
            "--noise-on or --mean-on, and a panel's firms with --cluster. In Python, these are "
            "scale_on, noise_on, mean_on and cluster."
        )
    if node.head not in _COMBINING:
        raise InputError(
            f"Outside a function, {node.head} does not compute. Put its term inside I(), as in "
            "I(year > 2004)."
        )


def _is_factor(node: Expression) -> bool:
    """Tell whether the node is a column, a function's value, or a comparison in parentheses."""
    if node.kind == "group" and node.bare.kind == "operator":
        return node.bare.head in (*COMPARISONS, "&", "!")
    return node.bare.kind in ("column", "call")


def _is_number(node: Expression) -> bool:
    return node.bare.kind == "constant" and isinstance(node.bare.head, float)
