"""What the shards say about one cell: rates, size-adjusted power, and the estimates."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from sfgof.core.models import is_true_null
from sfgof.core.rates import ByPValue, Decisions, ExactLevel, warp_decisions
from sfgof.core.simulation import Replications, joined
from sfgof.core.statistics import Column
from sfgof.numerics import Array
from sfgof.numerics.resampling import blocks_of_counts
from sfgof.study.cases import Case
from sfgof.study.cells import Cell
from sfgof.study.plan import Plan
from sfgof.study.shards import STATISTICS, read_shard

Key: TypeAlias = tuple[Column, float]  # a test at a level


class Entry(NamedTuple):
    """A case in an experiment, which decides its number of replications."""

    experiment: str
    case: Case


@dataclass(frozen=True)
class Evaluation:
    """Each rate is a figure as `core.rates` defines it, with its values in resamples."""

    replications: Replications
    decisions: dict[Column, Decisions]
    rates: dict[Key, Array]
    adjusted: dict[Key, Array]  # for those that the study has a size cell for


class Evaluator:
    """Reads one cell at a time, and remembers only what power cells need from size cells."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._exact_level = lru_cache(maxsize=2000)(self._find_exact_level)
        self._read = lru_cache(maxsize=2)(self._read_shards)
        self._replications = {e.name: e.replications for e in plan.study.experiments}
        self._sizes: dict[Cell, list[Entry]] = defaultdict(list)
        for experiment in plan.study.experiments:
            for case in experiment.cases:
                if is_true_null(case.cell.null_model, case.cell.alternative):
                    self._sizes[_without_truth(case.cell)].append(Entry(experiment.name, case))

    def evaluate(self, entry: Entry, alphas: tuple[float, ...]) -> Evaluation:
        found, decisions = self._read(entry)
        count, cell = len(found["statistic"]), entry.case.cell
        rates, adjusted = defaultdict(list), defaultdict(list)
        for counts in blocks_of_counts(count):
            for key in ((column, alpha) for column in decisions for alpha in alphas):
                rates[key].append(decisions[key[0]].percent(key[1], counts))
        if not is_true_null(cell.null_model, cell.alternative):
            levels = dict(self._levels_for(entry, alphas))
            start = 0
            for counts in blocks_of_counts(count) if levels else ():
                block, start = slice(start, start + counts.shape[1]), start + counts.shape[1]
                for key, (level, weight) in levels.items():
                    exact = ExactLevel(level[block], weight[block])
                    adjusted[key].append(decisions[key[0]].percent_at(exact, counts))
        whole = (
            {key: np.concatenate(parts) for key, parts in d.items()} for d in (rates, adjusted)
        )
        return Evaluation(found, decisions, *whole)

    def _levels_for(
        self, entry: Entry, alphas: tuple[float, ...]
    ) -> Iterator[tuple[Key, ExactLevel]]:
        """Take each test's size cell from the same experiment, or else from the longest one."""
        cell, own_tests = entry.case.cell, dict(entry.case.own_tests)
        sizes = sorted(
            self._sizes[_without_truth(cell)],
            key=lambda e: (
                e.case.cell.alternative != cell.null_model,
                e.experiment != entry.experiment,
                -self._replications[e.experiment],
                e.case.cell.alternative,
            ),
        )
        for column, test in entry.case.procedure.reported.items():
            for size in sizes:
                same_code = dict(size.case.own_tests).get(test.word) == own_tests.get(test.word)
                if column in size.case.procedure.reported and same_code:
                    for alpha in alphas:
                        yield (column, alpha), self._exact_level(size, column, alpha)
                    break

    def _find_exact_level(self, size: Entry, column: Column, alpha: float) -> ExactLevel:
        found, decisions = self._read(size)
        blocks = blocks_of_counts(len(found["statistic"]))
        return ExactLevel(*np.hstack([decisions[column].exact_level(alpha, c) for c in blocks]))

    def _read_shards(self, entry: Entry) -> tuple[Replications, dict[Column, Decisions]]:
        case, parts = entry.case, []
        for shard, start, stop in self.plan.pieces[entry.experiment, case.cell]:
            whole = read_shard(self.plan.root, shard, case.columns)
            parts.append({k: a[start - shard.start : stop - shard.start] for k, a in whole.items()})
        found = joined(parts)
        statistic, bootstrap, pvalue = (
            dict(zip(case.columns, found[name].T, strict=True)) for name in STATISTICS
        )
        if case.cell.warp:
            return found, warp_decisions(case.procedure, statistic, bootstrap)
        return found, {column: ByPValue(pvalue[column]) for column in case.procedure.reported}


def _without_truth(cell: Cell) -> Cell:
    return replace(cell, alternative="", law_digest="")
