"""The value of an expression in the rows of a table."""

# mypy: disable-error-code="import-untyped"

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS

from sfgof.data.columns import plain_column
from sfgof.data.language.expressions import Expression
from sfgof.data.language.functions import CONSTANTS, FUNCTIONS, INFIX, PREFIX
from sfgof.data.language.numpy_calls import call_numpy, numpy_member
from sfgof.data.language.values import Value, Variable, constant
from sfgof.errors import InputError

_POSITIONAL = inspect.Parameter.POSITIONAL_OR_KEYWORD


class Rows:
    """Some rows of a table. Only the columns in use are read, so a fault elsewhere does no harm."""

    def __init__(self, frame: pd.DataFrame, positions: Any) -> None:
        self.frame, self.positions = frame, positions
        self.notes: list[str] = []
        self._variables: dict[int, Variable] = {}

    def __len__(self) -> int:
        return len(self.positions)

    def variable(self, node: Expression) -> Variable:
        if node.head not in self._variables:
            column = plain_column(self.frame.iloc[:, node.head]).iloc[self.positions]
            self._variables[node.head] = Variable(node.name, column, self.frame.attrs, self.notes)
            if node.name in CONSTANTS and node.name != column.name:
                self.notes.append(f"{node.name} was taken for the column '{column.name}'.")
        return self._variables[node.head]

    def evaluate(self, expression: Expression) -> Value:
        try:
            with np.errstate(all="ignore"):
                return self._value(expression)
        except InputError:
            raise
        except Exception as error:  # NumPy's functions can fail in any way
            reason = str(error).rstrip(".")
            raise InputError(f"Cannot compute {expression.name}: {reason}.") from error

    def _value(self, node: Expression) -> Value:
        arguments = [self._value(argument) for argument in node.arguments]
        match node.kind:
            case "column":
                return self.variable(node)
            case "constant":
                return node.head
            case "named":
                return _named(node.head)
            case "group":
                return arguments[0]
            case "list":
                return arguments
            case "operator":
                return (PREFIX if len(arguments) == 1 else INFIX)[node.head](*arguments)
            case "call":
                keywords = {key: self._value(value) for key, value in node.keywords}
                if len(keywords) < len(node.keywords):
                    raise ValueError(f"an argument of {node.head}() is given twice")
                return _call(node.head, arguments, keywords)
        raise ValueError("a dot stands for the other columns only outside a function")


def _named(name: str) -> Value:
    if name.startswith("contr."):
        return getattr(TRANSFORMS["contr"], name.removeprefix("contr."))
    return numpy_member(name) if name.startswith("np.") else CONSTANTS[name]


def _call(name: str, arguments: list[Value], keywords: dict[str, Value]) -> Value:
    if name.startswith("np."):
        return call_numpy(name, arguments, keywords)
    if name.startswith("contr."):
        options = {key: constant(value) for key, value in keywords.items()}
        return _named(name)(*constant(arguments), **options)
    return _match_arguments(name, FUNCTIONS[name], arguments, keywords)


def _match_arguments(
    name: str, function: Callable[..., Value], arguments: list[Value], keywords: dict[str, Value]
) -> Value:
    """Call as R does: named arguments take their places first, and the others fill the rest."""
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
    if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
        return "..."
    name = parameter.name.replace("_", ".")
    return f"{name}=" if parameter.kind == parameter.KEYWORD_ONLY else name
