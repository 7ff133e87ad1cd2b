"""Read the files of code and of regressors that an experiment names."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from sfgof.errors import InputError
from sfgof.extensions.designs import are_independent
from sfgof.extensions.loading import files_read_by, read_source
from sfgof.extensions.named_files import matching_files
from sfgof.extensions.user_inputs import Sources, encode_matrix
from sfgof.extensions.watching import input_digest
from sfgof.numerics import Array
from sfgof.pipeline.study.cells import MAX_CELL_REGRESSORS, MIN_SPARE_ROWS
from sfgof.pipeline.study.reader import SettingValues
from sfgof.utils.digests import digest

_CODE_SETTINGS = ("code_file", "law_file", "test_file")


class CodeFiles(NamedTuple):
    """Code files are the sources in which each kind of user-defined function is looked up."""

    distributions: Sources
    tests: Sources
    others: Sources  # designs and estimators
    depends_on: tuple[str, ...]  # further files that they read


def read_code(values: SettingValues, folder: Path) -> CodeFiles:
    """Read the Python files that the settings name, and list the files in `depends_on`."""
    sources: dict[str, Sources] = {}
    for role in "code", "law", "test":
        key = f"{role}_file"
        with values.locate_errors(key):
            sources[role] = (read_source(folder / values[key], role),) if values[key] else ()
    shared = sources["code"]
    with values.locate_errors("depends_on"):
        files = {file for each in values["depends_on"] for file in matching_files(each, folder)}
    return CodeFiles(
        distributions=sources["law"] + shared,
        tests=sources["test"] + shared,
        others=shared,
        depends_on=tuple(sorted(files)),
    )


class StudyFiles(NamedTuple):
    """Study files are those that are known before any replication runs, each with its digest."""

    named: dict[str, str]  # by the study's settings
    read: dict[str, str]  # by its code, on loading
    absolute: list[str]  # each setting that has an absolute path, in words


def study_files(parts: Iterable[SettingValues], folder: Path) -> StudyFiles:
    """Return the files that these settings name, and those that their code reads on loading."""
    given = {
        (key, name): None
        for values in parts
        for key in (*_CODE_SETTINGS, "depends_on", "regressors", "template", "documents")
        for name in values.as_tuple(key)
        if isinstance(name, str)
    }
    files = StudyFiles({}, {}, [])
    for key, name in given:
        paths = matching_files(name, folder) if key == "depends_on" else [str(folder / name)]
        files.named.update({path: input_digest(path) for path in sorted(paths)})
        if key in _CODE_SETTINGS:
            files.read.update(files_read_by(read_source(folder / name, key.removesuffix("_file"))))
        if Path(name).is_absolute() or name.startswith("~/"):
            files.absolute.append(f"{key}: {name}")
    return files


class RegressorChoice(NamedTuple):
    """A regressor choice is one value of `regressors`, with the sample sizes that go with it."""

    columns: int
    sizes: tuple[int, ...]
    file: str = ""
    encoded: str = ""  # the file's matrix, as `encode_matrix` returns it
    notes: tuple[str, ...] = ()

    @property
    def digest(self) -> str:
        """Return the digest of the file's numbers, or "" if the regressors are random."""
        return digest(self.encoded) if self.encoded else ""


def regressor_choices(values: SettingValues, folder: Path) -> list[RegressorChoice]:
    """Return the values of `regressors`. Two files with the same numbers count as one."""
    choices: dict[tuple[int, str], RegressorChoice] = {}
    for given in values["regressors"]:
        if isinstance(given, str):
            choice = _read_regressors(values, folder, given)
        else:
            choice = RegressorChoice(given, values["n"])
        min_n = choice.columns + MIN_SPARE_ROWS
        with values.locate_errors("n", "regressors"):
            if min(choice.sizes) < min_n:
                raise InputError(f"n must be at least regressors + {MIN_SPARE_ROWS} = {min_n}.")
        choices.setdefault((choice.columns, choice.encoded), choice)
    return list(choices.values())


def _read_regressors(values: SettingValues, folder: Path, name: str) -> RegressorChoice:
    from sfgof.data.extras import regressors_from_table  # slow to import, and seldom needed
    from sfgof.data.files import read_table

    with values.locate_errors("regressors"):
        X, notes = regressors_from_table(read_table(folder / name))
        if not 1 <= X.shape[1] <= MAX_CELL_REGRESSORS:
            allowed = f"use 1 to {MAX_CELL_REGRESSORS}"
            raise InputError(f"{folder / name} gives {X.shape[1]} regressors; {allowed}.")
    sizes = values["n"] if "n" in values.entries else (len(X),)
    with values.locate_errors("n", "regressors"):
        _check_first_rows(X, sizes, name)
    notes = tuple(f"{name}: {note}" for note in notes)
    return RegressorChoice(X.shape[1], sizes, name, encode_matrix(X), notes)


def _check_first_rows(X: Array, sizes: tuple[int, ...], name: str) -> None:
    """Reject sample sizes for which a file has too few rows, or collinear first rows."""
    if max(sizes) > len(X):
        raise InputError(f"n = {max(sizes)} is more than the {len(X):,} usable rows of {name}.")
    if min(sizes) > X.shape[1] and not are_independent(X[: min(sizes)]):
        raise InputError(
            f"In the first {min(sizes)} rows of {name}, a column is constant or a linear function "
            "of the others. Raise n, or shuffle the rows."
        )
