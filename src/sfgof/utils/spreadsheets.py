"""Write CSV files in which a spreadsheet takes none of a user's text for a formula."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from sfgof.utils.atomic import atomic_path

if TYPE_CHECKING:
    import pandas as pd


def as_text(value: Any) -> Any:
    """Return the value, with an apostrophe before a text that would be taken for a formula."""
    is_risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_risky else value


def write_csv(frame: "pd.DataFrame", path: Path) -> None:
    """Write a frame atomically as CSV, with `as_text` applied to its texts."""
    texts = {name: frame[name].map(as_text) for name in frame.select_dtypes(exclude="number")}
    with atomic_path(path) as temporary:
        frame.assign(**texts).to_csv(temporary, index=False, lineterminator="\n")  # type: ignore[arg-type]
