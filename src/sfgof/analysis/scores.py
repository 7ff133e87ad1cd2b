"""Efficiency scores as a file that lines up with the user's own."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from sfgof.analysis.fit_result import Fit


def write_scores(fits: Sequence[Fit], file_rows: "pd.Index[int]", path: Path) -> None:
    """One line for each row of data, by its number in the file, and one column for each model."""
    scores = {fit.model: pd.Series(fit.efficiency, file_rows[fit.rows]) for fit in fits}
    pd.DataFrame(scores, file_rows).to_csv(path, index_label="row", lineterminator="\n")
