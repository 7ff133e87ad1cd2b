"""A job: the work behind one shard. It carries all it needs, so it can run anywhere."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from sfgof.core.simulation import Replications, joined
from sfgof.core.statistics import TESTS
from sfgof.errors import InputError
from sfgof.study.cases import Case, fingerprint, libraries
from sfgof.study.shards import Shard, write_shard
from sfgof.workers import Processes

_PARTS = 8  # of a shard that runs a user's test or estimator


@dataclass(frozen=True)
class Job:
    """A shard, and the case whose replications it is to hold."""

    case: Case
    shard: Shard
    fingerprint: str  # of the code that planned it

    def run(self, path: Path, processes: Processes | None = None) -> None:
        """Write the shard. One that other code had stored is made again under its old name."""
        if self.fingerprint != fingerprint():
            raise InputError("The numerical code changed during the run. Start it again.")
        case, indices = self._widened_case(), range(self.shard.start, self.shard.stop)
        if case.supplied.has_code:
            result = _simulate_in_parts(case, indices, processes)
        else:
            result = case.simulate(indices)
        made = replace(case.shard(indices.start, indices.stop), path=self.shard.path)
        write_shard(path, made, result, libraries())

    def _widened_case(self) -> Case:
        """The case, with any further tests that the shard holds for other studies."""
        if self.shard.columns == self.case.columns:
            return self.case
        known = {*TESTS, *dict(self.case.own_tests)}
        columns = [c for c in self.shard.columns if c.test.partition("(")[0] in known]
        tests = tuple(dict.fromkeys(column.test for column in columns))
        lambdas = tuple(sorted({column.lam for column in columns if column.lam}))
        return replace(self.case, tests=tests, lambdas=lambdas or self.case.lambdas)


def _simulate_in_parts(case: Case, indices: range, processes: Processes | None) -> Replications:
    """The replications of a case with a user's code, which only processes can share.

    The parts are the same on any number of cores. A law or a design is quick, and needs only one.
    """
    count = min(_PARTS, len(indices)) if case.supplied.has_slow_code else 1
    cuts = pairwise(len(indices) * part // count for part in range(count + 1))
    parts = [indices[start:stop] for start, stop in cuts]
    plain = replace(case)  # without its cached functions, which cannot be sent
    simulate = partial(_simulate_part, plain, indices.start)
    return joined(processes.map(simulate, parts) if processes else map(simulate, parts))


def _simulate_part(case: Case, first_of_shard: int, indices: range) -> Replications:
    """Some replications of a shard. The first part checks that the user's code repeats itself."""
    if indices.start == first_of_shard:
        once, again = case.simulate(indices[:1]), case.simulate(indices[:1])
        if not all(
            np.allclose(once[key], again[key], rtol=1e-9, atol=0, equal_nan=True) for key in once
        ):
            raise InputError(
                f"{case.cell}: your code gives other numbers each time, so no seed could repeat "
                "its results. Give any random generator of your own a seed."
            )
    return case.simulate(indices)
