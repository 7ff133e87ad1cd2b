"""Jobs packed into submissions for a cluster, with the time and memory to ask for.

Snakemake's job groups would start a process for each shard, and delete a group's finished shards
when one of its jobs fails. A pack runs in one process, and a retry resumes it.
"""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from sfgof.study.costs import amount, duration, estimated_seconds
from sfgof.study.files import atomic
from sfgof.study.jobs import Job


@dataclass(frozen=True)
class Pack:
    jobs: tuple[Job, ...]
    seconds: float  # estimated

    def minutes(self, attempt: int) -> int:
        """Five minutes to start and compile, and three times the estimate."""
        return int(math.ceil(5 + 3 * self.seconds / 60) * 3 ** (attempt - 1))

    def megabytes(self, attempt: int) -> int:
        """Snakemake and the compiler, plus the arrays of the largest job."""
        largest = max(
            shard.cell.n * (400 + 50 * shard.cell.regressors)
            + 500 * (shard.stop - shard.start) * len(shard.columns)
            for shard in (job.shard for job in self.jobs)
        )
        return (1200 + largest // 10**6) * attempt

    def run(self, root: Path) -> None:
        """A retry skips what an earlier attempt has written."""
        for job in self.jobs:
            if not (root / job.shard.path).exists():
                job.run(root)

    def write(self, path: Path) -> None:
        with atomic(path) as temporary:
            temporary.write_text(json.dumps(asdict(self)))

    @classmethod
    def read(cls, path: str | Path) -> Self:
        record = json.loads(Path(path).read_text())
        return cls(tuple(map(Job.from_json, record["jobs"])), record["seconds"])


def describe_packs(packs: Sequence[Pack]) -> str:
    jobs = [job for packed in packs for job in packed.jobs]
    minutes, megabytes = (
        " to ".join(f"{end:,}" for end in sorted({min(values), max(values)}))
        for values in ([p.minutes(1) for p in packs], [p.megabytes(1) for p in packs])
    )
    return (
        f"That is {amount(jobs)}, about {duration(sum(p.seconds for p in packs))} of work, to be "
        f"submitted as {len(packs):,} job{'s' * (len(packs) > 1)} of {minutes} minutes and "
        f"{megabytes} MB each."
    )


def pack(jobs: Iterable[Job], minutes: float) -> Iterator[Pack]:
    """Fill each pack up to about `minutes`; a longer job stays alone."""
    held: list[Job] = []
    seconds = 0.0
    for job in sorted(jobs, key=estimated_seconds, reverse=True):
        if held and seconds + estimated_seconds(job) > 60 * minutes:
            yield Pack(tuple(held), seconds)
            held, seconds = [], 0.0
        held.append(job)
        seconds += estimated_seconds(job)
    if held:
        yield Pack(tuple(held), seconds)
