import os
import subprocess
import sys

USE_A_KERNEL = """
import numpy as np
from sfgof.numerics.special import _weideman as faddeeva
print(round(faddeeva(np.zeros(1, complex))[0].real, 12), sum(faddeeva.stats.cache_misses.values()))
"""


def start(code, folder, **variables):
    environment = {**os.environ, **{name: str(value) for name, value in variables.items()}}
    command = [sys.executable, "-c", code]
    return subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True)


def test_jobs_that_start_together_on_a_cold_cache_compile_once(tmp_path):
    jobs = [start(USE_A_KERNEL, tmp_path, NUMBA_CACHE_DIR=tmp_path) for _ in range(4)]
    assert sorted(job.communicate()[0] for job in jobs) == ["1.0 0\n"] * 3 + ["1.0 1\n"]


def test_kernels_work_where_no_cache_can_be_written(tmp_path):
    blocked = tmp_path / ".snakemake"  # a file where a folder is needed stops even root
    blocked.touch()
    job = start(
        USE_A_KERNEL, tmp_path, NUMBA_CACHE_DIR=blocked, XDG_CACHE_HOME=blocked, HOME=blocked
    )
    assert job.communicate()[0] == "1.0 1\n"
