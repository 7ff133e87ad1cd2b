import os
import shutil

import pandas as pd
import pytest
from workflows import SNAKEMAKE, rates, run, shards

STUDY = """\
replications: 40
scale: 3
n: 100
lambda: [1, 2]
experiments:
  first one: {null_model: exponential, alternative: halfnormal, caption: 50% & more_}
"""


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "with space"
    folder.mkdir()
    (folder / "study.yaml").write_text(STUDY)
    return folder


def test_a_study_runs_from_dry_run_to_report_and_back(folder):
    results = folder / "results" / "study"
    (folder / "study.yaml").write_text(STUDY, encoding="utf-16")
    assert "1 of 1 shards to simulate" in run(folder, "--dry-run", "study.yaml")
    assert not (folder / "results").exists()

    closing = run(folder, "study.yaml", "--cores", "2").splitlines()[-2:]
    assert closing[0].startswith("Results are in results/study")
    assert "of 4 rates" in closing[1]
    assert r"50\% \& more\_" in (results / "tables" / "first one.tex").read_text()
    assert (results / "report.pdf").exists() == bool(shutil.which("pdflatex"))
    assert pd.read_csv(results / "comparison.csv")["published"].tolist()[2:] == [8.8, 10.0]
    used = pd.read_csv(results / "shards.csv")["path"]
    assert {folder / "results" / path for path in used} == set(shards(folder))
    first, computed = rates(folder), shards(folder)

    again = run(folder, "study.yaml")
    assert "Nothing to be done" in again
    assert again.splitlines()[-2:] == closing

    # Neither Snakemake's records nor the file times can tell that the study has changed.
    shutil.rmtree(folder / ".snakemake")
    (folder / "edited.yaml").write_text(f"name: study\nalpha: 0.1\n{STUDY.replace('first', '2nd')}")
    run(folder, "edited.yaml", "tables")
    assert rates(folder) != first
    assert [path.name for path in results.glob("tables/*.tex")] == ["2nd one.tex"]
    assert not [*results.glob("report.*"), *results.glob("figures")]

    run(folder, "study.yaml", "results/study/rejection_rates.csv")
    assert rates(folder) == first
    assert shards(folder) == computed


def test_plain_snakemake_takes_a_study_and_overrides_without_latex(folder):
    arguments = "--configfile", "study.yaml", "--config", "replications=1e2"
    output = run(folder, *arguments, command=SNAKEMAKE, env={"PATH": without_latex(folder)})
    assert output.count("install pdflatex") == 1
    assert (folder / "results" / "study" / "report.html").exists()
    table = pd.read_csv(folder / "results" / "study" / "rejection_rates.csv")
    assert set(zip(table["experiment"], table["replications"], strict=True)) == {("first one", 100)}


def without_latex(folder):
    if os.name == "nt":
        kept = (path for path in os.get_exec_path() if not shutil.which("pdflatex", path=path))
        return os.pathsep.join(kept)
    (folder / "bin").mkdir()
    for tool in "bash", "sh", "which":
        (folder / "bin" / tool).symlink_to(shutil.which(tool))
    return str(folder / "bin")


def test_a_users_own_tables_are_not_overwritten(folder):
    user_file = folder / "results" / "study" / "tables" / "mine.tex"
    user_file.parent.mkdir(parents=True)
    user_file.touch()
    assert "would overwrite" in run(folder, "study.yaml", status=2)
    assert user_file.exists()


def test_no_file_means_the_paper(tmp_path):
    assert "Study paper: 144 of 144 shards to simulate" in run(tmp_path, "--dry-run")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["study.yaml", "--config", "n=5"], "--config n: n must be a whole number"),
        (["absent.yaml"], "Cannot read the study absent.yaml"),
        (
            ["table2"],
            "table2 is neither a study file nor a target. Name a file such as mine.yaml, "
            "the target tables or archive, or one table, as in results/paper/tables/table2.tex.",
        ),
        (["study.yaml", "--corse", "2"], "unrecognized arguments: --corse"),
    ],
)
def test_bad_input_gets_one_line_and_starts_nothing(folder, arguments, message):
    (line,) = run(folder, *arguments, status=2).splitlines()
    assert line.startswith(f"sfgof: {message}")
    assert not (folder / "results").exists()


def test_a_config_file_that_is_ignored_is_mentioned(tmp_path):
    (tmp_path / "config.yaml").write_text("n: 30")
    output = run(tmp_path, "--dry-run")
    assert "To run the config.yaml in this folder, name it." in output and "144 shards" in output
