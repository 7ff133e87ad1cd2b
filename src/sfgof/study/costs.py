"""How long a job will take, from a timed trial of a few replications.

A trial needs no table of costs, so it holds for any machine and for a user's slow test.
"""

import math
import time
from contextlib import suppress
from dataclasses import replace
from functools import cache

from sfgof.errors import FitError, InputError
from sfgof.study.cases import Case
from sfgof.study.jobs import Job

_TRIAL_SECONDS = 0.01  # enough to outweigh the fixed cost of a batch
_TRIAL_SIZES = (100, 1000)
_PER_SHARD = 0.02  # seconds to schedule, write and read one


def estimated_seconds(job: Job) -> float:
    """Between and beyond the two sizes tried, the cost is taken to grow as a power of n."""
    cell, kind = job.case.cell, job.case.kind
    # The truth and the number of resamples hardly change what one fit with its tests costs.
    truth = kind.procedure.null
    if search := truth.free_shape:
        truth = replace(truth, inefficiency=truth.u(search.grid[len(search.grid) // 2]))
    typical = replace(cell, alternative=truth.name, law_digest="", scale=3.0, seed=0, n=0)
    trial = replace(kind, cell=replace(typical, resamples=min(cell.resamples, 1)), law_source="")

    small, large = (
        max(size, factor * 5 * cell.regressors) for factor, size in enumerate(_TRIAL_SIZES, 1)
    )
    seconds = _seconds_a_sample(trial, small)
    if cell.n > small:
        power = math.log(_seconds_a_sample(trial, large) / seconds, large / small)
        seconds *= (min(cell.n, large) / small) ** power * max(cell.n / large, 1) ** max(power, 1)
    return _PER_SHARD + seconds * (job.stop - job.start) * (1 + cell.resamples)


@cache
def _seconds_a_sample(trial: Case, n: int) -> float:
    bootstrap = "warp" if trial.cell.resamples else trial.cell.bootstrap
    case = replace(trial, cell=replace(trial.cell, n=n, bootstrap=bootstrap))
    count, seconds = 1, _time(case, 1)
    if seconds < 30 or not case.own_tests:  # that one may have compiled kernels and built tables
        seconds = _time(case, 1)
    while seconds < _TRIAL_SECONDS and count < 200:
        count *= 6
        seconds = _time(case, count)
    return seconds / count / (1 + case.cell.resamples)


def _time(case: Case, replications: int) -> float:
    start = time.perf_counter()
    with suppress(FitError, InputError):  # the job itself will say so, of a real replication
        case.simulate(range(replications))
    return time.perf_counter() - start
