"""Observations from a formula and a DataFrame."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sfgof.data.language import values
from sfgof.data.language.evaluation import Rows
from sfgof.data.language.expressions import Expression
from sfgof.data.language.functions import SUMMARIES
from sfgof.data.language.terms import read, read_formula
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
from sfgof.errors import InputError

_LOGARITHMS = ("log", "ln", "log2", "log10", "np.log", "np.log2", "np.log10")


def from_formula(formula: str, frame: pd.DataFrame, where: str | None = None) -> Observations:
    """Evaluate a formula such as "log(output) ~ log(land) + C(region)" on the usable rows.

    It is evaluated twice: on all rows that `where` picks, to find the usable ones, and then on
    those. So a mean or a basis is that of the rows used.
    """
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"A formula needs a pandas DataFrame, not {type(frame).__name__}.")
    check_table(len(frame), 1)
    response, terms = read_formula(formula, frame)
    picked = Rows(frame, np.arange(len(frame)))
    if where is not None:
        picked = _pick(where, picked)

    first = {factor: factor_value(factor, picked) for factor in terms.factors.values()}
    first = {response: _response(response, picked)} | first
    usable, left_out = usable_rows(len(picked), _faults(first, picked))
    notes = [*frame.attrs.get("notes", ()), *dict.fromkeys(picked.notes), *left_out]
    if len(usable) < 4:
        check_enough_rows(len(usable), len(terms.expanded) - 1, notes)

    used = Rows(frame, picked.positions[usable])
    y, matrix = _response(response, used), regressors(terms, used)
    names, X = tuple(matrix.columns), matrix.to_numpy(np.float64)
    for name, column in zip((response.name, *names), (y, *X.T), strict=True):
        if not np.isfinite(column).all():
            raise InputError(f"{name} is not finite in some rows. Compute it as a column first.")
    if left_out:
        notes += _notes_on_summaries(list(first), picked, used)
    notes = list(dict.fromkeys([*notes, *used.notes]))
    return checked(Observations(y, X, names, response.name, used.positions, tuple(notes)))


def _pick(where: str, rows: Rows) -> Rows:
    """The rows in which the condition is TRUE."""
    condition = read(where, rows.frame, "--where", "year >= 2005 & region != 1")
    value = rows.evaluate(condition)
    if isinstance(value, Variable) and np.isin(value.numbers(), [0, 1])[value.labels.notna()].all():
        value = values.logical(value.numbers())
    if not isinstance(value, values.Logical) or value.shape != (len(rows),):
        raise InputError(
            f"--where needs a condition on each row, such as 'year >= 2005', and not '{where}'."
        )
    picked = Rows(rows.frame, rows.positions[np.asarray(value) == 1])
    undecided = f"--where is missing there, since a value in '{condition.name}' is"
    picked.notes += rows.notes + usable_rows(len(rows), [(undecided, values.is_missing(value))])[1]
    if not len(picked):
        raise InputError(" ".join([f"--where '{where}' is true in no row.", *picked.notes]))
    return picked


def _response(response: Expression, rows: Rows) -> Floats:
    value = rows.evaluate(response)
    if not isinstance(value, Variable) and np.shape(value) != (len(rows),):
        raise InputError(f"The response {response.name} must be one column of numbers.")
    return values.numbers(value)


def _faults(factors: Mapping[Expression, Value], rows: Rows) -> Iterator[tuple[str, Mask]]:
    """Each reason to leave rows out, with the rows that it applies to: the columns' come first."""
    unusable = {factor: _unusable(value, len(rows)) for factor, value in factors.items()}
    for factor, faulty in unusable.items():
        for node in (node for node in factor.nodes() if node.kind == "column" and faulty.any()):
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
    if isinstance(value, Categories):
        return values.is_missing(value)
    if hasattr(value, "__formulaic_metadata__"):  # a basis is built only from usable rows
        return np.zeros(n, bool)
    return ~np.isfinite(values.numbers(value)).all(axis=tuple(range(1, value.ndim)))


def _notes_on_summaries(factors: list[Expression], picked: Rows, used: Rows) -> Iterator[str]:
    """Say where a mean of the rows used is not the one that R would take from all rows."""
    for node in (node for factor in factors for node in factor.nodes()):
        if node.kind == "call" and node.head in SUMMARIES:
            ours, of_all = used.evaluate(node), picked.evaluate(node)
            if not np.allclose(ours, of_all, rtol=1e-12, atol=0):
                yield f"{node.name} is that of the rows used; R would count those left out too."
