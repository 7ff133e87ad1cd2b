import os
import subprocess
import sys

import pytest
from workflows import unix_only

pytestmark = pytest.mark.workflow
# Prints a kernel's result, and how many times this process had to compile it.
USE_A_KERNEL = """
import numpy as np
from numba.core import event
from sfgof.numerics.special import faddeeva
with event.install_recorder("numba:compile") as recorder:
    value = faddeeva(np.zeros(1, complex))[0].real
compiled = [each.data["dispatcher"].py_func for _, each in recorder.buffer if each.is_start]
print(round(value, 12), sum(function.__module__ == faddeeva.__module__ for function in compiled))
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
    places = "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"
    job = start(USE_A_KERNEL, tmp_path, **dict.fromkeys(places, blocked))
    assert job.communicate()[0] == "1.0 1\n"


@pytest.mark.parametrize(("pattern", "share_left"), [("*.nbi", 0), ("*.nbi", 0.6), ("*.nbc", 0.5)])
def test_a_damaged_cache_only_costs_one_compilation(tmp_path, pattern, share_left):
    def compilations():
        return start(USE_A_KERNEL, tmp_path, NUMBA_CACHE_DIR=tmp_path).communicate()[0]

    compilations()
    (path,) = tmp_path.rglob(pattern)
    os.truncate(path, int(share_left * path.stat().st_size))
    assert [compilations(), compilations()] == ["1.0 1\n", "1.0 0\n"]


@unix_only
def test_kernels_work_where_files_can_be_made_but_not_filled(tmp_path):
    """A full disk quota has this effect."""
    no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"
    job = start(no_room + USE_A_KERNEL, tmp_path, NUMBA_CACHE_DIR=tmp_path)
    assert job.communicate()[0] == "1.0 1\n"
