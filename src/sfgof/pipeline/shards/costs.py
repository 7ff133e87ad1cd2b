"""Estimate how long a job will take, from a timed trial of a few replications.

A trial needs no table of costs, so it holds for any machine and for a user's slow test.
"""

import math
import random
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

from sfgof.errors import FitError, InputError
from sfgof.extensions.models import user_distributions_in
from sfgof.pipeline.shards.jobs import Job
from sfgof.pipeline.study.cases import Case
from sfgof.utils.formatting import pluralize

_SHORTEST_TRIAL, _LONG_TRIAL = 0.01, 0.2  # seconds
_TRIAL_SIZES = (100, 1000)
_PER_SHARD = 0.02  # seconds to schedule, write and read one
_PER_RUN = 6.0  # and to make the tables and the report
_MAX_TRIALS = 20


def estimated_seconds(job: Job) -> float:
    """Return the time that a job will take. Between the sizes tried, it grows as a power of n."""
    cell, trial = job.case.cell, _trial(job.case.kind)
    small, large = (max(size, (cell.regressors + 1) * size // 20) for size in _TRIAL_SIZES)
    if not cell.is_independent:  # its design may work at its own size only
        small = large = cell.n
    seconds = _seconds_per_sample(trial, small)
    if cell.n > small:
        power = math.log(_seconds_per_sample(trial, large) / seconds, large / small)
        seconds *= (min(cell.n, large) / small) ** power * max(cell.n / large, 1)
    return _PER_SHARD + seconds * (job.shard.stop - job.shard.start) * (1 + cell.resamples)


def describe_run_time(jobs: Sequence[Job], cores: int) -> str:
    """Return a sentence on how much a run will simulate, and how long it takes on these cores."""
    many = len({_trial(job.case.kind) for job in jobs}) > _MAX_TRIALS
    timed = random.Random(0).sample(jobs, _MAX_TRIALS) if many else jobs
    costs = [estimated_seconds(job) for job in timed]
    seconds = sum(costs) * len(jobs) / len(timed) / cores
    shards_are_shared = any(job.case.user_inputs.has_slow_code for job in jobs)
    if not shards_are_shared:  # then the longest one runs on a single core
        seconds = max(seconds, *costs)
    length = describe_duration(seconds + _PER_RUN)
    return f"That is {describe_size(jobs)}, about {length} on {pluralize(cores, 'core')}."


def describe_size(jobs: Sequence[Job]) -> str:
    """Return how many replications and cells these jobs have, in words."""
    replications = sum(job.shard.stop - job.shard.start for job in jobs)
    cells = {job.case.cell for job in jobs}
    return f"{replications:,} replications in {pluralize(len(cells), 'cell')}"


def describe_duration(seconds: float) -> str:
    """Return a length of time in words, to two digits."""
    units = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}
    unit = next((unit for unit, length in units.items() if seconds >= 2 * length), "second")
    rounded = float(f"{seconds / units[unit]:.2g}")
    return pluralize(max(round(rounded), 1), unit)


@cache
def _trial(kind: Case) -> Case:
    """Return a stand-in for timing a case, with samples from the null and one resample."""
    truth = kind.procedure.null
    if search := truth.free_shape:
        truth = replace(truth, inefficiency=truth.u(search.grid[len(search.grid) // 2]))
    if kind.truth in (test.other_model for test in kind.procedure.tests):
        truth = kind.truth  # a test may have taken its other model from there
    cell = replace(
        kind.cell, alternative=truth.name, law_digest="", scale=3.0, scale_is="multiplier"
    )
    if cell.resamples:
        cell = replace(cell, bootstrap="warp", resamples=1)
    if user_distributions_in(truth, *kind.procedure.named_models):
        return replace(kind, cell=cell)
    return replace(kind, cell=cell, user_inputs=replace(kind.user_inputs, distributions=()))


@cache
def _seconds_per_sample(trial: Case, n: int) -> float:
    """Return the time for one sample or resample of size n, from a short timed trial."""
    case = replace(trial, cell=replace(trial.cell, n=n))
    replications, seconds = 1, _time_replications(case, 1)
    # One replication is mostly the fixed cost of a batch, which a trial must outweigh.
    enough = min(max(_SHORTEST_TRIAL, 4 * seconds), _LONG_TRIAL)
    while seconds < enough and replications < 500:
        replications *= 5
        seconds = _time_replications(case, replications)
    return seconds / replications / (1 + case.cell.resamples)


def _time_replications(case: Case, replications: int) -> float:
    """Return the seconds that so many replications take in the quicker of two tries.

    The first may compile kernels and build tables.
    """
    times = []
    for _ in range(2):
        start = time.perf_counter()
        with suppress(FitError, InputError):  # the job itself will say so, of a real replication
            case.simulate(range(replications))
        times.append(time.perf_counter() - start)
    return min(times)
