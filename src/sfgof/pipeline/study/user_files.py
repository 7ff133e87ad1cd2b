"""The files that an experiment names: a user's code, and their regressors."""

from pathlib import Path
from typing import NamedTuple

from sfgof.errors import InputError
from sfgof.extensions.designs import are_independent
from sfgof.extensions.loading import read_source
from sfgof.extensions.named_files import matching_files
from sfgof.extensions.user_inputs import Sources, encode_matrix
from sfgof.numerics import Array
from sfgof.pipeline.study.cells import FEWEST_SPARE_ROWS, MAX_CELL_REGRESSORS
from sfgof.pipeline.study.reader import Values
from sfgof.utils.digests import digest


class Code(NamedTuple):
    """The texts in which each kind of function is sought."""

    laws: Sources
    tests: Sources
    others: Sources
    depends_on: tuple[str, ...]  # further files that they read


def read_code(values: Values, folder: Path) -> Code:
    """The texts of the Python files that the settings name."""
    sources: dict[str, Sources] = {}
    for role in "code", "law", "test":
        key = f"{role}_file"
        with values.blame(key):
            sources[role] = (read_source(folder / values[key], role),) if values[key] else ()
    shared = sources["code"]
    with values.blame("depends_on"):
        files = {file for each in values["depends_on"] for file in matching_files(each, folder)}
    return Code(sources["law"] + shared, sources["test"] + shared, shared, tuple(sorted(files)))


class RegressorChoice(NamedTuple):
    """One value of the setting `regressors`, with the sample sizes that go with it."""

    columns: int
    sizes: tuple[int, ...]
    file: str = ""
    numbers: str = ""  # those of the file, encoded
    notes: tuple[str, ...] = ()

    @property
    def digest(self) -> str:
        return digest(self.numbers) if self.numbers else ""


def regressor_choices(values: Values, folder: Path) -> list[RegressorChoice]:
    """The values of the setting `regressors`. Two files with the same numbers count as one."""
    choices: dict[tuple[int, str], RegressorChoice] = {}
    for given in values["regressors"]:
        if isinstance(given, str):
            choice = _from_file(values, folder, given)
        else:
            choice = RegressorChoice(given, values["n"])
        fewest = choice.columns + FEWEST_SPARE_ROWS
        with values.blame("n", "regressors"):
            if min(choice.sizes) < fewest:
                raise InputError(f"n must be at least regressors + {FEWEST_SPARE_ROWS} = {fewest}.")
        choices.setdefault((choice.columns, choice.numbers), choice)
    return list(choices.values())


def _from_file(values: Values, folder: Path, name: str) -> RegressorChoice:
    from sfgof.data.extras import all_columns  # slow to import, and seldom needed
    from sfgof.data.files import read_table

    with values.blame("regressors"):
        X, notes = all_columns(read_table(folder / name))
        if not 1 <= X.shape[1] <= MAX_CELL_REGRESSORS:
            allowed = f"use 1 to {MAX_CELL_REGRESSORS}"
            raise InputError(f"{folder / name} gives {X.shape[1]} regressors; {allowed}.")
    sizes = values["n"] if "n" in values.entries else (len(X),)
    with values.blame("n", "regressors"):
        _check_first_rows(X, sizes, name)
    notes = tuple(f"{name}: {note}" for note in notes)
    return RegressorChoice(X.shape[1], sizes, name, encode_matrix(X), notes)


def _check_first_rows(X: Array, sizes: tuple[int, ...], name: str) -> None:
    if max(sizes) > len(X):
        raise InputError(f"n = {max(sizes)} is more than the {len(X):,} usable rows of {name}.")
    if min(sizes) > X.shape[1] and not are_independent(X[: min(sizes)]):
        raise InputError(
            f"In the first {min(sizes)} rows of {name}, a column is constant or a linear function "
            "of the others. Raise n, or shuffle the rows."
        )
