"""A case: a cell with the tests to run in it. It is plain data, so it can be run anywhere."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from sfgof.core.bootstrap import draw_resample
from sfgof.core.designs import Drawn, Draws
from sfgof.core.models import Model
from sfgof.core.procedure import Procedure
from sfgof.core.simulation import Population, Replications, fitted_samples, simulate
from sfgof.core.statistics import TESTS, Column
from sfgof.errors import FitError, InputError
from sfgof.extensions.calls import UserCodeWarning, recorded_warnings
from sfgof.extensions.code_digests import code_digest
from sfgof.extensions.combinations import choose_procedure
from sfgof.extensions.designs import parse_design
from sfgof.extensions.estimators import parse_estimator
from sfgof.extensions.functions import UserFunction
from sfgof.extensions.loading import fresh_loader, load_cached
from sfgof.extensions.models import parse_model, user_distributions_in
from sfgof.extensions.resolver import UserCode
from sfgof.extensions.statistics import parse_test
from sfgof.extensions.user_inputs import Sources, UserInputs, decode_matrix
from sfgof.extensions.user_tests import return_kind, with_return_kind
from sfgof.extensions.watching import Opened
from sfgof.pipeline.study.cells import CELL_SETTINGS, Cell
from sfgof.utils.digests import digest
from sfgof.utils.sample_names import SampleName, naming_rows

# What a resample depends on beside its replication's sample.
RESAMPLE_SETTINGS = ("null_model", "estimator", "bootstrap", "max_ratio", "design_known")

_Load: TypeAlias = Callable[[Sources], UserCode]


class Outcome(NamedTuple):
    """Some replications, with the warnings that a user's code gave and the files that it opened."""

    replications: Replications
    warnings: list[UserCodeWarning]
    opened: Opened


@dataclass(frozen=True)
class Case:
    """A cell, the names of its tests, and what it needs from the user's files."""

    cell: Cell
    tests: tuple[str, ...]
    lambdas: tuple[float, ...]
    user_inputs: UserInputs = field(default_factory=UserInputs)

    @cached_property
    def kind(self) -> Self:
        """The same case without its scale, n and seed. Cases of one kind run the same code."""
        return replace(self, cell=replace(self.cell, scale=0, n=0, seed=0))

    @property
    def truth(self) -> Model:
        return parse_model(self.cell.alternative, load_cached(self.user_inputs.distributions))

    @cached_property
    def procedure(self) -> Procedure:
        return _procedure(self.kind)

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        """The columns that its shards must hold."""
        return self.procedure.stored(warp=self.cell.warp)

    @cached_property
    def user_tests(self) -> tuple[tuple[str, str], ...]:
        """The user's tests, each with a digest of its code and, if it decides, of how."""
        digests = {}
        sources = {
            test.base_name: test.user_function.source
            for test in self.procedure.tests
            if test.user_function
        }
        for word in sorted(sources):
            code = code_digest(self.user_inputs.tests, (sources[word], word))
            kinds = {t.returns for t in self.procedure.tests if t.base_name == word and t.decides}
            digests[word] = digest([code, sorted(kinds)]) if kinds else code
        return tuple(digests.items())

    @cached_property
    def functions(self) -> tuple[UserFunction, ...]:
        """The user's laws, design, estimator and tests in it."""
        if not self.user_inputs.has_code:
            return ()
        design = parse_design(self.cell.design, load_cached(self.user_inputs.design))
        parts: list[Any] = [design, self.procedure.estimator, *self.procedure.tests]
        return *user_distributions_in(self.truth), *(
            part.user_function for part in parts if part.user_function
        )

    @cached_property
    def code(self) -> dict[str, str]:
        """The strict digest of each of the user's functions, under its role and word."""
        return {function.key: function.digest for function in self.functions}

    def without_tests(self) -> Self:
        """The cheapest case that has the same fits."""
        cell = replace(self.cell, bootstrap="warp", resamples=1)
        return replace(self, cell=cell, tests=("fitted_ratio",))

    def simulate(self, indices: range) -> Replications:
        return self.run(indices).replications

    def run(self, indices: range) -> Outcome:
        """Simulate these replications, and note what the user's code did meanwhile."""
        bootstrap, resamples = self.cell.bootstrap, self.cell.resamples
        with self._running() as (load, warned, opened):
            population, procedure = self._loaded(load)
            replications = simulate(procedure, population, indices, bootstrap, resamples)
            return Outcome(replications, warned, opened)

    def draw(self, index: int, resample: int | None = None) -> tuple[Drawn, list[UserCodeWarning]]:
        """Return one replication's sample or one of its resamples, with the code's warnings."""
        indices = range(index, index + 1)
        with self._running() as (load, warned, _):
            population = self._population(load)
            drawn = {key: values[0].copy() for key, values in population.draw(indices).items()}
            if resample is not None:
                parent = fitted_samples(_procedure_from(self, load), population, indices)
                if self.cell.warp:
                    drawn["y"] = draw_resample(parent, population.warp_streams, index)
                else:
                    drawn["y"] = draw_resample(parent, population.full_streams(index), resample)
        return drawn, warned

    def draw_in_steps(self, indices: range) -> tuple[Draws, Drawn]:
        """Return the draws from the laws, and the samples that the design makes of them."""
        with self._running() as (load, _, _):
            population = self._population(load)
            with naming_rows(population.label(indices)):
                draws = population.draw_components(indices)
                return draws, population.design.apply(draws, *population.design.parameters)

    def return_kind(self, name: str, replications: int) -> str | None:
        """The kind of a user's test's first answer in so many replications, if it gives any."""
        with self._running() as (load, _, _):
            population, procedure = self._loaded(load)
            (test,) = (test for test in procedure.tests if test.name == name)
            for index in range(replications):
                sample = fitted_samples(procedure, population, range(index, index + 1))
                if kind := return_kind(test, sample):
                    return kind
        return None

    @contextmanager
    def _running(self) -> Iterator[tuple[_Load, list[UserCodeWarning], Opened]]:
        """Start the user's code afresh, if there is any, and name the cell in any error."""
        try:
            if self.user_inputs.has_code:
                with fresh_loader() as loader, recorded_warnings(f" in {self.cell},") as warned:
                    yield loader.load, warned, loader.opened
            else:
                yield load_cached, [], Opened()
        except (FitError, InputError) as error:
            kind = FitError if isinstance(error, FitError) else InputError
            raise kind(f"{self.cell}: {error}") from error

    def _loaded(self, load: _Load) -> tuple[Population, Procedure]:
        """Load the population first, so that its code starts alike whatever the tests are."""
        population = self._population(load)
        return population, _procedure_from(
            self, load
        ) if self.user_inputs.has_code else self.procedure

    def _population(self, load: _Load) -> Population:
        """Where its samples come from."""
        cell, user_inputs, X = self.cell, self.user_inputs, None
        if user_inputs.regressors:  # the first n rows; only a timed trial can ask for more
            X = np.resize(
                decode_matrix(user_inputs.regressors, cell.regressors), (cell.n, cell.regressors)
            )
        return Population(
            truth=parse_model(cell.alternative, load(user_inputs.distributions)),
            scale=cell.scale,
            n=cell.n,
            regressors=cell.regressors,
            seed=cell.seed,
            fixed_X=X,
            design=parse_design(cell.design, load(user_inputs.design)),
            design_known=cell.design_known,
            where=self._call_for,
        )

    def _call_for(self, name: SampleName) -> str:
        """Return the call of `sfgof.sample` that gives a sample's data."""
        keys = {key for key, setting in CELL_SETTINGS.items() if setting.in_sample}
        position = {"replication": name.replication}
        if name.resample is not None:
            keys |= set(RESAMPLE_SETTINGS)
            position["resample"] = name.resample
        given = {key: value for key, value in self.cell.identity.items() if key in keys}
        given |= position | dict(self.user_inputs.paths)
        return f"sfgof.sample({', '.join(f'{key}={value!r}' for key, value in given.items())})"


@cache
def _procedure(kind: Case) -> Procedure:
    return _procedure_from(kind, load_cached)


def _procedure_from(case: Case, load: _Load) -> Procedure:
    """Return a case's procedure, with the user's functions as `load` gives them."""
    estimator = parse_estimator(case.cell.estimator, load(case.user_inputs.estimator))
    parts = {word: test for word, test in TESTS.items() if test.hidden}  # as a shard names them
    code = load(case.user_inputs.tests)
    tests = [parts.get(name) or parse_test(name, code, case.truth) for name in case.tests]
    returns = dict(case.user_inputs.returns)
    return choose_procedure(
        parse_model(case.cell.null_model, null=True),
        frontier=case.cell.frontier,
        estimator=estimator,
        max_ratio=case.cell.max_ratio,
        tests=[with_return_kind(test, returns.get(test.name)) for test in tests],
        lambdas=case.lambdas,
    )
