"""The columns that a formula's terms give, in rows that are known to be usable."""

# mypy: disable-error-code="import-untyped"

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError
from formulaic.transforms import TRANSFORMS

from sfgof.data.columns import is_categorical, is_text
from sfgof.data.language import values
from sfgof.data.language.evaluation import Rows
from sfgof.data.language.expressions import Expression
from sfgof.data.language.terms import Terms
from sfgof.data.language.values import Categories, Logical, Value, Variable
from sfgof.data.limits import check_regressors
from sfgof.errors import InputError


def factor_value(factor: Expression, rows: Rows) -> Value:
    """A factor in each row: numbers, logical values, categories or the columns of a basis."""
    value = rows.evaluate(factor)
    if isinstance(value, Variable):
        return _read(value, factor)
    if isinstance(value, Categories):
        return replace(value, labels=value.labels.remove_unused_categories())
    is_basis = hasattr(value, "__formulaic_metadata__")
    if not is_basis and not (isinstance(value, np.ndarray) and value.shape[:1] == (len(rows),)):
        raise InputError(f"{factor.name} does not give one value for each row.")
    return value


def _read(variable: Variable, factor: Expression) -> Value:
    """A column that stands alone holds categories only if it cannot be taken for numbers."""
    if is_categorical(variable.column):
        return variable.categories()
    advice = f" If the column holds categories, write C({factor.typed})."
    if is_text(variable.column):
        variable.notes.append(f"{variable.name} is stored as text and was read as numbers.{advice}")
    found = variable.numbers(advice)
    return values.logical(found) if values.is_logical(variable) else found


def regressors(terms: Terms, rows: Rows) -> pd.DataFrame:
    """The columns without the intercept, named as the user typed them."""
    factors = {alias: factor_value(factor, rows) for alias, factor in terms.factors.items()}
    levels = {a: len(v.labels.categories) for a, v in factors.items() if isinstance(v, Categories)}
    for alias in (alias for alias, count in levels.items() if count == 1):
        name = terms.named(alias)
        rows.notes.append(f"{name} has one category in the rows used, so it adds no regressor.")
    _check_width(terms, levels, len(rows))
    context = {alias: _for_formulaic(value) for alias, value in factors.items()}
    try:
        with np.errstate(all="ignore"):
            matrix: pd.DataFrame = terms.expanded.get_model_matrix(
                pd.DataFrame(index=range(len(rows))), context=context, na_action="ignore"
            )
    except (FormulaicError, ValueError, TypeError) as error:
        raise InputError(f"Cannot build the regressors: {terms.named(str(error))}") from error
    matrix = matrix.drop(columns="Intercept")
    for alias in (alias for alias, value in factors.items() if isinstance(value, Logical)):
        matrix = _tidy_logical(matrix, alias, terms.named(alias), rows.notes)
    check_regressors(*matrix.shape)
    return matrix.rename(columns=terms.named)


def _for_formulaic(value: Value) -> Any:
    if isinstance(value, Logical):  # which R takes for a factor of two levels
        value = Categories(pd.Categorical(np.asarray(value) == 1, [False, True]))
    if isinstance(value, Categories):
        categorical: Any = TRANSFORMS["C"]
        return categorical(pd.Series(value.labels), value.contrasts)
    return value


def _tidy_logical(matrix: pd.DataFrame, alias: str, name: str, notes: list[str]) -> pd.DataFrame:
    """Call the column for TRUE by the term's own name, and drop one for FALSE that is all zero."""
    for_false = [label for label in matrix.columns if f"{alias}[False]" in label]
    empty = [label for label in for_false if not matrix[label].any()]
    if len(empty) < len(for_false):
        notes.append(
            f"As in R, {name} gives a column for FALSE too, since the rest of its interaction is "
            "not a term of its own. For a plain product, multiply inside I()."
        )
    shortened = "[T.True]", *(["[True]"] if empty == for_false else [])
    for ending in shortened:
        matrix.columns = matrix.columns.str.replace(alias + ending, alias, regex=False)
    return matrix.drop(columns=empty)


def _check_width(terms: Terms, levels: dict[str, int], n: int) -> None:
    """Refuse too many dummies before they are built, from two lower bounds on their number."""
    sizes = [[levels[f.expr] for f in term.factors if f.expr in levels] for term in terms.expanded]
    contrasts = sum(math.prod(k - 1 for k in term) for term in sizes)
    cells = max(math.prod(term) for term in sizes)
    advice = ""
    if levels:
        widest = max(levels, key=levels.__getitem__)
        advice = f" {terms.named(widest)} has {levels[widest]:,} categories."
    check_regressors(n, max(contrasts, cells) - 1, advice)
