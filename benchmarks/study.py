"""Benchmark the paper's study against examples/plain_paper.py, stage by stage and end to end."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.measure import Usage, cpu_seconds, print_table, run_sfgof
from examples import plain_paper
from sfgof.core.bootstrap import apply_tests, fit_null
from sfgof.core.simulation import Population
from sfgof.extensions.models import parse_model
from sfgof.numerics.regression import Regressors
from sfgof.numerics.streams import batches
from sfgof.pipeline.runner import workflow_folder
from sfgof.pipeline.shards.provenance import Provenance, fingerprint
from sfgof.pipeline.shards.shard import Shard, write_shard
from sfgof.pipeline.study.cases import Case
from sfgof.pipeline.study.experiments import load_study

SFGOF_SAMPLES, BASELINE_SAMPLES = 1000, 6  # timed in each cell
STUDY_SAMPLES = 288_000  # the samples and resamples of the whole study
STAGES = ["drawing", "fitting", "statistics", "writing"]
SIGNALS = {"weak (scale 0.5, 1)": (0, 1), "strong (scale 8, 10)": (8, 10), "all": (0, 10)}


def time_stages(case: Case, folder: Path) -> Counter[str]:
    """Return the CPU seconds for one sample, in each of sfgof's stages and in the baseline."""
    cell, procedure, times = case.cell, case.procedure, Counter()
    population = Population(parse_model(cell.alternative), cell.scale, cell.n, 0, seed=0)
    for batch in batches(range(SFGOF_SAMPLES), cell.n):
        arguments = procedure, population.draw(batch)["y"], Regressors.none(cell.n), str
        times["drawing"] += cpu_seconds(population.draw, batch) / SFGOF_SAMPLES
        times["fitting"] += cpu_seconds(fit_null, *arguments) / SFGOF_SAMPLES
        fits = fit_null(*arguments)
        times["statistics"] += cpu_seconds(apply_tests, procedure, fits) / SFGOF_SAMPLES

    small_case = replace(case, cell=replace(cell, n=10))  # the size of a shard does not depend on n
    result = small_case.simulate(range(SFGOF_SAMPLES))
    shard = Shard.of(case, 0, SFGOF_SAMPLES, Provenance(fingerprint()))
    writing = cpu_seconds(write_shard, folder / shard.path, shard, result)
    times["writing"] = writing / (2 * SFGOF_SAMPLES)
    shape = int(procedure.null.inefficiency.shape)

    def baseline(y: np.ndarray) -> None:
        plain_paper.statistics(*plain_paper.fit(y, shape), shape)

    for y in population.draw(range(BASELINE_SAMPLES))["y"]:
        times["baseline"] += cpu_seconds(baseline, y) / BASELINE_SAMPLES
    return times


def run_from_scratch(options: list[str]) -> Usage:
    """Run the study in an empty folder, and return what it used."""
    with tempfile.TemporaryDirectory() as folder:
        return run_sfgof(Path(folder), "run", *options)


def main() -> None:
    """Time every cell of the paper's study and then whole runs, and print the tables."""
    study = load_study(workflow_folder() / "config.yaml", [])
    cases = [case for experiment in study.experiments for case in experiment.cases]
    cells = [case.cell for case in cases]
    with tempfile.TemporaryDirectory() as folder:
        time_stages(cases[0], Path(folder))  # loads the kernels
        times = {case.cell: time_stages(case, Path(folder)) for case in cases}

    def mean(stage: str, low: float, high: float) -> float:
        return float(np.mean([t[stage] for cell, t in times.items() if low <= cell.scale <= high]))

    def by_signal() -> Iterator[list[str]]:
        for signal, scales in SIGNALS.items():
            stage_times = [mean(stage, *scales) for stage in STAGES]
            baseline = mean("baseline", *scales)
            micro = [f"{1e6 * t:,.0f}" for t in (*stage_times, sum(stage_times), baseline)]
            yield [signal, *micro, f"{baseline / sum(stage_times):.0f}"]

    headings = ["Signal", *STAGES, "total", "baseline", "ratio"]
    print_table("Microseconds a sample", headings, by_signal())

    wall_times = {}

    def end_to_end() -> Iterator[list[str]]:
        runs = [("all", 1, "tables"), ("all", 2, "tables"), ("all", 2, "all")]
        for signal, cores, target in runs + [(signal, 2, "tables") for signal in SIGNALS][:2]:
            low, high = SIGNALS[signal]
            scales = sorted({cell.scale for cell in cells if low <= cell.scale <= high})
            options = [target, "--cores", str(cores), "--config", f"scale={scales}"]
            repeats = 3 if (signal, target) == ("all", "tables") else 1
            usage = sorted(run_from_scratch(options) for _ in range(repeats))[repeats // 2]
            wall_times[signal, cores, target] = usage.wall
            baseline = mean("baseline", low, high) * STUDY_SAMPLES * len(scales) / 6
            figures = [f"{usage.wall:.1f}", f"{usage.cpu:.1f}", f"{usage.megabytes:.0f}"]
            goal = "PDF" if target == "all" else target
            comparison = [f"{baseline:,.0f}", f"{baseline / usage.cpu:.0f}"]
            yield [signal, goal, str(cores), *figures, *comparison]

    headings = ["Signal", "Up to", "Cores", "Wall s", "CPU s", "MB", "Baseline CPU s", "CPU ratio"]
    print_table("Through Snakemake, from no shards", headings, end_to_end())
    speedup = wall_times["all", 1, "tables"] / wall_times["all", 2, "tables"]
    print(f"\nTwo cores are {speedup:.2f} times as fast as one.")
    print(
        f"The baseline is scaled up from {BASELINE_SAMPLES} samples "
        f"in each of the {len(cells)} cells."
    )
