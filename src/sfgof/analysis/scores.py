"""Efficiency scores as a file that lines up with the user's own."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from sfgof.analysis.fit_result import Fit


def write_scores(fits: Sequence[Fit], file_rows: "pd.Index[int]", path: Path) -> None:
    """Write a line for each row of the user's file, empty ones included.

    Each model has a column of efficiencies; after all of those comes each model's E[u | residual].
    """
    every_row = range(file_rows[0], file_rows[-1] + 1)
    scores = {fit.model: fit.efficiency for fit in fits}
    scores |= {f"inefficiency {fit.model}": fit.inefficiency for fit in fits}
    table = pd.DataFrame(scores, file_rows[fits[0].rows]).reindex(every_row)
    table.to_csv(path, index_label="row", lineterminator="\n")
