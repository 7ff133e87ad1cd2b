"""Measure time and memory for the benchmarks, and print their tables."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

# A small process starts the command, because a child's peak memory begins at its parent's.
_LAUNCHER = """\
import json, resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
peak = used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(json.dumps([time.perf_counter() - start, used.ru_utime + used.ru_stime, peak]))
"""


class Usage(NamedTuple):
    """A usage record holds a command's wall time and CPU time in seconds, and its peak memory."""

    wall: float
    cpu: float
    megabytes: float


def run_sfgof(folder: Path, *arguments: str, **environment: str) -> Usage:
    """Run `sfgof` with these arguments and environment variables, and return what it used.

    Start-up is included.
    """
    command_line = [sys.executable, "-c", _LAUNCHER, sys.executable, "-m", "sfgof", *arguments]
    run = subprocess.run(
        command_line, cwd=folder, env=os.environ | environment, capture_output=True
    )
    if run.returncode:
        sys.exit(run.stderr.decode())
    return Usage(*json.loads(run.stdout))


def cpu_seconds(function: Callable[..., object], *arguments: object, repeats: int = 1) -> float:
    """Return the CPU time of a call, or the minimum if it is repeated."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        function(*arguments)
        times.append(time.process_time() - start)
    return min(times)


def print_table(title: str, headings: list[str], rows: Iterable[list[str]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"\n## {title}\n")
    for row in (headings, ["---"] * len(headings)):
        print("|", " | ".join(row), "|")
    for row in rows:
        print("|", " | ".join(row), "|", flush=True)
