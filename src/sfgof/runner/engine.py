"""All that rests on undocumented parts of Snakemake and of its Slurm plugin.

No result depends on this file. It reads the command line, makes the terminal quieter and a run
quicker, and keeps a Slurm run from waiting in vain. pyproject.toml names the versions it fits.
"""

import json
import logging
import os
import subprocess
import threading
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Any

from snakemake.common import NOTHING_TO_BE_DONE_MSG
from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

from sfgof.runner import STUDY_VARIABLE
from sfgof.runner.console import Progress, StepError, explain, explain_log, say, show
from sfgof.workers import cores

_ECHOES = (
    "Exiting because a job",
    "At least one job did not",
    "should work reliably",
    StepError.__name__,
)
SUBMIT_AGAIN_SECONDS, _MOST_REFUSALS = 60.0, 24 * 60


class Engine:
    """The running workflow, as far as a study needs to know it."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self.is_module = not workflow.modifier.is_main_snakefile()
        self.dry_run = bool(workflow.output_settings.dryrun)
        settings = workflow.resource_settings
        if settings.cores is None and settings.nodes is None:
            # As a default in our profile, this would beat the user's own profile.
            settings.cores = workflow.global_resources["_cores"] = cores()
        self.cores = int(settings.cores or 1)

    def study_arguments(self) -> tuple[list[str], list[str]]:
        """The study files and overrides; Snakemake's `config` has lost places and repeated keys."""
        if STUDY_VARIABLE in os.environ:
            return tuple(json.loads(os.environ[STUDY_VARIABLE]))
        return self._workflow.overwrite_configfiles, self._workflow.config_settings.config_args

    # Snakemake knows these three only once it has read the Snakefile.

    @property
    def submits(self) -> bool:
        """Whether jobs go to a cluster, or in a dry run would."""
        if self.dry_run:
            return bool(self._workflow.resource_settings.nodes)  # --jobs, which a cluster needs
        return not self._workflow.local_exec

    @property
    def forces_all(self) -> bool:
        return bool(self._workflow.dag_settings.forceall)

    @property
    def touches(self) -> bool:
        return bool(self._workflow.touch)

    def follow(
        self, progress: Progress, started: Callable[[], None], idle: Callable[[], None]
    ) -> None:
        """Call back when a run starts, and if it has nothing to do. Snakemake has no such hooks."""
        logger.addHandler(_Events(started, idle))
        for handler in () if self._workflow.output_settings.verbose else logger.handlers:
            if handler.name == "DefaultStreamHandler":
                handler.filters.insert(0, _Terminal(progress, self.dry_run))

    def tune(self) -> None:
        scheduler = self._workflow.scheduler
        if not self.submits:
            # The limiter is meant for clusters. Its timers pile up, and delay the exit by a second.
            scheduler.job_rate_limiter = None
            # Choosing among all waiting jobs, after each one, would take quadratic time.
            scheduler.subsample = self.cores
        elif hasattr(executor := scheduler._executor, "run_uuid"):
            wait_for_room(executor)
            settle_forgotten_jobs(executor)


class _Events(logging.Handler):
    def __init__(self, started: Callable[[], None], idle: Callable[[], None]) -> None:
        super().__init__()
        self.started, self.idle = started, idle

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, "event", None) == LogEvent.WORKFLOW_STARTED:
            self.started()
        elif record.msg == NOTHING_TO_BE_DONE_MSG:
            self.idle()


class _Terminal(logging.Filter):
    """A progress bar in place of a page of text for each job. Snakemake's log still gets it all."""

    def __init__(self, progress: Progress, dry_run: bool) -> None:
        super().__init__()
        self.progress, self.dry_run = progress, dry_run
        self.active = False  # --lint, --list-rules and the like keep their output
        self.table = ""

    def filter(self, record: logging.LogRecord) -> bool:
        event, text, fields = getattr(record, "event", None), str(record.msg), vars(record)
        self.active |= event == LogEvent.WORKFLOW_STARTED
        if not self.active:
            return not text.startswith("Assuming unrestricted")
        if event == LogEvent.PROGRESS:
            self.progress.update(fields["done"], fields["total"])
        elif event in (LogEvent.JOB_ERROR, LogEvent.GROUP_ERROR):
            if reason := fields.get("rule_msg"):  # a local job has said why already
                say(f"{reason} Logs: {', '.join(fields['log'])}")
                explain_log(fields["log"])
        elif record.levelno >= logging.WARNING:
            if not any(echo in text for echo in _ECHOES):
                explain(text)
        elif self.dry_run and event == LogEvent.RUN_INFO and text != self.table:
            self.table = text
            show(text)
        return bool(text == NOTHING_TO_BE_DONE_MSG)


def wait_for_room(executor: Any) -> None:
    """Submit again later when a site's limit on queued jobs refuses one, without using a retry."""
    report, refusals = executor._report_job_error_threadsafe, dict[Any, int]()

    def wait_or_report(info: Any, message: str) -> None:
        refusals[info.job] = refusals.get(info.job, 0) + 1
        if "MaxSubmit" not in message or refusals[info.job] > _MOST_REFUSALS:
            report(info, message)
            return
        explain("The cluster allows no more queued jobs, so the rest wait. --jobs N submits fewer.")
        timer = threading.Timer(SUBMIT_AGAIN_SECONDS, executor.run_job, [info.job])
        timer.daemon = True
        timer.start()

    executor._report_job_error_threadsafe = wait_or_report


def settle_forgotten_jobs(executor: Any) -> None:
    """The plugin waits for ever for a job that Slurm no longer lists. Go by its receipt."""
    check, succeed, fail = (
        executor.check_active_jobs,
        executor.report_job_success,
        executor.report_job_error,
    )
    ended: set[str] = set()
    absent: set[str] = set()

    def noting(report: Callable[..., None]) -> Callable[..., None]:
        def note(job: Any, *arguments: Any, **options: Any) -> None:
            ended.add(job.external_jobid)
            report(job, *arguments, **options)

        return note

    async def check_all(jobs: list[Any]) -> AsyncIterator[Any]:
        # If its query fails, the plugin drops the jobs, so what it yields cannot be trusted.
        async for _ in check(jobs):
            pass
        jobs = [job for job in jobs if job.external_jobid not in ended]
        can_ask = jobs and not executor._submitted_job_clusters
        listed = _queue(executor.run_uuid) if can_ask else None
        for job in jobs:
            if listed is None or job.external_jobid in listed:
                absent.discard(job.external_jobid)
                yield job
            elif all(Path(receipt).exists() for receipt in job.job.output):
                succeed(job)
            elif job.external_jobid in absent:
                message = f"Slurm has forgotten job {job.external_jobid}, which did not finish."
                fail(job, msg=message)
            else:  # a shared file system may show the receipt late
                absent.add(job.external_jobid)
                yield job

    executor.report_job_success, executor.report_job_error = noting(succeed), noting(fail)
    executor.check_active_jobs = check_all


def _queue(name: str) -> set[str] | None:
    """The numbers of this run's jobs that Slurm knows; None if it does not answer."""
    command = ["squeue", "--noheader", "--states=all", "--array", "--format=%i", f"--name={name}"]
    try:
        answer = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60)
    except (OSError, subprocess.SubprocessError):
        return None
    return set(answer.stdout.split())
