"""Run by `make test-cluster`, which starts the Slurm that these tests submit to."""

import os
import shutil
import subprocess
import time

import pytest
from workflows import finish, rates, run, shards, start, wait_until, write_gated_distribution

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
SLURM = (
    *("--profile", "profiles/slurm", "--slurm-init-seconds-before-status-checks", "2"),
    *("--slurm-status-command", "squeue"),  # the test cluster has no accounting database
    *("--default-resources", "slurm_partition=main", "slurm_account=econ"),
)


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
    assert retry[1] > jobs[cancelled][1] and retry[2] > jobs[cancelled][2]


def test_the_message_of_a_failed_job_reaches_the_terminal(tmp_path):
    folder = prepare(tmp_path / "failing")
    (folder / "laws.py").write_text(
        "def gated(rng, size): return None if rng.random() < 0.01 else rng.random(size)"
    )
    (folder / "study.yaml").write_text(STUDY.partition("  long")[0])
    output = run(folder, "study.yaml", *SLURM, "--retries", "0", status=1)
    assert "n = 40: The distribution gated must return" in output


def test_a_refused_job_waits_and_a_forgotten_one_is_settled(tmp_path):
    """The real plugin, behind commands that refuse three submissions and list no ended job."""
    folder = prepare(tmp_path / "strict")
    (folder / "study.yaml").write_text("replications: 40\nscale: 2\nn: 30")
    scripts = {
        "sbatch": "echo >> refusals\n"
        '[ "$(wc -l < refusals)" -gt 3 ] || { echo AssocMaxSubmitJobLimit >&2; exit 1; }\n'
        f'exec {shutil.which("sbatch")} "$@"',
        "squeue": f'exec {shutil.which("squeue")} "$@" --states=pending,running',
    }
    for name, script in scripts.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "sitecustomize.py").write_text(
        "from sfgof.pipeline.runner import snakemake_api as api\napi.RESUBMIT_SECONDS = 0.1"
    )
    env = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "PYTHONPATH": str(tmp_path)}
    output = run(folder, "study.yaml", "tables", *SLURM, "--retries", "0", env=env)
    assert output.count("allows no more queued jobs") == 1
    assert len(shards(folder)) == len(queue(folder)) == 1


def test_a_small_study_gives_the_rates_of_a_local_run(tmp_path):
    """`make test-oldest` runs this one too."""
    local, cluster = tmp_path / "local", tmp_path / "cluster"
    for folder, options in (local, ()), (cluster, SLURM):
        folder.mkdir()
        (folder / "study.yaml").write_text("replications: 40\nscale: 2\nn: [30, 40]\ntests: ks")
        run(folder, "study.yaml", "report", "tables", *options)
    assert rates(cluster) == rates(local) and len(queue(cluster)) == 1


def test_a_completed_job_is_noticed_without_an_accounting_database(tmp_path):
    (tmp_path / "study.yaml").write_text("replications: 40\nscale: 2\nn: 30")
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
    (tmp_path / "study.yaml").write_text("replications: 40\nscale: 2\nn: 30")
    (tmp_path / "squeue").write_text(
        '#!/bin/sh\necho "$@" >> polls\n'
        "exec setpriv --reuid=nobody --regid=nogroup --clear-groups "
        f'{shutil.which("squeue")} "$@"\n'
    )
    (tmp_path / "squeue").chmod(0o755)
    (polls := tmp_path / "polls").touch()
    env = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "SQUEUE_ACCOUNT": "another"}
    hidden = [word.replace("partition=main", "partition=hidden") for word in SLURM]
    process = start(tmp_path, "study.yaml", "tables", *hidden, "--slurm-status-attempts=1", env=env)
    wait_until(lambda: polls.read_text().count("%i %T") >= 2, process)
    time.sleep(2)  # in which a job that was given up would be submitted again
    assert [state for state, _, _ in queue(tmp_path).values()] == ["PENDING"]
    subprocess.run(["scontrol", "update", "PartitionName=hidden", "State=UP"], check=True)
    assert "forgotten" not in finish(process)
    assert len(queue(tmp_path)) == len(shards(tmp_path)) == 1
