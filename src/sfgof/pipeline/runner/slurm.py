"""Ask Slurm for the state of jobs, where Snakemake's plugin does not."""

import os
import subprocess
from subprocess import DEVNULL

_ALIVE = {"PENDING", "RUNNING", "REQUEUED", "RESIZING", "SUSPENDED"}


def queue_states(job_name: str) -> dict[str, str] | None:
    """Return the state of each job of this name in the queue, by id; None if `squeue` fails."""
    options = "--all", "--states=all", "--array", f"--name={job_name}", "--format=%i %T"
    if (answer := _run("squeue", *options)) is None:
        return None
    lines = (line.strip().partition(" ") for line in answer.splitlines())
    return {job_id: state for job_id, _, state in lines}


def is_alive(job_id: str) -> bool:
    """Return whether an accounting database says that the job has not ended."""
    states = _run("sacct", "--allocations", "--parsable2", f"--jobs={job_id}", "--format=state")
    return bool(_ALIVE.intersection((states or "").split()))


def _run(program: str, *options: str) -> str | None:
    """Return what a Slurm command prints without the user's own filters, or None if it fails."""
    env = {key: value for key, value in os.environ.items() if not key.startswith("SQUEUE_")}
    try:
        command = [program, "--noheader", *options]
        return subprocess.check_output(command, env=env, text=True, stderr=DEVNULL, timeout=60)
    except (OSError, subprocess.SubprocessError):
        return None
