"""The data behind one replication of a study."""

import warnings
from pathlib import Path
from typing import Any

from sfgof.core.structure import STRUCTURE
from sfgof.errors import FrontierWarning, InputError
from sfgof.extensions.designs import parse_design
from sfgof.extensions.own_code import functions, own_laws_in, parse_truth
from sfgof.extensions.supplied import Supplied
from sfgof.numerics import Array
from sfgof.study.cases import Case
from sfgof.study.cells import Cell
from sfgof.study.declarations import between
from sfgof.study.reader import Given, Values
from sfgof.study.settings import SETTINGS
from sfgof.study.user_files import read_code, regressor_choices


class DrawnSample(tuple[Array, Array]):
    """The pair y, X. Its `structure` holds any determinants and clusters, as `fit` takes them."""

    structure: dict[str, Array]


def sample(
    *,
    alternative: str,
    scale: float,
    n: int | None = None,
    replication: int,
    seed: int = 2022,
    regressors: int | str | Path = 0,
    frontier: str = "production",
    design: str = "independent",
    law_file: str | Path | None = None,
    code_file: str | Path | None = None,
) -> DrawnSample:
    """The data behind one replication of a study.

    Args:
        alternative, scale, seed, regressors, frontier, design, law_file, code_file: as in a study.
        replication: its number, counted from 0.
        n: the sample size; with a file of regressors, by default all its rows.

    Returns:
        The pair y, X. X has no constant column, and the true coefficients are zero. With the
        study's null and estimator, `fit(*drawn, **drawn.structure)` gives the estimates in the
        shard. Leave out the structure for a cell that ignores its design.

    Raises:
        InputError: if a setting is not allowed, or a function of your own fails.

    >>> y, X = sample(alternative="halfnormal", scale=3, n=100, replication=7, regressors=2)
    >>> y.shape, X.shape
    ((100,), (100, 2))
    """
    if not (isinstance(alternative, str) and isinstance(design, str)):
        raise InputError(
            "Name the alternative and the design in text, and their file in code_file."
        )
    files: dict[str, Any] = {"law_file": law_file, "code_file": code_file}
    code = read_code(Values({key: Given(path, "") for key, path in files.items()}, ""), Path())
    truth = parse_truth(alternative, code.laws)
    chosen = parse_design(design, functions(code.others))
    count, numbers, size = _regressors_and_size(_allowed_value("regressors", regressors), n)
    cell = Cell(
        alternative=truth.name,
        scale=_allowed_value("scale", scale),
        n=size,
        regressors=count,
        seed=_allowed_value("seed", seed),
        design=chosen.name,
    )
    supplied = Supplied(
        laws=code.laws if own_laws_in(truth) else (),
        design=code.others if chosen.own else (),
        regressors=numbers,
    )
    drawn, warned = Case(cell, (), (), supplied).draw(_allowed_value("replication", replication))
    for each in warned:
        warnings.warn(str(each), FrontierWarning, stacklevel=2)
    sign = -1 if _allowed_value("frontier", frontier) == "cost" else 1
    result = DrawnSample((sign * drawn["y"], drawn["X"]))
    result.structure = {key: drawn[key] for key in STRUCTURE if key in drawn}
    return result


def _regressors_and_size(given: int | str, n: int | None) -> tuple[int, str, int]:
    """The number of regressors, their values if a file gives them, and the sample size."""
    if not isinstance(given, str):
        return given, "", _allowed_value("n", n)
    entries = {"regressors": Given((given,), "")}
    if n is not None:
        entries["n"] = Given((_allowed_value("n", n),), "")
    (choice,) = regressor_choices(Values(entries, ""), Path())
    return choice.columns, choice.numbers, choice.sizes[0]


def _allowed_value(key: str, given: object) -> Any:
    """An argument, checked as the setting of its name is. `replication` is no setting."""
    allowed = SETTINGS[key].allowed if key in SETTINGS else between(0, 10**6 - 1, whole=True)
    if (value := allowed.convert(str(given))) is None:
        raise InputError(allowed.complaint(key, str(given)))
    return value
