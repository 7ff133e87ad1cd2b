"""Whole runs with a user's code, and with an edit to ours."""

import os
import re
import shutil
from pathlib import Path

import pandas as pd
from workflows import CHECKOUT, rates, run, shards, with_startup_code

import sfgof


def test_an_edit_of_the_source_is_noticed_only_if_it_changes_the_numbers(tmp_path):
    checkout = Path(sfgof.__file__).parents[2]
    for name in "src", "workflow", "profiles":
        shutil.copytree(checkout / name, tmp_path / "code" / name)
    shutil.copy(checkout / "Snakefile", tmp_path / "code")
    study = (
        "replications: 40\nscale: 3\nn: 30\nexperiments: {a: {tests: ks}, b: {tests: cvm, n: 31}}"
    )
    (tmp_path / "study.yaml").write_text(study)

    # The kernels come from the checkout, where they have been compiled.
    kernels = f"import sfgof\nsfgof.__path__.insert(0, {str(checkout / 'src/sfgof')!r})\n"
    env = with_startup_code(
        tmp_path / "code", kernels + "import sfgof.numerics\ndel sfgof.__path__[0]"
    )
    env["PYTHONPATH"] += os.pathsep + str(tmp_path / "code/src")

    def run_after(old, new, file="core/statistics/edf.py"):
        source = tmp_path / "code/src/sfgof" / file
        assert old in source.read_text("utf-8")
        source.write_text(source.read_text("utf-8").replace(old, new), "utf-8")
        return run(tmp_path, "study.yaml", "tables", env=env)

    run(tmp_path, "study.yaml", "tables")
    before = shards(tmp_path), rates(tmp_path)
    assert "0 of 2 shards to simulate" in run_after("1 / (12 * n)", "1 / 12 / n")
    assert (shards(tmp_path), rates(tmp_path)) == before
    output = run_after("1 / 12 / n", "1 / 13 / n")
    assert "1 of 2 shards to simulate" in output
    assert "the code now gives other numbers" in output
    assert "2 of 2 shards" in run_after(
        "scale=cell.scale", "scale=2 * cell.scale", "pipeline/study/cases.py"
    )


def test_the_docs_example_runs_in_processes_to_the_report(tmp_path):
    page = (CHECKOUT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    watson = re.search(r"```python\n(import numpy as np\n+def watson.*?)```", page, re.DOTALL)[1]
    spy = """
import multiprocessing

def by_process(sample):
    open(f"{multiprocessing.current_process().name}.called", "w").close()
    return sample.scale
"""
    (tmp_path / "mine.py").write_text(watson + spy)
    study = "test_file: mine.py\ntests: [watson, by_process]\nn: 50\nscale: 3\nreplications: 60\n"
    (tmp_path / "study.yaml").write_text(study + "experiments: {a: {}}")
    run(tmp_path, "study.yaml", "--cores", "2")
    assert list(tmp_path.glob("LokyProcess*.called"))
    assert r"by\_process & watson" in (tmp_path / "results/study/tables/a.tex").read_text()
    on_two = rates(tmp_path)
    for path in shards(tmp_path):
        path.unlink()
    run(tmp_path, "study.yaml", "tables", "--cores", "1")
    assert rates(tmp_path) == on_two


STATEFUL = """\
import random
import numpy as np
import helper

RNG, FIRST = np.random.default_rng(1), []

def gamma_two(rng, size):
    random.seed(int(rng.integers(2**32)))
    return [random.gammavariate(2, 1) for _ in range(size)]

def remembering(sample):
    FIRST.append(sample.scale)
    return FIRST[0] * sample.sigma_v + RNG.random() + np.random.rand() + next(helper.CALLS) % 3
"""


def test_code_that_keeps_state_gives_the_same_shards_on_any_number_of_cores(tmp_path):
    study = "law_file: ../mine.py\ntest_file: ../mine.py\nalternative: gamma_two\nn: 300\n"
    study += "scale: [2, 4, 6]\nreplications: 60\ntests: [ks, remembering]"
    (tmp_path / "mine.py").write_text(STATEFUL)
    (tmp_path / "helper.py").write_text("import itertools\nCALLS = itertools.count()")
    found = []
    for cores in "12":
        (folder := tmp_path / cores).mkdir()
        (folder / "study.yaml").write_text(study)
        run(folder, "study.yaml", "tables", "--cores", cores, env={"PYTHONPATH": str(tmp_path)})
        found.append(pd.read_parquet(folder / "results" / "shards"))
    pd.testing.assert_frame_equal(*found, check_exact=True)


NOISY = """\
import sys, warnings

def noisy(sample):
    warnings.warn(f"stopped at {sample.scale}", RuntimeWarning)
    return sample.scale

def quitting(rng, size):
    u = rng.exponential(size=size)
    return sys.exit("too large") if size == 31 and u[0] > 2.5 else u
"""


def test_a_run_gives_a_warning_once_and_survives_an_exit(tmp_path):
    (tmp_path / "own.py").write_text(NOISY)
    study = "code_file: own.py\ntests: noisy\nscale: 2\nn: [30, 31]\nreplications: 60"
    (tmp_path / "study.yaml").write_text(study)
    output = run(tmp_path, "study.yaml", "tables")
    (line,) = (line for line in output.splitlines() if "stopped at" in line)
    assert line.startswith("Your test noisy (own.py, line 4) warned 240 times.")
    assert "n = 30, on replication 0" in line
    quitting = "--cores", "1", "--config", "alternative=quitting"
    output = run(tmp_path, "study.yaml", *quitting, status=1)
    assert output.count("(own.py, line 9) raised SystemExit: too large on replication") == 1
