"""A session: one execution of the workflow, with its lock, its tidying and its messages."""

import shlex
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from sfgof.errors import InputError
from sfgof.pipeline.runner import results
from sfgof.pipeline.runner.cleanup import (
    locked,
    set_aside_damaged,
    sheltering_figures,
    tidy_results,
    tidy_shards,
)
from sfgof.pipeline.runner.console import refusing, say
from sfgof.pipeline.runner.messages import announce_own_faults, announce_results, announce_work
from sfgof.pipeline.runner.progress import quietened
from sfgof.pipeline.runner.recipes import Recipes
from sfgof.pipeline.runner.simulator import Simulator
from sfgof.pipeline.runner.snakemake_api import Engine, Execution
from sfgof.pipeline.shards.jobs import Job
from sfgof.pipeline.shards.reuse import Pair, StoredShards
from sfgof.pipeline.shards.root import Root
from sfgof.pipeline.shards.shard import read_footer
from sfgof.pipeline.study.experiments import Study
from sfgof.utils.formatting import pluralize
from sfgof.utils.terminal import exit_on_ctrl_c


@dataclass
class Session:
    """What the main process does before Snakemake looks for jobs, and after the last."""

    engine: Engine
    root: Root
    study: Study
    stored: StoredShards
    recipes: Recipes
    simulator: Simulator
    _execution: Execution | None = None
    _has_jobs: bool = False

    def current(self, shards: Mapping[str, str]) -> set[str]:
        """Return the results that are current, by content, beside shards with these digests."""
        return results.current(self.root.fetch(self.study.name), self.recipes.digests, shards)

    def finished(self) -> set[str]:
        """Return the current results, once all others have been taken away."""
        return set(results.stamped(self.root.fetch(self.study.name), self.recipes.digests))

    def write_recipes(self) -> None:
        self.recipes.write(settled=self.current(self.stored.digests))

    def check_report(self) -> None:
        """Refuse Snakemake's own report while it would pack a result that is out of date."""
        with refusing():
            files = {path: self.root.fetch(f"shards/{path}") for path in self.simulator.jobs}
            shards = {
                path: read_footer(file).digest for path, file in files.items() if file.exists()
            }
            folder, todays = self.root.fetch(self.study.name), self.recipes.digests
            outdated = results.outdated(folder, todays, self.current(shards))
            if outdated.ours or outdated.others:
                raise InputError(
                    f"{self._shown_folder} is out of date. Run the same command without --report "
                    "first."
                )

    @contextmanager
    def supervising(self, execution: Execution) -> Iterator[None]:
        """The context in which Snakemake finds and runs its jobs."""
        self._execution = execution
        with ExitStack() as at_end:
            with refusing():
                _check(execution)
                if not execution.is_dry:
                    at_end.enter_context(locked(self.root, self.recipes, self.engine))
                    self._tidy()
                    name, shown = self.study.name, self._shown_folder
                    at_end.enter_context(sheltering_figures(self.root, name, shown))
                elif self.stored.damaged:
                    say(
                        f"A run also replaces {pluralize(len(self.stored.damaged), 'damaged shard')}."
                    )
                if execution.submits:
                    self._pack(execution)
                for note in self.study.notes + self.stored.notes(self._needed):
                    say(note)
            if self.simulator.processes:
                at_end.callback(self.simulator.processes.close)
            try:
                is_ours = not (self.engine.is_module or self.engine.is_verbose)
                with quietened(execution.is_dry) if is_ours else nullcontext():
                    yield
            except Exception:
                if not execution.is_dry:
                    self._fail()
                raise
            self._succeed(execution)

    def _succeed(self, execution: Execution) -> None:
        if not (self._has_jobs or self.engine.is_module):
            announce_work(self.study.name, self.engine, self.simulator)
        if execution.is_dry:
            return
        current, folder = self.finished(), self.root.path / self.study.name
        own = (job.shard.path for job in self._missing if job.case.user_inputs.has_code)
        files = (self.root.fetch(f"shards/{path}") for path in own)
        announce_own_faults(filter(Path.exists, files), folder, current)
        if not self.engine.is_module:
            announce_results(folder, self._shown_folder, current)

    @cached_property
    def _needed(self) -> list[Pair]:
        """Each shard of the study, with each case that uses it."""
        cells = (cell for plan in self.simulator.plans.values() for cell in plan.cells)
        return list({(cell.case, shard): None for cell in cells for shard in cell.shards})

    @property
    def _missing(self) -> list[Job]:
        """The jobs whose shards were not stored when the run was planned."""
        return [job for job in self.simulator.jobs.values() if not self.stored.has(job.shard)]

    def begin(self) -> None:
        """Snakemake's `onstart`, which it calls once it has jobs to run, and not in a module."""
        with refusing():
            if self._execution is None:
                raise InputError(
                    "This Snakemake has passed over sfgof's lock. Install an older one."
                )
            self._has_jobs = True
            announce_work(self.study.name, self.engine, self.simulator)
            if self._execution.submits:
                self.engine.mend_slurm()
            else:
                exit_on_ctrl_c()

    def _tidy(self) -> None:
        current = self.current(self.stored.digests)  # again, as another run may have ended since
        tidy_results(self.root, self.recipes, current, self._shown_folder)
        tidy_shards(self.root, self.stored, self._needed)
        self.recipes.write(settled=current)

    def _pack(self, execution: Execution) -> None:
        """Packs write straight to the shared disk, so with storage or in a module we have none."""
        minutes = 0 if self.engine.is_module or self.engine.has_storage else self.study.job_minutes
        missing = self._missing
        self.simulator.pack(missing, minutes, self.recipes.folder)
        if minutes:
            self.engine.extend_rule_options("simulate", to="simulate_pack")
        if minutes and not execution.is_dry:
            for job in missing:  # made here, or NFS may remember that a folder did not exist
                folder = (self.root.path / "shards" / job.shard.path).parent
                folder.mkdir(parents=True, exist_ok=True)

    @property
    def _shown_folder(self) -> str:
        if self.engine.has_moved and not self.engine.is_remote:
            return str(self.root.path.absolute() / self.study.name)
        return f"{self.engine.root_name}/{self.study.name}"

    def _fail(self) -> None:
        """Look for damage where `rates` may have met it, so that one rerun mends it all."""
        jobs, current = self.simulator.jobs, self.finished()
        sound = {path for path in jobs if self.root.fetch(f"shards/{path}").exists()}
        for name, plan in self.simulator.plans.items():
            paths = {shard.path for shard in plan.shards}
            if f"rates/{name}" not in current and paths <= sound:
                sound -= set_aside_damaged(self.root, paths)
        if self._has_jobs:
            say(
                f"Stopped: {self._shown_folder} is incomplete. The next run finds "
                f"{len(sound):,} of its {pluralize(len(jobs), 'shard')} stored."
            )


def _check(execution: Execution) -> None:
    """Refuse the options that we cannot serve."""
    if execution.touches:
        raise InputError(
            "--touch would pass old results off as new, and is never needed: stored shards "
            "that still hold are used as they are."
        )
    if execution.submits_at_once:
        raise InputError(
            "--immediate-submit cannot work, as Snakemake itself makes the tables after the last "
            "job. Leave it out, and keep the command running, for example in tmux."
        )
    if execution.submits and not execution.shares_its_folder:
        raise InputError(
            "jobs read their plans from .snakemake, so the nodes must share this folder. "
            "Leave out --shared-fs-usage, or add `persistence` to it."
        )
    if execution.submits and shlex.quote(sys.executable) != sys.executable:
        # Snakemake leaves this path unquoted.
        raise InputError(
            f"a cluster cannot start {sys.executable}. Install on Linux, in a path without spaces."
        )
