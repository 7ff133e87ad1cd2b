"""Run the jobs of the rules `simulate` and `simulate_pack`, and size their requests."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from sfgof.errors import InputError
from sfgof.pipeline.runner.console import log_errors
from sfgof.pipeline.shards.jobs import Job
from sfgof.pipeline.shards.packs import Pack
from sfgof.pipeline.shards.plans import Plan, jobs_of
from sfgof.pipeline.shards.shard import relative_shard_path
from sfgof.utils.atomic import write_text
from sfgof.utils.workers import ProcessPool, one_thread

_SHARD_PATH = "{null}_vs_{alternative}_scale{scale}_n{n}_{settings}/{replications}_{tests}.parquet"


class Simulator:
    """A simulator holds a study's jobs, and the packs in which they go to a cluster."""

    def __init__(self, plans: Mapping[str, Plan], processes: ProcessPool | None) -> None:
        self.plans, self.processes = plans, processes
        self.jobs = jobs_of(plans.values())
        self.submits = False  # to a cluster
        self.packs: dict[str, Pack] = {}  # by name
        self._pack_of_shard: dict[str, str] = {}

    def add_pack(self, pack: Pack) -> None:
        """Have a pack make its shards, in place of one job for each."""
        self.packs[pack.name] = pack
        self._pack_of_shard |= dict.fromkeys(pack.shards, pack.name)

    def unpacked(self, shards: Collection[str]) -> list[str]:
        """Return those of these shard paths that no pack makes."""
        return [path for path in shards if path not in self._pack_of_shard]

    def packs_with(self, shards: Collection[str]) -> list[str]:
        """Return the names of the packs that make any of these shard paths."""
        return sorted({self._pack_of_shard[path] for path in shards if path in self._pack_of_shard})

    def shards_among(self, outputs: Sequence[str]) -> set[str]:
        """Return the shards among the outputs of any rules, and the shards of any packs there."""
        packs = (self.packs.get(Path(output).stem) for output in outputs)
        packed = {path for pack in packs if pack for path in pack.shards}
        return packed | (set(map(relative_shard_path, outputs)) & self.jobs.keys())

    def minutes(self, wildcards: Any) -> int:
        """Return the time limit to request for a job of either rule."""
        return self._as_pack(wildcards).minutes

    def megabytes(self, wildcards: Any, attempt: int) -> int:
        """Return the memory to request for a job of either rule."""
        return self._as_pack(wildcards).megabytes(attempt)

    def _as_pack(self, wildcards: Any) -> Pack:
        """Return a job of either rule as a pack. Its cost is estimated only for a cluster."""
        if not self.submits:
            return Pack([], seconds=0, array_bytes=0)
        if hasattr(wildcards, "pack"):
            return self.packs[wildcards.pack]
        return Pack.of([self._job(_SHARD_PATH.format(**wildcards))])

    def simulate(self, shard: str, log: Sequence[str]) -> None:
        """Write the shard that has this file name."""
        with log_errors(log), one_thread():
            self._job(relative_shard_path(shard)).run(Path(shard), self.processes)

    def simulate_pack(self, shard_list: str, folder: str, done: str, log: Sequence[str]) -> None:
        """Write the shards of a pack. A retry skips those that an earlier attempt has written."""
        with log_errors(log), one_thread():
            files = {path: Path(folder, path) for path in Path(shard_list).read_text().split()}
            for path, file in files.items():
                if not file.exists():
                    self._job(path).run(file)
            write_text(Path(done), "\n".join(map(str, files.values())))

    def _job(self, path: str) -> Job:
        if path not in self.jobs:
            raise InputError(
                f"The study has no shard {path}. If a workflow uses sfgof for several studies, "
                "give each module its own `prefix`."
            )
        return self.jobs[path]
