"""Find the rows in which a formula's factors have no value, and say why."""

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
    """Yield each reason to leave out rows, with a mask of those rows.

    A missing or infinite value in a column comes before the factors that it makes unusable.
    """
    unusable = {factor: _unusable_mask(value, len(rows)) for factor, value in factors.items()}
    unusable = {factor: mask for factor, mask in unusable.items() if mask.any()}
    for factor, mask in unusable.items():
        for node in factor.columns():
            labels = rows.variable(node).labels
            yield f"{node.name} is missing", mask & labels.isna().to_numpy()
            yield f"{node.name} is infinite", mask & labels.isin([np.inf, -np.inf]).to_numpy()
    for factor, mask in unusable.items():
        if any(node.kind == "call" and node.head in _LOGARITHMS for node in factor.nodes()):
            yield f"{factor.name} is undefined for zero or negative values", mask
        elif isinstance(factors[factor], Categories):
            yield f"{factor.name} has no category for them", mask
        else:
            yield f"{factor.name} is undefined or infinite", mask


def _unusable_mask(value: Value, n: int) -> Any:
    """Return a mask of the rows in which a factor has no finite value or no category."""
    if isinstance(value, Categories):
        return values.is_missing(value)
    if values.is_basis(value):  # a basis is built only from usable rows
        return np.zeros(n, bool)
    return ~np.isfinite(values.numbers(value)).all(axis=tuple(range(1, value.ndim)))
