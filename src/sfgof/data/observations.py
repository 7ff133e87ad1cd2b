"""The checked sample that both formulas and arrays lead to."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from sfgof.errors import InputError

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

# Variation below this share of a column's magnitude is rounding error.
_ROUNDING = 1e-13
# A column is dependent when the others leave less than this share of its spread. A cubic in
# calendar years leaves about 1e-7.
_DEPENDENT = 1e-9


@dataclass(frozen=True, eq=False)
class Observations:
    """A finite response and linearly independent regressors, without the intercept."""

    y: Floats
    X: Floats
    names: tuple[str, ...]
    response: str
    rows: NDArray[np.intp]
    """Positions, from 0, of the rows that were kept."""
    notes: tuple[str, ...]
    """Sentences for the user on what was left out or assumed."""


def usable_rows(n: int, reasons: Iterable[tuple[str, Mask]]) -> tuple[NDArray[np.intp], list[str]]:
    """Return the rows that no reason leaves out, and notes that count the others once each."""
    keep = np.ones(n, dtype=bool)
    notes = []
    for reason, faulty in reasons:
        if count := int(np.count_nonzero(keep & faulty)):
            noun = "row" if count == 1 else "rows"
            notes.append(f"{count:,} {noun} left out: {reason}.")
            keep &= ~faulty
    return np.flatnonzero(keep), notes


def check_enough_rows(n: int, regressors: int, notes: Sequence[str]) -> None:
    """Require one row more than the slopes, the intercept and the two scales."""
    if n < regressors + 4:
        raise InputError(
            f"Too few usable rows: {n}, where a frontier with {regressors + 3} parameters needs at "
            f"least {regressors + 4}. {' '.join(notes)}".strip()
        )


def checked(sample: Observations) -> Observations:
    """Return the sample without a supplied intercept, unless it cannot identify a frontier."""
    y, X, names, notes = sample.y, sample.X, list(sample.names), list(sample.notes)
    if len(y) < 4:  # So few rows may look constant by chance.
        check_enough_rows(len(y), len(names), notes)
    intercept = next((j for j, x in enumerate(X.T) if _is_constant(x) and x.any()), None)
    if intercept is not None:
        name = names.pop(intercept)
        if X[0, intercept] != 1:
            notes.append(f"{name} is constant, so the intercept takes its place.")
        X = np.delete(X, intercept, axis=1)
    check_enough_rows(len(y), len(names), notes)
    if _is_constant(y):
        raise InputError(f"The response {sample.response} is constant: every value is {y[0]:g}.")
    for name, x in zip(names, X.T, strict=True):
        if _is_constant(x):
            raise InputError(
                f"{name} is {x[0]:g} in every row used, so it is collinear with the intercept. "
                f"Leave it out. {' '.join(notes)}".strip()
            )
    _check_independent(np.column_stack([X, y]), [*names, sample.response])
    y, X = np.array(y, order="C"), np.array(X, order="C")
    return Observations(y, X, tuple(names), sample.response, sample.rows, tuple(notes))


def _is_constant(x: Floats) -> bool:
    return bool(np.ptp(x) <= _ROUNDING * np.abs(x).max())


def _check_independent(columns: Floats, names: Sequence[str]) -> None:
    """Refuse the first column that the earlier ones determine; the response comes last."""
    # Centring and scaling make the check free of units and origins.
    columns /= np.abs(columns).max(axis=0)
    columns -= columns.mean(axis=0)
    spread = columns.std(axis=0)
    columns /= spread * np.sqrt(len(columns))
    r = np.asarray(np.linalg.qr(columns, mode="r"))
    dependent = np.abs(np.diag(r)) < np.maximum(_DEPENDENT, _ROUNDING / spread)
    if not dependent.any():
        return
    j = int(dependent.argmax())
    weights = np.abs(np.linalg.solve(r[:j, :j], r[:j, j]))
    others = ", ".join(compress(names, weights > 1e-6 * weights.max(initial=0)))
    relation = f"{names[j]} is a linear function of {others or 'the intercept'}"
    if j == len(names) - 1:
        raise InputError(f"The regressors fit the response exactly: {relation}. No error is left.")
    raise InputError(f"The regressors are collinear: {relation}. Leave one of them out.")
