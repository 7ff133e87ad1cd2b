"""Find a case's provenance: all that decides its numbers beside its settings."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple, Self, TypeAlias

from sfgof.errors import FitError, InputError
from sfgof.extensions.named_files import files_in_strings
from sfgof.extensions.watching import OpenedFiles, input_digest, recorded_path
from sfgof.pipeline.shards.root import STAMP_FOLDER
from sfgof.pipeline.study.cases import Case, RunResult
from sfgof.utils.digests import digest, texts_digest

_SIMULATING = (
    "core",
    "extensions",
    "numerics",
    "pipeline/shards/jobs.py",
    "pipeline/study/cases.py",
    "pipeline/study/cells.py",
    "utils/sample_names.py",
)
_READING_SHARDS = ("core/rates.py", "numerics/resampling.py")

Digests: TypeAlias = tuple[tuple[str, str], ...]  # names in order, each with its digest


class Provenance(NamedTuple):
    """A provenance identifies the code behind a shard: ours, and any user code with its files."""

    fingerprint: str
    code: Digests = ()  # of each of the user's functions
    files: Digests = ()  # of each module and data file that they read
    outputs: tuple[str, ...] = ()  # the files that they wrote, which are no inputs
    trial: str = ""  # a digest of their numbers in two replications

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        """Return a provenance from its fields in JSON. Those of an earlier release are fewer."""
        code, files = (tuple(map(tuple, record.get(key, ()))) for key in ("code", "files"))
        outputs = tuple(record.get("outputs", ()))
        trial = record.get("trial") or record.get("own_trial", "")
        return cls(record["fingerprint"], code, files, outputs, trial)

    def includes(self, other: "Provenance") -> bool:
        """Return whether it has all the user's code and files that another has."""
        return set(other.code) <= set(self.code) and set(other.files) <= set(self.files)

    def changed_files(
        self,
        current: "Provenance",
        digest_of: Callable[[str], str],
        outputs: Collection[str],
        depends_on: Collection[str],
    ) -> list[str]:
        """Return the files that differ from this record, or that only the current code reads.

        A file that has moved with its content is no change, and neither is a known output.
        """
        then, now = _by_file_name(self.files), _by_file_name(current.files)
        known, present = set(then.values()), set(now.values())
        known_outputs = set(self.outputs).difference(depends_on)
        changed = {path for path in now if now[path] not in known} - known_outputs
        for path, recorded in self.files:
            found = digest_of(path)
            has_moved = not found and then[path] in present
            if found != recorded and not has_moved and (path in now or path not in outputs):
                changed.add(path)
        return sorted(changed)


def _by_file_name(files: Digests) -> dict[str, tuple[str, str]]:
    return {path: (PurePosixPath(path).name, content) for path, content in files}


@cache
def libraries() -> dict[str, str]:
    """Return the versions of the libraries that can change a simulated number."""
    return {name: version(name) for name in ("numpy", "numba", "scipy")}


@cache
def fingerprint() -> str:
    """Return a digest of our simulation code and of the versions of its libraries."""
    package = Path(__file__).parents[2]
    paths: set[Path] = set()
    for path in (package / name for name in _SIMULATING):
        # A name that no longer exists fails when it is read, where a pattern would match nothing.
        paths |= set(path.rglob("*.py")) if path.is_dir() else {path}
    return digest([texts_digest(paths - {package / name for name in _READING_SHARDS}), libraries()])


def trials_of(cases: Iterable[Case]) -> dict[Case, RunResult]:
    """Run each case that has user code on two replications, once for all its scales and seeds.

    Only its numbers can show a change in an installed package or an environment variable.
    """
    trial, trials = cache(_trial), {}
    for case in filter(lambda case: case.user_inputs.has_code, cases):
        try:
            trials[case] = trial(replace(case, cell=replace(case.cell, scale=3.0, seed=0)))
        except (FitError, InputError):  # only a failure in the cell that was asked for counts
            trials[case] = trial(case)
    written = {path for outcome in trials.values() for path in outcome.opened.outputs}
    for inputs in (outcome.opened.inputs for outcome in trials.values()):
        # One trial may have read a cache that a later one has extended.
        inputs |= {path: input_digest(path) for path in written & inputs.keys()}
    return trials


def _trial(case: Case) -> RunResult:
    if case.cell.resamples:
        case = replace(case, cell=replace(case.cell, bootstrap="warp", resamples=1))
    return case.run(range(2))


def provenance_of(case: Case, trial: RunResult, outputs: Collection[str]) -> Provenance:
    """Return what is known of a case's code before its shards are made.

    `outputs` are files that stored shards have written, such as a log that the trial left alone.
    """
    known_inputs = trial.opened.read_only | set(case.user_inputs.depends_on)
    files = {
        path: content
        for path, content in inputs_of(case, trial.opened).items()
        if path in known_inputs or path not in outputs
    }
    numbers = digest({key: values.tolist() for key, values in trial.replications.items()})
    return Provenance(
        fingerprint(), sorted_digests(case.code_digests), sorted_digests(files), trial=numbers
    )


def inputs_of(case: Case, opened: OpenedFiles) -> dict[str, str]:
    """Return the digests of the files that a case's code has read or names, or its study names."""
    inputs = {path: content for path, content in opened.inputs.items() if Path(path).is_file()}
    modules = [path for path in inputs if path.endswith(".py")]
    named = files_in_strings(case.user_functions, modules) - inputs.keys()
    inputs |= {path: input_digest(path) for path in named if not is_a_result(path)}
    # A traceback or Numba may open the code's own file, of which only a part counts.
    code_files = {
        recorded_path(function.source.name) for function in case.user_functions if function.source
    }
    kept = {path: inputs[path] for path in inputs.keys() - opened.outputs - code_files}
    return kept | {
        path: inputs.get(path) or input_digest(path) for path in case.user_inputs.depends_on
    }


def is_a_result(path: str) -> bool:
    """Return whether a file is in a study's folder. Code that plots the rates names such files."""
    return any((folder / STAMP_FOLDER).is_dir() for folder in Path(path).parents)


def sorted_digests(digests: dict[str, str]) -> Digests:
    """Return the pairs of a name and a digest, sorted by name."""
    return tuple(sorted(digests.items()))
