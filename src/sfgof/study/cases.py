"""A case: a cell with the tests to run in it. It is plain data, so it can be run anywhere."""

from collections.abc import Callable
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
from sfgof.core.statistics import TESTS, Column
from sfgof.errors import FitError, InputError
from sfgof.numerics.jit import source_digest
from sfgof.study.cells import CELL_SETTINGS, Cell, digest
from sfgof.study.own_code import code_digest, fresh_start, functions, run_file
from sfgof.study.shards import Shard, usual_path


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
    workers = (package / "workers.py").read_text("utf-8")
    return digest([source_digest(*folders), workers, libraries()])


@dataclass(frozen=True)
class Supplied:
    """What a case takes from the user's files. It holds their content, and needs no file."""

    laws: str = ""
    tests: str = ""
    law_file: str = field(default="", compare=False)  # for messages only

    @property
    def has_code(self) -> bool:
        return bool(self.laws or self.tests)


@dataclass(frozen=True)
class Case:
    cell: Cell
    tests: tuple[str, ...]
    lambdas: tuple[float, ...]
    supplied: Supplied = Supplied()

    @cached_property
    def kind(self) -> Self:
        """The same case without its scale, n and seed. Cases of one kind run the same code."""
        return replace(self, cell=replace(self.cell, scale=0, n=0, seed=0))

    @property
    def truth(self) -> Model:
        return parse_model(self.cell.alternative, functions(self.supplied.laws))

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
        return tuple((word, code_digest(self.supplied.tests, word)) for word in words)

    def shard(self, start: int, stop: int) -> Shard:
        """The shard that this code makes of these replications."""
        contents = self.cell, start, stop, self.columns, self.own_tests
        return Shard(*contents, usual_path(*contents, fingerprint()), fingerprint(), __version__)

    def simulate(self, indices: range) -> Replications:
        """A user's code starts afresh, so nothing that it remembers depends on who ran what."""
        if not self.supplied.has_code:
            return self._simulate(indices, self.procedure, functions)
        with fresh_start(f"{self.cell.folder}|{indices.start}"):
            load = cache(run_file)  # once for a file that serves twice
            return self._simulate(indices, _procedure_from(self, load), load)

    def _simulate(
        self, indices: range, procedure: Procedure, load: Callable[[str], OwnFunctions]
    ) -> Replications:
        cell = self.cell
        truth = parse_model(cell.alternative, load(self.supplied.laws))
        population = Population(truth, cell.scale, cell.n, cell.regressors, cell.seed)
        resamples = None if cell.warp else cell.resamples
        try:
            return simulate(procedure, population, indices, resamples, self._label)
        except (FitError, InputError) as error:
            raise type(error)(f"{cell}: {error}") from error

    def _label(self, index: int) -> str:
        """A replication's name in a message, with the call that returns its data."""
        in_sample = [key for key, setting in CELL_SETTINGS.items() if setting.in_sample]
        given = {key: value for key, value in self.cell.identity.items() if key in in_sample}
        given["replication"] = index
        if self.supplied.law_file:
            given["law_file"] = self.supplied.law_file
        arguments = ", ".join(f"{key}={value!r}" for key, value in given.items())
        return f"replication {index}, whose data are sfgof.sample({arguments})"


@cache
def _procedure(kind: Case) -> Procedure:
    return _procedure_from(kind, functions)


def _procedure_from(case: Case, load: Callable[[str], OwnFunctions]) -> Procedure:
    parts = {word: test for word, test in TESTS.items() if test.hidden}  # as a shard names them
    own = load(case.supplied.tests)
    return choose_procedure(
        parse_model(case.cell.null_model, null=True),
        frontier=case.cell.frontier,
        estimator=case.cell.estimator,
        max_ratio=case.cell.max_ratio,
        tests=[parts.get(name) or parse_test(name, own, case.truth) for name in case.tests],
        lambdas=case.lambdas,
    )
