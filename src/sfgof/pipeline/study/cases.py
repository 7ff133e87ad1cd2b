"""Define a case: a cell with the tests to run in it, as plain data that can be run anywhere."""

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
from sfgof.extensions.calls import UserCodeWarning, record_warnings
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
from sfgof.extensions.watching import OpenedFiles
from sfgof.pipeline.study.cells import CELL_SETTINGS, Cell
from sfgof.utils.digests import digest
from sfgof.utils.sample_names import SampleName, naming_rows

# The settings that a resample depends on, besides those of its replication's sample.
RESAMPLE_SETTINGS = ("null_model", "estimator", "bootstrap", "max_ratio", "design_known")

_Load: TypeAlias = Callable[[Sources], UserCode]


class RunResult(NamedTuple):
    """A run result holds replications, with the warnings and opened files of any user code."""

    replications: Replications
    warnings: list[UserCodeWarning]
    opened: OpenedFiles


@dataclass(frozen=True)
class Case:
    """A case holds a cell, the names of its tests, and what it needs from the user's files."""

    cell: Cell
    tests: tuple[str, ...]
    lambdas: tuple[float, ...]
    user_inputs: UserInputs = field(default_factory=UserInputs)

    @cached_property
    def kind(self) -> Self:
        """Return the case with scale, n and seed zeroed. Cases of one kind run the same code."""
        return replace(self, cell=replace(self.cell, scale=0, n=0, seed=0))

    @property
    def truth(self) -> Model:
        """Return the true model, from which the samples are drawn."""
        return parse_model(self.cell.alternative, load_cached(self.user_inputs.distributions))

    @cached_property
    def procedure(self) -> Procedure:
        """Return the null, the estimator and the tests that are applied to each sample."""
        return _procedure(self.kind)

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        """Return the columns of statistics that its shards must hold."""
        return self.procedure.stored(warp=self.cell.warp)

    @cached_property
    def user_test_digests(self) -> tuple[tuple[str, str], ...]:
        """Return the base name and the digest of each user-defined test.

        The digest covers the test's code and, if it returns a p-value or a decision, which of them.
        """
        digests = {}
        sources = {
            test.base_name: test.user_function.source
            for test in self.procedure.tests
            if test.user_function
        }
        for base_name in sorted(sources):
            code = code_digest(self.user_inputs.tests, (sources[base_name], base_name))
            kinds = {
                t.returns for t in self.procedure.tests if t.base_name == base_name and t.decides
            }
            digests[base_name] = digest([code, sorted(kinds)]) if kinds else code
        return tuple(digests.items())

    @cached_property
    def user_functions(self) -> tuple[UserFunction, ...]:
        """Return its user-defined distributions, design, estimator and tests."""
        if not self.user_inputs.has_code:
            return ()
        design = parse_design(self.cell.design, load_cached(self.user_inputs.design))
        parts: list[Any] = [design, self.procedure.estimator, *self.procedure.tests]
        others = [part.user_function for part in parts if part.user_function]
        return (*user_distributions_in(self.truth, *self.procedure.named_models), *others)

    @cached_property
    def code_digests(self) -> dict[str, str]:
        """Return the strict digest of each user-defined function, by `UserFunction.key`."""
        return {function.key: function.digest for function in self.user_functions}

    def without_tests(self) -> Self:
        """Return the cheapest case that has the same fits."""
        cell = replace(self.cell, bootstrap="warp", resamples=1)
        return replace(self, cell=cell, tests=("fitted_ratio",))

    def simulate(self, indices: range) -> Replications:
        """Simulate the replications with these indices."""
        return self.run(indices).replications

    def run(self, indices: range) -> RunResult:
        """Simulate these replications, and record the warnings and files of any user code."""
        bootstrap, resamples = self.cell.bootstrap, self.cell.resamples
        with self._isolated_run() as (load, warnings, opened):
            population, procedure = self._load_population_and_procedure(load)
            replications = simulate(procedure, population, indices, bootstrap, resamples)
            return RunResult(replications, warnings, opened)

    def draw(self, index: int, resample: int | None = None) -> tuple[Drawn, list[UserCodeWarning]]:
        """Return one replication's sample or one of its resamples, with the code's warnings."""
        indices = range(index, index + 1)
        with self._isolated_run() as (load, warnings, _):
            population = self._population(load)
            drawn = {key: values[0].copy() for key, values in population.draw(indices).items()}
            if resample is not None:
                parent = fitted_samples(_load_procedure(self, load), population, indices)
                if self.cell.warp:
                    drawn["y"] = draw_resample(parent, population.warp_streams, index)
                else:
                    drawn["y"] = draw_resample(parent, population.full_streams(index), resample)
        return drawn, warnings

    def draw_with_components(self, indices: range) -> tuple[Draws, Drawn]:
        """Return the draws of v, u and X, and the samples that the design makes of them."""
        with self._isolated_run() as (load, _, _):
            population = self._population(load)
            with naming_rows(population.label(indices)):
                draws = population.draw_components(indices)
                return draws, population.design.apply(draws, *population.design.parameters)

    def return_kind(self, name: str, replications: int) -> str | None:
        """Return the kind of the first value that a user's test gives in so many replications.

        Return None if the test has no value in any of them.
        """
        with self._isolated_run() as (load, _, _):
            population, procedure = self._load_population_and_procedure(load)
            (test,) = (test for test in procedure.tests if test.name == name)
            for index in range(replications):
                sample = fitted_samples(procedure, population, range(index, index + 1))
                if kind := return_kind(test, sample):
                    return kind
        return None

    @contextmanager
    def _isolated_run(self) -> Iterator[tuple[_Load, list[UserCodeWarning], OpenedFiles]]:
        """Prepare to load any user code afresh, and prefix any error with the cell.

        Yield the function that loads code, and the records of its warnings and opened files.
        """
        try:
            if self.user_inputs.has_code:
                with fresh_loader() as loader, record_warnings(f" in {self.cell},") as warnings:
                    yield loader.load, warnings, loader.opened
            else:
                yield load_cached, [], OpenedFiles()
        except (FitError, InputError) as error:
            error_type = FitError if isinstance(error, FitError) else InputError
            raise error_type(f"{self.cell}: {error}") from error

    def _load_population_and_procedure(self, load: _Load) -> tuple[Population, Procedure]:
        """Load the population and then the procedure, so that no test affects the former."""
        population = self._population(load)
        if self.user_inputs.has_code:
            return population, _load_procedure(self, load)
        return population, self.procedure

    def _population(self, load: _Load) -> Population:
        """Return the population from which its samples are drawn."""
        cell, user_inputs, X = self.cell, self.user_inputs, None
        if user_inputs.regressors:  # the first n rows; only a timed trial can ask for more
            X = np.resize(
                decode_matrix(user_inputs.regressors, cell.regressors), (cell.n, cell.regressors)
            )
        truth = parse_model(cell.alternative, load(user_inputs.distributions))
        return Population(
            truth=truth,
            scale=cell.scale,
            unit=unit_of_scale(truth, cell.scale_is),
            n=cell.n,
            regressors=cell.regressors,
            seed=cell.seed,
            fixed_X=X,
            design=parse_design(cell.design, load(user_inputs.design)),
            design_known=cell.design_known,
            where=self._format_sample_call,
        )

    def _format_sample_call(self, name: SampleName) -> str:
        """Return the call of `sfgof.sample` that reproduces a sample's data, as text."""
        keys = {key for key, setting in CELL_SETTINGS.items() if setting.in_sample}
        position = {"replication": name.replication}
        if name.resample is not None:
            keys |= set(RESAMPLE_SETTINGS)
            position["resample"] = name.resample
        arguments = {key: value for key, value in self.cell.identity.items() if key in keys}
        arguments |= position | dict(self.user_inputs.paths)
        return f"sfgof.sample({', '.join(f'{key}={value!r}' for key, value in arguments.items())})"


def unit_of_scale(truth: Model, scale_is: str) -> float:
    """Return the `scale` at which the true inefficiency is multiplied by one."""
    if scale_is != "sd":
        return 1.0
    u = truth.inefficiency
    variance = u.cumulants[1]
    if not np.isfinite(variance):
        cause = (
            "has no finite variance" if variance > 0 else "only draws, so its variance is unknown"
        )
        raise InputError(
            f"With scale_is: sd, the inefficiency needs a standard deviation, but {u.name} "
            f"{cause}. Use scale_is: multiplier."
        )
    return float(np.sqrt(variance))


@cache
def _procedure(kind: Case) -> Procedure:
    """Return the procedure that all cases of one kind share."""
    return _load_procedure(kind, load_cached)


def _load_procedure(case: Case, load: _Load) -> Procedure:
    """Return a case's procedure, with the user's functions loaded by `load`."""
    estimator = parse_estimator(case.cell.estimator, load(case.user_inputs.estimator))
    hidden = {
        base_name: test for base_name, test in TESTS.items() if test.hidden
    }  # a shard may name these
    code, distributions = load(case.user_inputs.tests), load(case.user_inputs.distributions)
    truth = parse_model(case.cell.alternative, distributions)
    tests = [hidden.get(n) or parse_test(n, code, truth, distributions) for n in case.tests]
    returns = dict(case.user_inputs.returns)
    return choose_procedure(
        parse_model(case.cell.null_model, distributions, null=True),
        frontier=case.cell.frontier,
        estimator=estimator,
        max_ratio=case.cell.max_ratio,
        tests=[with_return_kind(test, returns.get(test.name)) for test in tests],
        lambdas=case.lambdas,
    )
