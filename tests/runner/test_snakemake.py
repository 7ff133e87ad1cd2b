"""The workflow does what Snakemake's manual says, and its results are never stale."""

import os
import re
import shutil

import pandas as pd
import pytest
from workflows import CHECKOUT, SNAKEMAKE, rates, run, shards, standing_in

STUDY = """\
replications: 40
scale: 3
n: [30, 50]
tests: ks
experiments:
  size: {}
  power: {alternative: halfnormal}
  other: {null_model: gamma(2)}
"""
TABLES = "study.yaml", "tables"
POWER = "results/study/tables/power.tex"


@pytest.fixture
def empty(tmp_path):
    (tmp_path / "study.yaml").write_text(STUDY)
    return tmp_path


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    (folder := tmp_path_factory.mktemp("finished")).joinpath("study.yaml").write_text(STUDY)
    run(folder, *TABLES)
    return folder


@pytest.fixture
def finished(template, tmp_path):
    """A copy of a folder in which the study has run up to its tables."""
    return shutil.copytree(template, tmp_path / "copy")


def times(folder):
    files = (folder / "results").glob("[!.]*/**/*")
    return {p.relative_to(folder).as_posix(): p.stat().st_mtime_ns for p in files if p.is_file()}


def test_the_dag_and_the_summary_show_the_grid_and_change_nothing(finished):
    before, changed = times(finished), ("study.yaml", "--config", "alpha=0.1")
    dag = run(finished, *changed, "--dag")
    assert (
        len(re.findall(r"simulate\\nalternative: halfnormal\\nn: [35]0\\nnull: exponential", dag))
        == 2
    )
    assert sorted(run(finished, *changed, "--dag").splitlines()) == sorted(dag.splitlines())
    summary = run(finished, *changed, "--summary")
    assert len(re.findall(r"results/shards/.*\tsimulate\t.*\tok\tno update", summary)) == 6
    assert re.search(rf"{POWER}.*update pending", summary)
    assert "rates/power/rates.parquet" in run(finished, *changed, "--list-params-changes")
    assert "is never needed" in run(finished, *changed, "--touch", status=2)
    assert times(finished) == before


def test_a_table_simulates_what_it_needs_and_an_edit_leaves_the_rest_alone(empty, template):
    assert "4 of 4 shards to simulate" in run(empty, "study.yaml", POWER)
    assert [path.name for path in empty.glob("results/study/tables/*.tex")] == ["power.tex"]
    assert "2 of 6 shards to simulate" in run(empty, *TABLES)
    assert rates(empty) == rates(template)

    before = times(empty)
    (empty / "study.yaml").write_text(STUDY.replace("other: {", "new: {n: 30, "))
    assert "0 of 5 shards to simulate" in run(empty, *TABLES)
    after = times(empty)
    assert not [path for path in after if "other" in path]
    assert all(
        after[path] == time for path, time in before.items() if re.search("size|power", path)
    )
    assert "Nothing to be done" in run(empty, *TABLES)


def test_a_table_follows_the_settings_without_snakemakes_records(finished):
    first = (finished / POWER).read_text()
    shutil.rmtree(finished / ".snakemake")
    plain = POWER, "--configfile", "study.yaml"
    run(finished, *plain, "--config", "alpha=0.25", command=SNAKEMAKE)
    assert "at the 25\\% level" in (finished / POWER).read_text()
    assert not (finished / "results/study/rejection_rates.csv").exists()
    run(finished, *plain, "--drop-metadata", command=SNAKEMAKE)
    assert (finished / POWER).read_text() == first


def test_a_deleted_or_replaced_shard_is_noticed_for_any_target(finished):
    path, other = sorted(path for path in shards(finished) if "halfnormal" in str(path))
    path.unlink()
    assert "1 of 4 shards to simulate" in run(finished, "study.yaml", POWER)
    before = times(finished)
    os.utime(other, (1e9, 1e9))  # as when an older copy is put in its place
    run(finished, "study.yaml", POWER)
    assert times(finished)[POWER] > before[POWER]


def test_an_edited_template_remakes_the_tables_however_old_it_looks(finished, tmp_path):
    for name in "src", "workflow", "profiles":
        shutil.copytree(CHECKOUT / name, tmp_path / "code" / name)
    shutil.copy(CHECKOUT / "Snakefile", tmp_path / "code")
    template = tmp_path / "code/workflow/templates/table.tex.j2"
    template.write_text(template.read_text().replace("Note:", "Remark:"))
    os.utime(template, (1e9, 1e9))
    stored = shards(finished)
    run(finished, *TABLES, env={"PYTHONPATH": str(tmp_path / "code/src")})
    assert "Remark:" in (finished / POWER).read_text() and shards(finished) == stored


def test_forced_and_deleted_outputs_are_made_again(finished):
    stored, first = shards(finished), rates(finished)
    assert "0 of 6 shards" in run(finished, *TABLES, "-R", "rates")
    assert "6 of 6 shards" in run(finished, *TABLES, "-R", "simulate")
    assert rates(finished) == first and shards(finished).keys() == stored.keys()
    assert not shards(finished).items() & stored.items()
    run(finished, "study.yaml", "--delete-all-output")
    assert times(finished) == {}


def test_batches_and_until_work_in_another_directory(empty, template):
    elsewhere = *TABLES, "report", "--directory", "out"
    counts = []
    for more in ["--batch", "rates=1/2"], ["--until", "simulate"], ["--batch", "rates=2/2"]:
        output = run(empty, *elsewhere, *more)
        counts.append((len(shards(empty / "out")), (empty / "out" / POWER).exists()))
    assert 0 < counts[0][0] < 6 and not counts[0][1]
    assert counts[1:] == [(6, False), (6, True)]
    assert f"Results are in {empty / 'out/results/study'}:" in output
    assert rates(empty / "out") == rates(template)


def test_snakemakes_report_holds_the_tables_and_figures(finished):
    run(finished, *TABLES, "report")
    output = run(finished, *TABLES, "report", "--report", "made.html")
    assert "metadata" not in output
    page = (finished / "made.html").read_text(encoding="utf-8")
    assert all(name in page for name in ("power.tex", "overview.pdf", "report.html"))


def test_a_study_under_results_is_a_study(empty):
    (empty / "results").mkdir()
    (empty / "study.yaml").rename(empty / "results" / "mine.yaml")
    assert "Study mine: 6 of 6" in run(empty, "results/mine.yaml", "--dry-run")


def test_the_example_uses_the_workflow_as_a_module(tmp_path):
    text = (CHECKOUT / "examples" / "module" / "Snakefile").read_text()
    (tmp_path / "Snakefile").write_text(text)
    run(tmp_path, "--cores", "2", command=SNAKEMAKE[:3])
    found = pd.read_csv(tmp_path / "simulation/results/power/rejection_rates.csv")
    assert len(found) == 6 and not (tmp_path / "results").exists()
    assert (tmp_path / "smallest_sample.csv").read_text() == "test,n\ncvm,100\nks,200\n"

    stored = shards(tmp_path / "simulation")
    shutil.rmtree(tmp_path / ".snakemake")
    (tmp_path / "Snakefile").write_text(text.replace('"scale"', '"alpha": 0.5, "scale"'))
    run(tmp_path, "--cores", "2", "--force-use-threads", command=SNAKEMAKE[:3])
    assert (tmp_path / "smallest_sample.csv").read_text() == "test,n\ncvm,50\nks,50\n"
    assert shards(tmp_path / "simulation") == stored


@pytest.mark.skipif(not shutil.which("rsync"), reason="the storage plugin needs rsync")
def test_a_study_runs_with_a_storage_provider(empty, template):
    storage = "--default-storage-provider", "fs", "--default-storage-prefix", "store"
    run(empty, "study.yaml", "report", "tables", *storage)
    assert rates(empty / "store") == rates(template) and not (empty / "results").exists()
    assert (empty / "store/results/study/figures/overview.pdf").exists()
    assert "Nothing to be done" in run(empty, "study.yaml", "report", "tables", *storage)


def test_without_snakemakes_undocumented_parts_a_run_is_only_noisier(finished):
    deaf = (
        "from sfgof.runner.engine import Engine\nEngine._ask = lambda _, ask, otherwise: otherwise"
    )
    plain = "tables", "-c1", "--configfile", "study.yaml", "--config", "alpha=0.25"
    output = run(finished, *plain, command=SNAKEMAKE, env=standing_in(finished, deaf))
    assert "localrule rates:" in output and "0 of 6 shards to simulate" in output
    assert set(pd.read_csv(finished / "results/study/rejection_rates.csv")["alpha"]) == {0.25}


def test_the_simulate_rule_stays_as_stored_shards_know_it():
    """In a module, Snakemake would simulate every shard again if any of this changed."""
    rule = (CHECKOUT / "workflow/rules/simulate.smk").read_text().split("\nrule ")[1]
    assert "    run:\n        RUN.simulate(output, log)\n\n" in rule
    assert not re.search("^    (input|params):", rule, re.MULTILINE)
