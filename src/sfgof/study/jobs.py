"""The work behind one shard. A job carries all it needs, so it can run anywhere."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

import numpy as np

from sfgof.core.simulation import Replications, joined
from sfgof.errors import InputError
from sfgof.study.cases import Case, fingerprint, libraries
from sfgof.study.cells import Cell, Shard
from sfgof.study.shards import write_shard
from sfgof.workers import Processes

_PARTS = 8  # of a shard that runs a user's test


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
        """Write the shard."""
        if self.fingerprint != fingerprint():
            raise InputError("The numerical code changed during the run. Start it again.")
        indices = range(self.start, self.stop)
        if self.case.has_own_code:
            result = _simulate_in_parts(self.case, indices, processes)
        else:
            result = self.case.simulate(indices)
        write_shard(root, self.shard, result, libraries())

    @classmethod
    def from_json(cls, record: dict[str, Any]) -> Self:
        cell, tests, lambdas, *sources = record["case"].values()
        case = Case(Cell(**cell), tuple(tests), tuple(lambdas), *sources)
        return cls(case, record["start"], record["stop"], record["fingerprint"])


def _simulate_in_parts(case: Case, indices: range, processes: Processes | None) -> Replications:
    """A user's code holds Python's lock, so only processes can share it.

    The parts are the same on any number of cores. A law alone is quick, and needs only one.
    """
    count = min(_PARTS, len(indices)) if case.test_source else 1
    cuts = pairwise(len(indices) * part // count for part in range(count + 1))
    parts = [indices[start:stop] for start, stop in cuts]
    plain = replace(case)  # without its cached functions, which cannot be sent
    simulate = partial(_simulate_part, plain, indices.start)
    return joined(processes.map(simulate, parts) if processes else map(simulate, parts))


def _simulate_part(case: Case, first_of_shard: int, indices: range) -> Replications:
    if indices.start == first_of_shard:
        once, again = case.simulate(indices[:1]), case.simulate(indices[:1])
        if not all(np.allclose(once[key], again[key], 1e-9, 0, equal_nan=True) for key in once):
            raise InputError(
                f"{case.cell}: your code gives other numbers each time, so no seed could repeat "
                "its results. Give any random generator of your own a seed."
            )
    return case.simulate(indices)
