"""Ask Slurm about jobs and partitions, and interpret the reasons that it gives.

The reasons are those of src/common/job_state_reason.c and slurm_errno.c in Slurm's source.
"""

import os
import re
import subprocess
from subprocess import DEVNULL
from typing import NamedTuple

_ALIVE = {"PENDING", "RUNNING", "REQUEUED", "RESIZING", "SUSPENDED"}
_SUBMIT_LIMITS = (
    "AssocGrpSubmitJobsLimit",
    "AssocMaxSubmitJobLimit",
    "MaxSubmitJobsPerAccount",
    "QOSGrpSubmitJobsLimit",
    "QOSMaxSubmitJobPerUserLimit",
    "temporarily unable to accept job",  # MaxJobCount, of the whole cluster
    "job queue full",
)
_ORDINARY_WAITS = {"None", "Priority", "Resources", "BeginTime", "Prolog", "Cleaning", "SchedDefer"}
# The reasons that no waiting removes, each with what the user can set. The first match counts.
_REMEDIES = {
    "PartitionTimeLimit|MaxWallDuration|MinutesPerJob|time limit is invalid": (
        "Ask for less time with --set-resources {rule}:runtime=MINUTES, or choose another "
        "slurm_partition. A lower `job_minutes` or `shard_size` makes sfgof's jobs shorter."
    ),
    "MaxMem(ory)?Per(Limit|Job|Node)|QOSMinMemory|Memory (required|specification)": (
        "Set the memory with --set-resources {rule}:mem_mb=MEGABYTES, or choose another "
        "slurm_partition."
    ),
    "Invalid ?Account|AccountNotAllowed|account not (permitted|known)": (
        "Choose another account or partition with --default-resources slurm_account=NAME "
        "slurm_partition=NAME."
    ),
    "Invalid ?QOS|QOSNotAllowed|QOS not (permitted|known)|QOSMin": (
        "Choose another quality of service with --slurm-qos NAME, or another slurm_partition."
    ),
    "Reservation(Deleted|Invalid)|requested reservation": (
        "Name another reservation with --slurm-reservation NAME, or none."
    ),
    r"Max\w+Per(Job|Node)|Partition(NodeLimit|Config)|BadConstraints|invalid partition"
    "|node configuration is not available": (
        "Choose another partition with --default-resources slurm_partition=NAME."
    ),
}


class QueuedJob(NamedTuple):
    """A queued job is one line of `squeue`. Slurm lists a job for some minutes after its end."""

    state: str
    partition: str  # or several, while it is pending
    reason: str

    @property
    def is_held_back(self) -> bool:
        """Return whether it waits for more than its turn."""
        return self.state == "PENDING" and self.reason not in _ORDINARY_WAITS


def is_submit_limit(refusal: str) -> bool:
    """Return whether `sbatch` has refused a job only because too many are queued."""
    return any(limit in refusal for limit in _SUBMIT_LIMITS)


def remedy(reason: str, rule: str) -> str | None:
    """Return what to set if a job of this rule can never start for this reason."""
    for pattern, advice in _REMEDIES.items():
        if re.search(pattern, reason, re.IGNORECASE):
            return advice.format(rule=rule)
    return None


def queue(job_name: str, cluster: str) -> dict[str, QueuedJob] | None:
    """Return the jobs of this name in the queue, by id, or None if `squeue` fails."""
    options = "--all", "--states=all", "--array", f"--name={job_name}", "--format=%i %T %P %r"
    if (answer := _run("squeue", cluster, "--noheader", *options)) is None:
        return None
    rows = (line.split(maxsplit=3) for line in answer.splitlines())
    return {row[0]: QueuedJob(*row[1:]) for row in rows if len(row) == 4}


def is_alive(job_id: str, cluster: str) -> bool:
    """Return whether an accounting database says that the job has not ended."""
    options = "--allocations", "--parsable2", f"--jobs={job_id}", "--format=state"
    return bool(_ALIVE.intersection((_run("sacct", cluster, "--noheader", *options) or "").split()))


def time_limit(partition: str, cluster: str) -> int | None:
    """Return the minutes that a partition allows, or the most of a list of them, if Slurm says."""
    options = f"--partition={partition}", "--format=%l"
    answer = _run("sinfo", cluster, "--noheader", *options) or ""
    limits = re.findall(r"^(?:(\d+)-)?(?:(\d+):)?(\d+):\d+ *$", answer, re.MULTILINE)
    if not limits or "infinite" in answer:
        return None
    return max((24 * int(d or 0) + int(h or 0)) * 60 + int(m) for d, h, m in limits)


def cancel(selection: str, cluster: str) -> None:
    """Cancel a job by its id, or the jobs that an option of `scancel` selects."""
    _run("scancel", cluster, selection)


def _run(program: str, cluster: str, *options: str) -> str | None:
    """Return what a Slurm command prints without the user's own filters, or None if it fails."""
    env = {k: v for k, v in os.environ.items() if not k.startswith(f"{program.upper()}_")}
    command = [program, *([f"--clusters={cluster}"] if cluster else []), *options]
    try:
        return subprocess.check_output(command, env=env, text=True, stderr=DEVNULL, timeout=60)
    except (OSError, subprocess.SubprocessError):
        return None
