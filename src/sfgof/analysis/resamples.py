"""Run the full bootstrap of one data set, in parallel threads."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from sfgof.analysis.cf_curves import cf_curves
from sfgof.analysis.fitted_frontier import FittedFrontier
from sfgof.core.bootstrap import (
    TestedBatch,
    apply_tests,
    bootstrap_test,
    draw_resample,
    fit_null,
    resample_one,
)
from sfgof.core.procedure import Procedure
from sfgof.core.statistics import Batch, Column, HypothesisTest
from sfgof.core.statistics.combined import fitted_ratio
from sfgof.extensions.combinations import choose_procedure
from sfgof.numerics import Array
from sfgof.numerics.regression import Regressors
from sfgof.numerics.streams import batches, stream
from sfgof.utils.sample_names import SampleError, SampleName
from sfgof.utils.workers import limit_to_one_thread

_OTHER_SEEDS = 20


class Bootstrap(NamedTuple):
    """A bootstrap holds the tests of one data set, and the resamples' results behind them."""

    statistics: dict[Column, float]
    pvalues: dict[Column, float]
    rows: Array  # the statistics of the data in the first row, then those of each resample
    boundaries: Array  # of the resamples' fits


def full_bootstrap(
    procedure: Procedure, sample: Batch, count: int, seed: int, workers: int
) -> Bootstrap:
    """Test one sample with `count` resamples from its fit."""
    rows, boundaries = _draw_resamples(procedure, sample, count, seed, workers)
    statistics, pvalues = bootstrap_test(procedure, rows)
    columns = procedure.stored(warp=False)
    return Bootstrap(
        dict(zip(columns, statistics[0].tolist(), strict=True)),
        dict(zip(columns, pvalues.tolist(), strict=True)),
        rows,
        boundaries[1:],
    )


def _draw_resamples(
    procedure: Procedure, sample: Batch, count: int, seed: int, workers: int
) -> tuple[Array, Array]:
    """Return the statistics and the boundaries: of the data first, then of each resample.

    A user's function may keep state of any kind, so it is called from this thread alone, in order.
    """
    parts = [_statistics_and_boundaries(apply_tests(procedure, sample))]

    def run(numbers: range) -> tuple[Array, Array]:
        try:
            tested = resample_one(procedure, sample, 0, _stream_prefix(seed), numbers)
        except SampleError as error:
            error.data = partial(_resample_data, procedure, sample, error.failed_on)
            raise
        return _statistics_and_boundaries(tested)

    work = batches(range(count), sample.y.shape[1], regressors=3)  # small batches balance load
    threads = ThreadPoolExecutor(workers)
    try:
        with tqdm(total=count, desc=procedure.null.name, delay=2, leave=False, disable=None) as bar:
            results = map(run, work) if procedure.has_user_code else threads.map(run, work)
            for part in results:
                parts.append(part)
                bar.update(len(part[0]))
    finally:
        threads.shutdown(cancel_futures=True)
    statistics, boundaries = map(np.concatenate, zip(*parts, strict=True))
    return statistics, boundaries


def label_with_seed(sample: Batch, seed: int) -> Batch:
    """Return the sample, labelled with the name from which a user's code gets its seeds."""
    return replace(sample, label=lambda _: SampleName(_stream_prefix(seed), where=_where_to_find))


def _where_to_find(name: SampleName) -> str:
    """Return the words that tell a user how to get the resample on which an error occurred."""
    return "" if name.resample is None else "the error's data(), as in sys.last_value.data()"


def _resample_data(procedure: Procedure, sample: Batch, name: SampleName) -> tuple[Array, Array]:
    """Return the y and X of a resample, with the sign of the user's data."""
    y = draw_resample(sample, name.streams, name.resample or 0)
    return procedure.sign * y, sample.regressors.X[0]


def resampled_curves(fit: FittedFrontier, count: int, seed: int) -> Array:
    """Return the curves D(t) of the data, then of the tests' resamples, which are drawn again."""
    procedure = procedure_of(fit, fitted_ratio)
    with limit_to_one_thread():
        sample = label_with_seed(fitted_sample(procedure, fit), seed)
        curves = [cf_curves(sample)]
        for numbers in batches(range(count), fit.n):
            resampled = resample_one(procedure, sample, 0, _stream_prefix(seed), numbers)
            curves.append(cf_curves(resampled.sample))
    return np.concatenate(curves)


def procedure_of(fit: FittedFrontier, test: HypothesisTest | str) -> Procedure:
    """Return the procedure that gave this fit, with one test."""
    return choose_procedure(
        fit.fits.model,
        frontier=fit.frontier,
        estimator=fit.method,
        max_ratio=fit.max_ratio,
        tests=[test],
    )


def fitted_sample(procedure: Procedure, fit: FittedFrontier) -> Batch:
    """Fit the procedure's null to the data behind a fit, and return a batch of that one sample."""
    y, regressors = (
        procedure.sign * fit.observations.y[None],
        Regressors.of(fit.observations.X[None]),
    )
    return fit_null(procedure, y, regressors, lambda _: SampleName(), fit.structure)


def pvalues_for_other_seeds(procedure: Procedure, rows: Array, column: Column) -> list[float]:
    """Return the p-values that other seeds might give a test, found by resampling the resamples.

    A combined test ranks the data within a group of resamples, so its p-value jumps where the
    data's fit lies on the edge between two groups.
    """
    rng, position = stream("other seeds"), procedure.stored(warp=False).index(column)
    pvalues = []
    for _ in range(_OTHER_SEEDS):
        chosen = rng.integers(1, len(rows), len(rows))
        chosen[0] = 0  # the data keep their place
        pvalues.append(bootstrap_test(procedure, rows[chosen])[1][position])
    return pvalues


def _stream_prefix(seed: int) -> str:
    return f"data|{seed}"


def _statistics_and_boundaries(tested: TestedBatch) -> tuple[Array, Array]:
    return tested.statistics, tested.sample.fits.boundary
