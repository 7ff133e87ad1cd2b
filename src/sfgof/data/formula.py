"""Observations from a formula and a DataFrame."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sfgof.data.language import values
from sfgof.data.language.evaluation import Rows
from sfgof.data.language.expressions import Expression
from sfgof.data.language.terms import Terms, read_formula
from sfgof.data.language.values import Categories, Value, Variable
from sfgof.data.limits import check_table
from sfgof.data.observations import (
    Floats,
    Mask,
    Observations,
    check_enough_rows,
    checked,
    usable_rows,
)
from sfgof.data.regressors import factor_value, regressors
from sfgof.data.summaries import notes_on_summaries
from sfgof.data.where import pick
from sfgof.errors import InputError

_LOGARITHMS = ("log", "ln", "log2", "log10", "np.log", "np.log2", "np.log10")


def from_formula(formula: str, frame: pd.DataFrame, where: str | None = None) -> Observations:
    """Return the observations for a formula such as "log(output) ~ log(land) + C(region)".

    It is evaluated twice: on all rows that `where` picks, to find the usable ones, and then on
    those. So a mean or a basis is that of the rows used.
    """
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"A formula needs a pandas DataFrame, not {type(frame).__name__}.")
    check_table(len(frame), 1)
    response, terms = read_formula(formula, frame)
    picked = Rows(frame, np.arange(len(frame)))
    if where is not None:
        picked = pick(where, picked)

    used, notes = _usable(response, terms, picked)
    y, matrix = _response(response, used), regressors(terms, used)
    names, X = tuple(matrix.columns), matrix.to_numpy(np.float64)
    for name, column in zip((response.name, *names), (y, *X.T), strict=True):
        if not np.isfinite(column).all():
            raise InputError(f"{name} is not finite in some rows. Compute it as a column first.")
    notes += notes_on_summaries([response, *terms.factors.values()], picked, used)
    notes = list(dict.fromkeys([*notes, *used.notes]))
    return checked(Observations(y, X, names, response.name, used.positions, tuple(notes)))


def _usable(response: Expression, terms: Terms, picked: Rows) -> tuple[Rows, list[str]]:
    """Return the rows in which the response and every factor have a value, and the notes so far."""
    factors = {factor: factor_value(factor, picked) for factor in terms.factors.values()}
    factors = {response: _response(response, picked)} | factors
    usable, left_out = usable_rows(len(picked), _reasons_to_leave_out(factors, picked))
    notes = [*picked.frame.attrs.get("notes", ()), *dict.fromkeys(picked.notes), *left_out]
    if len(usable) < 4:
        check_enough_rows(len(usable), len(terms.expanded) - 1, notes)
    return Rows(picked.frame, picked.positions[usable]), notes


def _response(response: Expression, rows: Rows) -> Floats:
    value = rows.evaluate(response)
    if not isinstance(value, Variable) and np.shape(value) != (len(rows),):
        raise InputError(f"The response {response.name} must be one column of numbers.")
    return values.numbers(value)


def _reasons_to_leave_out(
    factors: Mapping[Expression, Value], rows: Rows
) -> Iterator[tuple[str, Mask]]:
    """Yield each reason, with the rows that it applies to. Those of single columns come first."""
    unusable = {factor: _unusable(value, len(rows)) for factor, value in factors.items()}
    unusable = {factor: faulty for factor, faulty in unusable.items() if faulty.any()}
    for factor, faulty in unusable.items():
        for node in factor.columns():
            labels = rows.variable(node).labels
            yield f"{node.name} is missing", faulty & labels.isna().to_numpy()
            yield f"{node.name} is infinite", faulty & labels.isin([np.inf, -np.inf]).to_numpy()
    for factor, faulty in unusable.items():
        if any(node.kind == "call" and node.head in _LOGARITHMS for node in factor.nodes()):
            yield f"{factor.name} is undefined for zero or negative values", faulty
        elif isinstance(factors[factor], Categories):
            yield f"{factor.name} has no category for them", faulty
        else:
            yield f"{factor.name} is undefined or infinite", faulty


def _unusable(value: Value, n: int) -> Any:
    """Return a mask of the rows in which a factor has no finite value or no category."""
    if isinstance(value, Categories):
        return values.is_missing(value)
    if values.is_basis(value):  # a basis is built only from usable rows
        return np.zeros(n, bool)
    return ~np.isfinite(values.numbers(value)).all(axis=tuple(range(1, value.ndim)))
