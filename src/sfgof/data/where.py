"""Select the rows that meet the condition of `--where`."""

from collections.abc import Iterator

import numpy as np

from sfgof.data.language import values
from sfgof.data.language.evaluation import Rows
from sfgof.data.language.expressions import Expression
from sfgof.data.language.operators import INFIX
from sfgof.data.language.terms import read_expression
from sfgof.data.language.values import Logical, Value, Variable
from sfgof.data.observations import usable_rows
from sfgof.data.summaries import notes_on_summaries
from sfgof.errors import InputError


def select_rows(where: str, rows: Rows) -> Rows:
    """Return the rows in which the condition is TRUE."""
    condition = read_expression(where, rows.table, "--where", "year >= 2005 & region != 1")
    value = _evaluate(condition, rows)
    if isinstance(value, Variable) and _is_dummy(value):
        value = values.logical(value.numbers())
    if not isinstance(value, Logical) or value.shape != (len(rows),):
        raise InputError(
            f"--where needs a condition on each row, such as 'year >= 2005', and not '{where}'."
        )
    reason = f"--where is missing there, since a value in '{condition.name}' is"
    _, missing_notes = usable_rows(len(rows), [(reason, values.is_missing(value))])
    selected = Rows(rows.table, rows.positions[np.asarray(value) == 1])
    selected.notes += [*rows.notes, *notes_on_summaries([condition], rows, rows), *missing_notes]
    if not len(selected):
        raise InputError(" ".join([f"--where '{where}' is true in no row.", *selected.notes]))
    return selected


def _is_dummy(variable: Variable) -> bool:
    return bool(np.isin(variable.numbers()[variable.labels.notna()], [0, 1]).all())


def _evaluate(condition: Expression, rows: Rows) -> Value:
    """Return the condition's value. In `a & b`, a bad cell of b is ignored where a is FALSE."""
    parts = list(_split_at_and(condition))
    if len(parts) == 1:
        return rows.evaluate(condition)
    result = values.logical(np.ones(len(rows)))
    postponed = []
    for part in parts:
        try:
            result = INFIX["&"](result, _evaluate_part(part, rows))
        except InputError:
            postponed.append(part)
    for part in postponed:
        is_undecided = np.asarray(result) != 0
        undecided_rows = Rows(rows.table, rows.positions[is_undecided])
        result[is_undecided] = INFIX["&"](
            result[is_undecided], _evaluate_part(part, undecided_rows)
        )
        rows.notes += undecided_rows.notes
    return result


def _split_at_and(condition: Expression) -> Iterator[Expression]:
    """Yield a, b and c of `a & b & c`."""
    if condition.bare.kind == "operator" and condition.bare.head == "&":
        for side in condition.bare.arguments:
            yield from _split_at_and(side)
    else:
        yield condition


def _evaluate_part(part: Expression, rows: Rows) -> Value:
    """Return one part of a condition as TRUE, FALSE or missing in each row."""
    true = Expression("named", "TRUE")
    value = rows.evaluate(Expression("operator", "&", (part, true), tokens=part.tokens))
    if value.shape not in ((), (len(rows),)):
        raise InputError(f"In --where, {part.name} does not give one value for each row.")
    return value
