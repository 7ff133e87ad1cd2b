"""One run of the workflow: it plans the study, and does what the rules ask."""

import logging
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from threadpoolctl import threadpool_limits

from sfgof import locks, terminal
from sfgof.errors import InputError
from sfgof.runner import console, steps
from sfgof.runner.console import refusing, say
from sfgof.runner.engine import Engine
from sfgof.runner.packing import make_packs, read_packs
from sfgof.runner.plans import Plans, find_study, layout_digest
from sfgof.runner.results import ResultsFolder
from sfgof.study.atomic import write_text
from sfgof.study.cells import digest
from sfgof.study.jobs import Job
from sfgof.study.packs import Pack
from sfgof.study.plan import jobs_of, make_plans
from sfgof.study.shards import DamagedShardError, path_under_root
from sfgof.study.stock import Stock, set_aside_damaged
from sfgof.workers import Processes

_SHARD_PATH = "{null}_vs_{alternative}_scale{scale}_n{n}_{settings}/{replications}_{tests}.parquet"


class Run:
    """A study's plans and jobs, as the rules of one Snakemake process need them."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        _prepare_process()
        self.engine = Engine(workflow)
        terminal.on_first_compilation(say, self.engine.cores)
        self.root = self.engine.locate("results")
        self.has_latex = shutil.which("pdflatex") is not None
        self.variable = f"SFGOF_PLANS_{self._instance(config)}".upper()
        self.missing: dict[str, Job] = {}

        inherited = Path(os.environ.get(self.variable, ""))
        self.is_job = inherited.is_file() and not self.engine.is_main_process
        with refusing():
            if self.is_job:
                self._adopt(Plans.read(inherited))
            else:
                self._plan(config)
        os.environ[self.variable] = self.study_file
        shares_cores = self.engine.cores > 1 and not self.is_job
        self.processes = Processes(self.engine.cores) if shares_cores else None

    def _instance(self, config: Mapping[str, Any]) -> str:
        """A digest that tells this use of the workflow from others in one Snakefile."""
        return digest([str(self.root), repr(config) if self.engine.is_module else ""])

    def _adopt(self, plans: Plans) -> None:
        """Take these plans as the run's own."""
        self.plans, self.jobs = plans, jobs_of(plans.by_name.values())
        self.name, self.experiments = plans.name, list(plans.by_name)
        self.study_file, self.study_digest = str(plans.study_file), plans.study_digest
        self.layout_digest = layout_digest()
        self.results = ResultsFolder(self.root / plans.name, plans)

    def _plan(self, config: Mapping[str, Any]) -> None:
        """Read the study, take stock of the stored shards, and write the plans."""
        study = find_study(self.engine, config)
        self.stock, self._job_minutes = Stock(study, self.root / "shards"), study.job_minutes
        folder = Path(".snakemake", "sfgof", "plans", self._instance(config), study.name).absolute()
        self._adopt(Plans.of(study, make_plans(study, self.stock), folder))
        self.results.check_is_ours()

        used = [job.shard for job in self.jobs.values()]
        missing = self.stock.missing(used)
        self.missing = {shard.path: self.jobs[shard.path] for shard in missing}
        self.notes = study.notes + self.stock.notes(used, missing)
        lacking = [
            name
            for name, plan in self.plans.by_name.items()
            if any(shard.path in self.missing for shard in plan.shards)
        ]
        self.outdated = self.results.outdated(lacking)
        self.plans.write(self.outdated, self.results.holds_outdated_files)
        if not self.engine.dry_run:
            self.stock.remember_checks()
            self._clear_the_way()

    def _clear_the_way(self) -> None:
        """Take away what Snakemake would mistake for finished work, before it looks."""
        pack_lists = list(self.root.glob(".work/*.done"))  # of a run that was killed
        if not (self.stock.unusable or pack_lists):
            return
        with suppress(TimeoutError):  # another run is at work, and this one will be refused
            lock = locks.acquire(self.root / ".lock", seconds=0)
            try:
                self.stock.set_aside_unusable()
                for path in pack_lists:
                    path.unlink(missing_ok=True)
            finally:
                lock.release()

    # What the rules read.

    def plan_file(self, experiment: str) -> str:
        return str(self.plans.plan_file(experiment))

    def plan_digest(self, experiment: str) -> str:
        return self.plans.digests[experiment]

    def shards_digest(self, experiment: str) -> str:
        """A digest of its shards' sizes and times, which changes if one is deleted or replaced."""
        shards = self.plans.by_name[experiment].shards
        files = (self.root / "shards" / shard.path for shard in shards)
        statuses = (path.stat() for path in files if path.exists())
        return digest([(status.st_size, status.st_mtime_ns) for status in statuses])

    @cached_property
    def captions(self) -> dict[str, str]:
        return steps.captions(self.plans.by_name.values())

    def needs(self, experiments: Iterable[str]) -> tuple[list[str], list[str]]:
        """The shards of these experiments that are in no pack, and the packs with the others."""
        paths = {shard.path for name in experiments for shard in self.plans.by_name[name].shards}
        packs = {name: pack for name, pack in self.packs.items() if paths & set(pack.shards)}
        packed = {path for pack in packs.values() for path in pack.shards}
        return sorted(paths - packed), sorted(packs)

    @cached_property
    def packs(self) -> dict[str, Pack]:
        """The packs of a run on a cluster, by name.

        They write to the shared disk directly, so with storage or in a module there are none.
        """
        engine = self.engine
        if self.is_job or engine.is_module or engine.has_storage:
            return {}
        if not (engine.submits and self._job_minutes):
            return {}
        return make_packs(self.plans, self.missing, self._job_minutes)

    def minutes(self, wildcards: Any, attempt: int) -> int:
        return self._submission(wildcards).minutes(attempt)

    def megabytes(self, wildcards: Any, attempt: int) -> int:
        return self._submission(wildcards).megabytes(attempt)

    def _submission(self, wildcards: Any) -> Pack:
        """A job of either simulating rule as a pack. It is timed only if it goes to a cluster."""
        untimed = Pack([], seconds=0, array_bytes=0)
        if hasattr(wildcards, "pack"):
            return self.packs.get(wildcards.pack, untimed)
        job = self._job(_SHARD_PATH.format(**wildcards))
        return Pack.of([job]) if self.engine.submits and not self.is_job else untimed

    def _job(self, path: str) -> Job:
        if path not in self.jobs:
            raise InputError(f"The study {self.name} has no shard {path}.")
        return self.jobs[path]

    # What the rules do.

    def simulate(self, output: Sequence[str], log: Sequence[str]) -> None:
        with self.logged(log):
            self._job(path_under_root(output[0])).run(Path(output[0]), self.processes)

    def simulate_pack(
        self, name: str, folder: str, output: Sequence[str], log: Sequence[str]
    ) -> None:
        """Make the shards of a pack. A retry skips those that an earlier attempt has written."""
        with self.logged(log):
            paths = read_packs(self.plans.folder.glob("*.packs"))[name].shards
            for path in paths:
                if not Path(folder, path).exists():
                    self._job(path).run(Path(folder, path))
            write_text(Path(output[0]), "".join(f"{folder}/{path}\n" for path in paths))

    def gather(self, input: Any, output: Any, params: Any, log: Sequence[str]) -> None:
        with self.logged(log):
            steps.gather(input, output, params)
            self.results.remove_former_experiments()  # in a module, no hook has done so

    @contextmanager
    def logged(self, log: Sequence[str]) -> Iterator[None]:
        """A context for a rule's work, which explains a failure and keeps it in the log."""
        with console.logged(log):
            try:
                yield
            except DamagedShardError:  # look through them all, so that one rerun mends them all
                raise set_aside_damaged(self.root / "shards" / path for path in self.jobs) from None


def _prepare_process() -> None:
    """Keep the libraries to one thread each, and their memory small."""
    threadpool_limits(1)  # for libraries that were loaded before the environment was set
    pa.set_cpu_count(1)
    pa.set_io_thread_count(1)
    pa.set_memory_pool(pa.system_memory_pool())  # Arrow's own keeps what it has freed
    # Once it has freed one large block, glibc keeps a batch's memory and need not map it anew.
    np.empty(8_000_000, np.uint8)
    logging.raiseExceptions = False  # on a full disk, each line of the log would raise
    terminal.accept_any_text()
