"""Two mends to Snakemake's Slurm plugin, made from outside, and only where it has these parts."""

import os
import subprocess
import threading
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from subprocess import DEVNULL
from typing import Any

from sfgof.pipeline.runner.console import explain

SUBMIT_AGAIN_SECONDS, _MOST_REFUSALS = 60.0, 24 * 60
_ALIVE = {"PENDING", "RUNNING", "REQUEUED", "RESIZING", "SUSPENDED"}


def mend(executor: Any) -> None:
    """Make each mend for which the plugin's executor has the parts."""

    def has(*names: str) -> bool:
        return all(hasattr(executor, name) for name in ("run_uuid", *names))

    if has("_report_job_error_threadsafe", "run_job"):
        wait_for_room(executor)
    reports = "report_job_success", "report_job_error"
    if has("check_active_jobs", "_submitted_job_clusters", *reports):
        settle_forgotten_jobs(executor)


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
    """Settle the jobs whose end the plugin misses, as it does without an accounting database.

    One that neither the queue nor the accounts list as alive is judged by its output. The plugin
    would wait for ever.
    """
    check = executor.check_active_jobs
    succeed, fail = executor.report_job_success, executor.report_job_error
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
        states = _queue(executor.run_uuid) if can_ask else None
        for job in jobs:
            if states and states.get(job.external_jobid) == "COMPLETED":
                succeed(job)
            elif states is None or job.external_jobid in states or _is_alive(job.external_jobid):
                absent.discard(job.external_jobid)
                yield job
            elif all(Path(output).exists() for output in job.job.output):
                succeed(job)
            elif job.external_jobid in absent:
                message = f"Slurm has forgotten job {job.external_jobid}, which did not finish."
                fail(job, msg=message)
            else:  # a shared file system may show the output late
                absent.add(job.external_jobid)
                yield job

    executor.report_job_success, executor.report_job_error = noting(succeed), noting(fail)
    executor.check_active_jobs = check_all


def _queue(name: str) -> dict[str, str] | None:
    """The state of each of this run's jobs that Slurm lists, by number; None if it is silent."""
    options = "--all", "--states=all", "--array", f"--name={name}", "--format=%i %T"
    if (answer := _ask("squeue", *options)) is None:
        return None
    lines = (line.strip().partition(" ") for line in answer.splitlines())
    return {number: state for number, _, state in lines}


def _is_alive(number: str) -> bool:
    """Whether an accounting database says that the job has not ended."""
    states = _ask("sacct", "--allocations", "--parsable2", f"--jobs={number}", "--format=state")
    return bool(_ALIVE.intersection((states or "").split()))


def _ask(program: str, *options: str) -> str | None:
    """What a Slurm command prints, or None if it fails. The user's own filters are left out."""
    plain = {key: value for key, value in os.environ.items() if not key.startswith("SQUEUE_")}
    try:
        command = [program, "--noheader", *options]
        return subprocess.check_output(command, env=plain, text=True, stderr=DEVNULL, timeout=60)
    except (OSError, subprocess.SubprocessError):
        return None
