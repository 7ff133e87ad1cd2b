"""A job: the work behind one shard. It carries all it needs, so it can run anywhere."""

from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from sfgof.core.simulation import Replications, joined
from sfgof.core.statistics import TESTS
from sfgof.errors import InputError
from sfgof.extensions.calls import OwnWarning, merged
from sfgof.store.provenance import Maker, fingerprint, makers_of
from sfgof.store.shards import Shard, write_shard
from sfgof.study.cases import Case
from sfgof.workers import Processes

_PARTS = 8  # of a shard that runs a user's test or estimator


@dataclass(frozen=True)
class Job:
    """A shard, and the case whose replications it is to hold."""

    case: Case
    shard: Shard
    maker: Maker  # when it was planned

    def run(self, path: Path, processes: Processes | None = None) -> None:
        """Write the shard. One that other code had stored is made again under its old name."""
        if self.maker.fingerprint != fingerprint():
            raise InputError("The numerical code changed during the run. Start it again.")
        case, indices = self._widened_case(), range(self.shard.start, self.shard.stop)
        if case.supplied.has_code:
            result, warned = self._simulate_own_code(
                case, indices, processes.map if processes else map
            )
        else:
            result, warned = case.simulate(indices), []
        made = Shard.of(case, indices.start, indices.stop, self.maker)
        write_shard(path, replace(made, path=self.shard.path, warnings=tuple(warned)), result)

    def _widened_case(self) -> Case:
        """The case, with any further tests that the shard holds for other studies."""
        if self.shard.columns == self.case.columns:
            return self.case
        known = {*TESTS, *dict(self.case.own_tests)}
        columns = [c for c in self.shard.columns if c.test.partition("(")[0] in known]
        tests = tuple(dict.fromkeys(column.test for column in columns))
        lambdas = tuple(sorted({column.lam for column in columns if column.lam}))
        return replace(self.case, tests=tests, lambdas=lambdas or self.case.lambdas)

    def _simulate_own_code(
        self, case: Case, indices: range, each: Any
    ) -> tuple[Replications, list[OwnWarning]]:
        """The replications of a case with a user's code, which only processes can share.

        The parts are the same on any number of cores. A law or a design is quick, and needs one.
        """
        count = min(_PARTS, len(indices)) if case.supplied.has_slow_code else 1
        cuts = pairwise(len(indices) * part // count for part in range(count + 1))
        plain = replace(case)  # without its cached functions, which cannot be sent
        parts = list(each(plain.simulate_with_warnings, [indices[a:b] for a, b in cuts]))
        (makers,) = each(makers_of, [[plain]])
        if makers[plain].own_files != self.maker.own_files:
            raise InputError("A file that your code reads changed during the run. Start it again.")
        warned = merged(warning for _, found in parts for warning in found)
        return joined(result for result, _ in parts), warned
