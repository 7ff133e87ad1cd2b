"""Extend Snakemake's Slurm executor, so that a run neither waits in silence nor wastes a retry.

It overrides only methods of the executor plugin interface. The jobs of a parent workflow keep their
requests, and are never cancelled for a reason that Slurm gives.
"""

import os
import re
import shlex
from collections import Counter, deque
from collections.abc import AsyncIterator
from functools import cache
from pathlib import Path
from typing import Any

from snakemake_executor_plugin_slurm import Executor
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo

from sfgof.errors import InputError
from sfgof.pipeline.runner import JOB_VARIABLES, PLAN_VARIABLE, slurm
from sfgof.pipeline.runner.console import exit_on_error, print_once

_ESTIMATE = "sfgof_runtime"  # a resource that only our rules have: their own `runtime`
_SHARD_WILDCARDS = {"null", "alternative", "settings", "replications", "tests"}
_FAILED = {"BOOT_FAIL", "CANCELLED", "DEADLINE", "FAILED", "OUT_OF_MEMORY", "TIMEOUT"}


class SlurmExecutor(Executor):  # type: ignore[misc]
    """This executor also fits requests to the partition, and reads the queue for itself."""

    def __init__(self, workflow: Any, logger: Any) -> None:
        with exit_on_error():
            _check_no_arrays(workflow)
        self._timeouts = Counter[Any]()  # by job
        self._refused = deque[Any]()  # the jobs that wait for room in the queue
        self._ended = set[str]()  # Slurm's ids of the jobs that have been reported
        self._absent = set[str]()  # and of those that it did not list at the last check
        self._clusters = set[str]()
        self._time_limit = cache(slurm.time_limit)
        super().__init__(workflow, logger)

    def run_job(self, job: Any) -> None:
        """Submit a job. Unless the user has set its time, that follows its time-outs."""
        self._clusters.add(_cluster(job))
        estimate = job.resources.get(_ESTIMATE)
        if estimate and estimate == job.resources.get("runtime"):
            try:
                job.resources.runtime = self._minutes(job)
            except Exception as error:  # which nobody would see, in the plugin's pool of threads
                self.report_job_error(SubmittedJobInfo(job), f"Cannot submit the job: {error} ")
                return
        super().run_job(job)

    def _minutes(self, job: Any) -> int:
        """Return the estimate, tripled for each time-out, or what the partition allows."""
        minutes: int = job.resources.runtime * 3 ** self._timeouts[job]
        for partition in shlex.split(self.get_partition_arg(job))[1:]:  # of "-p NAME"
            limit = self._time_limit(partition, _cluster(job))
            if limit and limit < minutes:
                print_once(f"Jobs ask for at most {limit:,} minutes, the limit of {partition}.")
                minutes = limit
        return minutes

    def get_job_exec_prefix(self, job: Any) -> str:
        """Return a command that sets our variables, as a site may override `--export=ALL`."""
        if not _is_ours(job):
            return ""
        assignments = [
            shlex.quote(f"{name}={value}")
            for name, value in os.environ.items()
            if (name.startswith(PLAN_VARIABLE) or name in JOB_VARIABLES)
            and not re.search(r'[$`"\\]', value)  # the plugin puts it between double quotes
        ]
        return " ".join(["export", "SLURM_EXPORT_ENV=ALL", *assignments])  # the first is for srun

    def report_job_success(self, job_info: Any) -> None:
        """Tell Snakemake that a job has succeeded."""
        self._ended.add(job_info.external_jobid)
        super().report_job_success(job_info)

    def report_job_error(self, job_info: Any, msg: str | None = None, **options: Any) -> None:
        """Tell Snakemake that a job has failed, unless it only has to wait for room."""
        job, msg = job_info.job, msg or ""
        if job_info.external_jobid is None:  # sbatch has refused it
            refusal = msg.partition("sbatch call:")[0]
            if slurm.is_submit_limit(refusal):
                print_once(
                    "The cluster allows no more queued jobs, so the rest wait for room. "
                    "--jobs N submits fewer."
                )
                self._refused.append(job)
                return
            if _is_ours(job) and slurm.remedy(refusal, job.name):
                errors = re.findall(r"error: (.*?)(?:'\.)?$", refusal, re.MULTILINE)
                self._give_up(job, "; ".join(errors) or refusal.strip())
                return
        elif "TIMEOUT" in msg and _is_ours(job):
            self._timeouts[job] += 1
            if job.attempt > job.restart_times:
                msg += " Lower `job_minutes` or `shard_size`, or allow more time. "
        self._ended.add(job_info.external_jobid)
        super().report_job_error(job_info, msg=msg, **options)

    def _give_up(self, job: Any, reason: str) -> None:
        """Fail a job that can never start. It gets no retry, and has no log to refer to."""
        request = (f"{key}={job.resources.get(key)}" for key in ("runtime", "mem_mb"))
        self.logger.error(
            f"Slurm can never start a job with {' and '.join(request)}: {reason}. "
            f"{slurm.remedy(reason, job.name)}"
        )
        job.attempt = job.restart_times + 1
        self.workflow.scheduler.error_callback(job)

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        """Yield the jobs that have not ended, and submit those that wait for room."""
        # If its query fails, the plugin drops the jobs, so what it yields cannot be trusted.
        async for _ in super().check_active_jobs(active_jobs):
            pass
        unreported = [each for each in active_jobs if each.external_jobid not in self._ended]
        clusters = {_cluster(each.job) for each in unreported}
        queues = {cluster: slurm.queue(self.run_uuid, cluster) for cluster in clusters}
        for job_info in unreported:
            queue = queues[_cluster(job_info.job)]
            if queue is None:
                print_once("squeue fails, so the run may miss the end of a job. It keeps asking.")
            elif job_info.external_jobid in queue:
                self._check_listed(job_info, queue[job_info.external_jobid])
            else:
                self._check_unlisted(job_info)
            if job_info.external_jobid not in self._ended:
                yield job_info
        self._submit_refused()

    def _check_listed(self, job_info: Any, queued: slurm.QueuedJob) -> None:
        """Report an end that the plugin has missed, as without accounting, or an endless wait."""
        job, job_id = job_info.job, job_info.external_jobid
        self._absent.discard(job_id)
        if queued.state == "COMPLETED":
            self.report_job_success(job_info)
        elif queued.state in _FAILED:
            message = f"Slurm job {job_id} has ended as {queued.state}. "
            self.report_job_error(job_info, message, aux_logs=[str(job_info.aux["slurm_logfile"])])
        elif queued.is_held_back:
            remedy = slurm.remedy(queued.reason, job.name)
            # With several partitions, the reason may hold for only one of them.
            if remedy and _is_ours(job) and "," not in queued.partition:
                slurm.cancel(job_id, _cluster(job))
                self._ended.add(job_id)
                self._give_up(job, queued.reason)
            else:
                message = (
                    f"Slurm keeps a job of {job.name} waiting in {queued.partition}: "
                    f"{queued.reason}. The run waits too, until you press Ctrl-C."
                )
                print_once(f"{message} {remedy}" if remedy else message)

    def _check_unlisted(self, job_info: Any) -> None:
        """Judge a job that Slurm has forgotten by its output. The plugin would wait for ever."""
        job, job_id = job_info.job, job_info.external_jobid
        if slurm.is_alive(job_id, _cluster(job)):
            self._absent.discard(job_id)
        elif all(Path(output).exists() for output in job.output):
            self.report_job_success(job_info)
        elif job_id in self._absent:
            message = f"Slurm has forgotten job {job_id}, which did not finish. "
            self.report_job_error(job_info, message)
        else:  # a shared file system may show the output late
            self._absent.add(job_id)

    def _submit_refused(self) -> None:
        """Submit the jobs that wait for room, until one is refused again."""
        while self._refused and self.wait:
            job = self._refused.popleft()
            self.run_job(job)
            if job in self._refused:
                return

    def cancel(self) -> None:
        """Cancel all jobs of the run. The plugin misses them while it checks or submits."""
        super().cancel()
        for cluster in self._clusters:
            slurm.cancel(f"--name={self.run_uuid}", cluster)


def _is_ours(job: Any) -> bool:
    """Return whether a job simulates, even if `use rule ... with` has replaced its resources."""
    if job.is_group():
        return False
    return _ESTIMATE in job.rule.resources or job.rule.wildcard_names >= _SHARD_WILDCARDS


def _cluster(job: Any) -> str:
    """Return the cluster that a job's resources name, or "" for the default one."""
    names = (job.resources.get(key) for key in ("cluster", "clusters", "slurm_cluster"))
    return str(next(filter(None, names), ""))


def _check_no_arrays(workflow: Any) -> None:
    """Raise InputError if any of our jobs would be submitted in an array."""
    setting = getattr(workflow.executor_settings, "array_jobs", None) or ""
    rules = set(re.findall(r"[^,;\s]+", setting))
    for job in filter(_is_ours, workflow.dag.needrun_jobs()):
        if rules & {"all", job.name}:
            raise InputError(
                f"--slurm-array-jobs cannot hold the rule {job.name}: an array has one time limit "
                "for jobs of very different lengths, and the plugin may never submit an incomplete "
                "one. Leave the option out, or name only other rules. For fewer submissions, "
                "raise `job_minutes`."
            )
