"""Clocks and a table printer for the benchmarks."""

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
    wall: float
    cpu: float
    megabytes: float


def command(folder: Path, *arguments: str, **variables: str) -> Usage:
    """What `sfgof` with these arguments uses, start-up included."""
    words = [sys.executable, "-c", _LAUNCHER, sys.executable, "-m", "sfgof", *arguments]
    run = subprocess.run(words, cwd=folder, env=os.environ | variables, capture_output=True)
    if run.returncode:
        sys.exit(run.stderr.decode())
    return Usage(*json.loads(run.stdout))


def seconds(work: Callable[..., object], *arguments: object, repeats: int = 1) -> float:
    """The CPU time of a call; the least, if it is repeated."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work(*arguments)
        times.append(time.process_time() - start)
    return min(times)


def show(title: str, headings: list[str], rows: Iterable[list[str]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"\n## {title}\n")
    for row in (headings, ["---"] * len(headings)):
        print("|", " | ".join(row), "|")
    for row in rows:
        print("|", " | ".join(row), "|", flush=True)
