"""The workflow as a module of a user's own."""

import os
import shutil

import pandas as pd
import pytest
from lab import RELEASES
from workflows import (
    CHECKOUT,
    SNAKEMAKE,
    finish,
    run,
    shards,
    start,
    wait_until,
    write_gated_distribution,
)

PARENT = {"command": (*SNAKEMAKE[:3], "--cores", "2")}
EXAMPLE = CHECKOUT / "examples" / "module"


def test_the_example_gets_its_own_config_and_follows_it(tmp_path):
    """`make test-oldest` runs this one too."""
    text = (EXAMPLE / "Snakefile").read_text()
    (tmp_path / "Snakefile").write_text(text)
    run(tmp_path, **PARENT)  # without the profile, so each job has a process of its own
    found = pd.read_csv(tmp_path / "simulation/results/power/rejection_rates.csv")
    assert len(found) == 6 and not (tmp_path / "results").exists()
    assert (tmp_path / "smallest_sample.csv").read_text() == "test,n\ncvm,100\nks,200\n"

    stored = shards(tmp_path / "simulation")
    shutil.copytree(EXAMPLE / "profiles", tmp_path / "profiles")
    for study, smallest in [
        (text.replace('"scale"', '"alpha": 0.5, "scale"'), "test,n\ncvm,50\nks,50\n"),
        (text, "test,n\ncvm,100\nks,200\n"),
    ]:
        (tmp_path / "Snakefile").write_text(study)
        run(tmp_path, **PARENT)
        assert (tmp_path / "smallest_sample.csv").read_text() == smallest
    assert shards(tmp_path / "simulation") == stored

    # No param changes here, and the parent's own output is all that is asked for.
    shutil.rmtree(tmp_path / "profiles")
    min(stored).unlink()
    run(tmp_path, "--force-use-threads", **PARENT)
    assert shards(tmp_path / "simulation").keys() == stored.keys()


TWO_STUDIES = """\
from sfgof.runner import workflow_folder

SHARED = {"replications": 40, "scale": 2, "n": 40, "tests": "ks", "alpha": config["alpha"]}

module first:
    snakefile: str(workflow_folder() / "Snakefile")
    config: SHARED | {"name": "a", "law_file": "laws.py", "alternative": "gated"}

module second:
    snakefile: str(workflow_folder() / "Snakefile")
    config: SHARED | {"name": "b"}

use rule * from first as first_*
use rule * from second exclude simulate, simulate_pack as second_*

rule both:
    default_target: True
    input: rules.first_gather.output.rates
"""


def test_a_parent_without_snakemakes_lock_refuses_a_second_run_but_not_a_second_study(tmp_path):
    (tmp_path / "Snakefile").write_text(TWO_STUDIES)
    shutil.copytree(CHECKOUT / "profiles", tmp_path / "profiles")
    write_gated_distribution(tmp_path)
    (tmp_path / "gate").touch()
    with start(tmp_path, "--config", "alpha=0.1", **PARENT) as first:
        try:
            wait_until((tmp_path / "waiting").exists, first)
            output = run(tmp_path, "--config", "alpha=0.2", **PARENT, status=2)
        finally:
            (tmp_path / "gate").unlink()
        finish(first)
    assert "Another run is using" in output
    assert set(pd.read_csv(tmp_path / "results/a/rejection_rates.csv")["alpha"]) == {0.1}


GUEST = """\
import os
import numpy, threadpoolctl
from sfgof.runner import workflow_folder

def thread_limits():
    pools = (pool["num_threads"] for pool in threadpoolctl.threadpool_info())
    return f"{os.environ['OMP_NUM_THREADS']} {max(pools)}"

BEFORE, ALPHA = thread_limits(), config.get("alpha", 0.1)

rule mine:
    output: "mine.txt"
    run: open(output[0], "w").write(str(thread_limits() == BEFORE))

module sfgof:
    snakefile: str(workflow_folder() / "Snakefile")
    config: {"replications": 40, "scale": 2, "n": 40, "tests": "ks", "alpha": ALPHA}
    replace_prefix: PREFIXES

use rule * from sfgof as sfgof_*

rule copy:
    input: rules.sfgof_gather.output.rates
    output: "copy.csv"
    run: open(output[0], "w").write(open(input[0]).read())
"""


def test_the_parent_keeps_its_default_target_its_threads_and_its_flags(tmp_path):
    (tmp_path / "Snakefile").write_text(GUEST.replace("PREFIXES", '{"results/": "out/"}'))
    shutil.copytree(EXAMPLE / "profiles", tmp_path / "profiles")
    parent = PARENT | {"env": dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "2")}
    run(tmp_path, **parent)
    assert (tmp_path / "mine.txt").read_text() == "True" and not list(tmp_path.glob("out/*/*"))
    run(tmp_path, "copy", **parent)
    assert (tmp_path / "out/shards").is_dir() and not (tmp_path / "results").exists()

    ours = {path: path.stat().st_mtime_ns for path in tmp_path.glob("out/**/*")}
    (tmp_path / "copy.csv").write_text("edited")
    os.utime(tmp_path / "copy.csv", (1e9, 1e9))
    run(tmp_path, "copy", "--touch", **parent)
    assert "Nothing to be done" in run(tmp_path, "copy", "--dry-run", **parent)
    outdated = "--config", "alpha=0.2"
    for flags in ["--touch", "--force"], ["--report", "mine.html"]:
        run(tmp_path, "mine", *flags, *outdated, **parent)
    assert "is never needed" in run(tmp_path, "copy", "--touch", *outdated, **parent, status=2)
    assert "out of date" in run(tmp_path, "copy", "--report=a.html", *outdated, **parent, status=2)
    assert {path: path.stat().st_mtime_ns for path in tmp_path.glob("out/**/*")} == ours


@pytest.mark.parametrize(
    "prefixes",
    [
        '{"results/shards": "scratch"}',
        '{"results/study/tables/": "paper/"}',
        '{"results/": "out/first_"}',
    ],
)
def test_a_replaced_prefix_that_would_scatter_our_files_is_refused(tmp_path, prefixes):
    (tmp_path / "Snakefile").write_text(GUEST.replace("PREFIXES", prefixes))
    output = run(tmp_path, "copy", **PARENT, env={"OMP_NUM_THREADS": "1"}, status=2)
    assert "Move all of results/" in output and not (tmp_path / "results").exists()


RELEASED_STUDY = """\
from sfgof.runner import workflow_folder

configfile: "study.yaml"

module sfgof:
    snakefile: str(workflow_folder() / "Snakefile")
    config: config | {"name": "study"}

use rule * from sfgof as sfgof_*
"""


@pytest.mark.parametrize("release", ["release_1_0", "release_1_1", "release_1_2", "release_1_3"])
def test_the_shards_of_every_release_are_reused_in_a_module(tmp_path, release):
    folder = shutil.copytree(RELEASES / release, tmp_path / "released")
    if (folder / "shards").exists():
        shutil.move(folder / "shards", folder / "results" / "shards")
    (folder / "Snakefile").write_text(RELEASED_STUDY)
    before, rates = shards(folder), "results/study/rejection_rates.csv"
    expected = pd.read_csv(folder / (rates if (folder / rates).exists() else "rejection_rates.csv"))
    output = run(folder, rates, "--force-use-threads", env={"PYTHONPATH": str(folder)}, **PARENT)
    assert len(before) >= 9 and shards(folder) == before and "sfgof_simulate" not in output
    found = pd.read_csv(folder / rates)
    pd.testing.assert_frame_equal(found[expected.columns], expected, check_exact=True)
