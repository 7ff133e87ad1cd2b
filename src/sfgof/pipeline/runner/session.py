"""Supervise one execution of the workflow: its lock, its clean-up and its messages."""

import shlex
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from sfgof.errors import InputError
from sfgof.pipeline.runner import results
from sfgof.pipeline.runner.cleanup import (
    clean_up_shards,
    lock_results,
    preserve_user_figures,
    remove_outdated_results,
    set_aside_damaged,
)
from sfgof.pipeline.runner.console import exit_on_error, print_once, print_status
from sfgof.pipeline.runner.messages import print_results, print_user_code_warnings, print_work
from sfgof.pipeline.runner.planned_study import PlannedStudy
from sfgof.pipeline.runner.progress import show_progress
from sfgof.pipeline.runner.simulator import Simulator
from sfgof.pipeline.runner.snakemake_api import Execution, SnakemakeWorkflow
from sfgof.pipeline.shards.jobs import Job
from sfgof.pipeline.shards.packs import make_packs
from sfgof.pipeline.shards.reuse import CaseShard, StoredShards
from sfgof.pipeline.shards.root import Root
from sfgof.pipeline.shards.shard import read_footer
from sfgof.pipeline.study.experiments import Study
from sfgof.utils.atomic import write_text
from sfgof.utils.formatting import pluralize
from sfgof.utils.git import are_tracked
from sfgof.utils.terminal import exit_on_ctrl_c
from sfgof.utils.workers import one_thread


@dataclass
class Session:
    """A session is what the main process does before Snakemake looks for jobs, and after them."""

    workflow: SnakemakeWorkflow
    root: Root
    study: Study
    stored: StoredShards
    planned: PlannedStudy
    simulator: Simulator
    current_at_start: set[str] = field(default_factory=set)  # the results that need no job
    _execution: Execution | None = None
    _has_jobs: bool = False
    _refusal: str | None = None  # of an option that only a parent's own rules can have

    def current_results(self, shards: Mapping[str, str]) -> set[str]:
        """Return the results that are current, given the digests of the stored shards."""
        return results.current_results(
            self.root.fetch(self.study.name), self.planned.digests, shards
        )

    def is_outdated(self, result: str) -> bool:
        """Return whether a result that is asked for must be made. Stop if this run cannot."""
        if result in self.current_at_start:
            return False
        if self._refusal:
            with exit_on_error():
                raise InputError(self._refusal)
        return True

    def _refuse(self, message: str) -> None:
        """Raise InputError, but in a module only once the parent asks for an outdated result."""
        if not self.workflow.is_module:
            raise InputError(message)
        self._refusal = message

    def _finished_results(self) -> set[str]:
        """Return the current results, once all others have been removed."""
        return set(results.matching_stamps(self.root.fetch(self.study.name), self.planned.digests))

    def check_report(self) -> None:
        """Refuse Snakemake's own report while it would pack a result that is out of date."""
        with exit_on_error():
            files = {path: self.root.fetch(f"shards/{path}") for path in self.simulator.jobs}
            shards = {
                path: read_footer(file).digest for path, file in files.items() if file.exists()
            }
            folder, current = self.root.fetch(self.study.name), self.current_results(shards)
            outdated = results.outdated_files(folder, self.planned.params, current)
            if outdated.unchanged or outdated.unrecognised:
                self._refuse(
                    f"{self._display_name} is out of date. Run the same command without --report "
                    "first."
                )

    def check_snakemake_archive(self) -> None:
        """Refuse --archive if it would lack the study, as it takes the sources from git."""
        own = self.study.user_files
        files = [self.study.file, *own.named, *own.read]
        if not (self.workflow.is_module or are_tracked(files)):
            with exit_on_error():
                raise InputError(
                    "--archive packs only what git tracks in this folder, and would leave out the "
                    "study or its files. Use the target: sfgof run STUDY.yaml archive"
                )

    @contextmanager
    def supervise(self, execution: Execution) -> Iterator[None]:
        """Lock and clean up results/, let Snakemake run its jobs, and report the outcome."""
        self._execution = execution
        with exit_on_error():
            _check_cluster(execution)
            if refusal := _unsupported_option(execution):
                self._refuse(refusal)
        if refusal:  # none of our jobs will run, so our files stay as they are
            yield
            return
        with ExitStack() as at_end:
            with exit_on_error():
                if not execution.is_dry_run:
                    at_end.enter_context(lock_results(self.root, self.planned, self.workflow))
                    self._clean_up()
                    name, shown = self.study.name, self._display_name
                    at_end.enter_context(preserve_user_figures(self.root, name, shown))
                elif self.stored.damaged:
                    damaged = pluralize(len(self.stored.damaged), "damaged shard")
                    print_status(f"A run also replaces {damaged}.")
                if execution.submits:
                    self._prepare_submissions(execution)
                for note in self.study.notes + self.stored.notes(self._needed):
                    print_status(note)
            if self.workflow.owns_process:
                at_end.enter_context(one_thread())
            if self.simulator.processes:
                at_end.callback(self.simulator.processes.close)
            try:
                is_quiet = not (self.workflow.is_module or self.workflow.is_verbose)
                with show_progress(execution.is_dry_run) if is_quiet else nullcontext():
                    yield
            except Exception as error:
                if execution.is_batch and not self.workflow.is_module:
                    _explain_batch_error(error)
                if not execution.is_dry_run:
                    self._on_failure()
                raise
            self._on_success(execution)

    def _on_success(self, execution: Execution) -> None:
        if not (self._has_jobs or self.workflow.is_module):
            print_work(self.study.name, self.workflow, self.simulator)
        if execution.is_dry_run:
            return
        current, folder = self._finished_results(), self.root.path / self.study.name
        paths = (job.shard.path for job in self._missing if job.case.user_inputs.has_code)
        files = (self.root.fetch(f"shards/{path}") for path in paths)
        print_user_code_warnings(filter(Path.exists, files), folder, current)
        if not self.workflow.is_module:
            print_results(folder, self._display_name, current)

    @cached_property
    def _needed(self) -> list[CaseShard]:
        """Return each shard of the study, paired with each case that uses it."""
        cells = (cell for plan in self.simulator.plans.values() for cell in plan.cells)
        return list({(cell.case, shard): None for cell in cells for shard in cell.shards})

    @property
    def _missing(self) -> list[Job]:
        """Return the jobs whose shards were not stored when the run was planned."""
        return [job for job in self.simulator.jobs.values() if not self.stored.has(job.shard)]

    def on_start(self) -> None:
        """Announce the work. Snakemake calls this once it has jobs to run, but not in a module."""
        with exit_on_error():
            if self._execution is None:
                raise InputError("This Snakemake has bypassed sfgof's lock. Install an older one.")
            self._has_jobs = True
            print_work(self.study.name, self.workflow, self.simulator)
            if self.workflow.owns_process and not self._execution.submits:
                exit_on_ctrl_c()

    def _clean_up(self) -> None:
        # Another run may have changed the results before we got the lock.
        self.current_at_start = self.current_results(self.stored.digests)
        remove_outdated_results(self.root, self.planned, self.current_at_start, self._display_name)
        clean_up_shards(self.root, self.stored, self._needed)
        self.planned.write()  # again, as a run that has ended since may have removed it

    def _prepare_submissions(self, execution: Execution) -> None:
        """Pack the missing shards into submissions to a cluster.

        Packs write straight to the shared disk, so there are none in a module or with storage.
        Nor are there any with --batch, whose parts must be the same in every run.
        """
        self.simulator.submits = True
        if execution.misses_killed_jobs and self._missing:
            print_once(
                "Without --cluster-generic-status-cmd, the run waits for ever for a job that the "
                "scheduler kills. If its queue is empty, press Ctrl-C and run it again."
            )
        minutes = self.study.job_minutes
        if (
            not minutes
            or self.workflow.is_module
            or self.workflow.has_storage
            or execution.is_batch
        ):
            return
        missing = self._missing
        for pack in make_packs(self.simulator.plans.values(), missing, minutes):
            self.simulator.add_pack(pack)
            write_text(self.planned.pack_file(pack.name), "\n".join(pack.shards))
        self.workflow.extend_rule_options("simulate", to="simulate_pack")
        if not execution.is_dry_run:
            for job in missing:  # made here, or NFS may remember that a folder did not exist
                folder = (self.root.path / "shards" / job.shard.path).parent
                folder.mkdir(parents=True, exist_ok=True)

    @property
    def _display_name(self) -> str:
        if self.workflow.has_other_workdir and not self.workflow.is_remote:
            return str(self.root.path.absolute() / self.study.name)
        return f"{self.workflow.root_name}/{self.study.name}"

    def _on_failure(self) -> None:
        """Set aside every damaged shard that `rates` may have met, so that one rerun fixes all."""
        jobs, current = self.simulator.jobs, self._finished_results()
        intact = {path for path in jobs if self.root.fetch(f"shards/{path}").exists()}
        for name, plan in self.simulator.plans.items():
            paths = {shard.path for shard in plan.shards}
            if f"rates/{name}" not in current and paths <= intact:
                intact -= set_aside_damaged(self.root, paths)
        if self._has_jobs:
            print_status(
                f"Stopped: {self._display_name} is incomplete. The next run finds "
                f"{len(intact):,} of its {pluralize(len(jobs), 'shard')} stored."
            )


def _unsupported_option(execution: Execution) -> str | None:
    """Return why our rules cannot run with one of the options that Snakemake was given."""
    if execution.is_touch:
        return (
            "--touch would pass old results off as new, and is never needed: stored shards "
            "that still hold are used as they are."
        )
    if execution.is_immediate_submit:
        return (
            "--immediate-submit cannot work, as Snakemake itself makes the tables after the last "
            "job. Leave it out, and keep the command running, for example in tmux."
        )
    return None


def _explain_batch_error(error: Exception) -> None:
    """Stop with what to do if this is one of Snakemake's two refusals of a batch."""
    with exit_on_error():
        if "not all previous batches" in str(error):
            raise InputError(
                "The last batch also makes the results, so it needs the shards of all the others. "
                "Run those in this folder first, or copy their results/shards into it."
            )
        if "less input files than batches" in str(error):
            raise InputError(
                "--batch asks for more batches than its rule has inputs. Use fewer batches of the "
                "rule `rates`, as in --batch rates=1/2, or a smaller `shard_size`."
            )


def _check_cluster(execution: Execution) -> None:
    """Raise InputError if no job could start on the cluster, not even a parent workflow's."""
    if execution.submits and not execution.shares_persistence:
        raise InputError(
            "jobs read their plans from .snakemake, so the nodes must share this folder. "
            "Leave out --shared-fs-usage, or add `persistence` to it."
        )
    if execution.submits and shlex.quote(sys.executable) != sys.executable:
        # Snakemake leaves this path unquoted.
        raise InputError(
            f"a cluster cannot start {sys.executable}. Install on Linux, in a path without spaces."
        )
    if execution.submits and (special := set('$`"') & set(str(Path.cwd()))):
        # Snakemake puts this path between double quotes.
        raise InputError(
            f"a cluster cannot work in {Path.cwd()}. Use a path without {min(special)}."
        )
