"""Compute size and size-adjusted power at every level, for a few cells of a study."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from sfgof.core.rates import standard_error
from sfgof.core.statistics.definition import DECISION, Column
from sfgof.pipeline.rates.aggregate import GRID, METHOD
from sfgof.pipeline.rates.evaluation import Evaluator
from sfgof.pipeline.shards.plans import CellPlan, Plan
from sfgof.pipeline.study.cells import ADDED_COLUMNS, Cell

LEVELS = (0.0025, 0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.55, 0.7, 0.85, 0.99)
_CELL_COLUMNS = [*GRID, *METHOD, *ADDED_COLUMNS]
_CELLS = 6  # of each kind
_INFORMATIVE = "telling power"  # how curves.parquet marks a power that is far from 0 and 100
_Item = TypeVar("_Item")


def curves(plan: Plan, files: Mapping[str, Path], rates: pd.DataFrame) -> pd.DataFrame:
    """Return curves for a few cells of an experiment. `percent` is a size or an adjusted power."""
    # The cells and their rates are both in the study's order.
    power = rates.groupby(_CELL_COLUMNS, sort=False)["size_adjusted"].mean().to_numpy()
    is_informative = (power > 20) & (power < 90)  # near its ends, power tells no tests apart
    adjusted = np.flatnonzero(is_informative if is_informative.any() else ~np.isnan(power))
    cells = {
        "size": [planned for planned in plan.cells if _is_size(planned.case.cell)],
        _INFORMATIVE if is_informative.any() else "power": [plan.cells[i] for i in adjusted],
    }
    evaluator = Evaluator(plan, files)
    return pd.DataFrame(
        row | {"kind": kind}
        for kind, candidates in cells.items()
        for planned in _evenly_spaced(candidates)
        for row in _rows(plan.name, planned, evaluator)
    )


def select_curves(experiments: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Return the rows of `curves.csv`: a few of the curves of a study's experiments."""
    cells = defaultdict(list)
    for frame in filter(len, experiments):
        for _, rows in frame.groupby(_CELL_COLUMNS, sort=False):
            cells[rows["kind"].iloc[0]].append(rows.drop(columns="kind"))
    chosen = [
        *_evenly_spaced(cells["size"]),
        *_evenly_spaced(cells[_INFORMATIVE] or cells["power"]),
    ]
    return pd.concat(chosen, ignore_index=True) if chosen else pd.DataFrame()


def _is_size(cell: Cell) -> bool:
    return cell.null_is_true and cell.is_independent


def _evenly_spaced(items: list[_Item]) -> list[_Item]:
    """Return a few of the items, evenly spaced over them all."""
    positions = {int(len(items) * (part + 0.5) / _CELLS) for part in range(_CELLS)}
    return [item for position, item in enumerate(items) if position in positions]


def _rows(experiment: str, planned: CellPlan, evaluator: Evaluator) -> Iterator[dict[str, Any]]:
    """Yield a cell's rows, for the smallest and the largest lambda only."""
    case = planned.case
    ends = replace(case, lambdas=tuple(sorted({case.lambdas[0], case.lambdas[-1]})))
    evaluation = evaluator.evaluate(planned._replace(case=ends), LEVELS)
    settings = {"experiment": experiment} | {key: getattr(case.cell, key) for key in _CELL_COLUMNS}
    settings["replications"] = len(evaluation.replications["statistic"])
    for ((test, lam), alpha), rate in (evaluation.adjusted or evaluation.rates).items():
        if ends.procedure.reported[Column(test, lam)].returns == DECISION:
            continue  # which is the same at every level
        place = {"test": test, "lambda": lam or np.nan, "alpha": alpha}
        yield settings | place | {"percent": rate[0], "mc_se": standard_error(rate)}
