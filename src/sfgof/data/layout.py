"""Locate the table within rows of cells: its header, its last row, and any titles or totals."""

from collections.abc import Iterator
from itertools import islice
from statistics import median_low

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sfgof.data.columns import MISSING
from sfgof.data.limits import check_table
from sfgof.data.numerals import is_number
from sfgof.errors import InputError

ROW_NAMES = ""  # the name of the column of row names; no other column has an empty name
NO_HEADER = "If the file has no column names, set --no-header and call the columns V1, V2, ..."

_ROWS_SEARCHED = 200  # for the header at the top, and for footnotes at the bottom
_TOTAL = r"(?i)^(?:(?:grand |sub-?)?totals?|totale|totaal|sum|summe|suma|gesamt):?$"
_MEAN = r"(?i)^(?:mean|average):?$"


def find_table(
    rows: Iterator[list[str]],
    header_row: int | None,
    no_header: bool,
    last_row: int | None,
    notes: list[str],
) -> pd.DataFrame:
    """Return the named columns of cells as text, indexed by their row numbers in the file."""
    cells, lengths = _build_grid(islice(rows, last_row))
    cells = cells[(cells != "").any(axis=1)]
    if cells.empty:
        extent = f" up to row {last_row}" if last_row else ""
        raise InputError(f"The file is empty{extent}.")
    top = _find_top_row(cells, header_row, no_header, notes)
    body = cells.loc[top:] if no_header else cells.loc[top + 1 :]
    has_several_columns = (cells.loc[top] != "").sum() > 1
    if last_row is None and has_several_columns:
        body = _without_footnotes(body, notes)
    if body.empty:
        raise InputError(f"The file has no data below row {top}.")

    modal_length = int(lengths[body.index].mode().iloc[0])
    if no_header:
        names, header_length = {}, modal_length
    else:
        names, header_length = _names_by_position(cells, top), lengths[top]
        if _has_row_names(names, body, modal_length == header_length + 1, notes):
            names = {0: ROW_NAMES} | {j + 1: name for j, name in names.items()}
            header_length = modal_length

    in_use = sorted({*names, *np.flatnonzero((body != "").any()).tolist()})
    # Every row may end in the same run of delimiters, as long as those cells are empty.
    both_reach_the_end = min(modal_length, header_length) > in_use[-1]
    _check_lengths(lengths[body.index], modal_length if both_reach_the_end else header_length, top)
    if no_header:
        headings = [f"V{j - in_use[0] + 1}" for j in in_use]
    else:
        headings = [names.get(j, f"column {j + 1}") for j in in_use]
    return body.iloc[:, in_use].set_axis(headings, axis=1)


def _find_top_row(
    cells: pd.DataFrame, header_row: int | None, no_header: bool, notes: list[str]
) -> int:
    """Return the number of the header's row or, without a header, of the first row of data."""
    if header_row is not None:
        if header_row not in cells.index:
            raise InputError(
                f"--header-row is {header_row}, but that row is empty or past the end."
            )
        return header_row
    head = cells.head(_ROWS_SEARCHED)
    return _find_first_numeric_row(head, notes) if no_header else _find_header(head, notes)


def _names_by_position(cells: pd.DataFrame, header_row: int) -> dict[int, str]:
    header = cells.loc[header_row]
    return {j: " ".join(str(cell).split()) for j, cell in enumerate(header) if cell}


def is_value(cell: str) -> bool:
    """Tell whether a cell is a number or stands for a missing one."""
    return is_number(cell) or cell.lower() in MISSING


def _build_grid(rows: Iterator[list[str]]) -> tuple[pd.DataFrame, "pd.Series[int]"]:
    """Return the trimmed cells, padded to a rectangle, and the length of each row."""
    # Arrow holds a cell in a fraction of the memory of a Python string.
    row_type = pa.large_list(pa.large_string())
    batches, height, width = [pa.array([], row_type)], 0, 0
    while batch := list(islice(rows, 500)):
        height, width = height + len(batch), max(width, *map(len, batch))
        check_table(height - _ROWS_SEARCHED, width)
        batches.append(pa.array(batch, row_type))
    lists = pa.concat_arrays(batches)
    flat = pc.utf8_trim(lists.values, " \t\n\u00a0\u202f\u200b\u3000\ufeff")
    offsets = lists.offsets.to_numpy()
    lengths = np.diff(offsets)
    columns = {
        j: flat.take(pa.array(offsets[:-1] + j, mask=lengths <= j)).fill_null("").to_pandas()
        for j in range(width)
    }
    index = pd.RangeIndex(1, height + 1, name="row")
    return pd.DataFrame(columns, index=range(height)).set_axis(index), pd.Series(lengths, index)


def _find_first_numeric_row(head: pd.DataFrame, notes: list[str]) -> int:
    """Return the first row that holds a number, and add a note if text is skipped above it."""
    has_number = head.map(is_number).any(axis=1)
    top = int(head.index[int(has_number.argmax())])
    if top != head.index[0]:
        notes.append(f"The text above row {top} was taken for a title.")
    return top


def _find_header(head: pd.DataFrame, notes: list[str]) -> int:
    """Return the row with the most names among those above the first full row of numbers."""
    number_count = head.map(is_number).sum(axis=1)
    if not number_count.any():
        return int(head.index[0])
    filled_count = head.map(lambda cell: cell.lower() not in MISSING).sum(axis=1)
    name_count = filled_count - number_count
    has_enough_numbers = number_count >= median_low(number_count[number_count > 0])
    is_data = has_enough_numbers & (filled_count > median_low(filled_count) / 2)
    is_above_data = ~is_data.cummax()
    candidates = name_count[is_above_data & (name_count > number_count / 2)]
    if candidates.empty:
        raise InputError(
            f"No column names were found above the numbers in row {is_data.idxmax()}. If the "
            f"names are numbers, set --header-row and write them as Q('2019'). {NO_HEADER}"
        )
    best = candidates.index[candidates == candidates.max()]
    if len(best) > 1:
        raise InputError(
            f"Rows {best[0]} and {best[1]} could each hold the column names. Choose one with "
            "--header-row, and delete any row of units below it."
        )
    if best[0] != head.index[0]:
        notes.append(f"Column names were taken from row {best[0]} (see --header-row).")
    return int(best[0])


def _has_row_names(
    names: dict[int, str], body: pd.DataFrame, header_is_one_short: bool, notes: list[str]
) -> bool:
    """Tell whether each row begins with a cell that the header omits; add a note if it may."""
    beyond = max(names) + 1
    # R's row names are distinct; a first column that repeats points to a lost name instead.
    if 0 not in names or beyond == body.shape[1] or not body[0].is_unique:
        return False
    # The extra cell may also be the empty one after a trailing delimiter.
    filled = body[beyond] != ""
    if header_is_one_short and filled.any():
        notes.append(
            "The header is one cell short, so the first cell of each row was taken for its name, "
            f"as R writes it, and the second for '{names[0]}'."
        )
        return True
    counts_rows = body[0].iloc[:3].tolist() == ["1", "2", "3"]
    if filled.mean() > 0.5 or (header_is_one_short and counts_rows):
        notes.append(
            f"The last column has no name. If '{names[0]}' stands above R's row names, move the "
            "names one cell to the right."
        )
    return False


def _without_footnotes(body: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Return the rows without those at the end that hold only words, as in "Source: census"."""
    end = len(body)
    for row in body.tail(_ROWS_SEARCHED).to_numpy()[::-1]:
        cells = [cell for cell in row if cell]
        if any(map(is_value, cells)) or len(cells) > 1:
            break
        end -= 1
    if end < len(body):
        notes.append(f"The text from row {body.index[end]} on was taken for a footnote.")
    return body.iloc[:end]


def _check_lengths(lengths: "pd.Series[int]", expected: int, top: int) -> None:
    """Reject ragged rows, whose cells may have shifted into the wrong columns."""
    wrong = lengths[lengths != expected]
    if wrong.empty:
        return
    message = f"Row {wrong.index[0]} has {wrong.iloc[0]} cells where {expected} are expected."
    if wrong.size == lengths.size:
        message += (
            f" Give each column one name in row {top}, and look for an unquoted delimiter. If "
            "that row is a title, set --header-row, or --no-header where no names follow."
        )
    else:
        message += " Look for a lost cell or an unquoted delimiter."
    if wrong.index[0] != lengths.index[0]:
        message += " If the data end above it, set --last-row."
    if expected == 1:
        message += " If the file has more than one column, set --delimiter."
    raise InputError(message)


def check_totals(table: pd.DataFrame, last_row: int | None, notes: list[str]) -> None:
    """Reject a last row of totals, which would be read as one huge firm; note any other."""
    rows = _suspected_totals(table)
    if last_row is not None:
        rows = [row for row in rows if row != table.index[-1]]
    elif rows and rows[-1] == table.index[-1]:
        last_data = max(table.index.difference(pd.Index(rows)), default=rows[-1])
        raise InputError(
            f"Row {rows[-1]} looks like a row of totals or means. Leave it out with --last-row "
            f"{last_data}, or keep it with --last-row {rows[-1]}."
        )
    if rows:
        notes.append(f"Row {rows[0]} is labelled as a total or mean, but was read as data.")


def _suspected_totals(table: pd.DataFrame) -> list[int]:
    """Return the rows that are labelled as a total or a mean, and a last row of sums."""
    suspects = {table.index[-1]} if _ends_in_sums(table) else set()
    for _, labels in table.select_dtypes(exclude="number").items():
        # A label that recurs more often is a category, as in good, average and poor soil.
        for pattern, max_count in ((_TOTAL, len(table) // 2), (_MEAN, 1)):
            labelled = labels.index[labels.str.contains(pattern, na=False)]
            if len(labelled) <= max_count:
                suspects.update(labelled)
    return sorted(suspects)


def _ends_in_sums(table: pd.DataFrame) -> bool:
    """Tell whether the last row holds the sums of most numeric columns, up to rounding."""
    values = table.select_dtypes("number").to_numpy()
    values = np.where(np.isfinite(values), values, 0)
    last, above = values[-1], values[:-1]
    could_be_sum = (last != 0) & (np.count_nonzero(above, axis=0) > 2)
    is_sum = np.isclose(last, above.sum(axis=0), rtol=1e-3, atol=0) & could_be_sum
    return bool(is_sum.any() and is_sum.sum() >= could_be_sum.sum() / 2)
