"""Build the regressors of a formula's terms, in rows that are known to be usable."""

# mypy: disable-error-code="import-untyped"

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError
from formulaic.transforms import TRANSFORMS

from sfgof.data.columns import is_categorical, is_text
from sfgof.data.language import contrasts, values
from sfgof.data.language.evaluation import Rows
from sfgof.data.language.expressions import Expression
from sfgof.data.language.terms import Terms
from sfgof.data.language.values import Categories, Logical, Value, Variable
from sfgof.data.limits import check_regressors
from sfgof.errors import InputError


def factor_value(factor: Expression, rows: Rows) -> Value:
    """Return a factor's value in each row: numbers, logical values, categories or a basis."""
    value = rows.evaluate(factor)
    if isinstance(value, Variable):
        return _column_as_factor(value, factor)
    if isinstance(value, Categories):
        return replace(value, labels=value.labels.remove_unused_categories())
    if values.is_basis(value) or (values.is_array(value) and len(value) == len(rows)):
        return value
    n = len(rows.table.frame)
    raise InputError(f"{factor.name} does not give one value for each row. The data have {n:,}.")


def _column_as_factor(variable: Variable, factor: Expression) -> Value:
    """Return a column that is a factor by itself: as categories only if it cannot be numbers."""
    if is_categorical(variable.column):
        return variable.categories()
    advice = f" If the column holds categories, write C({factor.typed})."
    if is_text(variable.column):
        variable.notes.append(f"{variable.name} is stored as text and was read as numbers.{advice}")
    numbers = variable.numbers(advice)
    return values.logical(numbers) if values.is_logical(variable) else numbers


def build_regressors(terms: Terms, rows: Rows) -> pd.DataFrame:
    """Return the design matrix without the intercept, with columns named as the user typed."""
    factors = {alias: factor_value(factor, rows) for alias, factor in terms.factors.items()}
    levels = {
        alias: len(value.labels.categories)
        for alias, value in factors.items()
        if isinstance(value, Categories)
    }
    for alias, count in levels.items():
        if count == 1:
            name = terms.replace_aliases(alias)
            rows.notes.append(f"{name} has one category in the rows used, so it adds no regressor.")
    _check_width(terms, levels, len(rows))

    matrix = _model_matrix(terms, factors, len(rows))
    logicals = {alias: value for alias, value in factors.items() if isinstance(value, Logical)}
    for alias, value in logicals.items():
        if _is_nonzero_where_false(matrix, alias, value):
            name = terms.replace_aliases(alias)
            rows.notes.append(
                f"As in R, {name} gives a column for FALSE too, since the rest of its interaction "
                "is not a term of its own. For a plain product, multiply inside I()."
            )
    matrix = matrix.drop(columns="Intercept", errors="ignore")
    for alias in logicals:
        matrix = _clean_up_logical(matrix, alias)
    check_regressors(*matrix.shape)
    return matrix.rename(columns=terms.replace_aliases)


def _model_matrix(terms: Terms, factors: dict[str, Value], n: int) -> pd.DataFrame:
    """Return formulaic's columns, which are named by alias and include any intercept."""
    context = {
        alias: _for_formulaic(value, terms.replace_aliases(alias))
        for alias, value in factors.items()
    }
    try:
        with np.errstate(all="ignore"):
            matrix: pd.DataFrame = terms.expanded.get_model_matrix(
                pd.DataFrame(index=range(n)), context=context, na_action="ignore"
            )
    except (FormulaicError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot build the regressors: {terms.replace_aliases(str(error))}"
        ) from error
    return matrix


def _for_formulaic(value: Value, name: str) -> Any:
    """Convert a factor's value to the form that formulaic takes, with any contrasts."""
    if isinstance(value, Logical):  # R treats a logical value as two categories
        value = Categories(pd.Categorical(np.asarray(value) == 1, [False, True]))
    if not isinstance(value, Categories):
        return value
    try:
        coding = contrasts.coding(value)
    except ValueError as error:
        raise InputError(f"Cannot compute {name}: {error}.") from error
    categorical: Any = TRANSFORMS["C"]
    return categorical(pd.Series(value.labels), coding)


def _is_nonzero_where_false(matrix: Any, alias: str, value: Logical) -> bool:
    """Tell whether a term with this logical factor is not zero in a row where that is FALSE."""
    is_false = np.asarray(value) == 0
    for term, positions in matrix.model_spec.term_indices.items():
        has_factor = any(factor.expr == alias for factor in term.factors)
        if has_factor and matrix.iloc[is_false, positions].to_numpy().any():
            return True
    return False


def _clean_up_logical(matrix: pd.DataFrame, alias: str) -> pd.DataFrame:
    """Return the matrix without empty columns for FALSE, and with short names for TRUE."""
    for_false = [name for name in matrix.columns if f"{alias}[False]" in name]
    empty = [name for name in for_false if not matrix[name].any()]
    matrix = matrix.drop(columns=empty)
    matrix.columns = matrix.columns.str.replace(f"{alias}[T.True]", alias, regex=False)
    if empty == for_false:
        matrix.columns = matrix.columns.str.replace(f"{alias}[True]", alias, regex=False)
    return matrix


def _check_width(terms: Terms, levels: dict[str, int], n: int) -> None:
    """Reject too many dummies before they are built, from two lower bounds on their number."""
    sizes = [[levels[f.expr] for f in term.factors if f.expr in levels] for term in terms.expanded]
    dummies = sum(math.prod(k - 1 for k in term) for term in sizes)
    cells = max((math.prod(term) for term in sizes), default=1)
    advice = ""
    if levels:
        widest = max(levels, key=levels.__getitem__)
        advice = f" {terms.replace_aliases(widest)} has {levels[widest]:,} categories."
    check_regressors(n, max(dummies, cells) - 1, advice)
