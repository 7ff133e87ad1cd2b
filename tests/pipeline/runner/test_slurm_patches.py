"""Our patches to the Slurm plugin, on a stand-in. tests/cluster runs them on a real Slurm."""

import asyncio
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

from sfgof.pipeline.runner import slurm, snakemake_api


class Plugin:
    """Slurm's executor, as far as our patches touch it. Its own status query always fails."""

    run_uuid, _submitted_job_clusters = "run", ()

    def __init__(self):
        self.reports, self.submitted = [], threading.Event()

    def report_job_success(self, job):
        self.reports.append(("succeeded", job.external_jobid))

    def report_job_error(self, job, msg=""):
        self.reports.append(("failed", job.external_jobid))

    _report_job_error_threadsafe = report_job_error

    def refuse(self, job, message):
        self._report_job_error_threadsafe(job, message)

    def run_job(self, _):
        self.submitted.set()

    async def check_active_jobs(self, _):
        for job in ():
            yield job


def test_the_stand_in_has_only_what_the_plugin_has():
    plugin = pytest.importorskip("snakemake_executor_plugin_slurm")
    source = Path(plugin.__file__).read_text()
    names = {name for name in vars(Plugin) if "__" not in name} - {"refuse"}
    assert all(f"self.{n}" in source or f"def {n}" in source for n in names)


def test_a_job_that_the_queue_has_completed_or_forgotten_is_reported(tmp_path, monkeypatch):
    (tmp_path / "2").touch()
    jobs = [
        SimpleNamespace(external_jobid=n, job=SimpleNamespace(output=[tmp_path / n]))
        for n in "1234"
    ]
    monkeypatch.setattr(slurm, "queue_states", lambda _: {"1": "RUNNING", "4": "COMPLETED"})
    monkeypatch.setattr(slurm, "is_alive", lambda _: False)
    snakemake_api.resolve_forgotten_jobs(plugin := Plugin())

    async def poll(active):
        return [job async for job in plugin.check_active_jobs(active)]

    assert asyncio.run(poll(asyncio.run(poll(jobs)))) == jobs[:1]
    assert plugin.reports == [("succeeded", "2"), ("succeeded", "4"), ("failed", "3")]


def test_a_job_that_the_accounts_know_to_be_waiting_is_left_to_wait(tmp_path, monkeypatch):
    answers = {"sacct": "PENDING", "squeue": ""}
    monkeypatch.setattr("subprocess.check_output", lambda command, **_: answers[command[0]])
    snakemake_api.resolve_forgotten_jobs(plugin := Plugin())
    jobs = [SimpleNamespace(external_jobid="1", job=SimpleNamespace(output=[tmp_path / "1"]))]

    async def poll():
        return [job async for job in plugin.check_active_jobs(jobs)]

    assert [asyncio.run(poll()) for _ in range(3)] == [jobs] * 3 and plugin.reports == []


def test_a_limit_on_submitted_jobs_uses_no_retry(monkeypatch):
    monkeypatch.setattr(snakemake_api, "RESUBMIT_SECONDS", 0)
    snakemake_api.resubmit_refused_jobs(plugin := Plugin())
    job = SimpleNamespace(job="job", external_jobid=None)
    plugin.refuse(job, "sbatch: error: QOSMaxSubmitJobPerUserLimit")
    assert plugin.submitted.wait(60) and plugin.reports == []
    plugin.refuse(job, "sbatch: error: invalid partition")
    assert plugin.reports == [("failed", None)]
