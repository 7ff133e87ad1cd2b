"""One run of the workflow: which files it asks Snakemake for, and how it starts and ends."""

import json
import logging
import os
import secrets
import shlex
import shutil
import signal
import sys
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa
from filelock import FileLock, Timeout
from snakemake.common import NOTHING_TO_BE_DONE_MSG
from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent
from threadpoolctl import threadpool_limits

from sfgof.errors import InputError
from sfgof.runner import STUDY_VARIABLE, steps
from sfgof.runner.console import Console, describe, say
from sfgof.runner.stamps import Stamps
from sfgof.study.costs import forecast
from sfgof.study.packs import pack
from sfgof.study.plan import make_plan
from sfgof.study.settings import Study, load_study
from sfgof.workers import Processes

RESULTS = Path("results")
SHARDS = RESULTS / "shards"
WORK = RESULTS / ".work"  # logs and cluster submissions of the latest run


def start(workflow: Any) -> "Run":
    """Check the study, lock the results and plan, or exit with one message."""
    threadpool_limits(1)  # for libraries that were loaded before the environment was set
    pa.set_cpu_count(1)
    pa.set_io_thread_count(1)
    # Once it has freed one large block, glibc keeps a batch's memory and need not map it anew.
    np.empty(8_000_000, np.uint8)
    logging.raiseExceptions = False  # on a full disk, each line of the log would raise
    try:
        return Run(workflow)
    except (InputError, OSError) as error:
        say(describe(error))
        raise SystemExit(2) from None


class Run:
    def __init__(self, workflow: Any) -> None:
        self.workflow = workflow
        study = _load(workflow)
        self.dry_run = workflow.output_settings.dryrun
        owner = workflow.is_main_process and not self.dry_run
        self.lock = _lock() if owner else None
        self.plan = make_plan(study, SHARDS, tidy=owner)
        self.jobs = {SHARDS / job.shard.path: job for job in self.plan.missing}
        self.processes: Processes | None = None
        self.folder = RESULTS / study.name
        self.templates = Path(workflow.basedir, "workflow", "templates")
        self.tables = [
            self.folder / kind / f"{e.name}.tex"
            for e in study.experiments
            for kind in ("tables", "tables/bare")
        ]
        self.has_latex = shutil.which("pdflatex") is not None

        self.stamps = Stamps(self.plan, self.folder, self.templates)

        self.console = Console(dry_run=self.dry_run)
        if workflow.is_main_process:
            logger.addHandler(_Hooks(self))
            if not workflow.output_settings.verbose:
                self.console.attach()

    def simulations(self, _wildcards: Any = None) -> list[str]:
        """What must exist before the rates: shards, or on a cluster the receipts of packs."""
        if self.workflow.local_exec:
            return [path.as_posix() for path in self.jobs]
        return self._receipts

    def simulate(self, path: str) -> None:
        self.jobs[Path(path)].run(SHARDS, self.processes)

    def announce(self) -> None:
        """Called before Snakemake looks at any file, and not for --lint, --summary or the like."""
        plan = self.plan
        gaps = (f"In {e.name}, {gap}." for e in plan.study.experiments for gap in e.gaps)
        for note in (*gaps, *plan.notes):
            say(note)
        total, missing = len(plan.shards), len(plan.missing)
        say(f"Study {plan.study.name}: {missing:,} of {total:,} shards to simulate.")
        if missing:
            say(forecast(plan.missing, self.workflow.resource_settings.cores or 1))
        if not self.dry_run:
            self.stamps.remove_stale()

    def begin(self) -> None:
        if self.workflow.local_exec:
            # The limiter is meant for clusters. Its timers pile up, and delay the exit by a second.
            self.workflow.scheduler.job_rate_limiter = None
            # Choosing among all waiting jobs, after each one, would take quadratic time.
            self.workflow.scheduler.subsample = self.workflow.cores
            self.processes = Processes(self.workflow.cores) if self.workflow.cores > 1 else None
            signal.signal(signal.SIGINT, self._interrupt)

    def succeed(self) -> None:
        self._close()
        if self.dry_run or not self.stamps["tables"].exists():
            return
        if self.stamps["report"].exists() and not self.has_latex:
            print("For report.pdf, install pdflatex (on Debian: texlive-latex-recommended).")
        made = [name for name in ("report.html", "report.pdf") if (self.folder / name).exists()]
        listed = ", ".join([*made, "tables", "rejection_rates.csv"])
        print(f"Results are in {self.folder}: {listed}")
        if sentence := steps.agreement(self.folder):
            print(sentence)

    def fail(self) -> None:
        self._close()
        say(f"Stopped: {self.folder} is incomplete. Finished shards are kept for the next run.")

    def _close(self) -> None:
        self.console.close()
        if self.processes:
            self.processes.close()

    def _interrupt(self, *_: object) -> NoReturn:
        """Threads cannot be stopped, and need not be: no half-written file is ever used."""
        os.write(2, b"\nInterrupted. Run the same command again to finish.\n")
        os._exit(130)

    @cached_property
    def _receipts(self) -> list[str]:
        """Write each pack to a file, which is all that its job will read."""
        if shlex.quote(sys.executable) != sys.executable:  # Snakemake leaves this path unquoted
            say(
                f"sfgof: a cluster cannot start {sys.executable}. Install in a path without spaces."
            )
            raise SystemExit(2)
        for job in self.plan.missing:  # or NFS may remember that the folder did not exist
            (SHARDS / job.shard.cell.folder).mkdir(parents=True, exist_ok=True)
        token = secrets.token_hex(4)  # jobs of a killed run may still be in the queue
        receipts = []
        for index, packed in enumerate(pack(self.plan.missing, self.plan.study.job_minutes)):
            packed.write(WORK / f"{token}-{index}.json")
            receipts.append((WORK / f"{token}-{index}.done").as_posix())
        return receipts


class _Hooks(logging.Handler):
    """Snakemake has no hook for these moments, but it logs them."""

    def __init__(self, run: Run) -> None:
        super().__init__()
        self.run = run

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, "event", None) == LogEvent.WORKFLOW_STARTED:
            self.run.announce()
        elif record.msg == NOTHING_TO_BE_DONE_MSG:
            self.run.succeed()

    def close(self) -> None:
        if self.run.lock:
            self.run.lock.release()
        super().close()


def _load(workflow: Any) -> Study:
    """The file is read afresh, because Snakemake's `config` has lost places and repeated keys."""
    files, overrides = workflow.overwrite_configfiles, workflow.config_settings.config_args
    if STUDY_VARIABLE in os.environ:
        files, overrides = json.loads(os.environ[STUDY_VARIABLE])
    if len(files) > 1:
        raise InputError(f"Give one study file at a time, not {' and '.join(map(str, files))}.")
    path, here = Path(files[0] if files else Path(workflow.basedir, "config.yaml")), Path.cwd()
    return load_study(path.relative_to(here) if path.is_relative_to(here) else path, overrides)


def _lock() -> Any:
    """The system frees this lock when the process ends, however it ends."""
    RESULTS.mkdir(exist_ok=True)
    lock = FileLock(RESULTS / ".lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"Another run is using {RESULTS.absolute()}. Wait for it to end, or use another folder."
        ) from None
    shutil.rmtree(WORK, ignore_errors=True)
    return lock
