"""Read determinants and clusters, from arrays or from text that refers to the data."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sfgof.data.arrays import as_frame, check_paired
from sfgof.data.columns import find_column, has_column
from sfgof.data.language import values
from sfgof.data.language.evaluation import Rows
from sfgof.data.language.expressions import Expression, column_node
from sfgof.data.language.terms import Terms, read_expression
from sfgof.data.observations import (
    Columns,
    Extra,
    Floats,
    Mask,
    Observations,
    check_enough_rows,
    check_finite,
    check_not_response,
    usable_rows,
    validate_columns,
    validate_without_intercept,
)
from sfgof.data.regressors import build_regressors, factor_value
from sfgof.data.table import DataTable, Metadata
from sfgof.data.unusable import reasons_to_leave_out
from sfgof.errors import InputError


def read_extras(given: Mapping[str, Any], data: Any, y: Any = None) -> list[Extra]:
    """Return the determinants and clusters given as scale_on, noise_on, mean_on and cluster.

    Text refers to `data`, a DataFrame or a DataTable. The rows are paired with those of the array
    `y` if there is one, and otherwise with those of `data`.
    """
    metadata = Metadata()
    if isinstance(data, DataTable):
        data, metadata = data.frame, data.metadata
    paired_with = (data, "data") if y is None else (y, "y")
    extras: list[Extra] = []
    for key, value in given.items():
        if isinstance(value, str):
            if not isinstance(data, pd.DataFrame):
                raise InputError(f"{key}={value!r} needs a pandas DataFrame as `data`.")
            check_paired(*paired_with, data, "data")
            table, text = DataTable(data, metadata), value.strip().removeprefix("~")
        else:
            check_paired(*paired_with, value, key)
            table, text = DataTable(_with_column_names(as_frame(value, key), key)), "."
        if key == "cluster":
            extras.append(_Clusters(table, _cluster_expression(text, table)))
        else:
            terms = Terms(read_expression(text, table, key, "z1 + z2"), table.frame)
            if not terms.has_intercept and key != "mean_on":
                raise InputError(
                    f"{key} needs an intercept, or the fit would depend on the units of y. "
                    f"Remove the '- 1' or '0' from '{text}'."
                )
            extras.append(_Determinants(key, table, terms))
    return extras


def regressors_from_table(table: DataTable) -> tuple[Floats, tuple[str, ...]]:
    """Return the regressors that `y ~ .` would make of a table without y, and notes on them."""
    all_terms = _Determinants("", table, Terms(read_expression(".", table, "", ""), table.frame))
    n = len(table.frame)
    usable, notes = usable_rows(n, all_terms.reasons_to_leave_out(np.arange(n)))
    notes = [*table.metadata.notes, *notes]
    names, X, _ = all_terms.columns(usable, notes, "regressors")
    return X, (*notes, f"the regressors are {', '.join(names)}.")


def _with_column_names(frame: pd.DataFrame, key: str) -> pd.DataFrame:
    """Return the frame with a name for each column that has only a number."""
    names = []
    for j, label in enumerate(frame.columns, 1):
        default = key if key == "cluster" else f"z{j}"
        names.append(label if isinstance(label, str) else default)
    return frame.set_axis(names, axis=1)


@dataclass(frozen=True)
class _Determinants:
    """Determinants are the terms given under one key: scale_on, noise_on or mean_on."""

    key: str
    table: DataTable
    terms: Terms

    def reasons_to_leave_out(self, positions: NDArray[np.intp]) -> Iterable[tuple[str, Mask]]:
        """Return each reason why a term has no value in some rows, with a mask of those rows."""
        rows = Rows(self.table, positions)
        factors = {factor: factor_value(factor, rows) for factor in self.terms.factors.values()}
        return reasons_to_leave_out(factors, rows)

    def columns(self, positions: NDArray[np.intp], notes: list[str], description: str) -> Columns:
        """Return the validated columns in these rows, and append to `notes`."""
        check_enough_rows(len(positions), 0, notes)
        rows = Rows(self.table, positions)
        matrix = build_regressors(self.terms, rows)
        columns = Columns(tuple(matrix.columns), matrix.to_numpy(np.float64))
        check_finite(columns.names, columns.values.T)
        notes += rows.notes
        check = validate_columns if self.terms.has_intercept else validate_without_intercept
        return check(columns, notes, description)

    def add_to(self, sample: Observations) -> Observations:
        """Return the sample with these determinants, or with a note if none of them varies."""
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
    """Return the expression that gives each row's cluster: a column or a function call."""
    frame = table.frame
    if text == "." and frame.shape[1] == 1:
        return column_node(0, str(frame.columns[0]))
    if has_column(text, frame):  # by any name, even one that contains operators
        return column_node(find_column(text, table), text)
    expression = read_expression(text, table, "cluster", "firm").bare
    if expression.kind not in ("column", "call"):
        raise InputError("cluster must be one column, which names the firm of each row.")
    return expression


@dataclass(frozen=True)
class _Clusters:
    """Clusters are the groups of rows in which an expression has the same value."""

    table: DataTable
    expression: Expression

    def reasons_to_leave_out(self, positions: NDArray[np.intp]) -> Iterable[tuple[str, Mask]]:
        """Yield the one reason, a missing cluster, with a mask of the rows that have none."""
        yield f"{self.expression.name} is missing", self._codes(Rows(self.table, positions)) < 0

    def add_to(self, sample: Observations) -> Observations:
        """Return the sample with each row's cluster, unless all rows or no two rows share one."""
        rows, name = Rows(self.table, sample.rows), self.expression.name
        # Numbered in order of appearance, so that the labels make no difference.
        cluster = pd.factorize(self._codes(rows))[0]
        if not cluster.any():
            raise InputError(f"{name} is the same in every row used, so there is only one cluster.")
        if cluster.max() + 1 == len(cluster):
            raise InputError(
                f"No two rows have the same {name}, so nothing is clustered. "
                "Name the column that tells the firms apart, or none."
            )
        return replace(sample, cluster=cluster, notes=(*sample.notes, *dict.fromkeys(rows.notes)))

    def _codes(self, rows: Rows) -> NDArray[np.intp]:
        """Return an integer code for each row's cluster, or -1 where it is missing."""
        try:
            return np.asarray(values.categories(rows.evaluate(self.expression)).labels.codes)
        except ValueError as error:
            raise InputError(f"Cannot use {self.expression.name} as clusters: {error}.") from None
