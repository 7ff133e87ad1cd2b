"""Run by `make test-cluster`, which starts the Slurm that these tests submit to."""

import os
import shutil
import subprocess
import time
from importlib.metadata import version

import pytest
from packaging.version import Version
from workflows import (
    SNAKEMAKE,
    finish,
    rates,
    run,
    shards,
    start,
    wait_until,
    write_gated_distribution,
    write_study_with_a_helper,
)

pytestmark = pytest.mark.skipif(
    "INSIDE_TEST_CLUSTER" not in os.environ, reason="never submit to, or cancel on, a real cluster"
)

STUDY = """\
replications: 200
scale: 2
n: 40
law_file: laws.py
job_minutes: 0
experiments:
  own: {alternative: gated}
  long: {bootstrap: full, resamples: 39, replications: 100, n: 300}
"""
SMALL = "replications: 40\nscale: 2\nn: 30"
SLURM = (
    *("--profile", "profiles/slurm", "--slurm-init-seconds-before-status-checks", "2"),
    *("--slurm-status-command", "squeue"),  # the test cluster has no accounting database
    *("--default-resources", "slurm_partition=main", "slurm_account=econ"),
)


def on(partition):
    return [word.replace("partition=main", f"partition={partition}") for word in SLURM]


def queue(folder):
    """State, minutes and megabytes of the jobs submitted from a folder, by job number."""
    command = ["squeue", "--all", "--noheader", "--states=all", "--format=%i|%T|%l|%m|%Z"]
    rows = (line.split("|") for line in subprocess.check_output(command, text=True).splitlines())
    return {
        int(job): (state, int(limit.split(":")[-2]), int(memory.rstrip("M")))
        for job, state, limit, memory, workdir in rows
        if workdir == str(folder)
    }


def prepare(folder):
    folder.mkdir()
    (folder / "study.yaml").write_text(STUDY)
    write_gated_distribution(folder)
    return folder


@pytest.mark.parametrize("job_minutes", [0, 10], ids=["shard by shard", "in packs"])
def test_a_cancelled_job_is_retried_and_the_results_equal_a_local_run(tmp_path, job_minutes):
    local, cluster = prepare(tmp_path / "local"), prepare(tmp_path / "on cluster")
    run(local, "study.yaml", "tables")

    (cluster / "gate").touch()
    process = start(cluster, "study.yaml", "tables", *SLURM, "--config", f"{job_minutes=}")

    def only_the_gated_job_is_left():
        states = sorted(state for state, _, _ in queue(cluster).values())
        return (cluster / "waiting").exists() and states == ["COMPLETED", "RUNNING"]

    wait_until(only_the_gated_job_is_left, process)
    done = {path: path.stat().st_ino for path in shards(cluster)}  # Snakemake may yet touch it
    (cancelled,) = (job for job, (state, _, _) in queue(cluster).items() if state == "RUNNING")
    subprocess.run(["scancel", str(cancelled)], check=True)
    wait_until(lambda: queue(cluster)[cancelled][0] == "CANCELLED", process)
    for name in "gate", "study.yaml", "laws.py":  # the retry needs only its plan
        (cluster / name).unlink()
    assert "CANCELLED" in finish(process)

    assert rates(cluster) == rates(local)
    assert (len(done), len(shards(cluster))) == (1, 2)
    assert all(path.stat().st_ino == inode for path, inode in done.items())
    jobs = queue(cluster)
    assert len(jobs) == 3
    retry = jobs[max(jobs)]
    assert retry[1] == jobs[cancelled][1] and retry[2] > jobs[cancelled][2]


def test_the_message_of_a_failed_job_reaches_the_terminal(tmp_path):
    folder = prepare(tmp_path / "failing")
    (folder / "laws.py").write_text(
        "def gated(rng, size): return None if rng.random() < 0.01 else rng.random(size)"
    )
    (folder / "study.yaml").write_text(STUDY.partition("  long")[0])
    output = run(folder, "study.yaml", *SLURM, "--retries", "0", status=1)
    assert "n = 40: The distribution gated must return" in output


def test_a_refused_job_waits_and_a_forgotten_one_is_settled(tmp_path):
    """The real plugin, behind commands that refuse three submissions and list no ended job.

    `make test-oldest` runs this one too.
    """
    folder = prepare(tmp_path / "strict")
    (folder / "study.yaml").write_text(SMALL)
    scripts = {
        "sbatch": "echo >> refusals\n"
        '[ "$(wc -l < refusals)" -gt 3 ] || { echo AssocGrpSubmitJobsLimit >&2; exit 1; }\n'
        f'exec {shutil.which("sbatch")} "$@"',
        "squeue": f'exec {shutil.which("squeue")} "$@" --states=pending,running',
    }
    for name, script in scripts.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    env = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    output = run(folder, "study.yaml", "tables", *SLURM, "--retries", "0", "--no-hooks", env=env)
    assert output.count("allows no more queued jobs") == 1
    assert len(shards(folder)) == len(queue(folder)) == 1


def test_only_a_time_out_brings_more_time_and_no_more_than_the_partition_allows(tmp_path):
    folder = prepare(tmp_path / "slow")
    (folder / "study.yaml").write_text(STUDY.partition("  long")[0])
    (folder / "gate").touch()
    process = start(folder, "study.yaml", "tables", *on("short"))
    wait_until((folder / "waiting").exists, process)
    (first,) = queue(folder)
    requested = queue(folder)[first][1]
    subprocess.run(["scontrol", "update", f"JobId={first}", "EndTime=now+2"], check=True)
    wait_until(lambda: queue(folder)[first][0] == "TIMEOUT", process)
    (folder / "gate").unlink()
    assert "at most 10 minutes, the limit of short" in finish(process)
    _, retry = sorted(queue(folder).items())
    assert (requested, retry[1][:2]) == (6, ("COMPLETED", 10))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--set-resources", "simulate_pack:runtime=11"], "PartitionTimeLimit. Ask for less time"),
        (["--set-resources", "simulate_pack:mem_mb=5000"], "simulate_pack:mem_mb=MEGABYTES"),
        (["--set-resources", "simulate_pack:slurm_partition=absent"], "slurm_partition=NAME"),
        (["--slurm-reservation", "absent"], "--slurm-reservation NAME"),
    ],
    ids=["time", "memory", "partition", "reservation"],
)
def test_a_job_that_can_never_start_ends_the_run_with_what_to_set(tmp_path, options, words):
    (tmp_path / "study.yaml").write_text(SMALL)
    output = run(tmp_path, "study.yaml", *on("short"), *options, status=1)
    assert output.count("can never start") == output.count(words) == 1
    assert [state for state, _, _ in queue(tmp_path).values()] in ([], ["CANCELLED"])


PARENT = """\
from sfgof.runner import workflow_folder

rule all:
    input: "results/study/rejection_rates.csv", "own.txt"

rule own:
    output: "own.txt"
    resources: runtime=4
    shell: "touch {output}"

module sfgof:
    snakefile: str(workflow_folder() / "Snakefile")
    config: {"replications": 40, "scale": 2, "n": 30}

use rule * from sfgof as sfgof_*
"""


def test_in_a_module_our_jobs_fit_the_partition_and_only_they_refuse_an_array(tmp_path):
    """`make test-oldest` runs this one too."""
    (tmp_path / "Snakefile").write_text(PARENT)
    options = "--executor", "slurm", "--jobs", "2", *on("debug")[2:]
    if Version(version("snakemake-executor-plugin-slurm")) >= Version("2.6"):
        arrays = "--slurm-array-jobs"
        output = run(tmp_path, *options, arrays, "all", command=SNAKEMAKE[:3], status=2)
        assert "cannot hold the rule sfgof_simulate" in output and not queue(tmp_path)
        options = *options, arrays, "own"
    run(tmp_path, *options, command=SNAKEMAKE[:3])
    assert sorted(job[:2] for job in queue(tmp_path).values()) == [
        ("COMPLETED", 4),
        ("COMPLETED", 5),
    ]


def test_a_parent_that_sets_our_resources_still_hears_that_a_job_can_never_start(tmp_path):
    longer = "use rule simulate from sfgof as sfgof_simulate with:\n    resources: runtime=30\n"
    (tmp_path / "Snakefile").write_text(PARENT + longer)
    options = "sfgof_tables", "--executor", "slurm", "--jobs", "2", *on("debug")[2:]
    output = run(tmp_path, *options, command=SNAKEMAKE[:3], status=1)
    assert "can never start a job with runtime=30" in output


def test_user_code_and_a_scipy_null_give_the_rates_of_a_local_run(tmp_path):
    local, cluster = tmp_path / "local", tmp_path / "Ann's cluster"
    (tmp_path / "sbatch").write_text(
        f'#!/bin/sh\nexec {shutil.which("sbatch")} "$@" --export=NONE\n'  # as a site may insist
    )
    (tmp_path / "sbatch").chmod(0o755)
    for folder, options in (local, ()), (cluster, SLURM):
        env = write_study_with_a_helper(folder) | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
        run(folder, "study.yaml", "tables", *options, env=env)
    assert rates(cluster) == rates(local) and len(queue(cluster)) == 1


def test_a_small_study_gives_the_rates_of_a_local_run(tmp_path):
    """`make test-oldest` runs this one too."""
    local, cluster = tmp_path / "local", tmp_path / "cluster"
    for folder, options in (local, ()), (cluster, SLURM):
        folder.mkdir()
        (folder / "study.yaml").write_text("replications: 40\nscale: 2\nn: [30, 40]\ntests: ks")
        run(folder, "study.yaml", "report", "tables", *options)
    assert rates(cluster) == rates(local) and len(queue(cluster)) == 1


def test_a_completed_job_is_noticed_without_an_accounting_database(tmp_path):
    (tmp_path / "study.yaml").write_text(SMALL)
    by_sacct = [word for word in SLURM if word not in ("--slurm-status-command", "squeue")]
    run(tmp_path, "study.yaml", "tables", *by_sacct)
    assert [state for state, _, _ in queue(tmp_path).values()] == ["COMPLETED"]


def test_until_simulate_makes_the_shards_and_no_more(tmp_path):
    (tmp_path / "study.yaml").write_text("replications: 40\nscale: 2\nn: [30, 40]")
    assert "2 of 2 shards" in run(tmp_path, "study.yaml", *SLURM, "--until", "simulate")
    assert (len(shards(tmp_path)), len(queue(tmp_path))) == (2, 1)
    assert not (tmp_path / "results" / "study").exists()


def test_a_job_that_waits_in_a_hidden_partition_is_submitted_once(tmp_path):
    """Root sees every partition, so Slurm's commands run as an ordinary user."""
    (tmp_path / "study.yaml").write_text(SMALL)
    (tmp_path / "squeue").write_text(
        '#!/bin/sh\necho "$@" >> polls\n'
        "exec setpriv --reuid=nobody --regid=nogroup --clear-groups "
        f'{shutil.which("squeue")} "$@"\n'
    )
    (tmp_path / "squeue").chmod(0o755)
    (polls := tmp_path / "polls").touch()
    env = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "SQUEUE_ACCOUNT": "another"}
    options = *on("hidden"), "--slurm-status-attempts=1"
    process = start(tmp_path, "study.yaml", "tables", *options, env=env)
    wait_until(lambda: polls.read_text().count("%i %T") >= 2, process)
    time.sleep(2)  # in which a job that was given up would be submitted again
    assert [state for state, _, _ in queue(tmp_path).values()] == ["PENDING"]
    subprocess.run(["scontrol", "update", "PartitionName=hidden", "State=UP"], check=True)
    output = finish(process)
    assert "forgotten" not in output and "waiting in hidden: PartitionDown" in output
    assert len(queue(tmp_path)) == len(shards(tmp_path)) == 1
