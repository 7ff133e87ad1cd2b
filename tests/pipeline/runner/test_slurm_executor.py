"""Our Slurm executor, over a stand-in for the plugin. tests/cluster runs it on a real Slurm."""

import asyncio
import tomllib
from dataclasses import dataclass
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement
from workflows import CHECKOUT

from sfgof.pipeline.runner import slurm, snakemake_api

REFUSAL = (
    "SLURM sbatch failed. The error message was 'sbatch: error: {}\nsbatch: error: Batch job "
    "submission failed: Job violates accounting/QOS policy (job submit limit, user's size and/or "
    "time limits)'.\n    sbatch call:\n        sbatch -D /home/MaxSubmitJobsPerAccount\n"
)


class Resources(SimpleNamespace):
    def get(self, name):
        return getattr(self, name, None)


@dataclass(eq=False)
class Job:
    resources: Resources
    output: tuple = ()
    name: str = "simulate"
    attempt: int = 1
    restart_times: int = 2

    @property
    def rule(self):
        return SimpleNamespace(resources=vars(self.resources), wildcard_names=set())

    def is_group(self):
        return False


def ours(**fields):
    return Job(Resources(runtime=35, sfgof_runtime=35, mem_mb=1200), **fields)


def submitted(job, job_id):
    return SimpleNamespace(job=job, external_jobid=job_id, aux={"slurm_logfile": "log"})


@pytest.fixture
def site(monkeypatch):
    """Return an executor whose plugin's own query always fails, with what Slurm answers it."""
    plugin = pytest.importorskip("snakemake_executor_plugin_slurm")
    from sfgof.pipeline.runner.slurm_executor import SlurmExecutor

    site = SimpleNamespace(answers={}, commands=[], reports=[], requests=[], refusal=None)

    def answer(command, **_):
        site.commands.append(command)
        return site.answers.get(command[0], "")

    def run_job(self, job):
        site.requests.append(job.resources.runtime)
        if site.refusal:
            self.report_job_error(submitted(job, None), REFUSAL.format(site.refusal))

    async def check_nothing(self, _):
        for job in ():
            yield job

    async def poll(jobs):
        return [job async for job in site.executor.check_active_jobs(jobs)]

    monkeypatch.setattr("subprocess.check_output", answer)
    monkeypatch.setattr("sfgof.pipeline.runner.console._printed", set())
    for name, method in {
        "__init__": lambda self, workflow, logger: vars(self).update(
            run_uuid="run", wait=True, workflow=workflow, logger=logger
        ),
        "run_job": run_job,
        "check_active_jobs": check_nothing,
        "get_partition_arg": lambda *_: " -p main",
        "report_job_success": lambda _, job: site.reports.append((job.external_jobid, "done")),
        "report_job_error": lambda _, job, msg, **__: site.reports.append(
            (job.external_jobid, msg)
        ),
    }.items():
        monkeypatch.setattr(plugin.Executor, name, method)
    workflow = SimpleNamespace(
        executor_settings=None,
        dag=SimpleNamespace(needrun_jobs=list),
        scheduler=SimpleNamespace(error_callback=site.reports.append),
    )
    site.executor = SlurmExecutor(workflow, SimpleNamespace(error=site.reports.append))
    site.poll = lambda jobs: asyncio.run(poll(jobs))
    return site


def test_a_job_that_the_queue_has_ended_or_forgotten_is_reported(site, tmp_path):
    (tmp_path / "2").touch()
    jobs = [submitted(ours(output=[tmp_path / n]), n) for n in "12345"]
    site.answers["squeue"] = "1 RUNNING main None\n4 COMPLETED main None\n5 FAILED main Exit\n"
    assert site.poll(site.poll(jobs)) == jobs[:1]
    assert site.reports == [
        ("2", "done"),
        ("4", "done"),
        ("5", "Slurm job 5 has ended as FAILED. "),
        ("3", "Slurm has forgotten job 3, which did not finish. "),
    ]


def test_a_job_that_the_accounts_know_to_be_waiting_is_left_to_wait(site, tmp_path):
    site.answers["sacct"] = "PENDING"
    jobs = [submitted(ours(output=[tmp_path / "1"]), "1")]
    assert [site.poll(jobs) for _ in range(3)] == [jobs] * 3 and site.reports == []


@pytest.mark.parametrize(
    "limit",
    [
        "AssocGrpSubmitJobsLimit",
        "AssocMaxSubmitJobLimit",
        "QOSGrpSubmitJobsLimit",
        "QOSMaxSubmitJobPerUserLimit",
        "MaxSubmitJobsPerAccount",
        "Slurm temporarily unable to accept job, sleeping and retrying",
    ],
)
def test_a_limit_on_submitted_jobs_uses_no_retry(site, limit):
    site.refusal = limit
    for _ in range(3):
        site.executor.run_job(ours())
    site.poll([])
    assert len(site.requests) == 4  # only one of them has asked again
    site.refusal = None
    site.poll([])
    site.poll([])
    assert site.requests == [35] * 7 and site.reports == []


def test_a_refusal_for_another_limit_is_final_and_says_what_to_set(site):
    site.refusal = "QOSMaxWallDurationPerJobLimit"
    site.executor.run_job(job := ours())
    message, failed = site.reports
    assert "runtime=35 and mem_mb=1200: QOSMaxWallDurationPerJobLimit" in message
    assert "simulate:runtime=MINUTES" in message and failed is job
    assert job.attempt > job.restart_times


@pytest.mark.parametrize(
    ("failures", "minutes"),
    [(["FAILED", "CANCELLED"], 35), (["TIMEOUT", "NODE_FAIL"], 105), (["TIMEOUT"] * 2, 240)],
)
def test_time_is_tripled_for_each_time_out_up_to_the_partitions_limit(site, failures, minutes):
    site.answers["sinfo"] = "4:00:00\n"
    job, fixed = ours(), Job(Resources(runtime=300, sfgof_runtime=35))
    for each in job, fixed:
        for state in failures:
            site.executor.report_job_error(submitted(each, "1"), msg=f"SLURM status is: '{state}'.")
        site.executor.run_job(each)
    assert site.requests == [minutes, 300]


@pytest.mark.parametrize(
    ("job", "line"),
    [
        (ours(), "1 PENDING short,long PartitionTimeLimit"),
        (ours(), "1 PENDING main AssocGrpCPUMinutesLimit"),
        (ours(), "1 PENDING main ReqNodeNotAvail, Reserved for maintenance"),
        (Job(Resources(runtime=90)), "1 PENDING short PartitionTimeLimit"),
    ],
    ids=["several partitions", "spent allocation", "maintenance", "a parent's job"],
)
def test_a_job_that_is_held_back_is_named_once_and_not_cancelled(site, capsys, job, line):
    site.answers["squeue"] = line
    jobs = [submitted(job, "1")]
    assert site.poll(site.poll(jobs)) == jobs and site.reports == []
    assert capsys.readouterr().err.count(line.split(maxsplit=3)[3]) == 1
    assert {command[0] for command in site.commands} == {"squeue"}


def test_a_failure_to_find_the_partition_fails_the_job(site, monkeypatch):
    monkeypatch.setattr(site.executor, "get_partition_arg", lambda _: int("sinfo"))
    site.executor.run_job(ours())
    ((_, message),) = site.reports
    assert "sinfo" in message and site.requests == []


def test_a_job_on_another_cluster_is_looked_up_and_cancelled_there(site):
    job = ours()
    job.resources.clusters = "far"
    site.answers["squeue"] = "CLUSTER: far\n1 PENDING short PartitionTimeLimit\n"
    assert site.poll([submitted(job, "1")]) == []
    assert [command[:2] for command in site.commands] == [
        ["squeue", "--clusters=far"],
        ["scancel", "--clusters=far"],
    ]


@pytest.mark.parametrize(
    ("answer", "minutes"),
    [
        ("30:00\n", 30),
        ("1:00:00\n", 60),
        ("2-12:30:00\n", 3630),
        ("CLUSTER: far\n30:00\n4:00:00\n", 240),
        ("30:00\ninfinite\n", None),
        ("", None),
    ],
)
def test_a_partitions_limit_is_read_in_each_of_slurms_formats(monkeypatch, answer, minutes):
    monkeypatch.setattr("subprocess.check_output", lambda *_, **__: answer)
    assert slurm.time_limit("any", "") == minutes


def test_a_plugin_that_we_do_not_allow_gets_one_line(monkeypatch, capsys):
    extras = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    allowed = Requirement(extras["optional-dependencies"]["slurm"][0]).specifier
    assert allowed == snakemake_api.SLURM_PLUGIN_VERSIONS
    monkeypatch.setattr(snakemake_api, "version", lambda _: "3.0.0")
    plugin = SimpleNamespace(name="slurm")
    assert snakemake_api.with_our_executor(plugin) is plugin
    (line,) = capsys.readouterr().err.splitlines()
    assert "version 3.0.0 of the Slurm plugin" in line
