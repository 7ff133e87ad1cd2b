"""A pack: jobs that share one submission to a cluster, with the time and memory to ask for.

Snakemake's job groups would start a process for each shard, and delete a group's finished shards
when one of its jobs fails. A pack runs in one process, and a retry resumes it.
"""

import math
from collections.abc import Iterable, Iterator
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
    def of(cls, jobs: Iterable[Job]) -> Self:
        paths, seconds, sizes = zip(
            *((job.shard.path, estimated_seconds(job), _array_bytes(job)) for job in jobs),
            strict=True,
        )
        return cls(list(paths), sum(seconds), max(sizes))

    @property
    def name(self) -> str:
        return digest(sorted(self.shards))

    def minutes(self, attempt: int) -> int:
        """Five minutes to start and compile, and three times the estimate."""
        return int(math.ceil(5 + 3 * self.seconds / 60) * 3 ** (attempt - 1))

    def megabytes(self, attempt: int) -> int:
        """Snakemake and the compiler, plus the arrays."""
        return (1200 + self.array_bytes // 10**6) * attempt


def fill_packs(jobs: Iterable[Job], minutes: float) -> Iterator[Pack]:
    """Fill each pack up to about `minutes`; a longer job stays alone."""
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
    cell, shard = job.case.cell, job.shard
    return cell.n * (400 + 50 * cell.regressors) + 500 * (shard.stop - shard.start) * len(
        shard.columns
    )
