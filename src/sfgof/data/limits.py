"""Limit the size of a user's data, before the work that a large size would make too costly."""

from sfgof.errors import InputError

MAX_FILE_BYTES = 250_000_000
MAX_ROWS = 2_000_000
MAX_REGRESSORS = 200
MAX_CELLS = 100_000_000


def check_table(rows: int, columns: int) -> None:
    """Reject a table with too many rows or cells."""
    if rows > MAX_ROWS:
        raise InputError(f"The data have more than the limit of {MAX_ROWS:,} rows. Use a subset.")
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{rows:,} rows by {columns:,} columns is more than the limit of {MAX_CELLS:,} cells. "
            "Use fewer rows or columns."
        )


def check_regressors(rows: int, regressors: int, advice: str = "") -> None:
    """Reject a design matrix that is too wide or too large."""
    if regressors > MAX_REGRESSORS:
        raise InputError(
            f"The frontier would have {regressors:,} regressors or more; "
            f"the limit is {MAX_REGRESSORS}.{advice}"
        )
    check_table(rows, regressors)
