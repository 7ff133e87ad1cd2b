"""From the lists in an experiment's settings to its cases: one for each combination."""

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
from sfgof.extensions.models import parse_model, parse_truth, user_distributions_in
from sfgof.extensions.statistics import default_tests, parse_test
from sfgof.extensions.user_inputs import Sources, UserInputs
from sfgof.extensions.user_tests import with_return_kind
from sfgof.pipeline.study.cases import Case
from sfgof.pipeline.study.cells import CELL_SETTINGS, Cell
from sfgof.pipeline.study.omissions import fit_to_designs, too_few_resamples
from sfgof.pipeline.study.reader import Values
from sfgof.pipeline.study.user_files import Code, RegressorChoice, read_code, regressor_choices

# These are read or checked together here. Any other setting of a cell is swept as it stands.
_LINKED = ("null_model", "alternative", "estimator", "bootstrap", "resamples", "design")
_INNER = ("regressors", "seed", "scale", "n")  # in a table's order: the last varies fastest
_FREE = tuple(key for key in reversed(CELL_SETTINGS) if key not in (*_LINKED, *_INNER))
_CELLS_TRIED, _REPLICATIONS_TRIED = 10, 100  # for a first answer from a user's test


class Grid(NamedTuple):
    """An experiment's cases, and what a run must say about them."""

    cases: tuple[Case, ...]
    omissions: tuple[str, ...]  # why some cells or some of their tests are left out
    notes: tuple[str, ...]  # on the user's files


class _Choice(NamedTuple):
    """One combination of the settings that decide which tests can run."""

    null: Model
    truth: Model
    estimator: Estimator
    bootstrap: BootstrapMethod
    resamples: int


def count_cells(values: Values) -> int:
    """The most cells that these settings can give, found without making them."""
    keys = CELL_SETTINGS.keys() - {"bootstrap", "resamples"}
    return math.prod(len(values.each(key)) for key in keys) * len(_bootstraps(values))


def expand(parts: Sequence[Values], folder: Path) -> Grid:
    """An experiment's cases: the union of those of its parts, which are the entries of `cells`.

    A test that no case can run is refused, and so is a case that can run no test.
    """
    code = read_code(parts[0], folder)
    regressors = [regressor_choices(values, folder) for values in parts]
    # What a user's test returns shows only in a case. Until then, nothing stands in its way.
    cases, omissions = _cases(parts, folder, code, regressors, defaultdict(lambda: PVALUE))
    if any(case.user_inputs.tests for case in cases):
        with parts[0].blame("tests"):
            returns = _kinds_returned(cases)
        cases, omissions = _cases(parts, folder, code, regressors, returns)
    omissions += too_few_resamples(parts[0], cases)
    notes = tuple(note for choices in regressors for choice in choices for note in choice.notes)
    return Grid(tuple(cases), tuple(dict.fromkeys(omissions)), notes)


def _cases(
    parts: Sequence[Values],
    folder: Path,
    code: Code,
    regressors: list[list[RegressorChoice]],
    returns: Mapping[str, str],
) -> tuple[list[Case], list[str]]:
    """The cases if the user's tests return these kinds of answer, and why others are left out."""
    obstacles = {
        (part, choice): _obstacles(values, choice, code, returns)
        for part, values in enumerate(parts)
        for choice in _choices(values, code)
    }
    reasons = [(test.name, why) for by_test in obstacles.values() for test, why in by_test.items()]
    runs_somewhere = {name for name, why in reasons if not why}

    cases: list[Case] = []
    for (part, choice), by_test in obstacles.items():
        # What cannot simply be left out stays in, for `choose_procedure` to refuse.
        kept = [test for test, why in by_test.items() if not why or test.name not in runs_somewhere]
        procedure = _checked_procedure(parts[part], choice, kept or by_test, regressors[part])
        for design in _designs(parts[part], code):
            first = _first_case(choice, design, procedure, code)
            cases += _sweep(first, parts[part], folder, regressors[part])
    also_ignored = any(False in values["design_known"] for values in parts)
    cases, omissions = fit_to_designs(parts[0], also_ignored, cases)
    return cases, omissions + [
        f"{name} is left out of some cells, as {why}" for name, why in reasons if why
    ]


def _kinds_returned(cases: list[Case]) -> dict[str, str]:
    """What each of the user's tests returns, by the first sample on which it has a value."""
    kinds = {}
    for name in dict.fromkeys(
        test.name for case in cases for test in case.procedure.tests if test.user_function
    ):
        # A strong signal seldom leaves a test without a value.
        likely = sorted(cases, key=lambda case: -case.cell.scale)[:_CELLS_TRIED]
        found = (case.return_kind(name, _REPLICATIONS_TRIED) for case in likely)
        kinds[name] = next(filter(None, found), NUMBER)
    return kinds


def _designs(values: Values, code: Code) -> Iterable[Design]:
    with values.blame("design"):
        designs = [parse_design(text, load_cached(code.others)) for text in values["design"]]
    return {design.name: design for design in designs}.values()


def _first_case(choice: _Choice, design: Design, procedure: Procedure, code: Code) -> Case:
    """The case of these settings and the defaults of all others."""
    own_laws, estimator = user_distributions_in(choice.truth), choice.estimator
    own_others = [part.user_function for part in (design, estimator) if part.user_function]
    cell = Cell(
        null_model=choice.null.name,
        alternative=choice.truth.name,
        estimator=estimator.name,
        bootstrap=choice.bootstrap,
        resamples=choice.resamples,
        design=design.name,
        law_digest=_digest(code.laws, own_laws),
        code_digest=_digest(code.others, own_others),
    )
    user_inputs = UserInputs(
        distributions=code.laws if own_laws else (),
        tests=code.tests if any(test.user_function for test in procedure.tests) else (),
        design=code.others if design.user_function else (),
        estimator=code.others if estimator.user_function else (),
        returns=tuple((test.name, test.returns) for test in procedure.tests if test.decides),
    )
    if user_inputs.has_code:
        user_inputs = replace(user_inputs, depends_on=code.depends_on)
    return Case(cell, tuple(test.name for test in procedure.tests), procedure.lambdas, user_inputs)


def _digest(sources: Sources, functions: list[UserFunction]) -> str:
    """Return what a cell's identity holds of these functions."""
    return code_digest(sources, *((f.source, f.base_name) for f in functions)) if functions else ""


def _sweep(
    first: Case, values: Values, folder: Path, regressors: list[RegressorChoice]
) -> Iterator[Case]:
    """The case at each combination of the remaining settings."""
    draws_own = (
        first.user_inputs.distributions or first.user_inputs.design or first.user_inputs.estimator
    )
    files = {key: values[key] for key in ("law_file", "code_file")} if draws_own else {}
    for free, X in product(product(*map(values.each, _FREE)), regressors):
        named = files | {"regressors": X.file}
        paths = tuple((key, str(folder / name)) for key, name in named.items() if name)
        user_inputs = replace(first.user_inputs, regressors=X.numbers, paths=paths)
        cell = replace(first.cell, **dict(zip(_FREE, free, strict=True)), regressors=X.columns)
        cell = replace(cell, regressors_digest=X.digest, regressors_file=X.file)
        for seed, scale, n in product(values["seed"], values["scale"], X.sizes):
            yield replace(
                first, cell=replace(cell, seed=seed, scale=scale, n=n), user_inputs=user_inputs
            )


def _choices(values: Values, code: Code) -> list[_Choice]:
    with values.blame("estimator"):
        estimators = [
            parse_estimator(text, load_cached(code.others)) for text in values["estimator"]
        ]
    distinct = {estimator.name: estimator for estimator in estimators}.values()
    lists = product(_models(values, code), distinct, _bootstraps(values))
    return [_Choice(*models, estimator, *bootstrap) for models, estimator, bootstrap in lists]


def _models(values: Values, code: Code) -> Iterator[tuple[Model, Model]]:
    """Each null with each truth."""
    own_laws = load_cached(code.laws)
    for null_text, text in product(values["null_model"], values["alternative"]):
        with values.blame("null_model"):
            null = parse_model(null_text, own_laws, null=True)
        with values.blame("alternative", "null_model"):
            truth = parse_truth(null_text if text.lower() == "null_model" else text, own_laws)
        yield null, truth


def _bootstraps(values: Values) -> list[tuple[BootstrapMethod, int]]:
    """Each bootstrap with its number of resamples. Only the full one can have several."""
    counts = {"warp": (1,), "full": values["resamples"], "none": (0,)}
    return [(kind, count) for kind in values["bootstrap"] for count in counts[kind]]


def _obstacles(
    values: Values, choice: _Choice, code: Code, returns: Mapping[str, str]
) -> dict[HypothesisTest, str | None]:
    """Each test that is asked for, with the reason why it cannot run, if there is one."""
    with values.blame("tests"):
        names = values["tests"] or default_tests(choice.null)
        tests = [parse_test(name, load_cached(code.tests), choice.truth) for name in names]
    tests = [
        with_return_kind(test, returns[test.name]) if test.user_function else test for test in tests
    ]
    asymptotic = not choice.resamples
    return {
        test: test.unsupported_reason(choice.null, choice.estimator, asymptotic) for test in tests
    }


def _checked_procedure(
    values: Values,
    choice: _Choice,
    tests: Iterable[HypothesisTest],
    regressors: list[RegressorChoice],
) -> Procedure:
    with values.blame():
        procedure = choose_procedure(
            choice.null,
            estimator=choice.estimator,
            tests=tests,
            lambdas=values["lambda"],
            asymptotic=not choice.resamples,
        )
    with values.blame("n", "regressors"):
        for X in regressors:
            check_size(procedure, min(X.sizes), X.columns)
    return procedure
