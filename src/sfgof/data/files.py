"""Read a user's data file, in any supported format, as a table."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any
from unicodedata import normalize

import pandas as pd
import pyarrow.parquet as pq

from sfgof.data import delimited, formats, layout, numerals, workbook
from sfgof.data.limits import MAX_FILE_BYTES, check_table
from sfgof.data.table import DataTable, Metadata
from sfgof.errors import InputError

_OPTIONS = {
    "text": ("encoding", "delimiter", "decimal", "header-row", "no-header", "last-row"),
    "Excel": ("sheet", "decimal", "header-row", "no-header", "last-row"),
}


def read_table(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
    no_header: bool = False,
    last_row: int | None = None,
) -> DataTable:
    """Return the table in a text, Excel, Stata or Parquet file, detecting whatever is not given.

    Rows and sheets count from 1, and the frame's index holds each row's number in the file. A
    column that is ambiguous or has a bad cell stays text, and is rejected only if it is used.
    """
    path = Path(path).expanduser()
    content = _read_bytes(path)
    file_format = formats.detect_format(path, content)
    options = {
        "encoding": encoding,
        "delimiter": delimiter,
        "decimal": decimal,
        "sheet": sheet,
        "header-row": header_row,
        "no-header": no_header or None,
        "last-row": last_row,
    }
    _check_options(file_format, options)
    if file_format in ("Stata", "Parquet"):
        with _translate_read_errors(path, file_format):
            table = _read_stata(content) if file_format == "Stata" else _read_parquet(content)
        row_numbers = pd.RangeIndex(1, len(table.frame) + 1, name="row")
        return DataTable(table.frame.set_axis(row_numbers), table.metadata)

    notes: list[str] = []
    if file_format == "Excel":
        with _translate_read_errors(path, file_format):
            rows = workbook.sheet_rows(path, content, sheet)
    else:
        text = delimited.decode(content, encoding, notes)
        delimiter = delimited.choose_delimiter(text, delimiter)
        rows = delimited.split(text, delimiter, notes)
    cells = layout.find_table(rows, header_row, no_header, last_row, notes)
    check_table(*cells.shape)
    table = numerals.parse_columns(cells, decimal, delimiter)
    layout.check_totals(table.frame, last_row, notes)
    # As in R, row names are not a column: `y ~ .` must not take them for a trend.
    frame = table.frame.drop(columns=layout.ROW_NAMES, errors="ignore")
    advice = _header_advice(list(frame.columns), file_format, header_row)
    return DataTable(frame, replace(table.metadata, notes=notes, advice=advice))


def _header_advice(names: list[str], file_format: str, header_row: int | None) -> str:
    """Return a sentence on the option that helps if the column names do not look like names."""
    if len(names) == 1 and file_format == "text":
        return " If the file has more than one column, set --delimiter."
    # A cell of data taken for a name is a number, a missing value, or empty and called "column 2".
    if not header_row and any(layout.is_value(name.removeprefix("column ")) for name in names[1:]):
        return f" {layout.NO_HEADER}"
    return ""


def _read_bytes(path: Path) -> bytes:
    """Return the file's bytes, or raise if it is over the size limit."""
    try:
        if path.stat().st_size <= MAX_FILE_BYTES:
            with path.open("rb") as file:
                content = file.read(MAX_FILE_BYTES + 1)
            if len(content) <= MAX_FILE_BYTES:  # A pipe has no size to check beforehand.
                return content
    except OSError as error:
        raise InputError(f"Cannot open '{path}': {error.strerror}.") from error
    raise InputError(
        f"'{path}' is larger than the limit of {MAX_FILE_BYTES // 10**6} MB. "
        "Save only the columns that you need."
    )


def _check_options(file_format: str, options: dict[str, str | int | None]) -> None:
    """Reject an option that is invalid, or that does not apply to this format."""
    for name, value in options.items():
        if value is None:
            continue
        if name not in _OPTIONS.get(file_format, ()):
            raise InputError(f"--{name} does not apply to {file_format} files. Leave it out.")
        if name == "header-row" and value == 0:
            raise InputError(f"--header-row counts from 1. {layout.NO_HEADER}")
        if name == "decimal" and value not in (".", ","):
            raise InputError(f"--decimal takes '.' or ',', not {value!r}.")
        if name.endswith("row") and not (isinstance(value, int) and 1 <= value < 2**31):
            raise InputError(f"--{name} takes a row number, counted from 1, not {value!r}.")
    if options["no-header"] and options["header-row"] is not None:
        raise InputError("--no-header and --header-row contradict each other. Give only one.")


@contextmanager
def _translate_read_errors(path: Path, file_format: str) -> Iterator[None]:
    """Turn a library's error into a message that names the file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # The libraries raise errors of every type on a damaged file.
        raise InputError(f"Cannot read '{path}' as {file_format}: {error}") from error


def _read_stata(content: bytes) -> DataTable:
    """Return the table in a Stata file, with its value labels as metadata."""
    # As in Stata, labelled values and dates are numbers; one label must not make age categorical.
    options: Any = {"convert_categoricals": False, "convert_dates": False}
    with pd.read_stata(io.BytesIO(content), iterator=True, **options) as reader:
        frame: pd.DataFrame = reader.read()  # type: ignore[attr-defined]
        # pandas has no public way to ask which set of labels belongs to a column.
        set_names = getattr(reader, "_lbllist", frame.columns)
        label_sets = reader.value_labels()
    check_table(*frame.shape)
    codes = {}
    for column, set_name in zip(frame.columns, set_names, strict=True):
        labels = label_sets.get(set_name, {})
        are_distinct = len(set(labels.values())) == len(labels)
        if labels and are_distinct:
            codes[column] = {
                normalize("NFKC", label).strip(): float(code) for code, label in labels.items()
            }
    return DataTable(frame, Metadata(label_codes=codes))


def _read_parquet(content: bytes) -> DataTable:
    """Return the table in a Parquet file, with any named index as a column."""
    file = pq.ParquetFile(io.BytesIO(content))
    check_table(file.metadata.num_rows, file.metadata.num_columns)
    # A named pandas index, such as the year of a panel, becomes a column like any other.
    frame: pd.DataFrame = file.read().to_pandas(ignore_metadata=True)
    for index in (file.schema_arrow.pandas_metadata or {}).get("index_columns", ()):
        # Evenly spaced whole numbers are stored only as a range.
        if isinstance(index, dict) and index["name"] and str(index["name"]) not in frame:
            numbers = range(index["start"], index["stop"], index["step"])
            if len(numbers) == len(frame):
                frame[str(index["name"])] = numbers
    return DataTable(frame.loc[:, ~frame.columns.str.startswith("__index_level_")])
