"""Build observations from a formula and a table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sfgof.data.language import values
from sfgof.data.language.evaluation import Rows
from sfgof.data.language.expressions import Expression
from sfgof.data.language.terms import Terms, read_formula
from sfgof.data.language.values import Variable
from sfgof.data.limits import check_table
from sfgof.data.observations import (
    Extra,
    Floats,
    Observations,
    check_enough_rows,
    check_finite,
    usable_rows,
    validate,
)
from sfgof.data.regressors import build_regressors, factor_value
from sfgof.data.summaries import notes_on_summaries
from sfgof.data.table import DataTable
from sfgof.data.unusable import reasons_to_leave_out
from sfgof.data.where import select_rows
from sfgof.errors import InputError


def from_formula(
    formula: str,
    data: DataTable | pd.DataFrame,
    where: str | None = None,
    extras: Sequence[Extra] = (),
) -> Observations:
    """Return the observations for a formula such as "log(output) ~ log(land) + C(region)".

    The formula is evaluated twice: on all rows that `where` selects, to find the usable ones, and
    then on those. So a mean or a basis is that of the rows used.
    """
    if not isinstance(data, DataTable | pd.DataFrame):
        raise InputError(f"A formula needs a pandas DataFrame, not {type(data).__name__}.")
    table = data if isinstance(data, DataTable) else DataTable(data)
    check_table(len(table.frame), 1)
    response, terms = read_formula(formula, table)
    selected = Rows(table, np.arange(len(table.frame)))
    if where is not None:
        selected = select_rows(where, selected)

    used, notes = _find_usable_rows(response, terms, selected, extras)
    y, matrix = _evaluate_response(response, used), build_regressors(terms, used)
    names, X = tuple(matrix.columns), matrix.to_numpy(np.float64)
    check_finite((response.name, *names), (y, *X.T))
    notes += notes_on_summaries([response, *terms.factors.values()], selected, used)
    notes = list(dict.fromkeys([*notes, *used.notes]))
    return validate(Observations(y, X, names, response.name, used.positions, tuple(notes)), extras)


def _find_usable_rows(
    response: Expression, terms: Terms, selected: Rows, extras: Sequence[Extra]
) -> tuple[Rows, list[str]]:
    """Return the rows in which the response and every factor have a value, and the notes so far."""
    factors = {factor: factor_value(factor, selected) for factor in terms.factors.values()}
    factors = {response: _evaluate_response(response, selected)} | factors
    reasons = list(reasons_to_leave_out(factors, selected))
    for extra in extras:
        reasons += extra.reasons_to_leave_out(selected.positions)
    usable, left_out = usable_rows(len(selected), reasons)
    notes = [*selected.table.metadata.notes, *dict.fromkeys(selected.notes), *left_out]
    if len(usable) < 4:
        check_enough_rows(len(usable), len(terms.expanded) - 1, notes)
    return Rows(selected.table, selected.positions[usable]), notes


def _evaluate_response(response: Expression, rows: Rows) -> Floats:
    value = rows.evaluate(response)
    if not isinstance(value, Variable) and np.shape(value) != (len(rows),):
        raise InputError(f"The response {response.name} must be one column of numbers.")
    return values.numbers(value)
