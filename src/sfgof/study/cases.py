"""A case: a cell with the tests to run in it. It is plain data, so it can be run anywhere."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Self

import numpy as np

from sfgof.core.designs import Drawn
from sfgof.core.models import Model
from sfgof.core.procedure import Procedure
from sfgof.core.simulation import Population, Replications, fitted_samples, simulate
from sfgof.core.statistics import TESTS, Column
from sfgof.digests import digest
from sfgof.errors import FitError, InputError, naming_rows
from sfgof.extensions.calls import OwnWarning, counted_warnings
from sfgof.extensions.combinations import choose_procedure
from sfgof.extensions.designs import parse_design
from sfgof.extensions.estimators import parse_estimator
from sfgof.extensions.isolation import fresh_start
from sfgof.extensions.models import parse_model
from sfgof.extensions.own import kind_returned, returning
from sfgof.extensions.own_code import Runner, code_digest, functions, run_file
from sfgof.extensions.statistics import parse_test
from sfgof.extensions.supplied import Supplied, decoded
from sfgof.study.cells import CELL_SETTINGS, Cell


@dataclass(frozen=True)
class Case:
    """A cell, the names of its tests, and what it needs from the user's files."""

    cell: Cell
    tests: tuple[str, ...]
    lambdas: tuple[float, ...]
    supplied: Supplied = field(default_factory=Supplied)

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
        """The columns that its shards must hold."""
        return self.procedure.stored(warp=self.cell.warp)

    @cached_property
    def own_tests(self) -> tuple[tuple[str, str], ...]:
        """The user's tests, each with a digest of its code and, if it decides, of how."""
        digests = {}
        for word in sorted({test.word for test in self.procedure.tests if test.own}):
            code = code_digest(self.supplied.tests, word)
            kinds = {t.returns for t in self.procedure.tests if t.word == word and t.decides}
            digests[word] = digest([code, sorted(kinds)]) if kinds else code
        return tuple(digests.items())

    def without_tests(self) -> Self:
        """The cheapest case that has the same fits."""
        cell = replace(self.cell, bootstrap="warp", resamples=1)
        return replace(self, cell=cell, tests=("fitted_ratio",))

    def simulate(self, indices: range) -> Replications:
        return self.simulate_with_warnings(indices)[0]

    def simulate_with_warnings(self, indices: range) -> tuple[Replications, list[OwnWarning]]:
        """These replications, and the warnings that the user's code gave in them."""
        resamples = None if self.cell.warp else self.cell.resamples
        with self._running(indices.start) as (run, warned):
            procedure = _procedure_from(self, run) if run else self.procedure
            population = self._population(run)
            return simulate(procedure, population, indices, resamples, self._label), warned

    def draw(self, index: int) -> tuple[Drawn, list[OwnWarning]]:
        """The sample of one replication, and the warnings that the user's code gave."""
        with self._running(index) as (run, warned):
            population = self._population(run)
            with naming_rows(lambda _: self._label(index)):
                drawn = population.draw(range(index, index + 1))
        return {key: values[0].copy() for key, values in drawn.items()}, warned

    def kind_returned(self, name: str, replications: int) -> str | None:
        """The kind of a user's test's first answer in so many replications, if it gives any."""
        with self._running(0) as (run, _):
            procedure, population = _procedure_from(self, run), self._population(run)
            (test,) = (test for test in procedure.tests if test.name == name)
            for index in range(replications):
                sample = fitted_samples(procedure, population, range(index, index + 1), self._label)
                if kind := kind_returned(test, sample):
                    return kind
        return None

    @contextmanager
    def _running(self, first: int) -> Iterator[tuple[Runner | None, list[OwnWarning]]]:
        """Run the user's code, if there is any, and put the cell's name before any error.

        That code starts afresh, so nothing that it remembers depends on who ran what.
        """
        try:
            if self.supplied.has_code:
                seed, within = f"{self.cell.folder}|{first}", f" in {self.cell},"
                with fresh_start(seed), counted_warnings(within) as warned:
                    yield cache(run_file), warned  # once for a file that serves twice
            else:
                yield None, []
        except (FitError, InputError) as error:
            raise type(error)(f"{self.cell}: {error}") from error

    def _population(self, run: Runner | None) -> Population:
        """Where its samples come from. `run` runs the user's files afresh."""
        cell, supplied, X = self.cell, self.supplied, None
        if supplied.regressors:  # the first n rows; only a timed trial can ask for more
            X = np.resize(decoded(supplied.regressors, cell.regressors), (cell.n, cell.regressors))
        truth = parse_model(cell.alternative, functions(supplied.laws, run))
        design = parse_design(cell.design, functions(supplied.design, run))
        return Population(
            truth=truth,
            scale=cell.scale,
            n=cell.n,
            regressors=cell.regressors,
            seed=cell.seed,
            fixed_X=X,
            design=design,
            design_known=cell.design_known,
        )

    def _label(self, index: int) -> str:
        """A replication's name in a message, with the call that returns its data."""
        in_sample = [key for key, setting in CELL_SETTINGS.items() if setting.in_sample]
        given = {key: value for key, value in self.cell.identity.items() if key in in_sample}
        given |= {"replication": index} | dict(self.supplied.paths)
        arguments = ", ".join(f"{key}={value!r}" for key, value in given.items())
        return f"replication {index}, whose data are sfgof.sample({arguments})"


@cache
def _procedure(kind: Case) -> Procedure:
    return _procedure_from(kind, None)


def _procedure_from(case: Case, run: Runner | None) -> Procedure:
    """A case's procedure. `run` runs the user's files afresh."""
    parts = {word: test for word, test in TESTS.items() if test.hidden}  # as a shard names them
    own = functions(case.supplied.tests, run)
    tests = [parts.get(name) or parse_test(name, own, case.truth) for name in case.tests]
    returns = dict(case.supplied.returns)
    return choose_procedure(
        parse_model(case.cell.null_model, null=True),
        frontier=case.cell.frontier,
        estimator=parse_estimator(case.cell.estimator, functions(case.supplied.estimator, run)),
        max_ratio=case.cell.max_ratio,
        tests=[returning(test, returns.get(test.name)) for test in tests],
        lambdas=case.lambdas,
    )
