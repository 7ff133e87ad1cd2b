"""A case is a cell with the tests to run in it. It is plain data, so it can be run anywhere."""

from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Self

from sfgof import __version__
from sfgof.choices.models import parse_model
from sfgof.choices.own import OwnFunctions
from sfgof.choices.procedure import choose_procedure
from sfgof.choices.tests import parse_test
from sfgof.core.models import Model
from sfgof.core.procedure import Procedure
from sfgof.core.simulation import Population, Replications, simulate
from sfgof.core.statistics import Column
from sfgof.errors import FitError, InputError
from sfgof.numerics.jit import source_digest
from sfgof.study.cells import Cell, Shard, digest
from sfgof.study.own_code import code_digest, fresh_start, functions, run_file


@cache
def libraries() -> dict[str, str]:
    return {name: version(name) for name in ("numpy", "numba", "scipy")}


@cache
def fingerprint() -> str:
    """A short hash of all code between a cell's settings and its stored numbers.

    That includes the versions of the libraries under it.
    """
    package = Path(__file__).parents[1]
    folders = (package / name for name in ("choices", "core", "numerics", "study"))
    return digest(
        [source_digest(*folders), (package / "workers.py").read_text("utf-8"), libraries()]
    )


@dataclass(frozen=True)
class Case:
    cell: Cell
    tests: tuple[str, ...]
    lambdas: tuple[float, ...]
    law_source: str = ""  # the texts of the user's files, if it uses them
    test_source: str = ""
    law_file: str = field(default="", compare=False)  # for messages only

    @cached_property
    def kind(self) -> Self:
        """What is left without the settings that change the samples but not the computation."""
        return replace(self, cell=replace(self.cell, scale=0, n=0, seed=0))

    @property
    def truth(self) -> Model:
        return parse_model(self.cell.alternative, functions(self.law_source))

    @cached_property
    def procedure(self) -> Procedure:
        return _procedure(self.kind)

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        """What its shards must hold."""
        return self.procedure.stored(warp=self.cell.warp)

    @cached_property
    def own_tests(self) -> tuple[tuple[str, str], ...]:
        """The user's tests, each with the digest of its code."""
        words = sorted({test.word for test in self.procedure.tests if test.own})
        return tuple((word, code_digest(self.test_source, word)) for word in words)

    def shard(self, start: int, stop: int) -> Shard:
        """The shard that this code makes of these replications."""
        columns, own_tests = self.columns, self.own_tests
        return Shard(self.cell, start, stop, columns, fingerprint(), own_tests, __version__)

    @property
    def has_own_code(self) -> bool:
        return bool(self.law_source or self.test_source)

    def simulate(self, indices: range) -> Replications:
        """A user's code starts afresh, so nothing that it remembers depends on who ran what."""
        if not self.has_own_code:
            return self._simulate(self.procedure, self.truth, indices)
        with fresh_start(f"{self.cell.folder}|{indices.start}"):
            own = {source: run_file(source) for source in (self.law_source, self.test_source)}
            truth = parse_model(self.cell.alternative, own[self.law_source])
            return self._simulate(_procedure_with(self, own[self.test_source]), truth, indices)

    def _simulate(self, procedure: Procedure, truth: Model, indices: range) -> Replications:
        cell = self.cell
        population = Population(truth, cell.scale, cell.n, cell.regressors, cell.seed)
        resamples = None if cell.warp else cell.resamples
        try:
            return simulate(procedure, population, indices, resamples, self._label)
        except (FitError, InputError) as error:
            raise type(error)(f"{cell}: {error}") from error

    def _label(self, index: int) -> str:
        """A replication's name in a message, with the call that returns its data."""
        keys = "alternative", "scale", "n", "seed", "regressors", "frontier"
        given = {key: getattr(self.cell, key) for key in keys} | {"replication": index}
        given |= {"law_file": self.law_file} if self.law_file else {}
        arguments = ", ".join(f"{key}={value!r}" for key, value in given.items())
        return f"replication {index}, whose data are sfgof.sample({arguments})"


@cache
def _procedure(kind: Case) -> Procedure:
    return _procedure_with(kind, functions(kind.test_source))


def _procedure_with(kind: Case, own_tests: OwnFunctions) -> Procedure:
    return choose_procedure(
        parse_model(kind.cell.null_model, null=True),
        frontier=kind.cell.frontier,
        estimator=kind.cell.estimator,
        max_ratio=kind.cell.max_ratio,
        tests=[parse_test(name, own_tests, kind.truth) for name in kind.tests],
        lambdas=kind.lambdas,
    )
