"""A study: its experiments with every setting resolved and checked against the others."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from io import StringIO
from pathlib import Path
from typing import Any
from unicodedata import normalize

from ruamel.yaml import YAML

from sfgof.core.statistics import TESTS
from sfgof.errors import InputError
from sfgof.extensions.user_inputs import Source
from sfgof.pipeline.study.cases import Case
from sfgof.pipeline.study.declarations import NAME
from sfgof.pipeline.study.reader import Given, Values, read_overrides, read_study, read_text
from sfgof.pipeline.study.repeatability import notes_on_same_draws
from sfgof.pipeline.study.settings import MAX_SHARDS, RESERVED_NAMES
from sfgof.pipeline.study.sweeps import count_cells, expand

MAX_SHARD_ROWS = 200_000  # bounds a job's memory


@dataclass(frozen=True)
class Experiment:
    """One table: every combination of the values of its settings, or those in `cells`."""

    name: str
    caption: str
    caption_latex: str
    template: Source | None
    compare_with_paper: bool | None
    cases: tuple[Case, ...]
    omissions: tuple[str, ...]  # why some of its cells lack a test
    notes: tuple[str, ...]  # on the files that it names
    alphas: tuple[float, ...]
    replications: int
    shard_size: int

    @property
    def shard_count(self) -> int:
        return len(self.cases) * math.ceil(self.replications / self.shard_size)


@dataclass(frozen=True)
class Study:
    """What one study file asks for."""

    name: str
    experiments: tuple[Experiment, ...]
    job_minutes: float
    keep_shards_from: tuple[str, ...]
    file: str = field(compare=False)  # its path
    text: str = field(compare=False)  # of its file, with any overrides, for the report

    @property
    def notes(self) -> list[str]:
        """What a run says before it starts."""
        notes = [f"In {each.name}, {gap}." for each in self.experiments for gap in each.omissions]
        notes += dict.fromkeys(note for each in self.experiments for note in each.notes)
        cells = [case.cell for each in self.experiments for case in each.cases]
        if any(cell.regressors and cell.estimator == "ml" for cell in cells):
            notes.append(
                "With regressors, the sizes of `estimator: ml` can be far off; "
                "`estimator: penalised` keeps them."
            )
        return notes + notes_on_same_draws(c for each in self.experiments for c in each.cases)


def load_study(path: Path, overrides: Iterable[str] = ()) -> Study:
    """Read and check a study file. `key=value` overrides win over everything in it."""
    return parse_study(read_text(path), path, list(overrides))


def study_from_config(config: Mapping[str, Any]) -> Study:
    """The study in a Snakemake `config`, whose files are named from the working directory."""
    writer = YAML(typ="safe", pure=True)
    writer.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    plain = json.loads(json.dumps({"name": "study", **config}, default=str))
    text = StringIO()
    writer.dump(plain, text)
    return parse_study(text.getvalue(), Path("config"), [])


def parse_study(text: str, path: Path, overrides: list[str]) -> Study:
    """The study in a text. `path` is where that came from, and where its files are sought."""
    top, named = read_study(text, path)
    forced = read_overrides(overrides)
    values = Values(top | forced, str(path))

    name = values["name"] or normalize("NFC", path.stem)
    with values.blame("name"):
        if NAME.convert(name) is None:
            raise InputError(f"{NAME.error_message('name', name)} Add a line such as `name: mine`.")
        if name.casefold() in RESERVED_NAMES:
            raise InputError(f"results/{name} has another use. Choose another `name`.")

    named = named or {name: Given({}, str(path))}
    parts, shards = [], 0
    for label, (own, place) in named.items():
        cells = _cells(top | own | forced)
        parts.append([Values(top | own | cell | forced, place, label) for cell in cells])
        shards += sum(map(_fewest_shards, parts[-1]))
        _check_shards(parts[-1][0], shards)
    experiments, shards = [], 0
    for each in parts:  # many tests make shards shorter, and so more
        experiments.append(_experiment(each, path.parent))
        shards += experiments[-1].shard_count
        _check_shards(each[0], shards)
    text = text.rstrip() + "".join(f"\n# Overridden: {override}" for override in overrides)
    options = values["job_minutes"], values["keep_shards_from"]
    return Study(name, tuple(experiments), *options, path.as_posix(), text)


def _cells(entries: dict[str, Given]) -> tuple[dict[str, Given], ...]:
    return Values(entries, "").each("cells")


def _fewest_shards(values: Values) -> int:
    """Return an experiment's shards, counted before its cells are made, which could take long."""
    size = min(values["shard_size"], MAX_SHARD_ROWS // _fewest_columns(values))
    for_each_cell: int = math.ceil(values["replications"] / size)
    return count_cells(values) * for_each_cell


def _fewest_columns(values: Values) -> int:
    """Return the columns of the widest case, or fewer. Each test runs in some case."""
    tests = (TESTS.get(name.lower()) for name in values["tests"] or ())
    has_lambdas = not values["tests"] or any(test and test.takes_lambda for test in tests)
    return len(values["lambda"]) if has_lambdas else 1


def _check_shards(values: Values, total: int) -> None:
    if total > MAX_SHARDS:
        raise InputError(
            f"{values.place}: with '{values.experiment}' the study reaches {total:,} shards; "
            f"the limit is {MAX_SHARDS:,}. Shorten its lists, raise shard_size, or split it."
        )


def _experiment(parts: list[Values], folder: Path) -> Experiment:
    cases, omissions, notes = expand(parts, folder)
    values = parts[0]
    widest = max(len(case.columns) for case in cases)
    return Experiment(
        name=values.experiment,
        caption=values["caption"] or "",
        caption_latex=values["caption_latex"] or "",
        template=_template(values, folder),
        compare_with_paper=values["compare_with_paper"],
        cases=cases,
        omissions=omissions,
        notes=notes,
        alphas=values["alpha"],
        replications=values["replications"],
        shard_size=min(values["shard_size"], MAX_SHARD_ROWS // widest),
    )


def _template(values: Values, folder: Path) -> Source | None:
    if not values["template"]:
        return None
    with values.blame("template"):
        path = folder / values["template"]
        return Source(str(path), read_text(path, "template"))
