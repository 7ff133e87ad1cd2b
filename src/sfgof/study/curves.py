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
_SETTINGS = [*GRID, *METHOD, *LATER_COLUMNS]
_CELLS = 6  # of each kind


def curves(plans: Sequence[Plan], files: Mapping[str, Path], rates: pd.DataFrame) -> pd.DataFrame:
    """`percent` is the size in a size cell, and the size-adjusted power in a power cell."""
    entries = [(plan, planned) for plan in plans for planned in plan.cells]
    sizes = [(plan, planned) for plan, planned in entries if _is_size(planned.case.cell)]
    # Both lists are in the study's order. Where power is near its ends, curves tell nothing apart.
    power = rates.groupby(["experiment", *_SETTINGS], sort=False)["size_adjusted"].mean().to_numpy()
    telling = (power > 20) & (power < 90)
    powers = [entries[at] for at in np.flatnonzero(telling if telling.any() else ~np.isnan(power))]
    chosen = (some[at] for some in (sizes, powers) if some for at in _spread_over(len(some)))
    return pd.DataFrame(row for entry in chosen for row in _rows(*entry, files))


def _is_size(cell: Cell) -> bool:
    return cell.null_is_true and cell.is_independent


def _spread_over(count: int) -> list[int]:
    return sorted({int(count * (part + 0.5) / _CELLS) for part in range(_CELLS)})


def _rows(plan: Plan, planned: CellPlan, files: Mapping[str, Path]) -> Iterator[dict[str, Any]]:
    case = planned.case
    ends = replace(case, lambdas=tuple(sorted({case.lambdas[0], case.lambdas[-1]})))
    found = Evaluator(plan, files).evaluate(planned._replace(case=ends), LEVELS)
    settings = {"experiment": plan.name} | {key: getattr(case.cell, key) for key in _SETTINGS}
    settings["replications"] = len(found.replications["statistic"])
    for ((test, lam), alpha), rate in (found.adjusted or found.rates).items():
        place = {"test": test, "lambda": lam or np.nan, "alpha": alpha}
        yield settings | place | {"percent": rate[0], "mc_se": spread(rate)}
