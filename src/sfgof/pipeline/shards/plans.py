"""Plan the shards that each experiment needs, whether they are stored or still to be made."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

from sfgof.core.statistics import Column
from sfgof.core.statistics.definition import DECISION
from sfgof.extensions.functions import DESIGN, ESTIMATOR
from sfgof.extensions.user_inputs import UserInputs
from sfgof.pipeline.shards.jobs import Job
from sfgof.pipeline.shards.provenance import Provenance, fingerprint
from sfgof.pipeline.shards.reuse import StoredShards
from sfgof.pipeline.shards.shard import Shard
from sfgof.pipeline.study.cases import Case
from sfgof.pipeline.study.cells import ADDED_SETTINGS, Cell
from sfgof.pipeline.study.experiments import Experiment, Study

_AS_IN_PAPER = {"estimator": "ml", "bootstrap": "warp", "regressors": 0, "frontier": "production"}
_LISTS_OF_CELLS = ("cells", "size_cells")


class CellPlan(NamedTuple):
    """A cell's plan has its case, and the shards that hold its replications, in order."""

    case: Case
    replications: int
    shards: tuple[Shard, ...]
    provenance: Provenance  # of the current code


@dataclass(frozen=True)
class Plan:
    """A plan lists all the cells and shards that an experiment's rates are computed from."""

    name: str
    compare_with_paper: bool | None
    alphas: tuple[float, ...]
    cells: tuple[CellPlan, ...]
    size_cells: tuple[CellPlan, ...]  # that adjust its power, from any experiment; the best first

    @cached_property
    def shards(self) -> list[Shard]:
        """Return all the shards that its rates need, those of its size cells included."""
        used = {shard for cell in (*self.cells, *self.size_cells) for shard in cell.shards}
        return sorted(used, key=lambda shard: shard.path)

    def compares(self, cell: Cell) -> bool:
        """Return whether the cell's rates are to be compared with the paper's."""
        if self.compare_with_paper is not None:
            return self.compare_with_paper
        beyond_paper = any(key in cell.identity for key in ADDED_SETTINGS)
        return _AS_IN_PAPER.items() <= cell.values.items() and not beyond_paper

    def as_record(self) -> dict[str, Any]:
        """Return the plan as JSON can hold it. Each set of user inputs is written only once."""
        user_inputs: dict[UserInputs, int] = {}

        def written(planned: CellPlan) -> list[Any]:
            case, replications, shards, provenance = planned
            settings = case.cell.identity | {"regressors_file": case.cell.regressors_file}
            number = user_inputs.setdefault(case.user_inputs, len(user_inputs))
            records = [shard.as_record() for shard in shards]
            code = provenance._asdict()
            return [settings, case.tests, case.lambdas, number, replications, records, code]

        record = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        record |= {key: list(map(written, record[key])) for key in _LISTS_OF_CELLS}
        return record | {"user_inputs": list(map(asdict, user_inputs))}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        """Return the plan that `as_record` has described."""
        user_inputs = list(map(UserInputs.from_record, record["user_inputs"]))

        def read(entry: list[Any]) -> CellPlan:
            settings, tests, lambdas, number, replications, records, code = entry
            case = Case(Cell(**settings), tuple(tests), tuple(lambdas), user_inputs[number])
            shards = tuple(Shard.from_record(each, case.cell) for each in records)
            return CellPlan(case, replications, shards, Provenance.from_record(code))

        given = {entry.name: record[entry.name] for entry in fields(cls)}
        given |= {key: tuple(map(read, record[key])) for key in _LISTS_OF_CELLS}
        given["alphas"] = tuple(record["alphas"])
        return cls(**given)


def make_plans(study: Study, stored: StoredShards) -> list[Plan]:
    """Return a plan for each experiment. Stored shards are used as far as they go."""
    cells = _cell_plans(study, stored)
    sizes: dict[Cell, list[tuple[str, CellPlan]]] = defaultdict(list)
    for name, cell_plans in cells.items():
        for planned in cell_plans:
            if planned.case.cell.null_is_true:
                sizes[without_alternative(planned.case.cell)].append((name, planned))
    return [
        Plan(
            name=experiment.name,
            compare_with_paper=experiment.compare_with_paper,
            alphas=experiment.alphas,
            cells=cells[experiment.name],
            size_cells=_size_cells(experiment.name, cells[experiment.name], sizes),
        )
        for experiment in study.experiments
    ]


def _cell_plans(study: Study, stored: StoredShards) -> dict[str, tuple[CellPlan, ...]]:
    """Return the plans of each experiment's cells. Those that share a cell share its new shards."""
    new: dict[Cell, set[Shard]] = defaultdict(set)

    def cover(experiment: Experiment, case: Case) -> CellPlan:
        current = stored.provenances[case]
        planned = (
            shard
            for shard in new[case.cell]
            if shard.holds(case.columns, case.user_test_digests)
            and shard.provenance.includes(current)
        )
        shards = _cover(experiment, case, [*stored.usable(case), *planned], stored)
        return CellPlan(case, experiment.replications, tuple(shards), current)

    # Wide experiments go first, so that narrower ones on the same cell can use their shards.
    wanted = [(experiment, case) for experiment in study.experiments for case in experiment.cases]
    for experiment, case in sorted(wanted, key=lambda pair: -len(pair[1].columns)):
        new[case.cell] |= {
            shard for shard in cover(experiment, case).shards if not stored.has(shard)
        }
    return {
        experiment.name: tuple(cover(experiment, case) for case in experiment.cases)
        for experiment in study.experiments
    }


def jobs_of(plans: Iterable[Plan]) -> dict[str, Job]:
    """Return the job that makes each shard of these plans, by the shard's path."""
    jobs: dict[str, Job] = {}
    for plan in plans:
        for case, _, shards, provenance in plan.cells:
            for shard in shards:
                other = jobs.get(shard.path)
                if not other or _test_count(case) > _test_count(other.case):
                    jobs[shard.path] = Job(case, shard, provenance)
    return jobs


def without_alternative(cell: Cell) -> Cell:
    """Return the cell without its alternative, which a power cell shares with its size cells."""
    return replace(cell, alternative="", law_digest="")


def adjustable_columns(size: Case, power: Case) -> list[Column]:
    """Return the tests of a power cell that a size cell has too, with the same code."""
    size_digests, power_digests = dict(size.user_test_digests), dict(power.user_test_digests)
    differing = {
        f for f in power.user_functions if size.code_digests.get(f.key, f.digest) != f.digest
    }
    if any(function.role in (DESIGN, ESTIMATOR) for function in differing):
        return []
    return [
        column
        for column, test in power.procedure.reported.items()
        if column in size.procedure.reported
        and test.returns != DECISION  # whose level we cannot move
        and size_digests.get(test.base_name) == power_digests.get(test.base_name)
        and test.user_function not in differing
    ]


def _test_count(case: Case) -> tuple[int, int]:
    """Return how many tests a case runs. Of the cases that use a shard, the widest makes it."""
    return len(case.user_test_digests), len(case.columns)


def _size_cells(
    experiment: str, cells: Iterable[CellPlan], sizes: dict[Cell, list[tuple[str, CellPlan]]]
) -> tuple[CellPlan, ...]:
    """Return the size cells that adjust an experiment's power, the best first.

    Each test of each power cell takes one from the same experiment, or else the longest.
    """

    def preference(candidate: tuple[str, CellPlan]) -> tuple[bool, bool, int, str]:
        name, (case, replications, *_) = candidate
        other_name = case.cell.alternative != case.cell.null_model
        return other_name, name != experiment, -replications, case.cell.alternative

    chosen: dict[tuple[str, CellPlan], None] = {}
    for power in (cell.case for cell in cells if not cell.case.cell.null_is_true):
        served: set[Column] = set()
        for name, size in sorted(sizes[without_alternative(power.cell)], key=preference):
            if columns := set(adjustable_columns(size.case, power)) - served:
                served |= columns
                chosen[name, size] = None
    return tuple(size for _, size in sorted(chosen, key=preference))


def _cover(
    experiment: Experiment, case: Case, pool: list[Shard], stored: StoredShards
) -> Iterator[Shard]:
    """Yield the shards of a case's replications in order: from the pool, or else new ones."""

    def preference(shard: Shard) -> tuple[bool, int, int, str]:
        is_current = shard.provenance.fingerprint == fingerprint()
        return is_current, shard.stop, -len(shard.columns), shard.path

    waiting = sorted(pool, key=lambda shard: -shard.start)
    reached: list[Shard] = []
    start = 0
    while start < experiment.replications:
        while waiting and waiting[-1].start <= start:
            reached.append(waiting.pop())
        reached = [shard for shard in reached if shard.stop > start]
        if reached:
            shard = max(reached, key=preference)
        else:
            size = experiment.shard_size
            stop = min(experiment.replications, (start // size + 1) * size)
            if waiting:
                stop = min(stop, waiting[-1].start)
            shard = stored.new_shard(case, start, stop)
        yield shard
        start = shard.stop
