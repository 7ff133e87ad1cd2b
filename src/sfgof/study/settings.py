"""A study: its experiments with every setting resolved and checked against the others."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unicodedata import normalize

from sfgof.core.models import parse_model
from sfgof.core.procedure import Procedure, parse_test
from sfgof.errors import InputError
from sfgof.study.cases import Case
from sfgof.study.cells import Cell
from sfgof.study.own_code import check_repeatable, code_digest, functions, own_laws_in, read_source
from sfgof.study.reader import Entries, read_overrides, read_study
from sfgof.study.schema import MAX_SHARDS, NAME, RESERVED_NAMES, SETTINGS

MAX_SHARD_ROWS = 200_000  # bounds a job's memory
PAPER_DESIGN = {"estimator": "ml", "bootstrap": "warp", "regressors": 0, "frontier": "production"}


@dataclass(frozen=True)
class Experiment:
    """One table."""

    name: str
    caption: str
    compared: bool
    cases: tuple[Case, ...]
    alphas: tuple[float, ...]
    replications: int
    shard_size: int


@dataclass(frozen=True)
class Study:
    name: str
    experiments: tuple[Experiment, ...]
    job_minutes: float
    keep_shards_from: tuple[str, ...]


def load_study(path: Path, overrides: Iterable[str] = ()) -> Study:
    """Read and check a study file. `key=value` overrides win over everything in it."""
    top, listed = read_study(path)
    forced = read_overrides(overrides)
    values = _Values(top | forced, str(path))

    name = values["name"] or normalize("NFC", path.stem)
    with values.blame("name"):
        if NAME.convert(name) is None:
            raise InputError(f"{NAME.complaint('name', name)} Add a line such as `name: mine`.")
        if name.casefold() in RESERVED_NAMES:
            raise InputError(f"results/{name} has another use. Choose another `name`.")

    experiments = []
    shards = 0
    for label, (own, place) in listed.items():
        experiment = _experiment(label, _Values(top | own | forced, place, label), path.parent)
        experiments.append(experiment)
        shards += len(experiment.cases) * math.ceil(experiment.replications / experiment.shard_size)
        if shards > MAX_SHARDS:
            raise InputError(
                f"{place}: with '{label}' the study reaches {shards:,} shards; the limit is "
                f"{MAX_SHARDS:,}. Raise shard_size, or split the study."
            )
    return Study(name, tuple(experiments), values["job_minutes"], values["keep_shards_from"])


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


def _experiment(name: str, values: _Values, folder: Path) -> Experiment:
    law_source, test_source = (_source(role, values, folder) for role in ("law", "test"))
    with values.blame("null_model"):
        null = parse_model(values["null_model"], functions(law_source), null=True)
    with values.blame("alternative", "null_model"):
        truth = parse_model(values["alternative"] or values["null_model"], functions(law_source))
        if truth.free_shape:
            raise InputError(
                f"Samples cannot be drawn from {truth.name}, which has no shape. "
                f"Name an alternative with one, such as {truth.inefficiency.name}(2)."
            )
        if own_laws := own_laws_in(truth):
            check_repeatable(truth)
    with values.blame("tests"):
        tests = values["tests"] and [parse_test(t, functions(test_source)) for t in values["tests"]]
    with values.blame():
        procedure = Procedure.create(
            null,
            frontier=values["frontier"],
            estimator=values["estimator"],
            max_ratio=values["max_ratio"],
            tests=tests,
            lambdas=values["lambda"],
        )
    _check_sizes(values, procedure)

    shared = {key: values[key] for key in (*PAPER_DESIGN, "max_ratio", "seed")}
    shared |= {"resamples": values["resamples"] if values["bootstrap"] == "full" else 1}
    shared |= {"law_digest": code_digest(law_source, *own_laws) if own_laws else ""}
    compared = values["compare_with_paper"]
    cases = tuple(
        Case(
            Cell(null.name, truth.name, scale, n, **shared),
            tuple(test.name for test in procedure.tests),
            procedure.lambdas,
            law_source if own_laws else "",
            test_source if any(test.own for test in procedure.tests) else "",
        )
        for scale in values["scale"]
        for n in values["n"]
    )
    return Experiment(
        name=name,
        caption=values["caption"] or "",
        compared=PAPER_DESIGN.items() <= shared.items() if compared is None else compared,
        cases=cases,
        alphas=values["alpha"],
        replications=values["replications"],
        shard_size=min(values["shard_size"], MAX_SHARD_ROWS // len(cases[0].columns)),
    )


def _source(role: str, values: _Values, folder: Path) -> str:
    with values.blame(key := f"{role}_file"):
        return read_source(folder / values[key], role) if values[key] else ""


def _check_sizes(values: _Values, procedure: Procedure) -> None:
    alpha = min(values["alpha"])
    key, least = "replications", math.ceil(round(1 / alpha, 9))
    if values["bootstrap"] == "full":  # no p-value is below 1 / (resamples + 1)
        key, least = "resamples", least - 1
    with values.blame(key, "alpha"):
        if values[key] < least:
            raise InputError(
                f"{values[key]} {key} are too few for alpha = {alpha:g}. Use at least {least}."
            )
    with values.blame("n", "regressors"):
        if min(values["n"]) < values["regressors"] + 10:
            raise InputError(f"n must be at least regressors + 10 = {values['regressors'] + 10}.")
        procedure.check_size(min(values["n"]), values["regressors"])
