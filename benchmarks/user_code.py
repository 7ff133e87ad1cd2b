"""A study with a NumPy test of the user's: on one core and two, and the cost of our care."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, nullcontext
from pathlib import Path
from statistics import median
from unittest.mock import patch

from benchmarks.measure import command, seconds, show
from sfgof.extensions import loading
from sfgof.extensions.seeding import Generators
from sfgof.extensions.watching import Opened
from sfgof.pipeline.shards import jobs
from sfgof.pipeline.shards.plans import jobs_of, make_plans
from sfgof.pipeline.shards.reuse import StoredShards
from sfgof.pipeline.shards.root import Root
from sfgof.pipeline.study.experiments import load_study

CODE = '''\
import numpy as np

NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)


def mgf(sample, gamma):
    """The distance of the moment generating function from the null's."""
    t = (NODES + 1) / np.hypot(sample.scale, sample.sigma_v)
    empirical = np.exp(np.outer(t, sample.residuals)).mean(axis=1)
    gap = (1 + sample.scale * t) * empirical * np.exp(-0.5 * (sample.sigma_v * t) ** 2) - 1
    return len(sample.y) * np.sum(WEIGHTS * gap**2 * np.exp(-gamma * (NODES + 1) ** 2))
'''
STUDY = """\
code_file: mine.py
tests: [mgf(1), mgf(4), cvm]
alternative: [null_model, halfnormal]
scale: 3
n: [100, 200]
"""
REPLICATIONS = {"short": 7_000, "long": 60_000}
REPEATS = 3


def write_study(folder: Path) -> Path:
    (folder / "mine.py").write_text(CODE)
    (folder / "study.yaml").write_text(STUDY)
    return folder / "study.yaml"


def wall_seconds(replications: int, cores: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        study = write_study(Path(folder))
        options = "--cores", str(cores), "--config", f"{replications=}"
        return command(study.parent, "run", study.name, "tables", *options).wall


def by_cores() -> Iterator[list[str]]:
    for length, replications in REPLICATIONS.items():
        runs = [[wall_seconds(replications, cores) for cores in (1, 2)] for _ in range(REPEATS)]
        one, two = map(median, zip(*runs, strict=True))
        yield [length, f"{4 * replications:,}", f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}"]


def without_care() -> ExitStack:
    """Turn off the seeding, the watching, and the replications that are run again alone."""
    stack = ExitStack()
    stack.enter_context(patch.object(Generators, "seed", lambda *_: None))
    stack.enter_context(patch.object(Generators, "find_in", lambda *_: None))
    stack.enter_context(patch.object(Generators, "preserved", lambda _: nullcontext()))
    stack.enter_context(patch.object(loading, "watching", lambda: nullcontext(Opened())))
    stack.enter_context(patch.object(jobs, "_files_behind", lambda *_: ({}, set(), set())))
    stack.enter_context(patch.object(jobs, "_RUN_ALONE", 10**9))
    return stack


def cost_of_care() -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        study = load_study(write_study(Path(folder)))
        plans = make_plans(study, StoredShards(study, Root(Path(folder)), {}))
        for job in jobs_of(plans).values():
            if job.case.cell.null_is_true:
                pairs = []
                for _ in range(5 * REPEATS):
                    ours = seconds(job.run, Path(folder, "shard"))
                    with without_care():
                        pairs.append((ours, seconds(job.run, Path(folder, "shard"))))
                ours, bare = map(min, zip(*pairs, strict=True))
                yield [str(job.case.cell.n), f"{bare:.3f}", f"{ours:.3f}", f"{ours / bare - 1:.1%}"]


def main() -> None:
    headings = ["n", "Without, CPU s", "With, CPU s", "Cost"]
    show("Seeding and watching, for a shard of 1,000 on one core", headings, cost_of_care())
    headings = ["Study", "Replications", "One core, s", "Two cores, s", "Ratio"]
    show("A user's test through Snakemake, up to the tables", headings, by_cores())
