"""The simulator: it knows the job behind each shard, and does what the simulating rules ask."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sfgof.errors import InputError
from sfgof.pipeline.runner.console import logged
from sfgof.pipeline.shards.jobs import Job
from sfgof.pipeline.shards.packs import Pack, make_packs
from sfgof.pipeline.shards.plans import Plan, jobs_of
from sfgof.pipeline.shards.shard import path_under_root
from sfgof.utils.atomic import write_text
from sfgof.utils.workers import ProcessPool

_SHARD_PATH = "{null}_vs_{alternative}_scale{scale}_n{n}_{settings}/{replications}_{tests}.parquet"


class Simulator:
    """A study's jobs, and the packs in which a run on a cluster submits them."""

    def __init__(self, plans: Mapping[str, Plan], processes: ProcessPool | None) -> None:
        self.plans, self.processes = plans, processes
        self.jobs = jobs_of(plans.values())
        self.packs: dict[str, Pack] | None = None  # by name; None unless the run submits

    def pack(self, missing: Sequence[Job], minutes: float, folder: Path) -> None:
        """Prepare to submit: pack the jobs unless `minutes` is 0, and list each pack in a file."""
        packs = make_packs(self.plans.values(), missing, minutes) if minutes else []
        self.packs = {pack.name: pack for pack in packs}
        for pack in packs:
            write_text(folder / f"{pack.name}.json", "\n".join(pack.shards))

    def needs(self, experiment: str) -> tuple[list[str], list[str]]:
        """The shards of an experiment that are in no pack, and the packs with the others."""
        paths = {shard.path for shard in self.plans[experiment].shards}
        packs = {name: pack for name, pack in (self.packs or {}).items() if pack.shards[0] in paths}
        return sorted(paths.difference(*(pack.shards for pack in packs.values()))), sorted(packs)

    def shards_behind(self, outputs: Sequence[str]) -> set[str]:
        """The shards that these outputs of any rules are, or stand for."""
        packs = ((self.packs or {}).get(Path(output).stem) for output in outputs)
        packed = {path for pack in packs if pack for path in pack.shards}
        return packed | (set(map(path_under_root, outputs)) & self.jobs.keys())

    def minutes(self, wildcards: Any, attempt: int) -> int:
        return self._submission(wildcards).minutes(attempt)

    def megabytes(self, wildcards: Any, attempt: int) -> int:
        return self._submission(wildcards).megabytes(attempt)

    def _submission(self, wildcards: Any) -> Pack:
        """A job of either simulating rule as a pack. It is timed only if it goes to a cluster."""
        if self.packs is None:
            return Pack([], seconds=0, array_bytes=0)
        if hasattr(wildcards, "pack"):
            return self.packs[wildcards.pack]
        return Pack.of([self._job(_SHARD_PATH.format(**wildcards))])

    def simulate(self, output: Sequence[str], log: Sequence[str]) -> None:
        with logged(log):
            self._job(path_under_root(output[0])).run(Path(output[0]), self.processes)

    def simulate_pack(self, input: Any, output: Any, params: Any, log: Sequence[str]) -> None:
        """Make the shards of a pack. A retry skips those that an earlier attempt has written."""
        with logged(log):
            files = {path: Path(params.folder, path) for path in Path(input[0]).read_text().split()}
            for path, file in files.items():
                if not file.exists():
                    self._job(path).run(file)
            write_text(Path(output[0]), "\n".join(map(str, files.values())))

    def _job(self, path: str) -> Job:
        if path not in self.jobs:
            raise InputError(f"The study has no shard {path}.")
        return self.jobs[path]
