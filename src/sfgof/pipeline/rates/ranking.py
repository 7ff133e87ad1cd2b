"""Rank the tests by their mean power, and say how far each is behind the best."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from sfgof.core.rates import standard_error
from sfgof.numerics import Array
from sfgof.pipeline.rates.evaluation import Evaluation, Key
from sfgof.pipeline.study.cells import Cell

_SHARED = ("experiment", "null_model", "estimator", "bootstrap")
_MEANS = ("mean", "mc_se", "behind", "behind_se")
COLUMNS = (*_SHARED, "group", "cells", "measure", "alpha", "test", "lambda", *_MEANS)


@dataclass
class _Totals:
    cells: int = 0
    sums: dict[str, dict[Key, Any]] = field(default_factory=lambda: defaultdict(dict))


class Ranking:
    """A ranking accumulates the mean power of each test over groups of power cells.

    The cells of a group share an experiment, a null, an estimator, a bootstrap and their tests.
    Rates are averaged in each resample, so the errors allow for samples that are shared.
    """

    def __init__(self) -> None:
        self._groups: dict[tuple[Any, ...], _Totals] = defaultdict(_Totals)

    def add(self, experiment: str, cell: Cell, evaluation: Evaluation) -> None:
        """Add a power cell's rates to the totals of its group."""
        shared = experiment, cell.null_model, cell.estimator, cell.bootstrap
        totals = self._groups[shared, tuple(evaluation.rates), tuple(evaluation.adjusted)]
        totals.cells += 1
        for measure, rates in ("percent", evaluation.rates), ("size_adjusted", evaluation.adjusted):
            for key, rate in rates.items():
                totals.sums[measure][key] = totals.sums[measure].get(key, 0) + rate

    def frame(self) -> pd.DataFrame:
        """Return the rows of `ranking.csv`."""
        rows = (
            (*shared, group, totals.cells, measure, *row)
            for group, ((shared, *_), totals) in enumerate(self._groups.items(), start=1)
            for measure, sums in totals.sums.items()
            for row in _ranked({key: total / totals.cells for key, total in sums.items()})
        )
        return pd.DataFrame(rows, columns=COLUMNS).astype({"lambda": float})


def _ranked(means: dict[Key, Array]) -> Iterator[tuple[Any, ...]]:
    """Yield a row for each test and level, the most powerful first, with its distance from that."""
    leaders: dict[float, Array] = {}
    for column, alpha in sorted(means, key=lambda key: (key[1], -means[key][0])):
        mean = means[column, alpha]
        behind = leaders.setdefault(alpha, mean) - mean
        yield alpha, *column, mean[0], standard_error(mean), behind[0], standard_error(behind)
