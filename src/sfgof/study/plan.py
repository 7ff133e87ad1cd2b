"""Cover each cell's replications with the shards that exist, and plan jobs for the gaps."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from sfgof.errors import InputError
from sfgof.study.cases import Case, fingerprint
from sfgof.study.cells import Cell, Shard
from sfgof.study.files import UNFINISHED, atomic
from sfgof.study.jobs import Job
from sfgof.study.reuse import judge
from sfgof.study.settings import Experiment, Study
from sfgof.study.shards import DamagedShardError, NewerShardError, identify, set_aside


class Piece(NamedTuple):
    """Replications start to stop - 1, to be taken from this shard."""

    shard: Shard
    start: int
    stop: int


@dataclass
class Plan:
    study: Study
    root: Path
    pieces: dict[tuple[str, Cell], list[Piece]] = field(default_factory=dict)  # by experiment
    missing: list[Job] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    unusable: set[Path] = field(default_factory=set)  # damaged, or in the way of a new shard
    unfinished: list[Path] = field(default_factory=list)
    memos: dict[Path, str] = field(default_factory=dict)  # verdicts on shards from other code

    @cached_property
    def shards(self) -> list[Shard]:
        used = {piece.shard for pieces in self.pieces.values() for piece in pieces}
        return sorted(used, key=lambda shard: shard.path.parts)

    def tidy(self) -> None:
        """Prepare the folder for the jobs. Planning itself touches no file."""
        for path in self.unfinished:
            path.unlink(missing_ok=True)
        for path in filter(Path.exists, self.unusable):
            set_aside(path)
        for path, verdict in self.memos.items():
            with atomic(path) as temporary:
                temporary.write_text(verdict)


def make_plan(study: Study, root: Path, *, afresh: bool = False) -> Plan:
    """Plan a study on the shards under `root`, or `afresh` as if there were none."""
    plan = Plan(study, root)
    wanted = [(experiment, case) for experiment in study.experiments for case in experiment.cases]
    newer: dict[Path, InputError] = {}
    cells = dict.fromkeys(case.cell for _, case in wanted)
    found = {cell: list(_stored(cell, plan, newer)) for cell in cells}
    stored = {case: [] if afresh else found[case.cell] for _, case in wanted}
    verdicts = judge(stored, root, study.keep_shards_from)
    stale = verdicts.stale
    jobs: dict[Cell, dict[Shard, Job]] = defaultdict(dict)

    def cover(experiment: Experiment, case: Case) -> list[Piece]:
        planned = (shard for shard in jobs[case.cell] if shard.holds(case.columns, case.own_tests))
        return list(_cover(experiment, case, [*{*verdicts.usable[case]} - stale, *planned]))

    # Wide experiments go first, so that narrower ones on the same cell can use their shards.
    for experiment, case in sorted(wanted, key=lambda pair: -len(pair[1].columns)):
        for shard, _, _ in cover(experiment, case):
            if shard in stale or shard not in verdicts.usable[case]:
                jobs[case.cell].setdefault(shard, Job(case, shard.start, shard.stop, fingerprint()))
    plan.pieces = {(e.name, case.cell): cover(e, case) for e, case in wanted}
    used = set(plan.shards)
    plan.missing = [job for cell in cells for shard, job in jobs[cell].items() if shard in used]

    for path in newer.keys() & {root / job.shard.path for job in plan.missing}:
        raise newer[path]
    replaced = {shard for shards in found.values() for shard in shards if afresh and shard in used}
    plan.unusable |= {root / shard.path for shard in stale | replaced}
    plan.memos = verdicts.memos
    passed_over = (
        old
        for job in plan.missing
        for old in found[job.case.cell]
        if old.start < job.stop and job.start < old.stop
    )
    plan.notes += verdicts.notes(used, passed_over)
    return plan


def _stored(cell: Cell, plan: Plan, newer: dict[Path, InputError]) -> Iterator[Shard]:
    """The shards of a cell. Version 1.0.0 filed those of a user's law by the text of its file."""
    folders = plan.root.glob(f"{cell.folder.rpartition('_')[0]}_*") if cell.law_digest else ()
    for folder in sorted({plan.root / cell.folder, *folders}):
        for shard in _survey(folder, plan, newer):
            refiled = replace(shard.cell, law_digest=cell.law_digest)
            if shard.cell == cell or (shard.version == "1.0.0" and refiled == cell):
                yield shard


def _survey(folder: Path, plan: Plan, newer: dict[Path, InputError]) -> Iterator[Shard]:
    for path in sorted(folder.glob("*")):
        if path.match(UNFINISHED):
            plan.unfinished.append(path)
        elif path.match("[!.]*.parquet"):
            try:
                yield identify(path)
            except NewerShardError as error:
                newer[path] = error
            except DamagedShardError as error:
                plan.notes.append(f"{error}; a run sets it aside.")
                plan.unusable.add(path)


def _cover(experiment: Experiment, case: Case, pool: list[Shard]) -> Iterator[Piece]:
    """Take replications in order from shards of the pool, or from new ones where it has none."""
    waiting = sorted(pool, key=lambda shard: -shard.start)
    reached: list[Shard] = []
    start = 0
    while start < experiment.replications:
        while waiting and waiting[-1].start <= start:
            reached.append(waiting.pop())
        reached = [shard for shard in reached if shard.stop > start]
        if reached:
            shard = max(reached, key=lambda s: (s.fingerprint == fingerprint(), s.stop, s.path))
        else:
            size = experiment.shard_size
            ends = [(start // size + 1) * size, *(s.start for s in waiting[-1:])]
            shard = case.shard(start, min(experiment.replications, *ends))
        stop = min(shard.stop, experiment.replications)
        yield Piece(shard, start, stop)
        start = stop
