"""The work behind one shard. A job carries all it needs, so it can run anywhere."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

from sfgof.core.simulation import joined
from sfgof.errors import InputError
from sfgof.study.cases import Case, fingerprint, libraries
from sfgof.study.cells import Cell, Shard
from sfgof.study.shards import write_shard
from sfgof.workers import Processes


@dataclass(frozen=True)
class Job:
    case: Case
    start: int
    stop: int
    fingerprint: str  # of the code that planned it

    @cached_property
    def shard(self) -> Shard:
        return self.case.shard(self.start, self.stop)

    def run(self, root: Path, processes: Processes | None = None) -> None:
        """Write the shard. A user's test holds Python's lock, so only processes can share it."""
        if self.fingerprint != fingerprint():
            raise InputError("The numerical code changed during the run. Start it again.")
        indices = range(self.start, self.stop)
        if processes and self.case.own_tests:
            parts = min(processes.count, len(indices))
            cuts = pairwise(len(indices) * part // parts for part in range(parts + 1))
            plain = replace(self.case)  # without its cached functions, which cannot be sent
            result = joined(processes.map(plain.simulate, [indices[a:b] for a, b in cuts]))
        else:
            result = self.case.simulate(indices)
        write_shard(root, self.shard, result, libraries())

    @classmethod
    def from_json(cls, record: dict[str, Any]) -> Self:
        cell, tests, lambdas, *sources = record["case"].values()
        case = Case(Cell(**cell), tuple(tests), tuple(lambdas), *sources)
        return cls(case, record["start"], record["stop"], record["fingerprint"])
