"""A study: its experiments with every setting resolved and checked against the others."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import accumulate, product
from pathlib import Path
from typing import Any
from unicodedata import normalize

from sfgof.core.estimators import ESTIMATORS
from sfgof.core.models import Model, OwnFunctions, parse_model
from sfgof.core.procedure import Procedure, parse_test, usual_tests
from sfgof.core.statistics import Test
from sfgof.errors import InputError
from sfgof.study.cases import Case
from sfgof.study.cells import Cell
from sfgof.study.own_code import code_digest, functions, own_laws_in, parse_truth, read_source
from sfgof.study.reader import Entries, Entry, read_overrides, read_study, read_text
from sfgof.study.schema import MAX_SHARDS, NAME, RESERVED_NAMES, SETTINGS

MAX_SHARD_ROWS = 200_000  # bounds a job's memory
PAPER_DESIGN = {"estimator": "ml", "bootstrap": "warp", "regressors": 0, "frontier": "production"}


_SWEPT = ("null_model", "alternative", "estimator", "max_ratio", "frontier", "regressors", "seed")


@dataclass(frozen=True)
class Experiment:
    """One table: every combination of the values of its settings."""

    name: str
    caption: str
    compare_with_paper: bool | None
    cases: tuple[Case, ...]
    gaps: tuple[str, ...]  # why some of its cells lack a test
    alphas: tuple[float, ...]
    replications: int
    shard_size: int

    def compares(self, cell: Cell) -> bool:
        if self.compare_with_paper is None:
            return PAPER_DESIGN.items() <= cell.settings.items()
        return self.compare_with_paper


@dataclass(frozen=True)
class Study:
    name: str
    experiments: tuple[Experiment, ...]
    job_minutes: float
    keep_shards_from: tuple[str, ...]
    text: str = field(compare=False)  # of its file, with any overrides, for the report


def load_study(path: Path, overrides: Iterable[str] = ()) -> Study:
    """Read and check a study file. `key=value` overrides win over everything in it."""
    text, overrides = read_text(path), list(overrides)
    top, listed = read_study(text, path)
    forced = read_overrides(overrides)
    values = _Values(top | forced, str(path))

    name = values["name"] or normalize("NFC", path.stem)
    with values.blame("name"):
        if NAME.convert(name) is None:
            raise InputError(f"{NAME.complaint('name', name)} Add a line such as `name: mine`.")
        if name.casefold() in RESERVED_NAMES:
            raise InputError(f"results/{name} has another use. Choose another `name`.")

    listed = listed or {name: Entry({}, str(path))}
    each = [_Values(top | own | forced, place, label) for label, (own, place) in listed.items()]
    _check_shards(
        each, [_count_cells(v) * math.ceil(v["replications"] / v["shard_size"]) for v in each]
    )
    experiments = tuple(_experiment(values, path.parent) for values in each)
    # Many tests make shards shorter, and so more.
    _check_shards(
        each, [len(e.cases) * math.ceil(e.replications / e.shard_size) for e in experiments]
    )
    text = text.rstrip() + "".join(f"\n# Overridden: {override}" for override in overrides)
    return Study(name, experiments, values["job_minutes"], values["keep_shards_from"], text)


@dataclass(frozen=True)
class _Values:
    """Settings with their defaults filled in."""

    entries: Entries
    place: str
    experiment: str = ""

    def __getitem__(self, key: str) -> Any:
        return self.entries[key].value if key in self.entries else SETTINGS[key].default

    @contextmanager
    def blame(self, *keys: str) -> Iterator[None]:
        """Prefix an error with the place of the first of these settings that was given."""
        try:
            yield
        except InputError as error:
            place = next((self.entries[k].place for k in keys if k in self.entries), self.place)
            within = f" (experiment {self.experiment})" if self.experiment else ""
            raise InputError(f"{place}{within}: {error}") from None


def _bootstraps(values: _Values) -> list[tuple[str, int]]:
    """Each bootstrap with its numbers of resamples, a setting that only the full one has."""
    counts = {"warp": (1,), "full": values["resamples"], "none": (0,)}
    return [(kind, count) for kind in values["bootstrap"] for count in counts[kind]]


def _count_cells(values: _Values) -> int:
    return math.prod(len(values[key]) for key in (*_SWEPT, "scale", "n")) * len(_bootstraps(values))


def _check_shards(experiments: list[_Values], counts: list[int]) -> None:
    for values, total in zip(experiments, accumulate(counts), strict=True):
        if total > MAX_SHARDS:
            raise InputError(
                f"{values.place}: with '{values.experiment}' the study reaches {total:,} shards; "
                f"the limit is {MAX_SHARDS:,}. Shorten its lists, raise shard_size, or split it."
            )


def _experiment(values: _Values, folder: Path) -> Experiment:
    law_source, test_source = (_source(role, values, folder) for role in ("law", "test"))
    _check_resolution(values)
    cases: dict[Cell, Case] = {}
    combinations = list(
        product(_models(values, law_source), values["estimator"], _bootstraps(values))
    )
    procedures, gaps = _procedures(values, combinations, functions(test_source))
    for ((null, truth), estimator, (bootstrap, resamples)), procedure in zip(
        combinations, procedures, strict=True
    ):
        _check_rows(values, procedure)
        own_laws = own_laws_in(truth)
        law_digest = code_digest(law_source, *own_laws) if own_laws else ""
        others = (
            values[key] for key in ("max_ratio", "frontier", "regressors", "seed", "scale", "n")
        )
        for max_ratio, frontier, regressors, seed, scale, n in product(*others):
            design = frontier, regressors, estimator, bootstrap, resamples, max_ratio, seed
            cell = Cell(null.name, truth.name, scale, n, *design, law_digest)
            cases[cell] = Case(
                cell,
                tuple(test.name for test in procedure.tests),
                procedure.lambdas,
                law_source if own_laws else "",
                test_source if any(test.own for test in procedure.tests) else "",
                str(folder / values["law_file"]) if own_laws else "",
            )
    widest = max(len(case.columns) for case in cases.values())
    return Experiment(
        name=values.experiment,
        caption=values["caption"] or "",
        compare_with_paper=values["compare_with_paper"],
        cases=tuple(cases.values()),
        gaps=gaps,
        alphas=values["alpha"],
        replications=values["replications"],
        shard_size=min(values["shard_size"], MAX_SHARD_ROWS // widest),
    )


def _models(values: _Values, law_source: str) -> Iterator[tuple[Model, Model]]:
    """Each null with each truth."""
    for null_text, text in product(values["null_model"], values["alternative"]):
        with values.blame("null_model"):
            null = parse_model(null_text, functions(law_source), null=True)
        with values.blame("alternative", "null_model"):
            truth = parse_truth(
                null_text if text.lower() == "null_model" else text, functions(law_source)
            )
        yield null, truth


def _procedures(
    values: _Values, combinations: list[Any], own: OwnFunctions
) -> tuple[list[Procedure], tuple[str, ...]]:
    """That of each combination, without the tests that it rules out, and the reasons for those.

    A test that no combination can run is refused, and so is a combination that can run no test.
    """
    verdicts: list[dict[Test, str | None]] = []
    for (null, truth), estimator, (_, resamples) in combinations:
        with values.blame("tests"):
            tests = [parse_test(name, own, truth) for name in values["tests"] or usual_tests(null)]
        verdicts.append({t: t.why_not(null, ESTIMATORS[estimator], not resamples) for t in tests})
    possible = {test.name for verdict in verdicts for test, reason in verdict.items() if not reason}

    procedures = []
    for ((null, _), estimator, (_, resamples)), verdict in zip(combinations, verdicts, strict=True):
        kept = [test for test, reason in verdict.items() if not (reason and test.name in possible)]
        with values.blame():
            procedures.append(
                Procedure.create(
                    null,
                    estimator=estimator,
                    tests=kept or verdict,
                    lambdas=values["lambda"],
                    by_limit=not resamples,
                )
            )
    gaps = (
        f"{t.name} is left out of some cells, as {why}"
        for v in verdicts
        for t, why in v.items()
        if why
    )
    return procedures, tuple(dict.fromkeys(gaps))


def _source(role: str, values: _Values, folder: Path) -> str:
    with values.blame(key := f"{role}_file"):
        return read_source(folder / values[key], role) if values[key] else ""


def _check_resolution(values: _Values) -> None:
    """Refuse a bootstrap whose smallest p-value is above the level."""
    alpha = min(values["alpha"])
    least = math.ceil(round(1 / alpha, 9))
    for bootstrap, key, given, needed in [
        ("warp", "replications", values["replications"], least),
        ("full", "resamples", min(values["resamples"]), least - 1),
    ]:
        with values.blame(key, "alpha"):
            if bootstrap in values["bootstrap"] and given < needed:
                raise InputError(
                    f"{given} {key} are too few for alpha = {alpha:g}. Use at least {needed}."
                )


def _check_rows(values: _Values, procedure: Procedure) -> None:
    n, regressors = min(values["n"]), max(values["regressors"])
    with values.blame("n", "regressors"):
        if n < regressors + 10:
            raise InputError(f"n must be at least regressors + 10 = {regressors + 10}.")
        procedure.check_size(n, regressors)
