"""How a run starts and ends: its lock, its tidying up and its messages.

Snakemake calls these hooks only in the main workflow, and not in a module or in a job.
"""

import os
import shlex
import signal
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import NoReturn

from filelock import BaseFileLock

from sfgof import locks
from sfgof.errors import InputError
from sfgof.report.pdf import INSTALL_LATEX
from sfgof.runner import steps
from sfgof.runner.console import Progress, refusing, say, show
from sfgof.runner.packing import describe_submissions
from sfgof.runner.run import Run
from sfgof.study.costs import forecast
from sfgof.study.packs import Pack
from sfgof.study.shards import path_under_root


class Hooks:
    """What happens before the first job and after the last."""

    def __init__(self, run: Run) -> None:
        self.run, self.engine, self.progress = run, run.engine, Progress()
        self._lock: BaseFileLock | None = None
        self._has_announced = False
        if not (run.is_job or self.engine.is_module):
            self.engine.follow(self.progress, planned=self._announce, idle=self.succeed)

    def _announce(self) -> None:
        """Say, once, what is to be simulated and how long that will take."""
        if self._has_announced:
            return
        self._has_announced = True
        for note in self.run.notes:
            say(note)
        needed = self._shards_behind(self.engine.outputs(to_be_made=False), self.run.jobs)
        paths = self._shards_behind(self.engine.outputs(to_be_made=True), self.run.missing)
        say(f"Study {self.run.name}: {len(paths):,} of {len(needed):,} shards to simulate.")
        jobs = [self.run.jobs[path] for path in sorted(paths)]
        if jobs and self.engine.submits:
            packs = [pack for pack in self.run.packs.values() if pack.shards[0] in paths]
            alone = paths.difference(*(pack.shards for pack in packs))
            packs += [Pack.of([self.run.jobs[path]]) for path in alone]
            say(describe_submissions(packs, jobs, self.engine.requests()))
        elif jobs:
            say(forecast(jobs, self.engine.cores))

    def _shards_behind(self, outputs: list[str] | None, otherwise: Iterable[str]) -> set[str]:
        """The shards that these outputs stand for; `otherwise` if Snakemake did not tell them."""
        if outputs is None:
            return set(otherwise)
        packs = (self.run.packs.get(Path(output).stem) for output in outputs)
        packed = {path for pack in packs if pack for path in pack.shards}
        return packed | (set(map(path_under_root, outputs)) & self.run.jobs.keys())

    def begin(self) -> None:
        """Take the lock and remove what is out of date, before the first job."""
        self._announce()
        with refusing():
            self._check_options()
            self._take_lock()
            self.run.results.remove_outdated(self.run.outdated)
            self.run.plans.remove_earlier()
            for path in (*self.run.stock.unfinished, *self.run.root.glob(".work/*.log")):
                path.unlink(missing_ok=True)
            self._make_folders_of_packs()
        if self.engine.submits:
            self.engine.mend_slurm()
        else:
            signal.signal(signal.SIGINT, _interrupt)

    def _make_folders_of_packs(self) -> None:
        """Make them here, or NFS may remember that a folder did not exist."""
        for pack in self.run.packs.values():
            for shard in pack.shards:
                (self.run.root / "shards" / shard).parent.mkdir(parents=True, exist_ok=True)

    def _check_options(self) -> None:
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

    def _take_lock(self) -> None:
        self.run.root.mkdir(parents=True, exist_ok=True)
        try:
            self._lock = locks.acquire(self.run.root / ".lock", seconds=0)
        except TimeoutError:
            raise InputError(
                f"Another run is using {self.run.root.absolute()}. "
                "Wait for it to end, or use another folder."
            ) from None

    @property
    def _shown_folder(self) -> Path:
        return self.run.results.path.absolute() if self.engine.has_moved else self.run.results.path

    def succeed(self) -> None:
        """Say where the results are and, for the paper, how well they agree with it."""
        self._end()
        folder, whole = self.run.results.path, self.run.results.is_current
        names = ["report.html", "report.pdf", "tables", "rejection_rates.csv"]
        made = [name for name in (names if whole else ["tables"]) if (folder / name).exists()]
        if self.engine.dry_run or not made:
            return
        if "report.html" in made and not self.run.has_latex:
            show(f"For report.pdf, {INSTALL_LATEX}")
        show(f"Results are in {self._shown_folder}: {', '.join(made)}")
        if whole and (sentence := steps.closing_line(folder / "rejection_rates.parquet")):
            show(sentence)

    def fail(self) -> None:
        self._end()
        kept = "Finished shards are kept for the next run."
        say(f"Stopped: {self._shown_folder} is incomplete. {kept}")

    def _end(self) -> None:
        self.progress.close()
        if self.run.processes:
            self.run.processes.close()
        if self._lock:
            self._lock.release()


def _interrupt(*_: object) -> NoReturn:
    """End the process at Ctrl-C. Its threads need no tidying: no half-written file is used."""
    os.write(2, b"\nInterrupted. Run the same command again to finish.\n")
    os._exit(130)
