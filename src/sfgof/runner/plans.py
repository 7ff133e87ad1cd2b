"""The plans of a run, kept as files in .snakemake/sfgof, where each is named by its content.

They are the workflow's configuration, resolved. A job in another process reads them in place of the
user's files, which may change while it waits. They are also inputs of the rules: where Snakemake
has lost its records they are new, so all that follows from the shards is made again.
"""

import filecmp
import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Self

from sfgof import __version__
from sfgof.errors import InputError
from sfgof.runner import STUDY_VARIABLE, TEMPLATES, workflow_folder
from sfgof.runner.console import say
from sfgof.runner.engine import Engine
from sfgof.study.atomic import write_text
from sfgof.study.cells import digest
from sfgof.study.plan import Plan
from sfgof.study.plan_files import plan_as_text, read_plan
from sfgof.study.settings import Study, load_study, study_from_config


def find_study(engine: Engine, config: Mapping[str, Any]) -> Study:
    """The study on the command line, or in a module's `config`; without either, the paper's."""
    arguments = engine.study_arguments()
    if engine.is_module:
        arguments = None
    elif STUDY_VARIABLE in os.environ:
        arguments = json.loads(os.environ[STUDY_VARIABLE])
    if arguments is None and config:
        return study_from_config(config)
    files, overrides = arguments or ([], [])
    if len(files) > 1:
        raise InputError(f"Give one study file at a time, not {' and '.join(map(str, files))}.")
    path = Path(files[0]) if files else _papers_study()
    if path.is_relative_to(Path.cwd()):  # messages then name it briefly
        path = path.relative_to(Path.cwd())
    return load_study(path, overrides)


def _papers_study() -> Path:
    """The package's own config.yaml. The user is told if another of that name is passed over."""
    ours, theirs = workflow_folder() / "config.yaml", Path("config.yaml")
    if theirs.is_file() and not filecmp.cmp(ours, theirs, shallow=False):
        say("This runs the paper's study. To run the config.yaml in this folder, name it.")
    return ours


@cache
def layout_digest() -> str:
    """A digest of all that turns rates into tables and reports: code, templates and version."""
    package = Path(__file__).parents[1]
    paths = [*(package / "report").glob("*.*"), *TEMPLATES.glob("[!.]*")]
    paths += [package / "words.py", package / "runner" / "steps.py"]
    texts = [path.read_text("utf-8", errors="replace") for path in sorted(paths) if path.is_file()]
    return digest([__version__, texts])


@dataclass(frozen=True)
class Plans:
    """A study's name and text, and the plan of each of its experiments."""

    folder: Path  # of their files
    name: str
    text: str
    by_name: dict[str, Plan]
    digests: dict[str, str]  # of each plan

    @classmethod
    def of(cls, study: Study, plans: Iterable[Plan], folder: Path) -> Self:
        by_name = {plan.name: plan for plan in plans}
        digests = {name: digest(plan_as_text(plan)) for name, plan in by_name.items()}
        return cls(folder, study.name, study.text, by_name, digests)

    @classmethod
    def read(cls, study_file: Path) -> Self:
        record, folder = json.loads(study_file.read_text()), study_file.parent
        digests = record["plans"]
        by_name = {name: read_plan(folder / f"{code}.json") for name, code in digests.items()}
        return cls(folder, record["name"], record["text"], by_name, digests)

    @cached_property
    def _study_text(self) -> str:
        record = {"name": self.name, "text": self.text, "plans": self.digests}
        return json.dumps(record | {"layout": layout_digest()})

    @property
    def study_digest(self) -> str:
        return digest(self._study_text)

    @property
    def study_file(self) -> Path:
        return self.folder / f"{self.study_digest}.json"

    def plan_file(self, experiment: str) -> Path:
        return self.folder / f"{self.digests[experiment]}.json"

    def write(self, outdated: Iterable[str], study_outdated: bool) -> None:
        """Write the files that are missing, and again those whose results came from other plans."""
        again = set(outdated)
        for name, plan in self.by_name.items():
            if name in again or not self.plan_file(name).exists():
                write_text(self.plan_file(name), plan_as_text(plan))
        if study_outdated or not self.study_file.exists():
            write_text(self.study_file, self._study_text)

    def remove_earlier(self) -> None:
        """Remove the files of the plans that these replace."""
        current = {self.study_file, *map(self.plan_file, self.by_name)}
        for path in set(self.folder.glob("*.json")) - current:
            path.unlink(missing_ok=True)
