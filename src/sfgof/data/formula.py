"""Observations from a formula and a DataFrame."""

# mypy: disable-error-code="import-untyped"

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError

from sfgof.data.columns import as_labels, as_numbers, is_categorical, is_text, lookalikes
from sfgof.data.functions import FUNCTIONS, ROW_BY_ROW
from sfgof.data.limits import check_regressors, check_table
from sfgof.data.observations import Mask, Observations, check_enough_rows, checked, usable_rows
from sfgof.data.syntax import ParsedFormula
from sfgof.errors import InputError


def from_formula(formula: str, frame: pd.DataFrame) -> Observations:
    """Evaluate a formula such as "log(output) ~ log(land) + C(region)" on the usable rows."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"A formula needs a pandas DataFrame, not {type(frame).__name__}.")
    check_table(len(frame), 1)
    parsed = ParsedFormula(formula, frame)
    in_terms = (factor.expr for term in parsed.terms for factor in term.factors)
    factors = [f for f in dict.fromkeys([parsed.response, *in_terms]) if f in parsed.factors]

    data, notes = _read_columns(parsed, factors, frame)
    rows, left_out = usable_rows(len(data), _faults(parsed, factors, data))
    notes += left_out
    if len(rows) < 4:
        check_enough_rows(len(rows), len(parsed.terms) - 1, notes)
    data = data.iloc[rows].reset_index(drop=True)
    values = {factor: _evaluate(parsed, factor, data, FUNCTIONS) for factor in factors}

    response = parsed.typed(parsed.response)
    if _levels(values[parsed.response]) or np.ndim(values[parsed.response]) != 1:
        raise InputError(f"The response {response} must be one column of numbers.")
    y = np.asarray(values[parsed.response], dtype=np.float64)
    levels = {factor: _levels(value) for factor, value in values.items()}
    notes += [
        f"{parsed.typed(factor)} has one category in the rows used, so it adds no regressor."
        for factor in factors
        if levels[factor] == 1
    ]
    _check_width(parsed, levels, len(rows))
    design = _design(parsed, values, data)
    names = tuple(map(parsed.typed, design.columns))
    X = design.to_numpy(np.float64)
    for name, column in zip((response, *names), (y, *X.T), strict=True):
        if not np.isfinite(column).all():
            raise InputError(f"{name} is not finite in some rows. Compute it as a column first.")
    return checked(Observations(y, X, names, response, rows, tuple(notes)))


def _read_columns(
    parsed: ParsedFormula, factors: list[str], frame: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    """Read only the columns in use, so that a fault in another one does no harm."""
    notes = list(frame.attrs.get("notes", ()))
    data = pd.DataFrame(index=pd.RangeIndex(len(frame)))
    for factor in factors:
        for alias in parsed.columns_of(factor):
            use, name = parsed.columns[alias], parsed.typed(alias)
            column = frame.iloc[:, use.position]
            is_term = parsed.factors[factor] == alias and factor != parsed.response
            if use.as_labels or (is_term and is_categorical(column)):
                data[alias] = as_labels(column).array
                if pair := lookalikes(data[alias]):
                    notes.append(f"{name} has both {pair[0]!r} and {pair[1]!r} as categories.")
                continue
            advice = f" If the column holds categories, write C({parsed.spelled(alias)})." * is_term
            fault = frame.attrs.get("faults", {}).get(column.name)
            if remark := frame.attrs.get("remarks", {}).get(column.name):
                notes.append(remark)
            if is_text(column) and is_term:
                notes.append(f"{name} is stored as text and was read as numbers.{advice}")
            data[alias] = as_numbers(column, advice, fault).array
    return data, list(dict.fromkeys(notes))


def _faults(
    parsed: ParsedFormula, factors: list[str], data: pd.DataFrame
) -> Iterator[tuple[str, Mask]]:
    """Yield each reason to leave rows out, with the rows that it applies to."""
    for alias in data.columns:
        name = parsed.typed(alias)
        yield f"{name} is missing", data[alias].isna().to_numpy()
        yield f"{name} is infinite", data[alias].isin([np.inf, -np.inf]).to_numpy()
    for factor in factors:
        value = np.asarray(_evaluate(parsed, factor, data, ROW_BY_ROW))
        if value.dtype.kind == "f":
            has_log = re.search(r"\b(log|ln|log2|log10)\(", parsed.factors[factor])
            cause = "for zero or negative values" if has_log else "or infinite"
            faulty = ~np.isfinite(value).all(axis=tuple(range(1, value.ndim)))
            yield f"{parsed.typed(factor)} is undefined {cause}", faulty


def _evaluate(
    parsed: ParsedFormula, factor: str, data: pd.DataFrame, functions: dict[str, Any]
) -> Any:
    name = parsed.typed(factor)
    columns = {alias: data[alias] for alias in parsed.columns_of(factor)}
    try:
        with np.errstate(all="ignore"):
            value = eval(parsed.factors[factor], {"__builtins__": {}, **functions}, columns)
    except Exception as error:  # The user's own expression can fail in any way.
        raise InputError(f"Cannot compute {name}: {parsed.typed(str(error))}") from error
    if hasattr(value, "__formulaic_metadata__"):
        return value
    if np.shape(value)[:1] != (len(data),):
        raise InputError(f"{name} does not give one value for each row.")
    if np.ndim(value) > 1:
        return np.asarray(value, dtype=np.float64)
    value = pd.Series(value)
    if value.dtype.kind in "biuf":
        return value.astype(np.float64)
    return value.astype("category").cat.remove_unused_categories()


def _levels(value: Any) -> int:
    """Count the categories of a factor; a numerical one has none."""
    if hasattr(value, "__formulaic_metadata__"):
        categorical = value.__formulaic_metadata__.kind.value == "categorical"
    else:
        categorical = isinstance(value.dtype, pd.CategoricalDtype)
    return int(value.nunique()) if categorical else 0


def _check_width(parsed: ParsedFormula, levels: dict[str, int], n: int) -> None:
    """Refuse too many dummies before they are built, from two lower bounds on their number."""
    sizes = [[levels.get(f.expr) or 0 for f in term.factors] for term in parsed.terms]
    contrasts = sum(math.prod(k - 1 for k in term if k) for term in sizes)
    cells = max(math.prod(k for k in term if k) for term in sizes)
    widest = max(levels, key=levels.__getitem__)
    advice = f" {parsed.typed(widest)} has {levels[widest]:,} categories." * bool(levels[widest])
    check_regressors(n, max(contrasts, cells) - 1, advice)


def _design(parsed: ParsedFormula, values: dict[str, Any], data: pd.DataFrame) -> pd.DataFrame:
    try:
        with np.errstate(all="ignore"):
            matrix = parsed.terms.get_model_matrix(data, context=values, na_action="ignore")
    except (FormulaicError, ValueError, TypeError) as error:
        raise InputError(f"Cannot build the regressors: {parsed.typed(str(error))}") from error
    design: pd.DataFrame = matrix.drop(columns="Intercept")
    check_regressors(*design.shape)
    return design
