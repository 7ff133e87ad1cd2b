"""Benchmark a user-defined NumPy test: on one core and two, and the overhead of the safeguards."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, nullcontext
from pathlib import Path
from statistics import median
from unittest.mock import patch

from benchmarks.measure import cpu_seconds, print_table, run_sfgof
from sfgof.extensions import loading
from sfgof.extensions.seeding import Generators
from sfgof.extensions.watching import OpenedFiles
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
    """Write the study and its code into a folder, and return the study's path."""
    (folder / "mine.py").write_text(CODE)
    (folder / "study.yaml").write_text(STUDY)
    return folder / "study.yaml"


def wall_seconds(replications: int, cores: int) -> float:
    """Return the wall time of the study up to its tables, from no shards."""
    with tempfile.TemporaryDirectory() as folder:
        study = write_study(Path(folder))
        options = "--cores", str(cores), "--config", f"{replications=}"
        return run_sfgof(study.parent, "run", study.name, "tables", *options).wall


def time_by_cores() -> Iterator[list[str]]:
    """Yield the median wall times on one core and on two, for a short and a long study."""
    for length, replications in REPLICATIONS.items():
        runs = [[wall_seconds(replications, cores) for cores in (1, 2)] for _ in range(REPEATS)]
        one, two = map(median, zip(*runs, strict=True))
        yield [length, f"{4 * replications:,}", f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}"]


def disable_safeguards() -> ExitStack:
    """Turn off the seeding, the file watching, and the replications that are rerun alone."""
    stack = ExitStack()
    stack.enter_context(patch.object(Generators, "seed", lambda *_: None))
    stack.enter_context(patch.object(Generators, "register_reachable", lambda *_: None))
    stack.enter_context(patch.object(Generators, "preserve_states", lambda _: nullcontext()))
    stack.enter_context(patch.object(loading, "watch_files", lambda: nullcontext(OpenedFiles())))
    stack.enter_context(patch.object(jobs, "_watched_files", lambda *_: ({}, set(), set())))
    stack.enter_context(patch.object(jobs, "_RUN_ALONE", 10**9))
    return stack


def time_safeguards() -> Iterator[list[str]]:
    """Yield the CPU time of one shard without and with the safeguards, for each sample size."""
    with tempfile.TemporaryDirectory() as folder:
        study = load_study(write_study(Path(folder)))
        plans = make_plans(study, StoredShards(study, Root(Path(folder)), {}))
        for job in jobs_of(plans).values():
            if job.case.cell.null_is_true:
                pairs = []
                for _ in range(5 * REPEATS):
                    guarded = cpu_seconds(job.run, Path(folder, "shard"))
                    with disable_safeguards():
                        pairs.append((guarded, cpu_seconds(job.run, Path(folder, "shard"))))
                guarded, unguarded = map(min, zip(*pairs, strict=True))
                overhead = guarded / unguarded - 1
                yield [
                    str(job.case.cell.n),
                    f"{unguarded:.3f}",
                    f"{guarded:.3f}",
                    f"{overhead:.1%}",
                ]


def main() -> None:
    """Run the benchmarks of a user-defined test, and print their tables."""
    headings = ["n", "Without, CPU s", "With, CPU s", "Cost"]
    print_table(
        "Seeding and watching, for a shard of 1,000 on one core", headings, time_safeguards()
    )
    headings = ["Study", "Replications", "One core, s", "Two cores, s", "Ratio"]
    print_table("A user's test through Snakemake, up to the tables", headings, time_by_cores())
