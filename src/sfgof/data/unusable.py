"""The rows in which a formula's factors have no value, and why."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sfgof.data.language import values
from sfgof.data.language.evaluation import Rows
from sfgof.data.language.expressions import Expression
from sfgof.data.language.values import Categories, Value
from sfgof.data.observations import Mask

_LOGARITHMS = ("log", "ln", "log2", "log10", "np.log", "np.log2", "np.log10")


def reasons_to_leave_out(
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
