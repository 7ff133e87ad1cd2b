"""The forecast of a run's duration follows from timed trials."""

import time

from sfgof.pipeline.shards.costs import describe_run_time
from sfgof.pipeline.study.cases import Case


def test_the_forecast_counts_the_work_and_shares_it_among_cores(lab, monkeypatch):
    # Trials are cached, so an unusual max_ratio keeps these timings apart from other tests'.
    jobs = lab.plan(n=[200, 4000], replications=3000, max_ratio=77).missing
    durations = []

    def simulate(case, indices):  # a sample and its resample each take n / 1000 seconds
        durations.append(len(indices) * 2 * case.cell.n / 1000)

    monkeypatch.setattr(Case, "simulate", simulate)
    monkeypatch.setattr(time, "perf_counter", lambda: sum(durations))
    # Two samples a replication: 6,000 times 4.2 seconds, on two cores.
    assert (
        describe_run_time(jobs, 2)
        == "That is 6,000 replications in 2 cells, about 4 hours on 2 cores."
    )
