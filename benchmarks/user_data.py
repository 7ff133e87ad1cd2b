"""Benchmark a test on one data set: against SciPy's, and on a large file."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import sfgof
from benchmarks.measure import cpu_seconds, print_table, run_sfgof

FARMS = Path(__file__).parents[1] / "examples" / "simulated_farms.csv"


def main() -> None:
    """Time one resample and then the command `sfgof test`, and print the tables."""
    rng = np.random.default_rng(1)
    y = rng.normal(size=500) - rng.exponential(3, size=500)
    scipy_test = partial(stats.goodness_of_fit, stats.exponnorm, -y, statistic="cvm", rng=1)
    five_tests = ["cf", "cf_general", "cf_combined", "ks", "cvm"]
    sfgof_test = partial(sfgof.goodness_of_fit, y, rng=1, workers=1)
    runs = {  # with the number of resamples in each
        "scipy.stats.goodness_of_fit, exponnorm, CvM": (partial(scipy_test, n_mc_samples=99), 99),
        "sfgof, the default tests": (sfgof_test, 999),
        "sfgof, five tests with cf_general": (partial(sfgof_test, tests=five_tests), 999),
    }
    times = {
        name: cpu_seconds(run, repeats=5) / resamples for name, (run, resamples) in runs.items()
    }
    rows = ([name, f"{1e3 * t:.2f}", f"{max(times.values()) / t:.0f}"] for name, t in times.items())
    print_table("A resample at n = 500", ["Program", "ms", "Speed"], rows)

    n, names = 100_000, [f"x{j}" for j in range(5)]
    frame = pd.DataFrame(rng.normal(size=(n, 5)), columns=names)
    frame["y"] = frame.sum(axis=1) + rng.normal(size=n) - rng.exponential(3, size=n)
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(Path(folder, "large.csv"), index=False)
        commands = {
            "100,000 rows, 5 regressors, 999 resamples": [
                "test",
                "large.csv",
                "y ~ .",
                "--cores=2",
            ],
            "`sfgof --help`": ["--help"],
        }
        usage = {
            label: run_sfgof(Path(folder), *arguments) for label, arguments in commands.items()
        }
        farms = "test", str(FARMS), "log(output) ~ log(land) + log(labour)"
        for label in "400 rows, nothing compiled", "400 rows":
            usage[label] = run_sfgof(Path(folder), *farms, NUMBA_CACHE_DIR=folder)
    rows = ([label, f"{u.wall:.2f}", f"{u.megabytes:.0f}"] for label, u in usage.items())
    print_table("The command, on two cores", ["Run", "Wall s", "MB"], rows)
