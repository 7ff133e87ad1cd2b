"""Planning time and aggregation memory, for the paper's study and for ten times its size.

Run as `python -m benchmarks.planning`. The shards hold random numbers in place of simulated
statistics, which changes neither figure and saves ten runs of the paper's study.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from sfgof.commands.run import workflow_folder
from sfgof.core.simulation import Replications
from sfgof.study.plan import make_plan
from sfgof.study.settings import load_study
from sfgof.study.shards import write_shard

# A small process starts the run, because a child's peak memory begins at its parent's.
PEAK = """\
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def fill(folder: Path, override: str) -> int:
    study = load_study(workflow_folder() / "config.yaml", [override])
    plan = make_plan(study, folder / "results" / "shards", tidy=False)
    rng = np.random.default_rng(0)
    for shard in plan.shards:
        count = shard.stop - shard.start
        statistics = rng.random((3, count, len(shard.columns)))
        codes = np.zeros(count, np.int8)
        result = Replications(shard.columns, *statistics, {}, codes, codes, codes > 0)
        write_shard(plan.root, shard, result)
    return len(plan.shards)


def measure(folder: Path, *arguments: str) -> str:
    command = [sys.executable, "-c", PEAK, sys.executable, "-m", "sfgof", "run", *arguments]
    start = time.perf_counter()
    peak = int(subprocess.check_output(command, cwd=folder))
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    return f"{time.perf_counter() - start:.1f} s, {megabytes:.0f} MB"


def main() -> None:
    print("| Shards | Dry run, no shards | Dry run, all shards | From shards to tables |")
    print("| --- | --- | --- | --- |")
    for replications in 1000, 10_000:
        override = f"replications={replications}"
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            empty = measure(folder, "--dry-run", "--config", override)
            shards = fill(folder, override)
            filled = measure(folder, "--dry-run", "--config", override)
            tables = measure(folder, "tables", "--config", override)
        print(f"| {shards:,} | {empty} | {filled} | {tables} |")


if __name__ == "__main__":
    main()
