"""Run the benchmarks: `make bench` runs all, and `python -m benchmarks core study` runs some."""

import sys
from importlib import import_module

from threadpoolctl import threadpool_limits

for name in sys.argv[1:] or ["study", "core", "scipy_nulls", "user_code", "user_data", "planning"]:
    benchmark = import_module(f"benchmarks.{name}")
    with threadpool_limits(1):
        benchmark.main()
