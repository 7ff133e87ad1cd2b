"""Jobs packed into submissions for a cluster, with the time and memory to ask for.

Snakemake's job groups would start a process for each shard, and delete a group's finished shards
when one of its jobs fails. A pack runs in one process, and a retry resumes it.
"""

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from sfgof.core.models import parse_model
from sfgof.study.files import atomic
from sfgof.study.jobs import Job


def estimated_seconds(job: Job) -> float:
    """A rough cost, good to a factor of a few; the requests leave room for that."""
    shard, cell = job.shard, job.shard.cell
    null = parse_model(cell.null_model)
    microseconds = (cell.n + 200) * (0.3 + cell.regressors / 8 + len(shard.columns) / 80)
    if any(column.test == "cf_general" for column in shard.columns):
        microseconds *= 2
    if not null.laws()[0].is_normal:
        microseconds *= 8
    if cell.estimator == "cf" or null.estimates_shape:
        microseconds += 6000 + 5 * cell.n
    return 0.02 + 1e-6 * microseconds * (shard.stop - shard.start) * (1 + cell.resamples)


@dataclass(frozen=True)
class Pack:
    jobs: tuple[Job, ...]

    def minutes(self, attempt: int) -> int:
        """Five minutes to start and compile, and three times the estimate."""
        seconds = sum(map(estimated_seconds, self.jobs))
        return int(math.ceil(5 + 3 * seconds / 60) * 3 ** (attempt - 1))

    def megabytes(self, attempt: int) -> int:
        """Snakemake and the compiler, plus the arrays of the largest job."""
        largest = max(
            shard.cell.n * (400 + 50 * shard.cell.regressors)
            + 500 * (shard.stop - shard.start) * len(shard.columns)
            for shard in (job.shard for job in self.jobs)
        )
        return (1200 + largest // 10**6) * attempt

    def run(self, root: Path) -> None:
        for job in self.jobs:
            if not (root / job.shard.path).exists():
                job.run(root)

    def write(self, path: Path) -> None:
        with atomic(path) as temporary:
            temporary.write_text(json.dumps([job.to_json() for job in self.jobs]))

    @classmethod
    def read(cls, path: str | Path) -> Self:
        return cls(tuple(map(Job.from_json, json.loads(Path(path).read_text()))))


def pack(jobs: Iterable[Job], minutes: float) -> Iterator[Pack]:
    """Fill each pack up to about `minutes`; a longer job stays alone."""
    held: list[Job] = []
    seconds = 0.0
    for job in sorted(jobs, key=estimated_seconds, reverse=True):
        if held and seconds + estimated_seconds(job) > 60 * minutes:
            yield Pack(tuple(held))
            held, seconds = [], 0.0
        held.append(job)
        seconds += estimated_seconds(job)
    if held:
        yield Pack(tuple(held))
