"""Read one sheet of an Excel or OpenDocument workbook as rows of cells."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from sfgof.data.limits import check_table
from sfgof.errors import InputError


def sheet_rows(path: Path, content: bytes, sheet: str | int | None) -> Iterator[list[str]]:
    """Return the rows of the sheet with that name or number, or of the only one with data."""
    book = _open(path, content)
    chosen = _only_sheet(book) if sheet is None else _named_sheet(book, str(sheet))
    check_table(chosen.total_height, chosen.total_width)
    return ([_as_text(cell) for cell in row] for row in chosen.to_python(skip_empty_area=False))


def _open(path: Path, content: bytes) -> CalamineWorkbook:
    try:
        return CalamineWorkbook.from_filelike(io.BytesIO(content))
    except CalamineError as error:
        if _has_password(path):
            raise InputError(
                f"'{path}' is a workbook with a password. Open it, and save the sheet as CSV."
            ) from error
        raise InputError(
            f"Cannot read '{path}' as Excel: it is damaged, or not a workbook. If it is a zip "
            "archive, unpack it first."
        ) from error


def _has_password(path: Path) -> bool:
    """Tell whether the workbook is locked with a password."""
    # Calamine says so only when it opens the file itself, which a pipe does not allow twice.
    with suppress(CalamineError):
        try:
            if path.is_file():
                CalamineWorkbook.from_path(str(path))
        except PasswordError:
            return True
    return False


def _named_sheet(book: CalamineWorkbook, wanted: str) -> CalamineSheet:
    """Return the sheet with this name, in any letter case, or with this number from 1."""
    spellings = {str(number): name for number, name in enumerate(book.sheet_names, 1)}
    spellings |= {name.strip().casefold(): name for name in book.sheet_names}
    name = spellings.get(wanted.strip().casefold())
    if name is None:
        raise InputError(f"There is no sheet '{wanted}'. {_sheet_choices_message(book)}")
    return book.get_sheet_by_name(name)


def _sheet_choices_message(book: CalamineWorkbook) -> str:
    """Return a sentence that lists the sheets with a table, hidden ones included."""
    names = (sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet)
    tables = [name for name in names if _has_numbers(book.get_sheet_by_name(name))]
    if not tables:
        return "Numbers must stand in cells of their own, and formulas be saved with their values."
    return f"--sheet takes one of {tables}."


def _only_sheet(book: CalamineWorkbook) -> CalamineSheet:
    """Return the one visible sheet with a table, or raise if there is none or several."""
    visible = (
        book.get_sheet_by_name(sheet.name)
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    )
    sheets = [sheet for sheet in visible if _has_numbers(sheet)]
    if not sheets:
        raise InputError(
            f"No visible sheet holds a table of numbers. {_sheet_choices_message(book)}"
        )
    if len(sheets) > 1:
        names = ", ".join(f"'{sheet.name}'" for sheet in sheets)
        raise InputError(f"Several sheets hold data: {names}. Choose one with --sheet.")
    return sheets[0]


def _has_numbers(sheet: CalamineSheet) -> bool:
    """Tell whether the sheet has more than two numbers, unlike a cover sheet or notes."""
    cells = (cell for row in sheet.to_python(nrows=200) for cell in row)
    numbers = [cell for cell in cells if re.fullmatch(r"-?\d[\d.,eE+-]*", str(cell).strip())]
    return len(numbers) > 2


def _as_text(cell: object) -> str:
    """Return a cell as text; 1.234 becomes 1234e-3, which is exact under any decimal mark."""
    if not isinstance(cell, float):
        return str(cell)
    if cell.is_integer():
        return str(int(cell))
    mantissa, _, exponent = repr(cell).partition("e")
    whole, _, fraction = mantissa.partition(".")
    return f"{whole}{fraction}e{int(exponent or 0) - len(fraction)}"
