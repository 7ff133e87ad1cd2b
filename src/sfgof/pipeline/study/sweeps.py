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
from sfgof.core.statistics import HypothesisTest
from sfgof.core.statistics.definition import NUMBER, PVALUE
from sfgof.extensions.code_digests import code_digest
from sfgof.extensions.combinations import check_size, choose_procedure
from sfgof.extensions.designs import parse_design
from sfgof.extensions.estimators import parse_estimator
from sfgof.extensions.functions import UserFunction
from sfgof.extensions.loading import declared
from sfgof.extensions.models import parse_model, parse_truth, user_laws_in
from sfgof.extensions.statistics import parse_test, usual_tests
from sfgof.extensions.user_inputs import Sources, Supplied
from sfgof.extensions.user_tests import returning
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
    gaps: tuple[str, ...]  # why some cells or some of their tests are left out
    notes: tuple[str, ...]  # on the user's files


class _Choice(NamedTuple):
    """One combination of the settings that decide which tests can run."""

    null: Model
    truth: Model
    estimator: Estimator
    bootstrap: str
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
    cases, gaps = _cases(parts, folder, code, regressors, defaultdict(lambda: PVALUE))
    if any(case.supplied.tests for case in cases):
        with parts[0].blame("tests"):
            returns = _kinds_returned(cases)
        cases, gaps = _cases(parts, folder, code, regressors, returns)
    gaps += too_few_resamples(parts[0], cases)
    notes = tuple(note for choices in regressors for choice in choices for note in choice.notes)
    return Grid(tuple(cases), tuple(dict.fromkeys(gaps)), notes)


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
    cases, gaps = fit_to_designs(parts[0], also_ignored, cases)
    return cases, gaps + [
        f"{name} is left out of some cells, as {why}" for name, why in reasons if why
    ]


def _kinds_returned(cases: list[Case]) -> dict[str, str]:
    """What each of the user's tests returns, by the first sample on which it has a value."""
    kinds = {}
    for name in dict.fromkeys(
        test.name for case in cases for test in case.procedure.tests if test.own
    ):
        # A strong signal seldom leaves a test without a value.
        likely = sorted(cases, key=lambda case: -case.cell.scale)[:_CELLS_TRIED]
        found = (case.kind_returned(name, _REPLICATIONS_TRIED) for case in likely)
        kinds[name] = next(filter(None, found), NUMBER)
    return kinds


def _designs(values: Values, code: Code) -> Iterable[Design]:
    with values.blame("design"):
        designs = [parse_design(text, declared(code.others)) for text in values["design"]]
    return {design.name: design for design in designs}.values()


def _first_case(choice: _Choice, design: Design, procedure: Procedure, code: Code) -> Case:
    """The case of these settings and the defaults of all others."""
    own_laws, estimator = user_laws_in(choice.truth), choice.estimator
    own_others = [part.own for part in (design, estimator) if part.own]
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
    supplied = Supplied(
        laws=code.laws if own_laws else (),
        tests=code.tests if any(test.own for test in procedure.tests) else (),
        design=code.others if design.own else (),
        estimator=code.others if estimator.own else (),
        returns=tuple((test.name, test.returns) for test in procedure.tests if test.decides),
    )
    if supplied.has_code:
        supplied = replace(supplied, depends_on=code.depends_on)
    return Case(cell, tuple(test.name for test in procedure.tests), procedure.lambdas, supplied)


def _digest(sources: Sources, functions: list[UserFunction]) -> str:
    """Return what a cell's identity holds of these functions."""
    return code_digest(sources, *((f.source, f.word) for f in functions)) if functions else ""


def _sweep(
    first: Case, values: Values, folder: Path, regressors: list[RegressorChoice]
) -> Iterator[Case]:
    """The case at each combination of the remaining settings."""
    draws_own = first.supplied.laws or first.supplied.design or first.supplied.estimator
    files = {key: values[key] for key in ("law_file", "code_file")} if draws_own else {}
    for free, X in product(product(*map(values.each, _FREE)), regressors):
        named = files | {"regressors": X.file}
        paths = tuple((key, str(folder / name)) for key, name in named.items() if name)
        supplied = replace(first.supplied, regressors=X.numbers, paths=paths)
        cell = replace(first.cell, **dict(zip(_FREE, free, strict=True)), regressors=X.columns)
        cell = replace(cell, regressors_digest=X.digest, regressors_file=X.file)
        for seed, scale, n in product(values["seed"], values["scale"], X.sizes):
            yield replace(first, cell=replace(cell, seed=seed, scale=scale, n=n), supplied=supplied)


def _choices(values: Values, code: Code) -> list[_Choice]:
    with values.blame("estimator"):
        estimators = [parse_estimator(text, declared(code.others)) for text in values["estimator"]]
    distinct = {estimator.name: estimator for estimator in estimators}.values()
    lists = product(_models(values, code), distinct, _bootstraps(values))
    return [_Choice(*models, estimator, *bootstrap) for models, estimator, bootstrap in lists]


def _models(values: Values, code: Code) -> Iterator[tuple[Model, Model]]:
    """Each null with each truth."""
    own_laws = declared(code.laws)
    for null_text, text in product(values["null_model"], values["alternative"]):
        with values.blame("null_model"):
            null = parse_model(null_text, own_laws, null=True)
        with values.blame("alternative", "null_model"):
            truth = parse_truth(null_text if text.lower() == "null_model" else text, own_laws)
        yield null, truth


def _bootstraps(values: Values) -> list[tuple[str, int]]:
    """Each bootstrap with its number of resamples. Only the full one can have several."""
    counts = {"warp": (1,), "full": values["resamples"], "none": (0,)}
    return [(kind, count) for kind in values["bootstrap"] for count in counts[kind]]


def _obstacles(
    values: Values, choice: _Choice, code: Code, returns: Mapping[str, str]
) -> dict[HypothesisTest, str | None]:
    """Each test that is asked for, with the reason why it cannot run, if there is one."""
    with values.blame("tests"):
        names = values["tests"] or usual_tests(choice.null)
        tests = [parse_test(name, declared(code.tests), choice.truth) for name in names]
    tests = [returning(test, returns[test.name]) if test.own else test for test in tests]
    by_limit = not choice.resamples
    return {test: test.why_not(choice.null, choice.estimator, by_limit) for test in tests}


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
            by_limit=not choice.resamples,
        )
    with values.blame("n", "regressors"):
        for X in regressors:
            check_size(procedure, min(X.sizes), X.columns)
    return procedure
