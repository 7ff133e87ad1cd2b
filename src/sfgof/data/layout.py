"""The table within rows of cells: its header, its last row, and what does not belong to it."""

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

ROW_NAMES = ""  # No other column is left without a name.
NO_HEADER = "If the file has no column names, set --no-header and call the columns V1, V2, ..."

_HEAD = 200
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
    cells, lengths = _grid(islice(rows, last_row))
    cells = cells[(cells != "").any(axis=1)]
    if cells.empty:
        raise InputError("The file is empty" + f" up to row {last_row}" * bool(last_row) + ".")
    if header_row is not None and header_row not in cells.index:
        raise InputError(f"--header-row is {header_row}, but that row is empty or past the end.")
    top = header_row or (_find_numbers if no_header else _find_header)(cells.head(_HEAD), notes)
    body = cells.loc[top if no_header else top + 1 :]
    if last_row is None and (cells.loc[top] != "").sum() > 1:
        body = _without_footnotes(body, notes)
    if body.empty:
        raise InputError(f"The file has no data below row {top}.")

    usual = int(lengths[body.index].mode().iloc[0])
    width = usual if no_header else lengths[top]
    names = {j: " ".join(str(cell).split()) for j, cell in enumerate(cells.loc[top]) if cell}
    if no_header:
        names = {}
    elif _has_row_names(names, body, usual == width + 1, notes):
        names, width = {0: ROW_NAMES} | {j + 1: name for j, name in names.items()}, usual

    in_use = sorted({*names, *np.flatnonzero((body != "").any()).tolist()})
    # Every row may end in the same run of delimiters, as long as nothing stands there.
    _check_lengths(lengths[body.index], usual if min(usual, width) > in_use[-1] else width, top)
    labels = [
        f"V{j - in_use[0] + 1}" if no_header else names.get(j, f"column {j + 1}") for j in in_use
    ]
    return body.iloc[:, in_use].set_axis(labels, axis=1)


def is_value(cell: str) -> bool:
    """Tell whether a cell is a number or stands for a missing one."""
    return is_number(cell) or cell.lower() in MISSING


def _grid(rows: Iterator[list[str]]) -> tuple[pd.DataFrame, "pd.Series[int]"]:
    """Return the trimmed cells, padded to a rectangle, and the length of each row."""
    # Arrow holds a cell in a fraction of the memory of a Python string.
    kind = pa.large_list(pa.large_string())
    batches, height, width = [pa.array([], kind)], 0, 0
    while batch := list(islice(rows, 500)):
        height, width = height + len(batch), max(width, *map(len, batch))
        check_table(height - _HEAD, width)
        batches.append(pa.array(batch, kind))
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


def _find_numbers(head: pd.DataFrame, notes: list[str]) -> int:
    """Return the first row that holds a number."""
    top = int(head.index[int(head.map(is_number).any(axis=1).argmax())])
    if top != head.index[0]:
        notes.append(f"The text above row {top} was taken for a title.")
    return top


def _find_header(head: pd.DataFrame, notes: list[str]) -> int:
    """Return the row with the most names among those above the first full row of numbers."""
    numbers = head.map(is_number).sum(axis=1)
    names = head.map(lambda cell: cell.lower() not in MISSING).sum(axis=1) - numbers
    if not numbers.any():
        return int(head.index[0])
    filled = names + numbers
    typical = (numbers >= median_low(numbers[numbers > 0])) & (filled > median_low(filled) / 2)
    above = names[~typical.cummax() & (names > numbers / 2)]
    if above.empty:
        raise InputError(
            f"No column names were found above the numbers in row {typical.idxmax()}. If the "
            f"names are numbers, set --header-row and write them as Q('2019'). {NO_HEADER}"
        )
    best = above.index[above == above.max()]
    if len(best) > 1:
        raise InputError(
            f"Rows {best[0]} and {best[1]} could each hold the column names. Choose one with "
            "--header-row, and delete any row of units below it."
        )
    if best[0] != head.index[0]:
        notes.append(f"Column names were taken from row {best[0]} (see --header-row).")
    return int(best[0])


def _has_row_names(
    names: dict[int, str], body: pd.DataFrame, one_short: bool, notes: list[str]
) -> bool:
    """Tell whether each row begins with a cell that the header leaves out, and note a doubt."""
    beyond = max(names) + 1
    # R's row names are distinct; a first column that repeats points to a lost name instead.
    if 0 not in names or beyond == body.shape[1] or not body[0].is_unique:
        return False
    # The extra cell may also be the empty one after a closing delimiter.
    filled = body[beyond] != ""
    if one_short and filled.any():
        notes.append(
            "The header is one cell short, so the first cell of each row was taken for its name, "
            f"as R writes it, and the second for '{names[0]}'."
        )
        return True
    if filled.mean() > 0.5 or (one_short and body[0].iloc[:3].tolist() == ["1", "2", "3"]):
        notes.append(
            f"The last column has no name. If '{names[0]}' stands above R's row names, move the "
            "names one cell to the right."
        )
    return False


def _without_footnotes(body: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Drop the closing rows that hold words and nothing else, such as "Source: census"."""
    end = len(body)
    for row in body.tail(_HEAD).to_numpy()[::-1]:
        cells = [cell for cell in row if cell]
        if any(map(is_value, cells)) or len(cells) > 1:
            break
        end -= 1
    if end < len(body):
        notes.append(f"The text from row {body.index[end]} on was taken for a footnote.")
    return body.iloc[:end]


def _check_lengths(lengths: "pd.Series[int]", expected: int, top: int) -> None:
    """Refuse ragged rows, whose cells may have slid under the wrong names."""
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
    """Refuse a closing row of totals, which would pass for one huge firm; note any other."""
    suspects = {table.index[-1]} if _ends_in_sums(table) else set()
    for _, labels in table.select_dtypes(exclude="number").items():
        # A label that recurs more often is a category, as in good, average and poor soil.
        for pattern, most in ((_TOTAL, len(table) // 2), (_MEAN, 1)):
            hits = labels.index[labels.str.contains(pattern, na=False)]
            suspects.update(hits if len(hits) <= most else ())
    rows = sorted(suspects)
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


def _ends_in_sums(table: pd.DataFrame) -> bool:
    """Tell whether the last row holds the sums of most of its number columns, up to rounding."""
    values = table.select_dtypes("number").to_numpy()
    values = np.where(np.isfinite(values), values, 0)
    last, above = values[-1], values[:-1]
    telling = (last != 0) & (np.count_nonzero(above, axis=0) > 2)
    sums = np.isclose(last, above.sum(axis=0), rtol=1e-3, atol=0) & telling
    return bool(sums.any() and sums.sum() >= telling.sum() / 2)
