"""The full bootstrap of one data set, shared among cores."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from tqdm import tqdm

from sfgof.analysis.curves import curves
from sfgof.core.bootstrap import Tested, apply_tests, bootstrap_test, resample_one
from sfgof.core.procedure import Procedure
from sfgof.core.statistics import Column, Sample
from sfgof.numerics import Array
from sfgof.numerics.streams import batches, stream

_CURVES_KEPT = 999
_OTHER_SEEDS = 20


def draw_resamples(
    procedure: Procedure, sample: Sample, count: int, seed: int, workers: int
) -> tuple[Array, ...]:
    """The statistics, curves D(t) and boundaries: of the data first, then of each resample.

    A user's function may keep state of any kind, so it is called from this thread alone, in order.
    """
    parts = [_summary(apply_tests(procedure, sample), with_curves=True)]
    run = partial(_some, procedure, sample, f"data|{seed}")
    work = batches(range(count), sample.y.shape[1], regressors=3)  # small pieces share better
    has_own_code = procedure.estimator.own or any(test.own for test in procedure.tests)
    threads = ThreadPoolExecutor(workers)
    try:
        with tqdm(total=count, desc=procedure.null.name, delay=2, leave=False, disable=None) as bar:
            for part in map(run, work) if has_own_code else threads.map(run, work):
                parts.append(part)
                bar.update(len(part[0]))
    finally:
        threads.shutdown(cancel_futures=True)
    values, all_curves, boundaries = zip(*parts, strict=True)
    kept = np.concatenate([some for some in all_curves if len(some)])[: 1 + _CURVES_KEPT]
    return np.concatenate(values), kept, np.concatenate(boundaries)


def other_pvalues(procedure: Procedure, values: Array, column: Column) -> list[float]:
    """The p-values that other seeds might give a test, found by resampling the resamples.

    A combined test ranks the data within a group of resamples, so its p-value jumps where the
    data's fit lies on the edge between two groups.
    """
    rng, position = stream("other seeds"), procedure.stored(warp=False).index(column)
    pvalues = []
    for _ in range(_OTHER_SEEDS):
        rows = rng.integers(1, len(values), len(values))
        rows[0] = 0  # the data keep their place
        pvalues.append(bootstrap_test(procedure, values[rows])[1][position])
    return pvalues


def _some(procedure: Procedure, sample: Sample, streams: str, numbers: range) -> tuple[Array, ...]:
    tested = resample_one(procedure, sample, 0, streams, numbers)
    return _summary(tested, with_curves=numbers.start < _CURVES_KEPT)


def _summary(tested: Tested, with_curves: bool) -> tuple[Array, ...]:
    drawn = curves(tested.sample) if with_curves else np.empty(0)
    return tested.statistics, drawn, tested.sample.fits.boundary
