"""The workflow when a script or a notebook starts it, or a scheduler with no environment."""

import os
import re
import shlex
import sys

import pandas as pd
import pytest
from workflows import CHECKOUT, rates, run, unix_only, write_study_with_a_helper

SCRIPT = """\
import os, shutil, signal
from pathlib import Path

from snakemake.api import SnakemakeApi
from snakemake.settings.types import *
from sfgof.runner import workflow_folder

def run(use_threads=False, **settings):
    with SnakemakeApi() as api:
        api.workflow(
            resource_settings=ResourceSettings(cores=2),
            config_settings=ConfigSettings(**settings),
            snakefile=workflow_folder() / "Snakefile",
        ).dag(dag_settings=DAGSettings(targets={"tables"})).execute_workflow(
            execution_settings=ExecutionSettings(use_threads=use_threads)
        )
"""
SCRIPT_LIKE = sys.executable, "-P", "-m", "sfgof", "run"  # with no working folder on sys.path
NOTEBOOK = {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}


def run_script(folder, code, **options):
    (script := folder / "my lib" / "script.py").parent.mkdir(exist_ok=True)
    script.write_text(SCRIPT + code)
    return run(folder, command=(sys.executable, str(script)), **options)


def test_the_python_api_takes_a_whole_study_and_leaves_the_process_as_it_was(tmp_path):
    study = {
        "replications": 40,
        "n": 30,
        "experiments": {"size": {"scale": 2, "tests": ["ks"], "caption": "It's a: b"}},
    }
    code = f"""
before = signal.getsignal(signal.SIGINT), os.environ.get("OMP_NUM_THREADS")
run(config={study}, use_threads=True)
assert before == (signal.getsignal(signal.SIGINT), os.environ.get("OMP_NUM_THREADS"))
"""
    run_script(tmp_path, code, env={"OMP_NUM_THREADS": "2"})
    assert "It's a: b" in (tmp_path / "results/study/tables/size.tex").read_text()


def test_the_python_api_follows_a_module_beside_the_script_from_call_to_call(tmp_path):
    write_study_with_a_helper(tmp_path)
    code = """
settings = dict(configfiles=[Path("study.yaml")], config={"tests": ["skew"]})
run(**settings)
shutil.copy("results/study/rejection_rates.csv", "first.csv")
Path("my lib/helper.py").write_text("def third(x): return 0.0 * x.sum()")
run(**settings, use_threads=True)
"""
    run_script(tmp_path, code)
    first = pd.read_csv(tmp_path / "first.csv")
    second = pd.read_csv(tmp_path / "results/study/rejection_rates.csv")
    assert list(first["test"]) == ["skew"] and first["percent"][0] > second["percent"][0] == 0


def test_a_notebooks_backend_does_no_harm(tmp_path):
    (tmp_path / "study.yaml").write_text("replications: 40\nscale: 2\nn: 30\ntests: ks")
    run(tmp_path, "study.yaml", "figures", env=NOTEBOOK)
    assert (tmp_path / "results/study/figures/overview.png").exists()
    data = str(CHECKOUT / "examples/simulated_farms.csv"), "log(output) ~ log(land)"
    command = sys.executable, "-m", "sfgof", "test"
    run(tmp_path, *data, "--resamples=99", "--plot=fit.png", command=command, env=NOTEBOOK)
    assert (tmp_path / "fit.png").exists()


def test_a_backend_that_is_installed_stays_in_use(tmp_path):
    code = (
        "from sfgof.utils.plotting import drop_missing_backend; drop_missing_backend(); "
        "import matplotlib, os; print(matplotlib.get_backend(), os.environ['MPLBACKEND'])"
    )
    output = run(tmp_path, "-c", code, command=[sys.executable], env={"MPLBACKEND": "svg"})
    assert output == "svg svg\n"


def documented_commands():
    """Return the words after `sfgof run` of the docs' command for PBS, and of that for SGE."""
    text = (CHECKOUT / "docs/cluster.md").read_text().replace("\\\n", "")
    lines = re.findall(r"^sfgof run mine.yaml (--executor cluster-generic.*)", text, re.MULTILINE)
    return [shlex.split(line) for line in lines]


@unix_only
@pytest.mark.parametrize("scheduler", [0, 1], ids=["PBS", "SGE"])
def test_a_job_needs_nothing_from_the_submitting_shell(tmp_path, scheduler):
    env = write_study_with_a_helper(tmp_path)
    (tmp_path / "random.py").write_text("# a file of the user's, which no job may import")
    (tmp_path / "qsub").write_text(
        '#!/bin/sh\necho "$@" >> requests\nfor script; do :; done\n'
        'cd / && env -i HOME="$HOME" SLURM_CONF=/dev/null /bin/sh "$script" >&2\necho 1\n'
    )
    (tmp_path / "qsub").chmod(0o755)
    env["PATH"] = f"{tmp_path}:{os.environ['PATH']}"
    options = *documented_commands()[scheduler], "--seconds-between-status-checks", "1"
    output = run(tmp_path, "study.yaml", "tables", *options, env=env, command=SCRIPT_LIKE)
    assert output.count("Without --cluster-generic-status-cmd") == 1
    (request,) = (tmp_path / "requests").read_text().splitlines()
    assert ["walltime=6:00,mem=1200mb", "h_rt=0:6:0"][scheduler] in request
    submitted = rates(tmp_path)
    run(tmp_path, "study.yaml", "tables", "--forceall", "-c1", env=env, command=SCRIPT_LIKE)
    assert rates(tmp_path) == submitted
