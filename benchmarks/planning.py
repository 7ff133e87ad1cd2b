"""Benchmark planning time and aggregation memory, on the paper's study swept over many seeds.

The shards hold random numbers in place of simulated statistics, which changes neither figure and
saves many runs of the paper's study.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import print_table, run_sfgof
from sfgof.pipeline.runner import workflow_folder
from sfgof.pipeline.shards.plans import jobs_of, make_plans
from sfgof.pipeline.shards.reuse import StoredShards
from sfgof.pipeline.shards.root import Root
from sfgof.pipeline.shards.shard import STATISTICS, write_shard
from sfgof.pipeline.study.experiments import load_study


def write_fake_shards(folder: Path, override: str) -> int:
    """Write every shard of the study with random statistics, and return how many there are."""
    study = load_study(workflow_folder() / "config.yaml", [override])
    root = Root(folder / "results")
    jobs = list(jobs_of(make_plans(study, StoredShards(study, root, {}))).values())
    rng = np.random.default_rng(0)
    template = jobs[0].case.simulate(range(jobs[0].shard.stop))
    for job in jobs:
        statistics = {name: rng.random(template[name].shape) for name in STATISTICS}
        write_shard(root.path / "shards" / job.shard.path, job.shard, template | statistics)
    return len(jobs)


def measure_run(folder: Path, *arguments: str) -> str:
    """Run `sfgof run`, and return its wall time and peak memory as text."""
    usage = run_sfgof(folder, "run", *arguments)
    return f"{usage.wall:.1f} s, {usage.megabytes:.0f} MB"


def time_stages() -> Iterator[list[str]]:
    """Yield the cost of each stage, for studies of 1, 4 and 42 seeds."""
    for seeds in 1, 4, 42:
        override = f"seed={list(range(seeds))}"
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            empty = measure_run(folder, "--dry-run", "--config", override)
            shards = write_fake_shards(folder, override)
            filled = measure_run(folder, "--dry-run", "--config", override)
            tables = measure_run(folder, "tables", "--config", override)
            report = measure_run(folder, "--config", override)
        yield [f"{shards:,}", empty, filled, tables, report]


def main() -> None:
    """Run the planning benchmark, and print its table."""
    headings = [
        "Shards",
        "Dry run, no shards",
        "Dry run, all shards",
        "From shards to tables",
        "On to the PDF",
    ]
    print_table("Planning and aggregation", headings, time_stages())
