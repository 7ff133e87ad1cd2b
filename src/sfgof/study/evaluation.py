"""What the shards say about one cell: rates, size-adjusted power, and the estimates."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple, TypeAlias

from sfgof.core.models import is_true_null
from sfgof.core.rates import Decisions, ExactLevel, decide
from sfgof.core.simulation import Replications, joined
from sfgof.core.statistics import Column
from sfgof.numerics import Array
from sfgof.numerics.resampling import over_resamples
from sfgof.study.cases import Case
from sfgof.study.cells import Cell
from sfgof.study.plan import Plan
from sfgof.study.shards import read_shard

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
        self._exact_levels = lru_cache(maxsize=250)(self._find_exact_levels)
        self._read = lru_cache(maxsize=2)(self._read_shards)
        self._replications = {e.name: e.replications for e in plan.study.experiments}
        self._sizes: dict[Cell, list[Entry]] = defaultdict(list)
        for experiment in plan.study.experiments:
            for case in experiment.cases:
                if is_true_null(case.cell.null_model, case.cell.alternative):
                    self._sizes[_without_truth(case.cell)].append(Entry(experiment.name, case))

    def evaluate(self, entry: Entry, alphas: tuple[float, ...]) -> Evaluation:
        found, decisions = self._read(entry)
        keys = [key for key in product(decisions, alphas) if self._can_reject(entry, key)]
        exact: dict[Key, Array] = {}
        for size, columns in self._size_cells(entry).items():
            usable = tuple(key for key in product(columns, alphas) if self._can_reject(size, key))
            exact |= self._exact_levels(size, usable) if usable else {}
        adjustable = [key for key in keys if key in exact]

        def figures(counts: Array, which: slice) -> list[Array]:
            return [decisions[column].percent(alpha, counts) for column, alpha in keys] + [
                decisions[column].percent_at(ExactLevel(*exact[column, alpha][:, which]), counts)
                for column, alpha in adjustable
            ]

        rows = over_resamples(len(found["statistic"]), figures)
        rates = dict(zip(keys, rows[: len(keys)], strict=True))
        adjusted = dict(zip(adjustable, rows[len(keys) :], strict=True))
        return Evaluation(found, decisions, rates, adjusted)

    def _can_reject(self, entry: Entry, key: Key) -> bool:
        (column, alpha), case = key, entry.case
        replications = self._replications[entry.experiment]
        return case.cell.can_reject(case.procedure.reported[column], alpha, replications)

    def _size_cells(self, entry: Entry) -> dict[Entry, list[Column]]:
        """For a power cell, each test's size cell: of the same experiment, or else the longest."""
        cell, own_tests = entry.case.cell, dict(entry.case.own_tests)
        if is_true_null(cell.null_model, cell.alternative):
            return {}
        sizes = sorted(
            self._sizes[_without_truth(cell)],
            key=lambda e: (
                e.case.cell.alternative != cell.null_model,
                e.experiment != entry.experiment,
                -self._replications[e.experiment],
                e.case.cell.alternative,
            ),
        )
        chosen = defaultdict(list)
        for column, test in entry.case.procedure.reported.items():
            for size in sizes:
                same_code = dict(size.case.own_tests).get(test.word) == own_tests.get(test.word)
                if column in size.case.procedure.reported and same_code:
                    chosen[size].append(column)
                    break
        return chosen

    def _find_exact_levels(self, size: Entry, keys: tuple[Key, ...]) -> dict[Key, Array]:
        found, decisions = self._read(size)

        def levels(counts: Array, _: slice) -> list[ExactLevel]:
            return [decisions[column].exact_level(alpha, counts) for column, alpha in keys]

        return dict(zip(keys, over_resamples(len(found["statistic"]), levels), strict=True))

    def _read_shards(self, entry: Entry) -> tuple[Replications, dict[Column, Decisions]]:
        case, parts = entry.case, []
        for shard, start, stop in self.plan.pieces[entry.experiment, case.cell]:
            whole = read_shard(self.plan.root, shard, case.columns)
            parts.append({k: a[start - shard.start : stop - shard.start] for k, a in whole.items()})
        found = joined(parts)
        return found, decide(case.procedure, found, case.cell.warp)


def _without_truth(cell: Cell) -> Cell:
    return replace(cell, alternative="", law_digest="")
