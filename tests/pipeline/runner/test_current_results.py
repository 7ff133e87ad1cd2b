"""A result is current by the content of its inputs, and a run deletes only what a run wrote."""

import shutil

import pytest
from workflows import rates, run

STUDY = """\
tests: ks
scale: 3
n: 30
replications: 40
experiments: {plain: {}, own: {template: outer.tex.j2}}
"""
COMMAND = "study.yaml", "tables", "--cores", "1"


@pytest.fixture
def results(tmp_path):
    (tmp_path / "study.yaml").write_text(STUDY)
    (tmp_path / "outer.tex.j2").write_text(
        '<% include "optional" ~ ".j2" ignore missing %><% include "inner.tex.j2" %>'
    )
    (tmp_path / "inner.tex.j2").write_text("first")
    run(tmp_path, *COMMAND)
    return tmp_path / "results" / "study"


def test_every_template_that_was_loaded_or_sought_counts(tmp_path, results):
    for name, text in ("inner.tex.j2", "second"), ("optional.j2", "third"):
        (tmp_path / name).write_text(text)
        run(tmp_path, *COMMAND)
        assert text in (results / "tables" / "own.tex").read_text()


def test_a_changed_result_is_set_aside_and_made_again_and_a_copy_stays(tmp_path, results):
    table, stored = results / "tables/plain.tex", results / "rates/plain/rates.parquet"
    before = {path: path.read_bytes() for path in (table, stored)}
    copy = shutil.copy(table, table.with_name("final.tex"))
    table.write_text("edited by hand")
    stored.write_bytes(before[stored][:100])
    assert "Set aside in results/study/.set_aside/1" in run(tmp_path, *COMMAND)
    assert before == {path: path.read_bytes() for path in before}
    assert (results / ".set_aside/1/tables/plain.tex").read_text() == "edited by hand"
    assert copy.read_bytes() == before[table]


def test_snakemakes_report_packs_no_old_table(tmp_path, results):
    (tmp_path / "study.yaml").write_text(STUDY + "alpha: 0.25")
    assert "out of date" in run(tmp_path, *COMMAND, "--report", "r.zip", status=2)
    assert not (tmp_path / "r.zip").exists()


def test_one_line_says_that_another_files_results_are_replaced(tmp_path, results):
    (tmp_path / "b").mkdir()
    (tmp_path / "b" / "study.yaml").write_text("tests: ks\nscale: 3\nn: 31\nreplications: 40")
    output = run(tmp_path, "b/study.yaml", "tables")
    assert output.count("holds the results of study.yaml, and those of b/study.yaml replace") == 1


def test_no_report_outlives_its_rates_and_the_users_figure_outlives_ours(tmp_path):
    study = "tests: ks\nscale: 3\nn: 30\nreplications: 40\ncode_file: mine.py\nalternative: mine"
    (tmp_path / "study.yaml").write_text(study + "\nalpha: 0.5")
    source = "def mine(rng, size): return rng.gamma(float(open('shape').read()), size=size)"
    (tmp_path / "mine.py").write_text(source)
    (tmp_path / "shape").write_text("1")
    run(tmp_path, "study.yaml", "tables", "report")
    figures, before = tmp_path / "results/study/figures", rates(tmp_path)
    copy = shutil.copy(figures / "overview.pdf", figures / "overview.eps")
    content = copy.read_bytes()

    (tmp_path / "shape").write_text("0.1")
    shutil.rmtree(tmp_path / "results" / "shards")
    run(tmp_path, *COMMAND)
    assert rates(tmp_path) != before and not list(figures.parent.glob("report.*"))
    assert list(figures.iterdir()) == [copy]
    run(tmp_path, "study.yaml", "report")
    assert (figures / "overview.pdf").read_bytes() != copy.read_bytes() == content
