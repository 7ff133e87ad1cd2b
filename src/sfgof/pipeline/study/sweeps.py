"""Expand the lists in an experiment's settings into its cases, one for each combination."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

from sfgof.core.designs import Design
from sfgof.core.estimators import Estimator
from sfgof.core.models import Model
from sfgof.core.procedure import Procedure
from sfgof.core.simulation import BootstrapMethod
from sfgof.core.statistics import HypothesisTest
from sfgof.core.statistics.definition import NUMBER, PVALUE
from sfgof.extensions.code_digests import code_digest
from sfgof.extensions.combinations import check_size, choose_procedure
from sfgof.extensions.designs import parse_design
from sfgof.extensions.estimators import parse_estimator
from sfgof.extensions.functions import UserFunction
from sfgof.extensions.loading import load_cached
from sfgof.extensions.models import (
    notes_on_ignored_names,
    parse_model,
    parse_truth,
    user_distributions_in,
)
from sfgof.extensions.statistics import default_tests, parse_test
from sfgof.extensions.user_inputs import Sources, UserInputs
from sfgof.extensions.user_tests import with_return_kind
from sfgof.pipeline.study.cases import Case, unit_of_scale
from sfgof.pipeline.study.cells import CELL_SETTINGS, Cell
from sfgof.pipeline.study.omissions import filter_by_design, resample_omissions
from sfgof.pipeline.study.reader import SettingValues
from sfgof.pipeline.study.user_files import CodeFiles, RegressorChoice, read_code, regressor_choices

# The linked settings are parsed or checked together here. A setting in neither of the first two
# lists, such as a new one, is swept without any change to this module.
_LINKED_SETTINGS = ("null_model", "alternative", "estimator", "bootstrap", "resamples", "design")
_INNER_SETTINGS = ("regressors", "seed", "scale", "n")  # as in a table: the last varies fastest
_OTHER_SETTINGS = tuple(
    key for key in reversed(CELL_SETTINGS) if key not in (*_LINKED_SETTINGS, *_INNER_SETTINGS)
)
_CELLS_TRIED, _REPLICATIONS_TRIED = 10, 100  # to get a first value from a user's test


class Grid(NamedTuple):
    """A grid holds an experiment's cases, and what a run must report about them."""

    cases: tuple[Case, ...]
    omissions: tuple[str, ...]  # why some cells or some of their tests are left out
    notes: tuple[str, ...]  # on the user's files
    unused_designs: tuple[str, ...]  # which no fit or bootstrap allows for, even if known


class _Combination(NamedTuple):
    """A combination holds one value of each setting that decides which tests can run."""

    null: Model
    truth: Model
    estimator: Estimator
    bootstrap: BootstrapMethod
    resamples: int


def count_cells(values: SettingValues) -> int:
    """Return an upper bound on the cells that these settings give, without making them."""
    keys = CELL_SETTINGS.keys() - {"bootstrap", "resamples"}
    return math.prod(len(values.as_tuple(key)) for key in keys) * len(_bootstraps(values))


def expand_experiment(parts: Sequence[SettingValues], folder: Path) -> Grid:
    """Return an experiment's cases: the union of those of its parts, the entries of `cells`.

    Raise InputError for a test that no case can run, and for a case that can run no test.
    """
    code = read_code(parts[0], folder)
    regressors = [regressor_choices(values, folder) for values in parts]
    # The kind of value that a user's test returns shows only when a case runs. So first assume
    # p-values, which rule out no cell, and then build the cases again with the true kinds.
    cases, omissions, unused = _build_cases(
        parts, folder, code, regressors, defaultdict(lambda: PVALUE)
    )
    if any(case.user_inputs.tests for case in cases):
        with parts[0].locate_errors("tests"):
            returns = _detect_return_kinds(cases)
        cases, omissions, unused = _build_cases(parts, folder, code, regressors, returns)
    omissions += resample_omissions(parts[0], cases)
    notes = [note for choices in regressors for choice in choices for note in choice.notes]
    models = (model for values in parts for pair in _models(values, code) for model in pair)
    for model in dict.fromkeys(models):
        notes += notes_on_ignored_names(model, load_cached(code.distributions))
    return Grid(tuple(cases), tuple(dict.fromkeys(omissions)), tuple(notes), tuple(unused))


def _build_cases(
    parts: Sequence[SettingValues],
    folder: Path,
    code: CodeFiles,
    regressors: list[list[RegressorChoice]],
    returns: Mapping[str, str],
) -> tuple[list[Case], list[str], list[str]]:
    """Return the cases, omissions and unused designs, given what each user's test returns."""
    unsupported = {
        (part, combination): _unsupported_reasons(values, combination, code, returns)
        for part, values in enumerate(parts)
        for combination in _combinations(values, code)
    }
    reasons = [
        (test.name, reason) for by_test in unsupported.values() for test, reason in by_test.items()
    ]
    runs_somewhere = {name for name, reason in reasons if not reason}

    cases: list[Case] = []
    for (part, combination), by_test in unsupported.items():
        # Keep a test that runs nowhere, or all if none runs here, for `choose_procedure` to reject.
        kept = [
            test
            for test, reason in by_test.items()
            if not reason or test.name not in runs_somewhere
        ]
        procedure = _build_procedure(parts[part], combination, kept or by_test, regressors[part])
        for design in _designs(parts[part], code):
            base = _base_case(combination, design, procedure, code)
            cases += _sweep(base, parts[part], folder, regressors[part])
    also_ignored = any(False in values["design_known"] for values in parts)
    cases, omissions, unused = filter_by_design(parts[0], also_ignored, cases)
    omissions += [
        f"{name} is left out of some cells, as {reason}" for name, reason in reasons if reason
    ]
    return cases, omissions, unused


def _detect_return_kinds(cases: list[Case]) -> dict[str, str]:
    """Return the kind of value that each user's test returns, judged by its first value."""
    kinds = {}
    names = [test.name for case in cases for test in case.procedure.tests if test.user_function]
    for name in dict.fromkeys(names):
        # A strong signal seldom leaves a test without a value.
        likely = sorted(cases, key=lambda case: -case.cell.scale)[:_CELLS_TRIED]
        found = (case.return_kind(name, _REPLICATIONS_TRIED) for case in likely)
        kinds[name] = next(filter(None, found), NUMBER)
    return kinds


def _designs(values: SettingValues, code: CodeFiles) -> Iterable[Design]:
    """Return the distinct designs that the settings name."""
    with values.locate_errors("design"):
        designs = [parse_design(text, load_cached(code.others)) for text in values["design"]]
    return {design.name: design for design in designs}.values()


def _base_case(
    combination: _Combination, design: Design, procedure: Procedure, code: CodeFiles
) -> Case:
    """Return the case with these settings and the defaults of all others."""
    user_distributions, estimator = user_distributions_in(combination.truth), combination.estimator
    fitted_distributions = user_distributions_in(*procedure.named_models)
    other_user_functions = [
        part.user_function for part in (design, estimator) if part.user_function
    ]
    cell = Cell(
        null_model=combination.null.name,
        alternative=combination.truth.name,
        estimator=estimator.name,
        bootstrap=combination.bootstrap,
        resamples=combination.resamples,
        design=design.name,
        law_digest=_digest(code.distributions, user_distributions),
        null_digest=_digest(code.distributions, fitted_distributions),
        code_digest=_digest(code.others, other_user_functions),
    )
    user_inputs = UserInputs(
        distributions=code.distributions if user_distributions or fitted_distributions else (),
        tests=code.tests if any(test.user_function for test in procedure.tests) else (),
        design=code.others if design.user_function else (),
        estimator=code.others if estimator.user_function else (),
        returns=tuple((test.name, test.returns) for test in procedure.tests if test.decides),
    )
    if user_inputs.has_code:
        user_inputs = replace(user_inputs, depends_on=code.depends_on)
    return Case(cell, tuple(test.name for test in procedure.tests), procedure.lambdas, user_inputs)


def _digest(sources: Sources, functions: list[UserFunction]) -> str:
    """Return the digest of these functions for a cell's identity, or "" if there are none."""
    return code_digest(sources, *((f.source, f.base_name) for f in functions)) if functions else ""


def _sweep(
    base: Case, values: SettingValues, folder: Path, regressors: list[RegressorChoice]
) -> Iterator[Case]:
    """Yield a copy of the base case for each combination of the remaining settings."""
    inputs = base.user_inputs
    sample_needs_code = inputs.distributions or inputs.design or inputs.estimator
    files = {key: values[key] for key in ("law_file", "code_file")} if sample_needs_code else {}
    for other_values, X in product(product(*map(values.as_tuple, _OTHER_SETTINGS)), regressors):
        named = files | {"regressors": X.file}
        paths = tuple((key, str(folder / name)) for key, name in named.items() if name)
        user_inputs = replace(inputs, regressors=X.encoded, paths=paths)
        cell = replace(
            base.cell, **dict(zip(_OTHER_SETTINGS, other_values, strict=True)), regressors=X.columns
        )
        cell = replace(cell, regressors_digest=X.digest, regressors_file=X.file)
        for seed, scale, n in product(values["seed"], values["scale"], X.sizes):
            yield replace(
                base, cell=replace(cell, seed=seed, scale=scale, n=n), user_inputs=user_inputs
            )


def _combinations(values: SettingValues, code: CodeFiles) -> list[_Combination]:
    """Return each combination of a null, a true model, an estimator and a bootstrap."""
    with values.locate_errors("estimator"):
        estimators = [
            parse_estimator(text, load_cached(code.others)) for text in values["estimator"]
        ]
    distinct = {estimator.name: estimator for estimator in estimators}.values()
    lists = product(_models(values, code), distinct, _bootstraps(values))
    return [_Combination(*models, estimator, *bootstrap) for models, estimator, bootstrap in lists]


def _models(values: SettingValues, code: CodeFiles) -> Iterator[tuple[Model, Model]]:
    """Yield each pair of a null and a true model."""
    user_code = load_cached(code.distributions)
    for null_text, text in product(values["null_model"], values["alternative"]):
        with values.locate_errors("null_model"):
            null = parse_model(null_text, user_code, null=True)
        with values.locate_errors("alternative", "null_model"):
            truth = parse_truth(null_text if text.lower() == "null_model" else text, user_code)
        with values.locate_errors("scale_is"):
            for scale_is in values["scale_is"]:
                unit_of_scale(truth, scale_is)  # which refuses a model that has none
        yield null, truth


def _bootstraps(values: SettingValues) -> list[tuple[BootstrapMethod, int]]:
    """Return each bootstrap method with its number of resamples; only `full` can have several."""
    counts = {"warp": (1,), "full": values["resamples"], "none": (0,)}
    return [(kind, count) for kind in values["bootstrap"] for count in counts[kind]]


def _unsupported_reasons(
    values: SettingValues, combination: _Combination, code: CodeFiles, returns: Mapping[str, str]
) -> dict[HypothesisTest, str | None]:
    """Return each requested test with the reason why it is unsupported, or with None."""
    with values.locate_errors("tests"):
        names = values["tests"] or default_tests(combination.null)
        test_code, distributions = load_cached(code.tests), load_cached(code.distributions)
        tests = [parse_test(name, test_code, combination.truth, distributions) for name in names]
    tests = [
        with_return_kind(test, returns[test.name]) if test.user_function else test for test in tests
    ]
    asymptotic = not combination.resamples
    return {
        test: test.unsupported_reason(combination.null, combination.estimator, asymptotic)
        for test in tests
    }


def _build_procedure(
    values: SettingValues,
    combination: _Combination,
    tests: Iterable[HypothesisTest],
    regressors: list[RegressorChoice],
) -> Procedure:
    """Return the procedure of a combination, after checking that the samples are large enough."""
    with values.locate_errors():
        procedure = choose_procedure(
            combination.null,
            estimator=combination.estimator,
            tests=tests,
            lambdas=values["lambda"],
            asymptotic=not combination.resamples,
        )
    with values.locate_errors("n", "regressors"):
        for X in regressors:
            check_size(procedure, min(X.sizes), X.columns)
    return procedure
