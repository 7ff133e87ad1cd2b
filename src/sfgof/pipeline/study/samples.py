"""Reproduce the data of one replication of a study, as `sfgof.sample`."""

import warnings
from pathlib import Path
from typing import Any

from sfgof.core.statistics.combined import fitted_ratio
from sfgof.core.statistics.definition import LAMBDAS
from sfgof.core.structure import STRUCTURE
from sfgof.errors import FrontierWarning, InputError
from sfgof.extensions.combinations import DEFAULT_MAX_RATIO
from sfgof.extensions.designs import parse_design
from sfgof.extensions.estimators import parse_estimator
from sfgof.extensions.loading import load_cached
from sfgof.extensions.models import (
    notes_on_ignored_names,
    parse_model,
    parse_truth,
    user_distributions_in,
)
from sfgof.extensions.user_inputs import UserInputs
from sfgof.numerics import Array
from sfgof.pipeline.study.cases import Case
from sfgof.pipeline.study.cells import Cell
from sfgof.pipeline.study.declarations import between
from sfgof.pipeline.study.reader import LocatedValue, SettingValues
from sfgof.pipeline.study.settings import SETTINGS
from sfgof.pipeline.study.user_files import read_code, regressor_choices


class DrawnSample(tuple[Array, Array]):
    """A drawn sample is the pair y, X.

    Its `structure` holds any determinants and clusters, as `fit` takes them.
    """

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
    resample: int | None = None,
    null_model: str = "exponential",
    estimator: str = "ml",
    bootstrap: str = "warp",
    max_ratio: float = DEFAULT_MAX_RATIO,
    design_known: bool = True,
    scale_is: str = "multiplier",
) -> DrawnSample:
    """Return the data of one replication of a study.

    Args:
        alternative, scale, seed, regressors, frontier, design, law_file, code_file: as in a study.
        scale_is: "sd" makes `scale` the standard deviation of the inefficiency, as in a study.
        replication: its number, counted from 0.
        n: the sample size; with a file of regressors, by default all its rows.
        resample: to get one of the replication's resamples, its number; at warp speed that is 0.
        null_model, estimator, bootstrap, max_ratio, design_known: as in a study, for a resample.

    Returns:
        The pair y, X. X has no constant column. The true coefficients are zero, and in a resample
        those of its replication's fit. With the study's null and estimator,
        `fit(*drawn, **drawn.structure)` gives the estimates in the shard. Leave out the structure
        for a cell that ignores its design.

    Raises:
        InputError: if a setting is not allowed, or a function of your own fails.

    >>> y, X = sample(alternative="halfnormal", scale=3, n=100, replication=7, regressors=2)
    >>> y.shape, X.shape
    ((100,), (100, 2))
    """
    if not all(isinstance(name, str) for name in (alternative, design, null_model, estimator)):
        raise InputError(
            "Name the distributions, the design and the estimator in text, and their file in "
            "code_file."
        )
    files: dict[str, Any] = {"law_file": law_file, "code_file": code_file}
    code = read_code(
        SettingValues({key: LocatedValue(path, "") for key, path in files.items()}, ""), Path()
    )
    truth = parse_truth(alternative, load_cached(code.distributions))
    null = parse_model(null_model, load_cached(code.distributions), null=True)
    parsed_design = parse_design(design, load_cached(code.others))
    parsed_estimator = parse_estimator(estimator, load_cached(code.others))
    columns, encoded_X, size = _regressors_and_size(_parse_argument("regressors", regressors), n)
    cell = Cell(
        alternative=truth.name,
        scale=_parse_argument("scale", scale),
        n=size,
        regressors=columns,
        seed=_parse_argument("seed", seed),
        design=parsed_design.name,
        null_model=null.name,
        estimator=parsed_estimator.name,
        bootstrap=_parse_argument("bootstrap", bootstrap),
        max_ratio=_parse_argument("max_ratio", max_ratio),
        design_known=_parse_argument("design_known", design_known),
        scale_is=_parse_argument("scale_is", scale_is),
    )
    user_inputs = UserInputs(
        distributions=code.distributions if user_distributions_in(truth, null) else (),
        design=code.others if parsed_design.user_function else (),
        estimator=code.others if parsed_estimator.user_function else (),
        regressors=encoded_X,
    )
    case = Case(cell, (fitted_ratio.name,), LAMBDAS, user_inputs)  # any test would do for the fit
    index = _parse_argument("replication", replication)
    drawn, user_warnings = case.draw(index, _parse_resample(resample, cell))
    ignored = notes_on_ignored_names(truth, load_cached(code.distributions))
    for warning in *ignored, *user_warnings:
        warnings.warn(str(warning), FrontierWarning, stacklevel=2)
    sign = -1 if _parse_argument("frontier", frontier) == "cost" else 1
    result = DrawnSample((sign * drawn["y"], drawn["X"]))
    result.structure = {key: drawn[key] for key in STRUCTURE if key in drawn}
    return result


def _parse_resample(resample: int | None, cell: Cell) -> int | None:
    if resample is None:
        return None
    number: int = _parse_argument("resample", resample)
    if cell.bootstrap == "none" or (cell.warp and number):
        raise InputError(
            f"With bootstrap='{cell.bootstrap}' a replication has no resample {number}. "
            "At warp speed it has resample 0, and with bootstrap='full' any."
        )
    return number


def _regressors_and_size(given: int | str, n: int | None) -> tuple[int, str, int]:
    """Return the number of regressors, their encoded values if from a file, and the sample size."""
    if not isinstance(given, str):
        return given, "", _parse_argument("n", n)
    entries = {"regressors": LocatedValue((given,), "")}
    if n is not None:
        entries["n"] = LocatedValue((_parse_argument("n", n),), "")
    (choice,) = regressor_choices(SettingValues(entries, ""), Path())
    return choice.columns, choice.encoded, choice.sizes[0]


def _parse_argument(key: str, given: object) -> Any:
    """Validate an argument like the setting of its name, or else as an index from 0."""
    allowed = SETTINGS[key].allowed if key in SETTINGS else between(0, 10**6 - 1, integer=True)
    if (value := allowed.convert(str(given))) is None:
        raise InputError(allowed.error_message(key, str(given)))
    return value
