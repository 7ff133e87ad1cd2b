"""Sizes that a study file cannot ask for: with the regressors of a translog, held fixed.

`python -m tools.real_designs` writes them to results/reference/calibration/.
"""

from concurrent.futures import ThreadPoolExecutor
from itertools import combinations_with_replacement, product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from threadpoolctl import threadpool_limits

from sfgof.choices.models import parse_model
from sfgof.choices.procedure import choose_procedure
from sfgof.core.bootstrap import fit_null
from sfgof.core.simulation import Population, simulate
from sfgof.numerics.regression import Regressors, least_squares
from sfgof.workers import cores

FOLDER = Path("results", "reference", "calibration")
REPLICATIONS, RESAMPLES = 1000, 99


def translog(n: int) -> np.ndarray:
    """Three log inputs that follow a skewed firm size, with their squares and products."""
    rng = np.random.default_rng(1)
    logs = rng.gamma(3, size=(n, 1)) + 0.5 * rng.normal(size=(n, 3))
    return np.column_stack([*logs.T, *(a * b for a, b in combinations_with_replacement(logs.T, 2))])


def full_bootstrap(null: str, n: int, scale: float) -> dict[str, object]:
    tests = ["cf_combined", "omnibus", "cvm", "ad"]
    procedure = choose_procedure(parse_model(null), estimator="penalised", tests=tests)
    X = translog(n)
    population = Population(procedure.null, scale, n, 9, 2022, fixed_X=X)
    pvalues = simulate(procedure, population, range(REPLICATIONS), RESAMPLES)["pvalue"]
    rejections = zip(procedure.stored(warp=False), (pvalues <= 0.05).sum(axis=0), strict=True)
    sizes = {column.test: 100 * count / REPLICATIONS for column, count in rejections}
    leverage = np.square(Regressors.of(X[None]).basis[0]).sum(axis=0).max() / n
    cell = {"null_model": null, "n": n, "scale": scale, "most_leverage": round(leverage, 2)}
    return cell | {test: sizes[test] for test in tests}


def no_inefficiency(null: str, n: int, regressors: int) -> dict[str, object]:
    """The size at 5% of the likelihood-ratio test of u = 0, by its limit law."""
    count, design = 4 * REPLICATIONS, Regressors.of(translog(n)[None, :, :regressors])
    y = np.random.default_rng(2022).normal(size=(count, n))
    loglik = fit_null(choose_procedure(parse_model(null)), y, design, str).fits.loglik
    statistic = 2 * loglik + n * np.log(2 * np.pi * np.e * least_squares(y, design).spread ** 2)
    percent = 100 * int((statistic > stats.chi2(1).isf(0.1)).sum()) / count
    return {"null_model": null, "n": n, "regressors": regressors, "percent": percent}


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    nulls = "exponential", "halfnormal", "gamma(2)"
    work = {
        "no_inefficiency": (no_inefficiency, product(nulls[:2], (30, 60, 160, 400), (0, 2, 9))),
        "translog": (
            full_bootstrap,
            [(null, *cell) for null in nulls for cell in ((60, 2), (160, 4))],
        ),
    }
    with threadpool_limits(1), ThreadPoolExecutor(cores()) as pool:
        for name, (measure, cells) in work.items():
            rows = pool.map(measure, *zip(*cells, strict=True))
            pd.DataFrame(rows).to_csv(FOLDER / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
