"""The paper's study: the baseline against ours, stage by stage and end to end."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.measure import Usage, command, seconds, show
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

OURS, PLAIN = 1000, 6  # samples timed in each cell
SAMPLES = 288_000
STAGES = ["drawing", "fitting", "statistics", "writing"]
SIGNALS = {"weak (scale 0.5, 1)": (0, 1), "strong (scale 8, 10)": (8, 10), "all": (0, 10)}


def stages(case: Case, folder: Path) -> Counter[str]:
    """Seconds for each sample, in each of our stages and in the baseline."""
    cell, procedure, times = case.cell, case.procedure, Counter()
    population = Population(parse_model(cell.alternative), cell.scale, cell.n, 0, seed=0)
    for batch in batches(range(OURS), cell.n):
        arguments = procedure, population.draw(batch)["y"], Regressors.none(cell.n), str
        times["drawing"] += seconds(population.draw, batch) / OURS
        times["fitting"] += seconds(fit_null, *arguments) / OURS
        times["statistics"] += seconds(apply_tests, procedure, fit_null(*arguments)) / OURS

    result = replace(case, cell=replace(cell, n=10)).simulate(range(OURS))  # a shard ignores n
    shard = Shard.of(case, 0, OURS, Provenance(fingerprint()))
    times["writing"] = seconds(write_shard, folder / shard.path, shard, result) / (2 * OURS)
    shape = int(procedure.null.inefficiency.shape)

    def baseline(y: np.ndarray) -> None:
        plain_paper.statistics(*plain_paper.fit(y, shape), shape)

    for y in population.draw(range(PLAIN))["y"]:
        times["baseline"] += seconds(baseline, y) / PLAIN
    return times


def from_scratch(options: list[str]) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        return command(Path(folder), "run", *options)


def main() -> None:
    study = load_study(workflow_folder() / "config.yaml", [])
    cases = [case for experiment in study.experiments for case in experiment.cases]
    cells = [case.cell for case in cases]
    with tempfile.TemporaryDirectory() as folder:
        stages(cases[0], Path(folder))  # loads the kernels
        times = {case.cell: stages(case, Path(folder)) for case in cases}

    def mean(stage: str, low: float, high: float) -> float:
        return float(np.mean([t[stage] for cell, t in times.items() if low <= cell.scale <= high]))

    def by_signal() -> Iterator[list[str]]:
        for signal, scales in SIGNALS.items():
            ours, plain = [mean(stage, *scales) for stage in STAGES], mean("baseline", *scales)
            micro = [f"{1e6 * t:,.0f}" for t in (*ours, sum(ours), plain)]
            yield [signal, *micro, f"{plain / sum(ours):.0f}"]

    show("Microseconds a sample", ["Signal", *STAGES, "total", "baseline", "ratio"], by_signal())

    walls = {}

    def end_to_end() -> Iterator[list[str]]:
        runs = [("all", 1, "tables"), ("all", 2, "tables"), ("all", 2, "all")]
        for signal, cores, target in runs + [(signal, 2, "tables") for signal in SIGNALS][:2]:
            low, high = SIGNALS[signal]
            scales = sorted({cell.scale for cell in cells if low <= cell.scale <= high})
            options = [target, "--cores", str(cores), "--config", f"scale={scales}"]
            repeats = 3 if (signal, target) == ("all", "tables") else 1
            used = sorted(from_scratch(options) for _ in range(repeats))[repeats // 2]
            walls[signal, cores, target] = used.wall
            plain = mean("baseline", low, high) * SAMPLES * len(scales) / 6
            figures = [f"{used.wall:.1f}", f"{used.cpu:.1f}", f"{used.megabytes:.0f}"]
            goal = "PDF" if target == "all" else target
            yield [signal, goal, str(cores), *figures, f"{plain:,.0f}", f"{plain / used.cpu:.0f}"]

    headings = ["Signal", "Up to", "Cores", "Wall s", "CPU s", "MB", "Baseline CPU s", "CPU ratio"]
    show("Through Snakemake, from no shards", headings, end_to_end())
    speedup = walls["all", 1, "tables"] / walls["all", 2, "tables"]
    print(f"\nTwo cores are {speedup:.2f} times as fast as one.")
    print(f"The baseline is scaled up from {PLAIN} samples in each of the {len(cells)} cells.")
