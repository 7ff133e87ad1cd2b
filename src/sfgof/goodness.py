"""Test a frontier model on one data set, by the full parametric bootstrap."""

import os
import secrets
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from sfgof import display
from sfgof.core.bootstrap import batches, fit_resamples, require_finite
from sfgof.core.laws import Array
from sfgof.core.models import parse_model
from sfgof.core.procedure import COMBINED, LAMBDAS, MAX_RATIO, Procedure, default_tests
from sfgof.core.pvalues import bootstrap_test
from sfgof.core.regression import Regressors
from sfgof.core.statistics import Residuals, statistics
from sfgof.data.observations import Observations
from sfgof.errors import InputError
from sfgof.fitting import Fit, as_vector, fit_observations, observations_from, warn_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_RESAMPLES = 1_000_000
CURVE_STEP, CURVE_POINTS = 0.05, 81
_CURVES_KEPT = 999


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GoodnessOfFit:
    """Tests of the null that the errors follow `fit.model`, against any other law.

    Attributes:
        fit: the fitted frontier.
        table: one row for each test, with the columns test, lambda, statistic and pvalue.
        pvalue: that of cf_combined, the headline; None if that test was left out.
        n_resamples, seed: the same seed, passed as `rng`, gives the same result again.
    """

    fit: Fit
    table: pd.DataFrame
    pvalue: float | None
    n_resamples: int
    seed: int
    _procedure: Procedure
    _curves: Array  # D(t) of the data, then of the resamples

    def plot(self) -> "Figure":
        """Draw the residuals against the fitted law, and D(t) inside its bootstrap band."""
        from sfgof.plot import draw

        return draw([self])

    def __repr__(self) -> str:
        return display.as_text(display.describe([self.fit], [self]))

    def _repr_html_(self) -> str:
        return display.as_html(display.describe([self.fit], [self]))


def goodness_of_fit(
    y: Any,
    X: Any = None,
    *,
    data: Any = None,
    model: str = "exponential",
    frontier: str = "production",
    estimator: str = "ml",
    max_ratio: float = MAX_RATIO,
    tests: str | Iterable[str] | None = None,
    lambdas: ArrayLike = LAMBDAS,
    n_resamples: int = 999,
    rng: Any = None,
    workers: int | None = None,
) -> GoodnessOfFit:
    """Test whether the errors of a frontier follow `model`; a small p-value says that they do not.

    The tests are those of Meintanis and Papadimitriou (2022), doi:10.1007/s11123-022-00632-5,
    with cf_combined as our addition. The arguments up to `max_ratio` are those of `fit`.

    Args:
        tests: any of "cf", "cf_general", "cf_combined", "ks" and "cvm". The default is
            cf_combined, the one of cf and cf_general that suits the model, KS and CvM.
        lambdas: the weights of cf and cf_general. They do not affect cf_combined.
        n_resamples: the number B of bootstrap samples; p = (b + 1) / (B + 1).
        rng: a seed or a NumPy generator. Without one, a seed is drawn and kept in the result.
        workers: the number of threads, by default one for each core. It changes no result.

    >>> rng = np.random.default_rng(1)
    >>> y = rng.normal(size=500) - 10 * abs(rng.normal(size=500))
    >>> goodness_of_fit(y, model="exponential", rng=1).pvalue < 0.05
    True
    """
    procedure = procedure_for(model, frontier, estimator, max_ratio, tests, lambdas)
    sample = observations_from(y, X, data)
    result = assess(procedure, sample, n_resamples, seed_from(rng), workers)
    warn_of(result.fit)
    return result


def procedure_for(
    model: str,
    frontier: str,
    estimator: str,
    max_ratio: float,
    tests: str | Iterable[str] | None,
    lambdas: ArrayLike,
) -> Procedure:
    null = parse_model(model)
    null.check_null()
    if tests is None:
        tests = (COMBINED.test, *default_tests(null))
    return Procedure.create(
        null,
        frontier=frontier,
        estimator=estimator,
        max_ratio=max_ratio,
        tests=[tests] if isinstance(tests, str) else tests,
        lambdas=as_vector(lambdas, "lambdas"),
    )


def seed_from(rng: Any) -> int:
    if rng is None:
        return secrets.randbelow(10**9)
    if isinstance(rng, Integral) and int(rng) >= 0:
        return int(rng)
    try:
        return int(np.random.default_rng(rng).integers(2**53))
    except (TypeError, ValueError):
        raise InputError(f"The seed must be a whole number from 0 up, not {rng!r}.") from None


def assess(
    procedure: Procedure, sample: Observations, n_resamples: int, seed: int, workers: int | None
) -> GoodnessOfFit:
    n_resamples = _check_count("resamples", n_resamples, MAX_RESAMPLES)
    workers = _check_count("workers", _cores() if workers is None else workers, 4096)
    with threadpool_limits(1):
        fit = fit_observations(procedure, sample)
        values, curves = _bootstrap(procedure, sample, fit, n_resamples, seed, workers)
    values, pvalues = bootstrap_test(procedure, values)
    found = dict(
        zip(procedure.stored(full=True), zip(values[0], pvalues, strict=True), strict=True)
    )
    table = pd.DataFrame(
        [(*column, *found[column]) for column in procedure.reported],
        columns=["test", "lambda", "statistic", "pvalue"],
    )
    return GoodnessOfFit(
        fit=fit,
        table=table.astype({"lambda": float}),
        pvalue=float(found[COMBINED][1]) if COMBINED in procedure.reported else None,
        n_resamples=n_resamples,
        seed=seed,
        _procedure=procedure,
        _curves=curves,
    )


def _bootstrap(
    procedure: Procedure, sample: Observations, fit: Fit, n_resamples: int, seed: int, workers: int
) -> tuple[Array, Array]:
    """The statistics and the curves D(t): first those of the data, then those of each resample."""
    model, regressors = procedure.null, Regressors.of(sample.X[None])

    def curves(residuals: Residuals) -> Array:
        return residuals.curves(CURVE_STEP, CURVE_POINTS)

    def run(numbers: range) -> tuple[Array, Array]:
        tested = fit_resamples(
            procedure, fit._fits, 0, regressors, f"data|{seed}", numbers, "the data"
        )
        kept = numbers.start < _CURVES_KEPT
        return tested.statistics, curves(Residuals(model, tested.fits)) if kept else own_curve[:0]

    with np.errstate(all="ignore"):
        observed = statistics(model, fit._fits, procedure.computed)
    require_finite(observed, "A test statistic", lambda _: "these data")
    own_curve = curves(Residuals(model, fit._fits))
    parts = [(observed, own_curve)]
    pool = ThreadPoolExecutor(workers)
    work = batches(range(n_resamples), fit.n, regressors=3)  # smaller pieces, to share among cores
    try:
        with tqdm(
            total=n_resamples,
            desc=model.name,
            unit=" resamples",
            delay=2,
            leave=False,
            disable=None,
        ) as progress:
            for part in pool.map(run, work):
                parts.append(part)
                progress.update(len(part[0]))
    finally:
        pool.shutdown(cancel_futures=True)
    values, all_curves = map(np.concatenate, zip(*parts, strict=True))
    return values, all_curves


def _check_count(what: str, count: Any, most: int) -> int:
    if not (isinstance(count, Real) and 1 <= float(count) <= most and count % 1 == 0):
        raise InputError(f"The number of {what} must be a whole number from 1 to {most:,}.")
    return round(float(count))


def _cores() -> int:
    """Those that this process may use, which on a cluster are fewer than the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
