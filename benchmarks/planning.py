"""Planning time and aggregation memory, for the paper's study and for sweeps of it over many seeds.

The shards hold random numbers in place of simulated statistics, which changes neither figure and
saves many runs of the paper's study.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import command, show
from sfgof.pipeline.runner import workflow_folder
from sfgof.pipeline.shards.plans import jobs_of, make_plans
from sfgof.pipeline.shards.reuse import StoredShards
from sfgof.pipeline.shards.root import Root
from sfgof.pipeline.shards.shard import STATISTICS, write_shard
from sfgof.pipeline.study.experiments import load_study


def fill(folder: Path, override: str) -> int:
    study = load_study(workflow_folder() / "config.yaml", [override])
    root = Root(folder / "results")
    jobs = list(jobs_of(make_plans(study, StoredShards(study, root, {}))).values())
    rng = np.random.default_rng(0)
    template = jobs[0].case.simulate(range(jobs[0].shard.stop))
    for job in jobs:
        statistics = {name: rng.random(template[name].shape) for name in STATISTICS}
        write_shard(root.path / "shards" / job.shard.path, job.shard, template | statistics)
    return len(jobs)


def measure(folder: Path, *arguments: str) -> str:
    used = command(folder, "run", *arguments)
    return f"{used.wall:.1f} s, {used.megabytes:.0f} MB"


def rows() -> Iterator[list[str]]:
    for seeds in 1, 4, 42:
        override = f"seed={list(range(seeds))}"
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            empty = measure(folder, "--dry-run", "--config", override)
            shards = fill(folder, override)
            filled = measure(folder, "--dry-run", "--config", override)
            tables = measure(folder, "tables", "--config", override)
            report = measure(folder, "--config", override)
        yield [f"{shards:,}", empty, filled, tables, report]


def main() -> None:
    headings = [
        "Shards",
        "Dry run, no shards",
        "Dry run, all shards",
        "From shards to tables",
        "On to the PDF",
    ]
    show("Planning and aggregation", headings, rows())
