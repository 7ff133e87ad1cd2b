"""Efficiency scores as a file that lines up with the user's own."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from sfgof.analysis.fit_result import Fit


def write_scores(fits: Sequence[Fit], file_rows: "pd.Index[int]", path: Path) -> None:
    """A column for each model, and a line for each row of the file, empty ones included."""
    every_row = range(file_rows[0], file_rows[-1] + 1)
    scores = {fit.model: pd.Series(fit.efficiency, file_rows[fit.rows]) for fit in fits}
    pd.DataFrame(scores, every_row).to_csv(path, index_label="row", lineterminator="\n")
