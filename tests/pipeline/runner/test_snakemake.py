"""The workflow does what Snakemake's manual says, and its results are never stale."""

import os
import re
import shutil
import subprocess
import tarfile

import pytest
from workflows import CHECKOUT, SNAKEMAKE, rates, run, shards, unix_only, with_startup_code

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
    """Return a copy of a folder in which the study has run up to its tables."""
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
    assert "0 of 6 shards" in run(finished, *changed, "--dry-run")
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
    preview = run(finished, *plain, "--config", "alpha=0.25", "--dry-run", command=SNAKEMAKE)
    assert re.search(r"^table +1$", preview, re.MULTILINE)
    run(finished, *plain, "--config", "alpha=0.25", command=SNAKEMAKE)
    assert "at the 25\\% level" in (finished / POWER).read_text()
    assert not (finished / "results/study/rejection_rates.csv").exists()
    run(finished, *plain, "--drop-metadata", command=SNAKEMAKE)
    assert (finished / POWER).read_text() == first


def test_a_deleted_shard_is_noticed_for_any_target_and_in_a_dry_run(finished):
    min(path for path in shards(finished) if "halfnormal" in str(path)).unlink()
    assert "1 of 4 shards to simulate" in run(finished, "study.yaml", POWER, "--dry-run")
    assert "1 of 4 shards to simulate" in run(finished, "study.yaml", POWER)


def test_a_table_that_the_study_has_no_numbers_for_is_refused(finished):
    output = run(finished, "study.yaml", "results/study/tables/estimates/power.tex", status=2)
    assert output == "sfgof: The study study has no numbers for tables/estimates/power.tex.\n"


def test_another_experiments_old_results_go_even_if_there_is_nothing_to_do(finished):
    (finished / "study.yaml").write_text(STUDY.replace("other: {", "other: {alpha: 0.1, "))
    output = run(finished, "study.yaml", POWER)
    assert "Nothing to be done" in output and output.endswith("results/study: tables\n")
    assert not [path for path in times(finished) if re.search("other|rejection_rates", path)]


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


def test_a_batch_that_cannot_run_says_what_to_do(empty):
    output = run(empty, *TABLES, "--batch", "rates=2/2", status=2)
    assert output.endswith("copy their results/shards into it.\n") and "Error" not in output
    assert "Use fewer batches" in run(empty, *TABLES, "--batch", "rates=1/50", status=2)


@unix_only
def test_the_batches_of_a_cluster_make_up_the_study(empty):
    (empty / "study.yaml").write_text("replications: 40\nscale: 3\nn: [30, 40]\ntests: ks")
    (empty / "submit").write_text('bash "$1" > job.log 2>&1; echo 1')
    cluster = *CLUSTER[:-1], "sh submit", "--seconds-between-status-checks", "1"
    for batch in 1, 2:
        run(empty, *TABLES, *cluster, "--batch", f"rates={batch}/2")
        assert len(shards(empty)) == batch
    assert len(rates(empty).splitlines()) == 3


@pytest.mark.skipif(not shutil.which("git"), reason="Snakemake asks git for the sources")
def test_snakemakes_archive_holds_the_study_or_names_our_target(empty):
    options = "study.yaml", "--archive", "all.tar"
    (line,) = run(empty, *options, status=2).splitlines()
    assert "sfgof run STUDY.yaml archive" in line and not (empty / "all.tar").exists()
    for command in ["init", "--quiet"], ["add", "study.yaml"]:
        subprocess.run(["git", *command], cwd=empty, check=True)
    run(empty, *options)
    with tarfile.open(empty / "all.tar") as archive:
        assert "study.yaml" in archive.getnames()


def test_a_caption_draws_nothing_and_snakemakes_report_holds_the_tables_and_figures(finished):
    run(finished, *TABLES, "report")
    drawn = {path: time for path, time in times(finished).items() if "/figures/" in path}
    (finished / "study.yaml").write_text(STUDY.replace("size: {", "size: {caption: 'Anew {n}'"))
    run(finished, *TABLES, "report")
    assert "Anew {n}" in (finished / "results/study/report.html").read_text(encoding="utf-8")
    assert drawn and drawn.items() < times(finished).items()

    output = run(finished, *TABLES, "report", "--report", "made.html")
    assert "metadata" not in output
    page = (finished / "made.html").read_text(encoding="utf-8")
    assert all(name in page for name in ("power.tex", "overview.pdf", "report.html"))


def test_a_study_under_results_is_a_study(empty):
    (empty / "results").mkdir()
    (empty / "study.yaml").rename(empty / "results" / "mine.yaml")
    assert "Study mine: 6 of 6" in run(empty, "results/mine.yaml", "--dry-run")


@pytest.mark.skipif(not shutil.which("rsync"), reason="the storage plugin needs rsync")
def test_a_study_runs_with_a_storage_provider(empty, template):
    storage = "--default-storage-provider", "fs", "--default-storage-prefix", "store"
    run(empty, "study.yaml", "report", "tables", *storage)
    assert rates(empty / "store") == rates(template) and not (empty / "results").exists()
    assert (empty / "store/results/study/figures/overview.pdf").exists()
    assert "Nothing to be done" in run(empty, "study.yaml", "report", "tables", *storage)


def test_a_snakemake_that_gives_no_answer_stops_the_run(empty):
    other = "from snakemake.modules import WorkflowModifier\ndel WorkflowModifier.is_main_snakefile"
    (line,) = run(empty, *TABLES, env=with_startup_code(empty, other), status=2).splitlines()
    assert "is not built as sfgof expects" in line and not (empty / "results").exists()


CLUSTER = "--executor", "cluster-generic", "--jobs", "9", "--cluster-generic-submit-cmd", "false"
STORAGE = "--default-storage-provider", "fs", "--default-storage-prefix", "store"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((*CLUSTER, *STORAGE, "--shared-fs-usage", "none"), "the nodes must share this folder"),
        ((*CLUSTER, "--immediate-submit", "--notemp"), "--immediate-submit cannot work"),
        (["--generate-unit-tests"], "--generate-unit-tests is for"),
    ],
)
def test_what_cannot_work_is_refused_before_any_job(empty, options, message):
    (line,) = run(empty, *TABLES, *options, status=2).splitlines()
    assert message in line and not (empty / "results").exists()


@unix_only
def test_a_folder_that_a_shell_would_misread_is_refused_on_a_cluster(tmp_path):
    (folder := tmp_path / "in $HOME").mkdir()
    (folder / "study.yaml").write_text(STUDY)
    assert "Use a path without $." in run(folder, *TABLES, *CLUSTER, status=2)


def test_a_job_without_its_plan_runs_no_other_study(tmp_path):
    output = run(tmp_path, "--mode", "remote", "-c1", command=SNAKEMAKE, status=2)
    assert "cannot find its plan" in output and not (tmp_path / "results").exists()


@unix_only
def test_the_last_message_counts_the_shards_that_a_forced_run_has_left(finished):
    output = run(finished, *TABLES, "--forceall", *CLUSTER, status=1)
    assert f"finds {len(shards(finished))} of its 6 shards stored" in output
    assert len(shards(finished)) < 6


def test_the_simulate_rule_stays_as_stored_shards_know_it():
    """In a module, Snakemake would simulate every shard again if any of this changed."""
    rule = (CHECKOUT / "workflow/rules/simulate.smk").read_text().split("\nrule ")[1]
    assert "    run:\n        RUN.simulate(output, log)\n\n" in rule
    assert not re.search("^    (input|params):", rule, re.MULTILINE)
