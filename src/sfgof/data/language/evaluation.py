"""Evaluate an expression in the rows of a table."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sfgof.data.columns import convert_arrow_column
from sfgof.data.language import numpy_calls
from sfgof.data.language.contrasts import Contrasts
from sfgof.data.language.expressions import Expression
from sfgof.data.language.functions import FUNCTIONS
from sfgof.data.language.operators import INFIX, PREFIX
from sfgof.data.language.values import NAMED_CONSTANTS, Categories, Value, Variable, is_array
from sfgof.data.table import DataTable
from sfgof.errors import InputError

_POSITIONAL = inspect.Parameter.POSITIONAL_OR_KEYWORD


class Rows:
    """Rows are a selection from a table, in which expressions are evaluated.

    Only the columns in use are read, so a bad cell elsewhere is ignored. `notes` collects what is
    assumed in reading them.
    """

    def __init__(self, table: DataTable, positions: Any) -> None:
        self.table, self.positions = table, positions
        self.notes: list[str] = []
        self._variables: dict[int, Variable] = {}

    def __len__(self) -> int:
        return len(self.positions)

    def variable(self, node: Expression) -> Variable:
        """Return these rows of the column that the node names."""
        if node.head not in self._variables:
            column = convert_arrow_column(self.table.frame.iloc[:, node.head]).iloc[self.positions]
            self._variables[node.head] = Variable(
                node.name, column, self.table.metadata, self.notes
            )
            if node.name in NAMED_CONSTANTS and node.name != column.name:
                self.notes.append(f"{node.name} was taken for the column '{column.name}'.")
        return self._variables[node.head]

    def evaluate(self, expression: Expression) -> Value:
        """Return the expression's value in these rows, or raise an InputError that names it."""
        try:
            with np.errstate(all="ignore"):
                return self._value(expression)
        except InputError:
            raise
        except Exception as error:  # A user's expression can fail in any way.
            reason = str(error).rstrip(".")
            raise InputError(f"Cannot compute {expression.name}: {reason}.") from error

    def _value(self, node: Expression, *, by_row: bool = True) -> Value:
        """Return a node's value. `by_row` is false where a table of constants may be meant."""
        if node.kind == "column":
            return self.variable(node)
        if _is_generated(node):
            return self._as_column_or_constants(_generate(node), by_row=by_row)
        if node.is_numpy_call:
            by_row = numpy_calls.works_row_by_row(node.head)
        elif node.kind not in ("list", "group"):
            by_row = node.head != "%in%"
        return _compute(node, partial(self._value, by_row=by_row), numpy_calls.call_on_columns)

    def _as_column_or_constants(self, generated: Value, *, by_row: bool) -> Value:
        """Return NumPy's sequence as a column if it is as long as the table, else as constants."""
        is_text = isinstance(generated, Categories)
        if not is_text and not is_array(generated):
            return generated
        sequence = generated.labels if is_text else generated
        if not by_row or len(sequence) != len(self.table.frame):
            return sequence.tolist()
        return Categories(sequence[self.positions]) if is_text else sequence[self.positions]


def _is_generated(node: Expression) -> bool:
    """Tell whether NumPy makes the value without any column, as in `np.arange(180) + 1`."""
    if node.is_numpy_call:
        return not node.columns()
    if node.kind not in ("operator", "group") or node.head == "%in%":
        return False
    computed = [part for part in node.arguments if part.kind not in ("constant", "named")]
    return bool(computed) and all(map(_is_generated, computed))


def _generate(node: Expression) -> Value:
    """Return the value of a node that refers to no column."""
    return _compute(node, _generate, numpy_calls.call_on_constants)


def _compute(
    node: Expression, value_of: Callable[[Expression], Value], call_numpy: Callable[..., Value]
) -> Value:
    """Return the value of a node that is not a column, from the values of its children."""
    arguments = [value_of(argument) for argument in node.arguments]
    keywords = {key: value_of(value) for key, value in node.keywords}
    if len(keywords) < len(node.keywords):
        raise ValueError("an argument is given twice")
    match node.kind:
        case "constant":
            return node.head
        case "named":
            return _named_constant(node.head)
        case "group":
            return arguments[0]
        case "list":
            return arguments
        case "dictionary":
            return keywords
        case "operator":
            operators = PREFIX if len(arguments) == 1 else INFIX
            return operators[node.head](*arguments)
        case "call" if node.is_numpy_call:
            return call_numpy(node.head, arguments, keywords)
        case "call" if node.head.startswith("contr."):
            return Contrasts(node.head, arguments, keywords)
        case "call":
            return _call_as_in_r(node.head, arguments, keywords)
    raise ValueError("a dot stands for the other columns only outside a function")


def _named_constant(name: str) -> Value:
    if name.startswith("contr."):
        return Contrasts(name)
    return numpy_calls.numpy_member(name) if name.startswith("np.") else NAMED_CONSTANTS[name]


def _call_as_in_r(name: str, arguments: list[Value], keywords: dict[str, Value]) -> Value:
    """Call a function, matching keyword arguments first and positional ones to the rest."""
    function = FUNCTIONS[name]
    signature = inspect.signature(function)
    named = {key.replace(".", "_"): value for key, value in keywords.items()}
    parameters = signature.parameters.values()
    free = [p.name for p in parameters if p.kind == _POSITIONAL and p.name not in named]
    named |= dict(zip(free, arguments, strict=False))
    surplus = arguments[len(free) :]
    try:
        signature.bind(*surplus, **named)
    except TypeError:
        usage = ", ".join(_usage(parameter) for parameter in parameters)
        hint = f". For the {name}imum in each row, use p{name}" if name in ("min", "max") else ""
        raise ValueError(f"the arguments are {name}({usage}){hint}") from None
    return function(*surplus, **named)


def _usage(parameter: inspect.Parameter) -> str:
    """Return a parameter as it is shown in a function's usage message."""
    if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
        return "..."
    name = parameter.name.replace("_", ".")
    return f"{name}=" if parameter.kind == parameter.KEYWORD_ONLY else name
