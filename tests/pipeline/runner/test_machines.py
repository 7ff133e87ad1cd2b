"""What other machines and Snakemake's other options do to a run, with stand-ins where need be."""

import errno
import os
import subprocess
import sys

import platformdirs
import pytest
from workflows import (
    SNAKEMAKE,
    finish,
    rates,
    run,
    start,
    unix_only,
    wait_until,
    with_startup_code,
    write_gated_distribution,
)

STUDY = "replications: 40\nscale: 3\nn: [30, 50]\ntests: ks\n"
TABLES = "study.yaml", "tables"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "study.yaml").write_text(STUDY)
    return tmp_path


def without_locks(folder, code):
    refuse = (
        f"import fcntl\ndef flock(*_): raise OSError({code}, 'No locks')\nfcntl.flock = flock\n"
    )
    return with_startup_code(
        folder, refuse + "from sfgof.utils import locks\nlocks.LEASE_SECONDS = 1.5"
    )


@unix_only
def test_without_locks_a_second_run_is_refused_and_a_killed_one_is_taken_over(folder):
    write_gated_distribution(folder)
    (folder / "study.yaml").write_text(
        STUDY.replace("50", "40") + "law_file: laws.py\nalternative: gated"
    )
    env = without_locks(folder, errno.ENOLCK)
    (folder / "gate").touch()
    with start(folder, *TABLES, env=env) as first:
        try:
            wait_until((folder / "waiting").exists, first)
            assert "Another run is using" in run(folder, *TABLES, env=env, status=2)
        finally:
            first.kill()
    (folder / "gate").unlink()
    assert (folder / "results" / ".lock.lease").exists()
    assert "Results are in" in run(folder, *TABLES, env=env)


def test_data_are_tested_without_locks_and_in_any_code_page(folder):
    rows = "".join(f"{x},{x + (x * 7 % 11) ** 2}\n" for x in range(70))
    (folder / "data.csv").write_text(f"λ,y\n{rows}", encoding="utf-8")
    env = {"PYTHONIOENCODING": "cp1252"}
    if os.name != "nt":
        env |= without_locks(folder, errno.ENOLCK)
    command = sys.executable, "-m", "sfgof", "test"
    assert r"\u03bb " in run(
        folder, "data.csv", "y ~ λ", "--resamples=19", command=command, env=env
    )


def test_a_run_works_with_a_read_only_home_and_a_greek_name(folder):
    (blocked := folder / "home").touch()  # a file where a folder is needed stops even root
    kernels = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir()
    env = {
        "HOME": str(blocked),
        "XDG_CACHE_HOME": "",
        "NUMBA_CACHE_DIR": kernels,
        "PYTHONIOENCODING": "cp1252",
    }
    output = run(folder, "study.yaml", "--config", "name=λ", "tables", env=env)
    assert output.endswith("Results are in results/\\u03bb: tables, rejection_rates.csv\n")


def test_a_result_that_is_open_elsewhere_gets_one_message(folder):
    run(folder, *TABLES)
    locked = """import os
def unlink(path, *rest, unlink=os.unlink, **options):
    if str(path).endswith("rejection_rates.csv"):
        raise PermissionError(13, "The file is being used by another process", str(path))
    unlink(path, *rest, **options)
os.unlink = unlink"""
    output = run(
        folder, *TABLES, "--config", "alpha=0.1", env=with_startup_code(folder, locked), status=2
    )
    assert "rejection_rates.csv). If another program has it open, close it" in output


def test_a_users_profile_sets_the_cores(folder):
    (folder / "mine").mkdir()
    (folder / "mine" / "config.yaml").write_text("cores: 1")
    assert "on 1 core." in run(
        folder,
        "--configfile",
        *TABLES[:1],
        "--profile",
        "mine",
        "--until",
        "rates",
        command=SNAKEMAKE,
    )
    assert "on 1 core." in run(
        folder, "study.yaml", "-n", "--config", "seed=1", "--profile", "mine"
    )


@unix_only
def test_a_dry_run_says_what_would_be_submitted(folder):
    output = run(folder, "study.yaml", "--dry-run", "--profile", "profiles/slurm")
    assert "submitted as 1 job of 6 minutes and 1,200 MB." in output
    assert "simulate_pack" in output and not (folder / "results").exists()


@unix_only
def test_a_dry_run_counts_the_resources_that_the_user_sets(folder):
    options = "--profile", "profiles/slurm", "--set-resources", "simulate_pack:runtime=120"
    assert "1 job of 120 minutes and 1,200 MB." in run(folder, "study.yaml", "-n", *options)


@unix_only
def test_the_generic_executor_runs_a_user_test_through_a_submit_script(folder):
    (folder / "mine.py").write_text(
        "def top(sample): return sample.residuals.max() / sample.sigma_v"
    )
    (folder / "study.yaml").write_text(STUDY.replace("ks", "[ks, top]") + "test_file: mine.py")
    (folder / "submit").write_text('echo "$1 $2" >> requests; bash "$3" > job.log 2>&1; echo 1')
    submit = "--cluster-generic-submit-cmd", "sh submit {resources.runtime} {resources.mem_mb}"
    options = "--executor", "cluster-generic", "--jobs", "2", "--seconds-between-status-checks", "1"
    finish(start(folder, *TABLES, *options, *submit))
    assert (folder / "requests").read_text() == "6 1200\n"
    submitted = rates(folder)
    assert "Nothing to be done" in run(folder, *TABLES)
    run(folder, *TABLES, "--forceall", "-c1")
    assert rates(folder) == submitted


def test_the_kernels_run_as_plain_python_too():
    code = "import sfgof\n"
    code += "y, X = sfgof.sample(alternative='gamma(2)', scale=3, n=70, replication=0)\n"
    code += "print(*sfgof.goodness_of_fit(y, n_resamples=1, rng=1).table.statistic)"
    compiled, plain = (
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"NUMBA_DISABLE_JIT": flag}
        )
        for flag in "01"
    )
    assert list(map(float, plain.split())) == pytest.approx(list(map(float, compiled.split())))


def test_windows_device_names_are_refused_there():
    code = "import os, sfgof.core.procedure, importlib; os.name = 'nt'\n"
    code += "from sfgof.pipeline.study.declarations import NAME; os.name = 'posix'\n"
    code += "print(*map(NAME.convert, ['AUX', 'con.1', 'control']))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "None None control\n"


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere file names are always Unicode")
@pytest.mark.parametrize("line", ["name: größe", "experiments: {größe: {}}"])
def test_a_name_that_no_file_can_have_here_is_refused(folder, line):
    (folder / "study.yaml").write_text(f"n: 30\n{line}", encoding="utf-8")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert "encoding for file names" in run(folder, *TABLES, env=ascii_only, status=2)
