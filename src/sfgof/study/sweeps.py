"""From the lists in an experiment's settings to its cases: one for each combination."""

import math
from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

from sfgof.choices.models import parse_model
from sfgof.choices.own import OwnFunctions
from sfgof.choices.procedure import check_size, choose_procedure
from sfgof.choices.tests import parse_test, usual_tests
from sfgof.core.estimators import ESTIMATORS
from sfgof.core.models import Model
from sfgof.core.procedure import Procedure
from sfgof.core.statistics import Test
from sfgof.errors import InputError
from sfgof.study.cases import Case, Supplied
from sfgof.study.cells import LATER_SETTINGS, Cell
from sfgof.study.own_code import code_digest, functions, own_laws_in, parse_truth, read_source
from sfgof.study.reader import Values

# The settings that every test allows at any value. The first varies most slowly.
_FREELY_SWEPT = (*LATER_SETTINGS, "max_ratio", "frontier", "regressors", "seed", "scale", "n")


class _Choice(NamedTuple):
    """One combination of the settings that decide which tests can run."""

    null: Model
    truth: Model
    estimator: str
    bootstrap: str
    resamples: int


def count_cells(values: Values) -> int:
    """At once, however many there are."""
    keys = "null_model", "alternative", "estimator", *_FREELY_SWEPT
    return math.prod(len(values.each(key)) for key in keys) * len(_bootstraps(values))


def expand(values: Values, folder: Path) -> tuple[tuple[Case, ...], tuple[str, ...]]:
    """The cases, and why some of them lack a test.

    A test that no case can run is refused, and so is a case that can run no test.
    """
    law_source, test_source = (_source(role, values, folder) for role in ("law", "test"))
    lists = product(_models(values, law_source), values["estimator"], _bootstraps(values))
    choices = [_Choice(null, truth, name, *bootstrap) for (null, truth), name, bootstrap in lists]
    obstacles = {choice: _obstacles(values, choice, functions(test_source)) for choice in choices}
    reasons = [(test.name, why) for found in obstacles.values() for test, why in found.items()]
    possible = {name for name, why in reasons if not why}

    cases = []
    for choice, found in obstacles.items():
        kept = [test for test, why in found.items() if not (why and test.name in possible)]
        procedure = _procedure(values, choice, kept or found)
        own_laws = own_laws_in(choice.truth)
        law_digest = code_digest(law_source, *own_laws) if own_laws else ""
        supplied = Supplied(
            laws=law_source if own_laws else "",
            tests=test_source if any(test.own for test in procedure.tests) else "",
            law_file=str(folder / values["law_file"]) if own_laws else "",
        )
        names = tuple(test.name for test in procedure.tests)
        cells = _cells(values, choice, law_digest)
        cases += [Case(cell, names, procedure.lambdas, supplied) for cell in cells]
    gaps = (f"{name} is left out of some cells, as {why}" for name, why in reasons if why)
    return tuple(cases), tuple(dict.fromkeys([*gaps, *_too_few_draws(values, cases)]))


def _cells(values: Values, choice: _Choice, law_digest: str) -> Iterator[Cell]:
    for combination in product(*map(values.each, _FREELY_SWEPT)):
        yield Cell(
            null_model=choice.null.name,
            alternative=choice.truth.name,
            estimator=choice.estimator,
            bootstrap=choice.bootstrap,
            resamples=choice.resamples,
            law_digest=law_digest,
            **dict(zip(_FREELY_SWEPT, combination, strict=True)),
        )


def _obstacles(values: Values, choice: _Choice, own: OwnFunctions) -> dict[Test, str | None]:
    """Each test that is asked for, with the reason why it cannot run, if there is one."""
    with values.blame("tests"):
        names = values["tests"] or usual_tests(choice.null)
        tests = [parse_test(name, own, choice.truth) for name in names]
    estimator, by_limit = ESTIMATORS[choice.estimator], not choice.resamples
    return {test: test.why_not(choice.null, estimator, by_limit) for test in tests}


def _procedure(values: Values, choice: _Choice, tests: Iterable[Test]) -> Procedure:
    with values.blame():
        procedure = choose_procedure(
            choice.null,
            estimator=choice.estimator,
            tests=tests,
            lambdas=values["lambda"],
            by_limit=not choice.resamples,
        )
    _check_rows(values, procedure)
    return procedure


def _bootstraps(values: Values) -> list[tuple[str, int]]:
    """Each bootstrap with its numbers of resamples, a setting that only the full one has."""
    counts = {"warp": (1,), "full": values["resamples"], "none": (0,)}
    return [(kind, count) for kind in values["bootstrap"] for count in counts[kind]]


def _models(values: Values, law_source: str) -> Iterator[tuple[Model, Model]]:
    """Each null with each truth."""
    for null_text, text in product(values["null_model"], values["alternative"]):
        with values.blame("null_model"):
            null = parse_model(null_text, functions(law_source), null=True)
        with values.blame("alternative", "null_model"):
            truth = parse_truth(
                null_text if text.lower() == "null_model" else text, functions(law_source)
            )
        yield null, truth


def _source(role: str, values: Values, folder: Path) -> str:
    with values.blame(key := f"{role}_file"):
        return read_source(folder / values[key], role) if values[key] else ""


def _too_few_draws(values: Values, cases: list[Case]) -> Iterator[str]:
    """Why a test is left out at a level at which it could never reject.

    That is refused if it leaves a test without any rate, or a cell without any at one level.
    """
    replications = values["replications"]
    able = {
        (kind, alpha, test): kind.cell.can_reject(test, alpha, replications)
        for kind in dict.fromkeys(case.kind for case in cases)
        for alpha in values["alpha"]
        for test in kind.procedure.tests
    }
    tests_with_rate = {test.name for (_, _, test), can in able.items() if can}
    cells_with_rate = {(kind, alpha) for (kind, alpha, _), can in able.items() if can}
    for kind, alpha, test in (key for key, can in able.items() if not can):
        key = "replications" if kind.cell.warp else "resamples"
        too_few = f"{kind.cell.draws(replications)} {key} are too few for"
        needed = kind.cell.draws_needed(test, alpha)
        with values.blame(key, "alpha"):
            if (kind, alpha) not in cells_with_rate:
                raise InputError(f"{too_few} alpha = {alpha:g}. Use at least {needed}.")
            if test.name not in tests_with_rate:
                raise InputError(
                    f"{too_few} {test.name} ever to reject at alpha = {alpha:g}, as it has two "
                    f"tails. Use at least {needed}."
                )
        yield f"{test.name} is left out where {too_few} it ever to reject at alpha = {alpha:g}"


def _check_rows(values: Values, procedure: Procedure) -> None:
    n, regressors = min(values["n"]), max(values["regressors"])
    with values.blame("n", "regressors"):
        if n < regressors + 10:
            raise InputError(f"n must be at least regressors + 10 = {regressors + 10}.")
        check_size(procedure, n, regressors)
