"""One run of the workflow: which files it asks Snakemake for, and how it starts and ends.

Nothing is written before `begin`, so a dry run, --summary and their like disturb nothing.
"""

import logging
import os
import secrets
import shlex
import shutil
import signal
import sys
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa
from threadpoolctl import threadpool_limits

from sfgof import locks, terminal
from sfgof.errors import InputError
from sfgof.runner import steps, workflow_folder
from sfgof.runner.console import Progress, logged, refusing, say, show
from sfgof.runner.engine import Engine
from sfgof.runner.stamps import Stamps
from sfgof.study.costs import forecast
from sfgof.study.packs import Pack, describe_packs, pack
from sfgof.study.plan import Plan, make_plan
from sfgof.study.settings import Study, load_study
from sfgof.workers import Processes

RESULTS = Path("results")
SHARDS = RESULTS / "shards"
WORK = RESULTS / ".work"  # logs, receipts and cluster submissions of the latest run


class Run:
    def __init__(self, workflow: Any) -> None:
        threadpool_limits(1)  # for libraries that were loaded before the environment was set
        pa.set_cpu_count(1)
        pa.set_io_thread_count(1)
        pa.set_memory_pool(pa.system_memory_pool())  # Arrow's own keeps what it has freed
        # Once it has freed one large block, glibc keeps a batch's memory and need not map it anew.
        np.empty(8_000_000, np.uint8)
        logging.raiseExceptions = False  # on a full disk, each line of the log would raise
        terminal.accept_any_text()
        terminal.announce_compilation(say)

        self.engine, self.progress = Engine(workflow), Progress()
        with refusing():
            self.study = _load(self.engine)
        self.folder = RESULTS / self.study.name
        self.templates = workflow_folder() / "workflow" / "templates"
        names = [f"{experiment.name}.tex" for experiment in self.study.experiments]
        self.tables = [self.folder / kind / n for kind in ("tables", "tables/bare") for n in names]
        self.has_latex = shutil.which("pdflatex") is not None
        self.processes = Processes(self.engine.cores) if self.engine.cores > 1 else None
        self.token = secrets.token_hex(4)  # jobs of a killed run may still be in the queue
        self.engine.follow(self.progress, started=self.announce, idle=self.succeed)

    @cached_property
    def plan(self) -> Plan:
        with refusing():
            return make_plan(self.study, SHARDS, afresh=self.engine.forces_all)

    @cached_property
    def stamps(self) -> Stamps:
        with refusing():
            return Stamps(self.plan, self.folder, self.templates)

    @cached_property
    def packs(self) -> dict[str, Pack]:
        packed = pack(self.plan.missing, self.study.job_minutes)
        return {f"{self.token}-{index}": found for index, found in enumerate(packed)}

    def receipts(self, _wildcards: Any = None) -> list[str]:
        """What each job leaves beside its shards. Snakemake would delete a shard that it owned."""
        if self.engine.submits:
            return [(WORK / f"{name}.done").as_posix() for name in self.packs]
        return [f"{WORK.as_posix()}/{self.token}-{i}.shard" for i in range(len(self.plan.missing))]

    def if_stale(self, step: str) -> Callable[[Any], list[str]]:
        """An input that makes Snakemake run this step again, if its results are out of date."""
        return lambda _: self.stamps.newer_file(step)

    def simulate(self, index: str) -> None:
        self.plan.missing[int(index)].run(SHARDS, self.processes)

    def step(self, name: str, log: list[str]) -> None:
        """Do one of the steps after the simulation, and stamp it."""
        work: dict[str, Callable[[], None]] = {
            "rates": lambda: steps.rates(self.plan, self.folder),
            "tables": lambda: steps.tables(self.plan, self.folder, self.templates),
            "report": lambda: steps.report(self.plan, self.folder, self.templates),
            "pdf": lambda: steps.pdf(self.folder),
        }
        with logged(log):
            work[name]()
            self.stamps[name].touch()

    def announce(self) -> None:
        plan = self.plan
        gaps = (f"In {e.name}, {gap}." for e in self.study.experiments for gap in e.gaps)
        for note in (*gaps, *plan.notes):
            say(note)
        say(
            f"Study {self.study.name}: {len(plan.missing):,} of {len(plan.shards):,} shards to "
            "simulate."
        )
        if plan.missing and self.engine.submits:
            say(describe_packs(list(self.packs.values())))
        elif plan.missing:
            say(forecast(plan.missing, self.engine.cores))

    def begin(self) -> None:
        with refusing():
            if self.engine.touches:
                raise InputError(
                    "--touch would pass old results off as new, and is never needed: stored shards "
                    "that still hold are used as they are."
                )
            if self.engine.submits and shlex.quote(sys.executable) != sys.executable:
                # Snakemake leaves this path unquoted.
                raise InputError(
                    f"a cluster cannot start {sys.executable}. Install in a path without spaces."
                )
            self.lock = _lock()
            shutil.rmtree(WORK, ignore_errors=True)
            self.plan.tidy()
            self.stamps.remove_stale()
            for name, packed in self.packs.items() if self.engine.submits else ():
                packed.write(WORK / f"{name}.json")  # which is all that its job will read
                for job in packed.jobs:  # or NFS may remember that the folder did not exist
                    (SHARDS / job.shard.cell.folder).mkdir(parents=True, exist_ok=True)
        self.engine.tune()
        if not self.engine.submits:
            signal.signal(signal.SIGINT, self._interrupt)

    def succeed(self) -> None:
        self._end()
        if self.engine.dry_run or not self.stamps["tables"].exists():
            return
        if self.stamps["report"].exists() and not self.has_latex:
            show("For report.pdf, install pdflatex (on Debian: texlive-latex-recommended).")
        made = [name for name in ("report.html", "report.pdf") if (self.folder / name).exists()]
        show(f"Results are in {self.folder}: {', '.join([*made, 'tables', 'rejection_rates.csv'])}")
        if sentence := steps.agreement(self.folder):
            show(sentence)

    def fail(self) -> None:
        self._end()
        say(f"Stopped: {self.folder} is incomplete. Finished shards are kept for the next run.")

    def _end(self) -> None:
        self.progress.close()
        if self.processes:
            self.processes.close()
        if lock := vars(self).get("lock"):
            lock.release()

    def _interrupt(self, *_: object) -> NoReturn:
        """Threads cannot be stopped, and need not be: no half-written file is ever used."""
        os.write(2, b"\nInterrupted. Run the same command again to finish.\n")
        os._exit(130)


def _load(engine: Engine) -> Study:
    if engine.is_module:
        raise InputError(
            "this workflow cannot be a `module`, as a study is a file and not a `config`. "
            "Give your rule the shell command `sfgof run STUDY.yaml`."
        )
    files, overrides = engine.study_arguments()
    if len(files) > 1:
        raise InputError(f"Give one study file at a time, not {' and '.join(map(str, files))}.")
    path, here = Path(files[0] if files else workflow_folder() / "config.yaml"), Path.cwd()
    return load_study(path.relative_to(here) if path.is_relative_to(here) else path, overrides)


def _lock() -> Any:
    RESULTS.mkdir(exist_ok=True)
    try:
        return locks.acquire(RESULTS / ".lock", seconds=0)
    except TimeoutError:
        raise InputError(
            f"Another run is using {RESULTS.absolute()}. Wait for it to end, or use another folder."
        ) from None
