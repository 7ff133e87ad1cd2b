"""A pack: jobs that share one submission to a cluster, with the time and memory to ask for.

Snakemake's job groups would start a process for each shard, and delete a group's finished shards
when one of its jobs fails. A pack runs in one process, and a retry resumes it.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Self

from sfgof.study.cells import digest
from sfgof.study.costs import estimated_seconds
from sfgof.study.jobs import Job


class Pack(NamedTuple):
    """The shards of one submission, and what they are expected to cost."""

    shards: list[str]  # their paths
    seconds: float  # estimated
    array_bytes: int  # of its largest job

    @classmethod
    def of(cls, jobs: Sequence[Job]) -> Self:
        return cls(
            shards=[job.shard.path for job in jobs],
            seconds=sum(map(estimated_seconds, jobs)),
            array_bytes=max(map(_array_bytes, jobs)),
        )

    @property
    def name(self) -> str:
        return digest(sorted(self.shards))

    def minutes(self, attempt: int) -> int:
        """The time to ask for: five minutes and three times the estimate, tripled on each retry."""
        return int(math.ceil(5 + 3 * self.seconds / 60) * 3 ** (attempt - 1))

    def megabytes(self, attempt: int) -> int:
        """The memory to ask for Snakemake, the compiler and the arrays. A retry gets more."""
        return (1200 + self.array_bytes // 10**6) * attempt


def fill_packs(jobs: Iterable[Job], minutes: float) -> Iterator[Pack]:
    """The jobs in packs of about `minutes` each. A longer job stays alone."""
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
    """A generous estimate of the memory that a job's samples and results take."""
    cell, shard = job.case.cell, job.shard
    of_samples = cell.n * (400 + 50 * cell.regressors)
    of_results = 500 * (shard.stop - shard.start) * len(shard.columns)
    return of_samples + of_results
