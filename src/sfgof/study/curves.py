"""Size and size-adjusted power at every level, for a few cells of a study."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sfgof.core.rates import spread
from sfgof.study.aggregate import GRID, METHOD
from sfgof.study.cells import LATER_COLUMNS, Cell
from sfgof.study.evaluation import Evaluator
from sfgof.study.plan import CellPlan, Plan

LEVELS = (0.0025, 0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.55, 0.7, 0.85, 0.99)
_CELL_COLUMNS = [*GRID, *METHOD, *LATER_COLUMNS]
_CELLS = 6  # of each kind


def curves(plans: Sequence[Plan], files: Mapping[str, Path], rates: pd.DataFrame) -> pd.DataFrame:
    """The rows of `curves.csv`. `percent` is a size, or in a power cell the size-adjusted power."""
    cells = [(plan, planned) for plan in plans for planned in plan.cells]
    size_cells = [(plan, planned) for plan, planned in cells if _is_size(planned.case.cell)]
    # The cells and their rates are both in the study's order.
    power = (
        rates.groupby(["experiment", *_CELL_COLUMNS], sort=False)["size_adjusted"].mean().to_numpy()
    )
    telling = (power > 20) & (power < 90)  # near its ends, power tells no tests apart
    if not telling.any():
        telling = ~np.isnan(power)
    power_cells = [cells[position] for position in np.flatnonzero(telling)]
    chosen = [*_a_few(size_cells), *_a_few(power_cells)]
    return pd.DataFrame(row for plan, planned in chosen for row in _rows(plan, planned, files))


def _is_size(cell: Cell) -> bool:
    return cell.null_is_true and cell.is_independent


def _a_few(cells: list[tuple[Plan, CellPlan]]) -> list[tuple[Plan, CellPlan]]:
    """Some of the cells, evenly spread over them all."""
    if not cells:
        return []
    positions = {int(len(cells) * (part + 0.5) / _CELLS) for part in range(_CELLS)}
    return [cells[position] for position in sorted(positions)]


def _rows(plan: Plan, planned: CellPlan, files: Mapping[str, Path]) -> Iterator[dict[str, Any]]:
    """A cell's rows, for the smallest and the largest lambda only."""
    case = planned.case
    ends = replace(case, lambdas=tuple(sorted({case.lambdas[0], case.lambdas[-1]})))
    evaluation = Evaluator(plan, files).evaluate(planned._replace(case=ends), LEVELS)
    settings = {"experiment": plan.name} | {key: getattr(case.cell, key) for key in _CELL_COLUMNS}
    settings["replications"] = len(evaluation.replications["statistic"])
    for ((test, lam), alpha), rate in (evaluation.adjusted or evaluation.rates).items():
        place = {"test": test, "lambda": lam or np.nan, "alpha": alpha}
        yield settings | place | {"percent": rate[0], "mc_se": spread(rate)}
