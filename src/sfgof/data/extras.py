"""Determinants and clusters, from text that refers to the data or from arrays."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sfgof.data.arrays import as_frame, check_paired
from sfgof.data.columns import find, has_column
from sfgof.data.language import values
from sfgof.data.language.evaluation import Rows
from sfgof.data.language.expressions import Expression, column_node
from sfgof.data.language.terms import Terms, read
from sfgof.data.observations import (
    Columns,
    Extra,
    Floats,
    Mask,
    Observations,
    check_enough_rows,
    check_finite,
    check_not_response,
    checked_columns,
    usable_rows,
    without_intercept,
)
from sfgof.data.regressors import factor_value, regressors
from sfgof.data.table import DataTable, Metadata
from sfgof.data.unusable import reasons_to_leave_out
from sfgof.errors import InputError


def read_extras(given: Mapping[str, Any], data: Any, y: Any = None) -> list[Extra]:
    """Return what is given under scale_on, noise_on, mean_on and cluster.

    Text refers to `data`, a DataFrame or a DataTable. The rows are paired with those of the array
    `y` if there is one, and otherwise with those of `data`.
    """
    metadata = Metadata()
    if isinstance(data, DataTable):
        data, metadata = data.frame, data.metadata
    partner = (data, "data") if y is None else (y, "y")
    extras: list[Extra] = []
    for key, value in given.items():
        if isinstance(value, str):
            if not isinstance(data, pd.DataFrame):
                raise InputError(f"{key}={value!r} needs a pandas DataFrame as `data`.")
            check_paired(*partner, data, "data")
            table, text = DataTable(data, metadata), value.strip().removeprefix("~")
        else:
            check_paired(*partner, value, key)
            table, text = DataTable(_named(as_frame(value, key), key)), "."
        if key == "cluster":
            extras.append(_Clusters(table, _cluster_expression(text, table)))
        else:
            terms = Terms(read(text, table, key, "z1 + z2"), table.frame)
            if not terms.has_intercept and key != "mean_on":
                raise InputError(
                    f"{key} needs an intercept, or the fit would depend on the units of y. "
                    f"Remove the '- 1' or '0' from '{text}'."
                )
            extras.append(_Determinants(key, table, terms))
    return extras


def all_columns(table: DataTable) -> tuple[Floats, tuple[str, ...]]:
    """Return the regressors that `y ~ .` would make of a table without y, and notes on them."""
    every = _Determinants("", table, Terms(read(".", table, "", ""), table.frame))
    n = len(table.frame)
    usable, notes = usable_rows(n, every.reasons(np.arange(n)))
    notes = [*table.metadata.notes, *notes]
    names, X, _ = every.columns(usable, notes, "regressors")
    return X, (*notes, f"the regressors are {', '.join(names)}.")


def _named(frame: pd.DataFrame, key: str) -> pd.DataFrame:
    """Return the frame with a name for each column that has only a number."""
    names = []
    for j, label in enumerate(frame.columns, 1):
        default = key if key == "cluster" else f"z{j}"
        names.append(label if isinstance(label, str) else default)
    return frame.set_axis(names, axis=1)


@dataclass(frozen=True)
class _Determinants:
    key: str
    table: DataTable
    terms: Terms

    def reasons(self, positions: NDArray[np.intp]) -> Iterable[tuple[str, Mask]]:
        rows = Rows(self.table, positions)
        factors = {factor: factor_value(factor, rows) for factor in self.terms.factors.values()}
        return reasons_to_leave_out(factors, rows)

    def columns(self, positions: NDArray[np.intp], notes: list[str], what: str) -> Columns:
        """Return its columns in these rows, and add to the notes."""
        check_enough_rows(len(positions), 0, notes)
        rows = Rows(self.table, positions)
        matrix = regressors(self.terms, rows)
        columns = Columns(tuple(matrix.columns), matrix.to_numpy(np.float64))
        check_finite(columns.names, columns.values.T)
        notes += rows.notes
        check = checked_columns if self.terms.has_intercept else without_intercept
        return check(columns, notes, what)

    def added_to(self, sample: Observations) -> Observations:
        notes = list(sample.notes)
        columns = self.columns(sample.rows, notes, f"determinants in {self.key}")
        determinants = dict(sample.determinants)
        if columns.names:
            check_not_response(columns, sample, self.key)
            determinants[self.key] = columns
        else:
            notes.append(f"Nothing in {self.key} varies in the rows used, so it has no effect.")
        slopes = len(sample.names) + sum(len(z.names) for z in determinants.values())
        check_enough_rows(len(sample.y), slopes, notes)
        return replace(sample, determinants=determinants, notes=tuple(dict.fromkeys(notes)))


def _cluster_expression(text: str, table: DataTable) -> Expression:
    frame = table.frame
    if text == "." and frame.shape[1] == 1:
        return column_node(0, str(frame.columns[0]))
    if has_column(text, frame):  # by any name, even one with signs in it
        return column_node(find(text, table), text)
    expression = read(text, table, "cluster", "firm").bare
    if expression.kind not in ("column", "call"):
        raise InputError("cluster must be one column, which names the firm of each row.")
    return expression


@dataclass(frozen=True)
class _Clusters:
    table: DataTable
    expression: Expression

    def reasons(self, positions: NDArray[np.intp]) -> Iterable[tuple[str, Mask]]:
        yield f"{self.expression.name} is missing", self._codes(Rows(self.table, positions)) < 0

    def added_to(self, sample: Observations) -> Observations:
        rows, name = Rows(self.table, sample.rows), self.expression.name
        cluster = pd.factorize(self._codes(rows))[0]  # by first row, whatever the labels are
        if not cluster.any():
            raise InputError(f"{name} is the same in every row used, so there is only one cluster.")
        if cluster.max() + 1 == len(cluster):
            raise InputError(
                f"No two rows have the same {name}, so nothing is clustered. "
                "Name the column that tells the firms apart, or none."
            )
        return replace(sample, cluster=cluster, notes=(*sample.notes, *dict.fromkeys(rows.notes)))

    def _codes(self, rows: Rows) -> NDArray[np.intp]:
        try:
            return np.asarray(values.categories(rows.evaluate(self.expression)).labels.codes)
        except ValueError as error:
            raise InputError(f"Cannot use {self.expression.name} as clusters: {error}.") from None
