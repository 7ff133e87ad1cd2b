"""The data behind one replication of a study."""

from pathlib import Path
from typing import Any

from sfgof.core.simulation import Population
from sfgof.errors import InputError
from sfgof.numerics import Array
from sfgof.study.declarations import between
from sfgof.study.own_code import functions, parse_truth, read_source
from sfgof.study.schema import SETTINGS


def sample(
    *,
    alternative: str,
    scale: float,
    n: int,
    replication: int,
    seed: int = 2022,
    regressors: int = 0,
    frontier: str = "production",
    law_file: str | Path | None = None,
) -> tuple[Array, Array]:
    """Return y and X of one replication, counted from 0. The rest are a study's settings.

    X has no constant column, and the true coefficients are zero. `fit(y, X)` with the study's null
    and estimator gives the estimates in the shard.

    >>> y, X = sample(alternative="halfnormal", scale=3, n=100, replication=7, regressors=2)
    >>> y.shape, X.shape
    ((100,), (100, 2))
    """
    truth = parse_truth(
        alternative, functions(read_source(Path(law_file), "law") if law_file else "")
    )
    settings = {"scale": scale, "n": n, "regressors": regressors, "seed": seed}
    population = Population(truth, **{key: _checked(key, value) for key, value in settings.items()})
    index = _checked("replication", replication)
    y, X = population.draw(range(index, index + 1))
    return -y[0] if _checked("frontier", frontier) == "cost" else y[0], X[0].copy()


def _checked(key: str, given: object) -> Any:
    allowed = SETTINGS[key].allowed if key in SETTINGS else between(0, 10**6 - 1, whole=True)
    if (value := allowed.convert(str(given))) is None:
        raise InputError(allowed.complaint(key, str(given)))
    return value
