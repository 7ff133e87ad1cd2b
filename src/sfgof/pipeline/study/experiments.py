"""Load a study: its experiments, with every setting resolved and checked against the others."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from io import StringIO
from itertools import chain
from pathlib import Path
from typing import Any
from unicodedata import normalize

from ruamel.yaml import YAML

from sfgof.core.statistics import TESTS
from sfgof.errors import InputError
from sfgof.extensions.user_inputs import Source
from sfgof.pipeline.study.cases import Case
from sfgof.pipeline.study.declarations import NAME
from sfgof.pipeline.study.presentation import Axis, Presentation, Presenter
from sfgof.pipeline.study.reader import (
    LocatedValue,
    SettingValues,
    read_overrides,
    read_study,
    read_text,
)
from sfgof.pipeline.study.repeatability import notes_on_same_draws
from sfgof.pipeline.study.settings import MAX_SHARDS, RESERVED_NAMES
from sfgof.pipeline.study.sweeps import count_cells, expand_experiment
from sfgof.pipeline.study.user_files import StudyFiles, study_files

MAX_SHARD_ROWS = 200_000  # bounds a job's memory
_JINJA_SUFFIXES = (".j2", ".jinja", ".jinja2")


@dataclass(frozen=True)
class Experiment:
    """An experiment gives one table, from all combinations of its settings or those in `cells`."""

    name: str
    caption: str
    caption_latex: str
    template: Source | None
    presentation: Presentation
    plots: tuple[Axis, ...]
    compare_with_paper: bool | None
    cases: tuple[Case, ...]
    omissions: tuple[str, ...]  # why some of its cells lack a test
    notes: tuple[str, ...]  # on the files that it names
    alphas: tuple[float, ...]
    replications: int
    shard_size: int

    @property
    def shard_count(self) -> int:
        """Return the number of shards that its cases need, if none is stored yet."""
        return len(self.cases) * math.ceil(self.replications / self.shard_size)


@dataclass(frozen=True)
class Study:
    """A study holds everything that one study file asks for."""

    name: str
    experiments: tuple[Experiment, ...]
    documents: Mapping[str, Source] = field(hash=False)  # each template, by its result's name
    job_minutes: float
    keep_shards_from: tuple[str, ...]
    file: str = field(compare=False)  # its path
    text: str = field(compare=False)  # of its file, with any overrides, for the report
    overrides: tuple[str, ...] = field(compare=False)
    user_files: StudyFiles = field(compare=False)

    @property
    def notes(self) -> list[str]:
        """Return the notes and warnings that a run prints before it starts."""
        notes = [
            f"In {experiment.name}, {omission}."
            for experiment in self.experiments
            for omission in experiment.omissions
        ]
        notes += dict.fromkeys(note for each in self.experiments for note in each.notes)
        cases = [case for experiment in self.experiments for case in experiment.cases]
        if any(case.cell.regressors and case.cell.estimator == "ml" for case in cases):
            notes.append(
                "With regressors, the sizes of `estimator: ml` can be far off; "
                "`estimator: penalised` keeps them."
            )
        return notes + notes_on_same_draws(cases)


def load_study(path: Path, overrides: Iterable[str] = ()) -> Study:
    """Read and check a study file. `key=value` overrides win over everything in it."""
    return parse_study(read_text(path), path, list(overrides))


def study_from_config(config: Mapping[str, Any]) -> Study:
    """Return the study in a Snakemake `config`, with paths relative to the working directory."""
    writer = YAML(typ="safe", pure=True)
    writer.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    plain = json.loads(json.dumps({"name": "study", **config}, default=str))
    text = StringIO()
    writer.dump(plain, text)
    return parse_study(text.getvalue(), Path("config"), [])


def parse_study(text: str, path: Path, overrides: list[str]) -> Study:
    """Parse and check a study's text. Its files are looked up in the folder of `path`."""
    top, named = read_study(text, path)
    overridden = read_overrides(overrides)
    values = SettingValues(top | overridden, str(path))

    name = values["name"] or normalize("NFC", path.stem)
    with values.locate_errors("name"):
        if NAME.convert(name) is None:
            raise InputError(f"{NAME.error_message('name', name)} Add a line such as `name: mine`.")
        if name.casefold() in RESERVED_NAMES:
            raise InputError(f"results/{name} has another use. Choose another `name`.")

    named = named or {name: LocatedValue({}, str(path))}
    # Check the limit on shards twice: by a quick estimate, and exactly once the cases are known.
    parts_by_experiment, shards = [], 0
    for label, (local, location) in named.items():
        cells = _cell_entries(top | local | overridden)
        parts = [SettingValues(top | local | cell | overridden, location, label) for cell in cells]
        parts_by_experiment.append(parts)
        shards += sum(map(_estimate_shards, parts))
        _check_shard_limit(parts[0], shards)
    experiments, shards = [], 0
    presenter = Presenter(overridden)
    for parts, (local, _) in zip(parts_by_experiment, named.values(), strict=True):
        levels = (SettingValues(level, "") for level in (top, local, overridden))
        labels = [label for level in levels for label in level["labels"]]
        experiments.append(_build_experiment(parts, path.parent, presenter, labels))
        shards += experiments[-1].shard_count  # many tests make shards shorter, and more numerous
        _check_shard_limit(parts[0], shards)
    presenter.check()
    text = text.rstrip() + "".join(f"\n# Overridden: {override}" for override in overrides)
    return Study(
        name=name,
        experiments=tuple(experiments),
        documents=_read_documents(values, path.parent),
        job_minutes=values["job_minutes"],
        keep_shards_from=values["keep_shards_from"],
        file=path.as_posix(),
        text=text,
        overrides=tuple(overrides),
        user_files=study_files(chain(*parts_by_experiment), path.parent),
    )


def _cell_entries(entries: dict[str, LocatedValue]) -> tuple[dict[str, LocatedValue], ...]:
    """Return the settings of each entry of `cells`; by default there is one empty entry."""
    return SettingValues(entries, "").as_tuple("cells")


def _estimate_shards(values: SettingValues) -> int:
    """Estimate the shards of a part of an experiment, without the slow work of making its cells."""
    size = min(values["shard_size"], MAX_SHARD_ROWS // _min_columns(values))
    per_cell: int = math.ceil(values["replications"] / size)
    return count_cells(values) * per_cell


def _min_columns(values: SettingValues) -> int:
    """Return a lower bound on the columns of the widest case. Each test runs in some case."""
    tests = (TESTS.get(name.lower()) for name in values["tests"] or ())
    has_lambdas = not values["tests"] or any(test and test.takes_lambda for test in tests)
    return len(values["lambda"]) if has_lambdas else 1


def _check_shard_limit(values: SettingValues, total: int) -> None:
    if total > MAX_SHARDS:
        raise InputError(
            f"{values.location}: with '{values.experiment}' the study reaches {total:,} shards; "
            f"the limit is {MAX_SHARDS:,}. Shorten its lists, raise shard_size, or split it."
        )


def _build_experiment(
    parts: list[SettingValues], folder: Path, presenter: Presenter, labels: list[LocatedValue]
) -> Experiment:
    """Build an experiment from its parts, which are the entries of `cells`."""
    cases, omissions, notes, unused_designs = expand_experiment(parts, folder)
    values = parts[0]
    widest = max(len(case.columns) for case in cases)
    presentation, plots = presenter.present(values, labels, cases, unused_designs)
    return Experiment(
        name=values.experiment,
        caption=values["caption"] or "",
        caption_latex=values["caption_latex"] or "",
        template=_read_template(values, folder),
        presentation=presentation,
        plots=plots,
        compare_with_paper=values["compare_with_paper"],
        cases=cases,
        omissions=omissions,
        notes=notes,
        alphas=values["alpha"],
        replications=values["replications"],
        shard_size=min(values["shard_size"], MAX_SHARD_ROWS // widest),
    )


def _read_template(values: SettingValues, folder: Path) -> Source | None:
    if not values["template"]:
        return None
    with values.locate_errors("template"):
        path = folder / values["template"]
        return Source(str(path), read_text(path, "template"))


def _read_documents(values: SettingValues, folder: Path) -> dict[str, Source]:
    """Return each template in `documents` by the name of its result, which lacks the `.j2`."""
    documents: dict[str, Source] = {}
    with values.locate_errors("documents"):
        for path in (folder / name for name in values["documents"]):
            name = path.stem if path.suffix.lower() in _JINJA_SUFFIXES else path.name
            template = Source(str(path), read_text(path, "template"))
            if NAME.convert(name) is None:
                raise InputError(NAME.error_message("the name of a document", name))
            if name.casefold() in map(str.casefold, documents):
                raise InputError(f"two documents would both be written to {name}. Rename one.")
            documents[name] = template
    return documents
