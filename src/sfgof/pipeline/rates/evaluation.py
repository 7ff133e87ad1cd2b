"""Evaluate one cell from its shards: its rejection rates and its size-adjusted power."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import TypeAlias

from sfgof.core.rates import Decisions, ExactLevel, decide
from sfgof.core.simulation import Replications, concatenate_replications
from sfgof.core.statistics import Column
from sfgof.numerics import Array
from sfgof.numerics.resampling import over_resamples
from sfgof.pipeline.shards.plans import CellPlan, Plan, adjustable_columns, without_alternative
from sfgof.pipeline.shards.shard import read_shard
from sfgof.pipeline.study.cells import Cell

Key: TypeAlias = tuple[Column, float]  # a test at a level


@dataclass(frozen=True)
class Evaluation:
    """An evaluation has one cell's rates, each with its values in resamples, as in `core.rates`."""

    replications: Replications
    decisions: dict[Column, Decisions]
    rates: dict[Key, Array]
    adjusted: dict[Key, Array]  # for those that the study has a size cell for


class Evaluator:
    """An evaluator computes the rates of a plan's cells.

    It reads one cell at a time, and remembers only what power cells need from size cells.
    """

    def __init__(self, plan: Plan, files: Mapping[str, Path]) -> None:
        """Prepare for a plan. `files` says where each shard lies, by its `path`."""
        self._files = files
        self._exact_levels = lru_cache(maxsize=250)(self._find_exact_levels)
        self._read = lru_cache(maxsize=2)(self._read_shards)
        self._sizes: dict[Cell, list[CellPlan]] = defaultdict(list)
        for size in plan.size_cells:
            self._sizes[without_alternative(size.case.cell)].append(size)

    def evaluate(self, planned: CellPlan, alphas: tuple[float, ...]) -> Evaluation:
        """Return a cell's rates at these levels, and adjusted powers if it has a size cell."""
        replications, decisions = self._read(planned)
        keys = [key for key in product(decisions, alphas) if _can_reject(planned, key)]
        exact: dict[Key, Array] = {}
        for size, columns in self._size_cells(planned).items():
            usable = tuple(key for key in product(columns, alphas) if _can_reject(size, key))
            if usable:
                exact |= self._exact_levels(size, usable)
        adjustable = [key for key in keys if key in exact]

        def percents(counts: Array, which: slice) -> list[Array]:
            """Return the rates, then the size-adjusted ones, in the resamples `which`."""
            plain = [decisions[column].percent(alpha, counts) for column, alpha in keys]
            adjusted = [
                decisions[column].percent_at(ExactLevel(*exact[column, alpha][:, which]), counts)
                for column, alpha in adjustable
            ]
            return plain + adjusted

        rows = over_resamples(len(replications["statistic"]), percents)
        rates = dict(zip(keys, rows[: len(keys)], strict=True))
        adjusted = dict(zip(adjustable, rows[len(keys) :], strict=True))
        return Evaluation(replications, decisions, rates, adjusted)

    def _size_cells(self, power: CellPlan) -> dict[CellPlan, list[Column]]:
        """Return the size cells of a power cell, each with the tests that it adjusts."""
        chosen: dict[CellPlan, list[Column]] = {}
        if power.case.cell.null_is_true:
            return chosen
        for size in self._sizes[without_alternative(power.case.cell)]:
            served = {column for columns in chosen.values() for column in columns}
            unserved = [
                column
                for column in adjustable_columns(size.case, power.case)
                if column not in served
            ]
            chosen.setdefault(size, unserved)
        return chosen

    def _find_exact_levels(self, size: CellPlan, keys: tuple[Key, ...]) -> dict[Key, Array]:
        """Return, for each test and level, the nominal level at which that size is exact."""
        replications, decisions = self._read(size)

        def levels(counts: Array, _: slice) -> list[ExactLevel]:
            return [decisions[column].exact_level(alpha, counts) for column, alpha in keys]

        return dict(zip(keys, over_resamples(len(replications["statistic"]), levels), strict=True))

    def _read_shards(self, planned: CellPlan) -> tuple[Replications, dict[Column, Decisions]]:
        """Return a cell's replications, and what each test decides in them."""
        case, parts, start = planned.case, [], 0
        for shard in planned.shards:
            whole = read_shard(self._files[shard.path], case.columns)
            rows = slice(start - shard.start, planned.replications - shard.start)
            parts.append({name: values[rows] for name, values in whole.items()})
            start = shard.stop
        replications = concatenate_replications(parts)
        return replications, decide(case.procedure, replications, case.cell.warp)


def _can_reject(planned: CellPlan, key: Key) -> bool:
    (column, alpha), case = key, planned.case
    return case.cell.can_reject(case.procedure.reported[column], alpha, planned.replications)
