"""Define and validate the sample that both formulas and arrays lead to."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from sfgof.errors import InputError

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

# Variation below this share of a column's magnitude is rounding error.
_ROUNDING = 1e-13
# A column is dependent when the others leave less than this share of its standard deviation.
# A cubic in calendar years leaves about 1e-7.
_DEPENDENT = 1e-9


class Columns(NamedTuple):
    """Columns are a matrix with a name for each column."""

    names: tuple[str, ...]
    values: Floats
    has_intercept: bool = True  # whether the model has an intercept besides these columns


@dataclass(frozen=True, eq=False)
class Observations:
    """Observations hold a finite response and linearly independent regressors.

    The intercept is not among the regressors.
    """

    y: Floats
    X: Floats
    names: tuple[str, ...]
    response: str
    rows: NDArray[np.intp]
    """Positions, from 0, of the rows that were kept."""
    notes: tuple[str, ...]
    """Sentences for the user on what was left out or assumed."""
    determinants: Mapping[str, Columns] = field(default_factory=dict)
    """The columns under each of the keys scale_on, noise_on and mean_on that is in use."""
    cluster: NDArray[np.intp] | None = None
    """The number of each row's cluster, counted from 0."""


class Extra(Protocol):
    """An extra holds determinants or clusters, paired with the observations row by row."""

    def reasons_to_leave_out(self, positions: NDArray[np.intp]) -> Iterable[tuple[str, Mask]]:
        """Yield each reason to leave out some of these rows, with a mask of those rows."""

    def add_to(self, sample: Observations) -> Observations:
        """Return the sample with these determinants or clusters added."""


def usable_rows(n: int, reasons: Iterable[tuple[str, Mask]]) -> tuple[NDArray[np.intp], list[str]]:
    """Return the positions of the rows to keep, and notes on the rows left out.

    A row that is left out is counted once, under the first reason that applies to it.
    """
    keep = np.ones(n, dtype=bool)
    notes = []
    for reason, applies in reasons:
        if count := int(np.count_nonzero(keep & applies)):
            noun = "row" if count == 1 else "rows"
            notes.append(f"{count:,} {noun} left out: {reason}.")
            keep &= ~applies
    return np.flatnonzero(keep), notes


def check_enough_rows(n: int, regressors: int, notes: Sequence[str]) -> None:
    """Require one row more than the slopes, the intercept and the two scales."""
    if n < regressors + 4:
        raise InputError(
            f"Too few usable rows: {n}, where a frontier with {regressors + 3} parameters needs at "
            f"least {regressors + 4}. {' '.join(notes)}".strip()
        )


def check_finite(names: Iterable[str], columns: Iterable[Floats]) -> None:
    """Reject the first column that has a missing or infinite value."""
    for name, column in zip(names, columns, strict=True):
        if not np.isfinite(column).all():
            raise InputError(f"{name} is not finite in some rows. Compute it as a column first.")


def validate(sample: Observations, extras: Iterable[Extra] = ()) -> Observations:
    """Return the sample with its extras and without any constant column that is its intercept.

    Raise InputError if it cannot identify a frontier.
    """
    y, notes = sample.y, list(sample.notes)
    if len(y) < 4:  # So few rows may look constant by chance.
        check_enough_rows(len(y), len(sample.names), notes)
    names, X, _ = _drop_intercept(Columns(sample.names, sample.X), notes)
    check_enough_rows(len(y), len(names), notes)
    if _is_constant(y):
        raise InputError(f"The response {sample.response} is constant: every value is {y[0]:g}.")
    _check_varying(Columns(names, X), notes)
    _check_independent(np.column_stack([X, y]), [*names, sample.response], "regressors")
    y, X = np.array(y, order="C"), np.array(X, order="C")
    sample = Observations(y, X, names, sample.response, sample.rows, tuple(notes))
    for extra in extras:
        sample = extra.add_to(sample)
    return sample


def validate_columns(columns: Columns, notes: list[str], description: str) -> Columns:
    """Return the columns without any intercept, or raise if they are not linearly independent."""
    names, values, _ = _drop_intercept(columns, notes)
    check_enough_rows(len(values), len(names), notes)
    _check_varying(Columns(names, values), notes)
    _check_independent(values.copy(), names, description, has_response=False)
    return Columns(names, np.array(values, order="C"))


def validate_without_intercept(columns: Columns, notes: list[str], description: str) -> Columns:
    """Validate the columns of a formula that has no intercept.

    If they add up to a constant, as dummies do, an intercept replaces one of them.
    """
    if not columns.names:
        raise InputError(
            "With no term and no intercept the mean is zero. Use the model halfnormal."
        )
    scaled = columns.values / np.maximum(np.abs(columns.values).max(axis=0), _ROUNDING)
    weights = np.linalg.lstsq(scaled, np.ones(len(scaled)))[0]
    if np.abs(scaled @ weights - 1).max() > _DEPENDENT:
        return validate_columns(columns, notes, description)._replace(has_intercept=False)
    first = int(np.argmax(np.abs(weights) > 1e-6))
    names, values = list(columns.names), np.delete(columns.values, first, axis=1)
    notes.append(
        f"The {description} add up to a constant, so an intercept stands for {names.pop(first)}."
    )
    return validate_columns(Columns(tuple(names), values), notes, description)


def check_not_response(determinants: Columns, sample: Observations, key: str) -> None:
    """Reject determinants of which the response is a linear function."""
    columns = np.column_stack([determinants.values, sample.y])
    try:
        _check_independent(columns, [*determinants.names, sample.response], key)
    except InputError:
        raise InputError(
            f"{key} holds the response, {sample.response}. A determinant must not depend on the "
            "errors."
        ) from None


def _drop_intercept(columns: Columns, notes: list[str]) -> Columns:
    """Return the columns without the first nonzero constant one; add a note unless it is 1."""
    names, X = list(columns.names), columns.values
    intercept = next((j for j, x in enumerate(X.T) if _is_constant(x) and x.any()), None)
    if intercept is None:
        return columns
    name = names.pop(intercept)
    if X[0, intercept] != 1:
        notes.append(f"{name} is constant, so the intercept takes its place.")
    return Columns(tuple(names), np.delete(X, intercept, axis=1))


def _check_varying(columns: Columns, notes: Sequence[str]) -> None:
    for name, x in zip(columns.names, columns.values.T, strict=True):
        if _is_constant(x):
            raise InputError(
                f"{name} is {x[0]:g} in every row used, so it is collinear with the intercept. "
                f"Leave it out. {' '.join(notes)}".strip()
            )


def _is_constant(x: Floats) -> bool:
    return bool(np.ptp(x) <= _ROUNDING * np.abs(x).max())


def _check_independent(
    columns: Floats, names: Sequence[str], description: str, has_response: bool = True
) -> None:
    """Reject the first column that is a linear function of the earlier ones.

    Any response comes last. `columns` is overwritten.
    """
    # Centring and scaling make the check independent of units and origins.
    columns /= np.abs(columns).max(axis=0)
    columns -= columns.mean(axis=0)
    std = columns.std(axis=0)
    columns /= std * np.sqrt(len(columns))
    r = np.asarray(np.linalg.qr(columns, mode="r"))
    dependent = np.abs(np.diag(r)) < np.maximum(_DEPENDENT, _ROUNDING / std)
    if not dependent.any():
        return
    j = int(dependent.argmax())
    weights = np.abs(np.linalg.solve(r[:j, :j], r[:j, j]))
    others = ", ".join(compress(names, weights > 1e-6 * weights.max(initial=0)))
    relation = f"{names[j]} is a linear function of {others or 'the intercept'}"
    if has_response and j == len(names) - 1:
        raise InputError(f"The regressors fit the response exactly: {relation}. No error is left.")
    raise InputError(f"The {description} are collinear: {relation}. Leave one of them out.")
