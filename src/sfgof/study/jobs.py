"""The work behind one shard. A job carries all it needs, so it can run anywhere."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from sfgof.core.jit import fingerprint
from sfgof.core.models import parse_model
from sfgof.core.procedure import Procedure
from sfgof.errors import FitError, InputError
from sfgof.study.cells import Shard
from sfgof.study.own_laws import own_laws
from sfgof.study.shards import write_shard


@dataclass(frozen=True)
class Job:
    shard: Shard
    tests: tuple[str, ...]
    lambdas: tuple[float, ...]
    law_source: str

    def run(self, root: Path) -> None:
        from sfgof.core.simulation import simulate  # a run with nothing to simulate skips this

        shard, cell = self.shard, self.shard.cell
        if shard.fingerprint != fingerprint():
            raise InputError("The numerical code changed during the run. Start it again.")
        procedure = Procedure.create(
            parse_model(cell.null_model),
            frontier=cell.frontier,
            estimator=cell.estimator,
            max_ratio=cell.max_ratio,
            tests=self.tests,
            lambdas=self.lambdas,
        )
        try:
            result = simulate(
                procedure,
                parse_model(cell.alternative, own_laws(self.law_source)),
                scale=cell.scale,
                n=cell.n,
                regressors=cell.regressors,
                seed=cell.seed,
                indices=range(shard.start, shard.stop),
                resamples=cell.resamples if cell.full else None,
            )
        except (FitError, InputError) as error:
            raise type(error)(f"{cell}: {error}") from error
        assert tuple(result.columns) == shard.columns
        write_shard(root, shard, result)

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"shard": self.shard.to_json()}

    @classmethod
    def from_json(cls, record: dict[str, Any]) -> Self:
        shard = Shard.from_json(record["shard"])
        return cls(shard, tuple(record["tests"]), tuple(record["lambdas"]), record["law_source"])
