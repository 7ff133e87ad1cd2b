import os
import subprocess
import sys

from workflows import CHECKOUT, SFGOF, rates


def into_closed_pipe(folder, *command):
    """Return the exit status of a command whose reader, such as `head`, has left."""
    reader, writer = os.pipe()
    os.close(reader)
    environment = os.environ | {"SLURM_CONF": os.devnull, "PYTHONUNBUFFERED": ""}
    with os.fdopen(writer) as pipe:
        return subprocess.call(command, cwd=folder, stdout=pipe, stderr=pipe, env=environment)


def test_a_closed_pipe_does_not_stop_a_run(tmp_path):
    (tmp_path / "study.yaml").write_text("replications: 40\nscale: 3\nn: 30\ntests: ks")
    assert into_closed_pipe(tmp_path, *SFGOF, "study.yaml", "tables") == 0
    assert rates(tmp_path).count("\n") == 2


def test_a_closed_pipe_does_not_cost_the_scores(tmp_path):
    data = CHECKOUT / "examples" / "simulated_farms.csv"
    command = sys.executable, "-m", "sfgof", "test", data, "log(output) ~ 1", "--resamples=19"
    assert into_closed_pipe(tmp_path, *command, "--scores=scores.csv") == 0
    assert (tmp_path / "scores.csv").read_text().count("\n") == 401


def test_a_slurm_plugin_that_cannot_load_is_named(tmp_path):
    (tmp_path / "snakemake_executor_plugin_slurm").mkdir()
    environment = os.environ | {"PATH": str(tmp_path)}
    run = subprocess.run(SFGOF, cwd=tmp_path, env=environment, capture_output=True, text=True)
    (line,) = run.stderr.splitlines()
    assert line.endswith("pip uninstall snakemake-executor-plugin-slurm") and run.returncode == 2
