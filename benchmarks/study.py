"""The paper's study: the baseline against ours, stage by stage and end to end."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import baseline
from benchmarks.measure import Usage, command, seconds, show
from sfgof.commands.run import workflow_folder
from sfgof.core.bootstrap import batches
from sfgof.core.estimation import estimate
from sfgof.core.models import parse_model
from sfgof.core.procedure import LAMBDAS, Procedure
from sfgof.core.regression import Regressors
from sfgof.core.simulation import simulate
from sfgof.core.statistics import statistics
from sfgof.core.streams import draw_rows
from sfgof.study.cells import Cell, Shard
from sfgof.study.settings import load_study
from sfgof.study.shards import write_shard

OURS, PLAIN = 1000, 6  # samples timed in each cell
SAMPLES = 288_000
STAGES = ["drawing", "fitting", "statistics", "writing"]
SIGNALS = {"weak (scale 0.5, 1)": (0, 1), "strong (scale 8, 10)": (8, 10), "all": (0, 10)}


def stages(cell: Cell, folder: Path) -> Counter[str]:
    """Seconds for each sample, in each of our stages and in the baseline."""
    procedure = Procedure.create(parse_model(cell.null_model))
    truth = parse_model(cell.alternative)
    regressors, times = Regressors.of(np.empty((1, cell.n, 0))), Counter()

    def draw(batch: range) -> np.ndarray:
        v = draw_rows(truth.noise, "v", batch, cell.n)
        return v - cell.scale * draw_rows(truth.inefficiency, "u", batch, cell.n)

    for batch in batches(range(OURS), cell.n):
        y = draw(batch)
        fits = estimate(procedure, y, regressors)
        times["drawing"] += seconds(draw, batch) / OURS
        times["fitting"] += seconds(estimate, procedure, y, regressors) / OURS
        times["statistics"] += seconds(statistics, procedure.null, fits, procedure.computed) / OURS

    design = {"scale": cell.scale, "n": 10, "regressors": 0, "seed": 0, "resamples": None}
    result = simulate(procedure, truth, indices=range(OURS), **design)  # a shard's size ignores n
    shard = Shard(cell, 0, OURS, result.columns, "benchmark")
    times["writing"] = seconds(write_shard, folder, shard, result) / (2 * OURS)
    shape = int(procedure.null.inefficiency.shape)
    for y in draw(range(PLAIN)):
        times["baseline"] += seconds(baseline.fit_and_test, y, LAMBDAS, shape) / PLAIN
    return times


def from_scratch(options: list[str]) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        return command(Path(folder), "run", *options)


def main() -> None:
    study = load_study(workflow_folder() / "config.yaml", [])
    cells = [cell for experiment in study.experiments for cell in experiment.cells]
    with tempfile.TemporaryDirectory() as folder:
        stages(cells[0], Path(folder))  # loads the kernels
        times = {cell: stages(cell, Path(folder)) for cell in cells}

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
