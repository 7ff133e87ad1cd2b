"""Run the real workflow in a folder, as a user does."""

import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from sfgof.pipeline.report.writing import read_figures, write_figures, write_report
from sfgof.pipeline.tables.experiments import experiments
from sfgof.pipeline.tables.writing import write_table

unix_only = pytest.mark.skipif(
    os.name == "nt", reason="it needs a cluster or a call that only Unix has"
)
CHECKOUT = Path(__file__).parents[1]
SFGOF = (sys.executable, "-m", "sfgof", "run")
SNAKEMAKE = (sys.executable, "-m", "snakemake", "--snakefile", str(CHECKOUT / "Snakefile"))


def start(folder, *arguments, command=SFGOF, env=None):
    # Where Slurm is installed but not set up, its plugin would search the network for it.
    quiet = {} if "INSIDE_TEST_CLUSTER" in os.environ else {"SLURM_CONF": os.devnull}
    return subprocess.Popen(
        [*command, *arguments],
        cwd=folder,
        env=os.environ | quiet | (env or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        creationflags=getattr(
            subprocess, "CREATE_NO_WINDOW", 0
        ),  # a console of its own, for Ctrl-C
    )


PRESS_CTRL_C = """\
import ctypes, sys
windows = ctypes.windll.kernel32
windows.FreeConsole()
assert windows.AttachConsole(int(sys.argv[1]))
windows.SetConsoleCtrlHandler(None, True)
assert windows.GenerateConsoleCtrlEvent(0, 0)
"""


def press_ctrl_c(process):
    if os.name == "nt":
        subprocess.check_call([sys.executable, "-c", PRESS_CTRL_C, str(process.pid)])
    else:
        process.send_signal(signal.SIGINT)


def finish(process, status=0):
    try:
        output = process.communicate(timeout=400)[0]
    finally:
        process.kill()
    assert process.returncode == status, output
    assert "Traceback" not in output, output
    return output.replace("Compiling the numerical code, which is kept for later runs.\n", "")


def run(folder, *arguments, status=0, **options):
    return finish(start(folder, *arguments, **options), status)


def wait_until(condition, process):
    deadline = time.monotonic() + 400
    while not condition():
        assert process.poll() is None, process.stdout.read()
        assert time.monotonic() < deadline
        time.sleep(0.02)


def shards(folder):
    """Each shard with its time stamp, which shows whether it was computed again."""
    paths = (folder / "results" / "shards").glob("*/[!.]*.parquet")
    return {path: path.stat().st_mtime_ns for path in paths}


def rates(folder, name="study"):
    return (folder / "results" / name / "rejection_rates.csv").read_text()


def write_gated_distribution(folder):
    """Write a distribution `gated` that, in a job at n = 40, waits while the file `gate` exists."""
    (folder / "laws.py").write_text("""\
import itertools
import time
from pathlib import Path

CALLS = itertools.count()
GATE, WAITING = map(Path, "gate waiting".split())  # a file with a plain name would be watched

def gated(rng, size):
    is_past_trial = next(CALLS) > 10
    while size == 40 and is_past_trial and GATE.exists():
        WAITING.touch()
        time.sleep(0.02)
    return rng.uniform(0, 2, size)
""")


def write_study_with_a_helper(folder):
    """Write a study of a SciPy null, whose own test imports a module. Return the environment."""
    (folder / "my lib").mkdir(parents=True)
    (folder / "my lib" / "helper.py").write_text("def third(x): return abs((x**3).mean())")
    (folder / "mine.py").write_text(
        "import helper\ndef skew(sample): return helper.third(sample.residuals)"
    )
    (folder / "study.yaml").write_text(
        "replications: 40\nscale: 2\nn: 30\ncode_file: mine.py\n"
        "null_model: weibull(1.5)\ntests: [skew, ks]"
    )
    return {"PYTHONPATH": str(folder / "my lib")}


def write_tables(rates, omissions, folder, templates=CHECKOUT / "workflow" / "templates"):
    """Write each experiment's table where the workflow would put it."""
    for experiment in experiments(rates):
        name = experiment.name
        write_table(
            rates[rates["experiment"] == name].assign(caption=experiment.caption),
            folder.name,
            omissions.get(name, ()),
            templates,
            whole=folder / "tables" / f"{name}.tex",
            tabular=folder / "tables" / "bare" / f"{name}.tex",
        )


def write_whole_report(results, folder, templates=CHECKOUT / "workflow" / "templates"):
    """Draw the figures, and write the report with them as HTML and as LaTeX."""
    write_figures(results.rates, pd.DataFrame(), folder / "figures", cores=1)
    results = replace(results, figures=read_figures(folder / "figures"))
    write_report(results, templates, html=folder / "report.html", tex=folder / "report.tex")


def with_startup_code(folder, code):
    """Return an environment in which every Python first runs this code."""
    (folder / "site").mkdir(exist_ok=True)
    (folder / "site" / "sitecustomize.py").write_text(code)
    return {"PYTHONPATH": str(folder / "site")}
