"""Cover each cell's replications with the shards that exist, and plan jobs for the gaps."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from sfgof.core.jit import fingerprint
from sfgof.errors import InputError
from sfgof.study.cells import Cell, Shard
from sfgof.study.files import UNFINISHED
from sfgof.study.jobs import Job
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
    jobs: dict[Path, Job] = field(default_factory=dict)  # for every shard this code can make
    missing: list[Job] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def shards(self) -> list[Shard]:
        used = {piece.shard for pieces in self.pieces.values() for piece in pieces}
        return sorted(used, key=lambda shard: shard.path.parts)


def make_plan(study: Study, root: Path, *, tidy: bool) -> Plan:
    """Plan a study on the shards under `root`. Only with `tidy` is any file touched."""
    plan = Plan(study, root)
    wanted = [(experiment, cell) for experiment in study.experiments for cell in experiment.cells]
    cells = dict.fromkeys(cell for _, cell in wanted)
    newer: dict[Path, InputError] = {}
    found = {cell: list(_survey(root / cell.folder, plan.notes, newer, tidy)) for cell in cells}

    allowed = {fingerprint(), *study.keep_shards_from}
    pool = {cell: [s for s in found[cell] if s.fingerprint in allowed] for cell in cells}
    # Wide experiments go first, so that narrower ones on the same cell can use their shards.
    for experiment, cell in sorted(wanted, key=lambda pair: -len(pair[0].columns)):
        pool[cell] += {piece.shard for piece in _cover(experiment, cell, pool[cell])}
    for experiment, cell in wanted:
        pieces = plan.pieces[experiment.name, cell] = list(_cover(experiment, cell, pool[cell]))
        for shard, _, _ in pieces:
            if (shard.columns, shard.fingerprint) == (experiment.columns, fingerprint()):
                tests, lambdas = experiment.procedure.tests, experiment.procedure.lambdas
                plan.jobs[root / shard.path] = Job(shard, tests, lambdas, experiment.law_source)

    present = {shard for shards in found.values() for shard in shards}
    plan.missing = [job for job in plan.jobs.values() if job.shard not in present]
    for path in newer.keys() & plan.jobs.keys():
        raise newer[path]
    plan.notes += _notes_on_other_code(plan, found)
    return plan


def _survey(
    folder: Path, notes: list[str], newer: dict[Path, InputError], tidy: bool
) -> Iterator[Shard]:
    for path in sorted(folder.glob("*")):
        if tidy and path.match(UNFINISHED):
            path.unlink(missing_ok=True)
        elif path.match("[!.]*.parquet"):
            try:
                yield identify(path)
            except NewerShardError as error:
                newer[path] = error
            except DamagedShardError as error:
                notes.append(f"{error}; it {'is' if tidy else 'would be'} set aside.")
                if tidy:
                    set_aside(path)


def _cover(experiment: Experiment, cell: Cell, pool: list[Shard]) -> Iterator[Piece]:
    """Take replications in order from shards of the pool, or from new ones where it has none."""
    code, needed = fingerprint(), set(experiment.columns)
    waiting = sorted((s for s in pool if needed.issubset(s.columns)), key=lambda s: -s.start)
    reached: list[Shard] = []
    start = 0
    while start < experiment.replications:
        while waiting and waiting[-1].start <= start:
            reached.append(waiting.pop())
        reached = [shard for shard in reached if shard.stop > start]
        if reached:
            shard = max(reached, key=lambda s: (s.fingerprint == code, s.stop, s.path.name))
        else:
            size = experiment.shard_size
            ends = [(start // size + 1) * size, *(s.start for s in waiting[-1:])]
            shard = Shard(
                cell, start, min(experiment.replications, *ends), experiment.columns, code
            )
        stop = min(shard.stop, experiment.replications)
        yield Piece(shard, start, stop)
        start = stop


def _notes_on_other_code(plan: Plan, found: dict[Cell, list[Shard]]) -> Iterator[str]:
    kept = Counter(shard.fingerprint for shard in plan.shards)
    for code in sorted(kept.keys() - {fingerprint()}):
        yield f"Using {kept[code]} shards from other numerical code ({code}), as the study asks."
    passed_over = {
        old.fingerprint
        for new in (job.shard for job in plan.missing)
        for old in found[new.cell]
        if old.start < new.stop and new.start < old.stop and set(new.columns) <= set(old.columns)
    }
    if codes := ", ".join(sorted(passed_over - {fingerprint(), *plan.study.keep_shards_from})):
        yield (
            "The numerical code has changed, so its old shards are recomputed. "
            f"To use them instead, set `keep_shards_from: [{codes}]`."
        )
