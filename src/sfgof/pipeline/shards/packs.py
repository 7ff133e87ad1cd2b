"""Pack jobs into submissions to a cluster, and estimate the time and memory to request.

Snakemake's job groups would start a process for each shard, and delete a group's finished shards
when one of its jobs fails. A pack runs in one process, and a retry resumes it.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Self

from sfgof.pipeline.shards.costs import describe_duration, describe_size, estimated_seconds
from sfgof.pipeline.shards.jobs import Job
from sfgof.pipeline.shards.plans import Plan
from sfgof.utils.digests import digest
from sfgof.utils.formatting import pluralize


class Pack(NamedTuple):
    """A pack is the shards of one submission, with their estimated cost."""

    shards: list[str]  # their paths
    seconds: float  # estimated
    array_bytes: int  # of its largest job

    @classmethod
    def of(cls, jobs: Sequence[Job]) -> Self:
        """Return the pack of these jobs."""
        return cls(
            shards=[job.shard.path for job in jobs],
            seconds=sum(map(estimated_seconds, jobs)),
            array_bytes=max(map(_array_bytes, jobs)),
        )

    @property
    def name(self) -> str:
        """Return a digest of its shards' paths, which names its files."""
        return digest(sorted(self.shards))

    @property
    def minutes(self) -> int:
        """Return the time to request: 5 minutes plus 3 times the estimate."""
        return math.ceil(5 + 3 * self.seconds / 60)

    def megabytes(self, attempt: int) -> int:
        """Return the memory to request for Snakemake, Numba and the arrays. A retry gets more."""
        return (1200 + self.array_bytes // 10**6) * attempt


def make_packs(plans: Iterable[Plan], missing: Iterable[Job], minutes: float) -> list[Pack]:
    """Return packs of about `minutes` each for the missing shards.

    Only shards that the same experiments need share a pack, so one table needs no others.
    """
    needed_by, groups = defaultdict(list), defaultdict(list)
    for plan in plans:
        for shard in plan.shards:
            needed_by[shard.path].append(plan.name)
    for job in missing:
        groups[tuple(needed_by[job.shard.path])].append(job)
    return [pack for jobs in groups.values() for pack in fill_packs(jobs, minutes)]


def describe_submissions(jobs: Sequence[Job], requests: Sequence[tuple[int, int]]) -> str:
    """Return a sentence on what goes to a cluster, given the minutes and MB of each submission."""
    minutes, megabytes = (
        " to ".join(f"{end:,}" for end in sorted({min(values), max(values)}))
        for values in zip(*requests, strict=True)
    )
    work, each = (
        describe_duration(sum(map(estimated_seconds, jobs))),
        " each" if len(requests) > 1 else "",
    )
    return (
        f"That is {describe_size(jobs)}, about {work} of work, to be submitted as "
        f"{pluralize(len(requests), 'job')} of {minutes} minutes and {megabytes} MB{each}."
    )


def fill_packs(jobs: Iterable[Job], minutes: float) -> Iterator[Pack]:
    """Yield the jobs in packs of about `minutes` each. A longer job stays alone."""
    held: list[Job] = []
    seconds = 0.0
    for job in sorted(jobs, key=estimated_seconds, reverse=True):
        if held and seconds + estimated_seconds(job) > 60 * minutes:
            yield Pack.of(held)
            held, seconds = [], 0.0
        held.append(job)
        seconds += estimated_seconds(job)
    if held:
        yield Pack.of(held)


def _array_bytes(job: Job) -> int:
    """Return a generous estimate of the memory that a job's samples and results take."""
    cell, shard = job.case.cell, job.shard
    of_samples = cell.n * (400 + 50 * cell.regressors)
    of_results = 500 * (shard.stop - shard.start) * len(shard.columns)
    return of_samples + of_results
