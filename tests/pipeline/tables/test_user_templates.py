"""Check a user's template and LaTeX caption, the further tables, and user text in CSV files."""

import csv
import shutil

import pandas as pd
import pytest
from workflows import CHECKOUT, run, shards

from sfgof.errors import InputError
from sfgof.extensions.user_inputs import Source
from sfgof.pipeline.tables.writing import write_table

STUDY = r"""
scale: [2, 4]
n: [20, 30]
replications: 40
regressors: "@x.csv"
experiments:
  ruled: {alternative: [null_model, halfnormal], template: ruled.tex.j2, caption: =1+1}
  plain: {alternative: gamma(3), caption: "- 50%", caption_latex: 'At $\sigma_u = 5$'}
"""


@pytest.mark.workflow
def test_a_study_with_a_user_template(tmp_path, pdflatex):
    (tmp_path / "study.yaml").write_text(STUDY)
    (tmp_path / "@x.csv").write_text("x\n" + "".join(f"{i * i % 7}\n" for i in range(30)))
    template = shutil.copy(CHECKOUT / "examples" / "ruled.tex.j2", tmp_path / "ruled.tex.j2")
    run(tmp_path, "study.yaml", "tables")
    results = tmp_path / "results" / "study"
    tables = {p.relative_to(results / "tables").as_posix(): p for p in results.rglob("*.tex")}
    further = {"size_adjusted/ruled.tex", "size_adjusted/plain.tex", "estimates/ruled.tex"}
    assert {name for name in tables if "/" in name and "bare" not in name} == further
    assert r"\caption{At $\sigma_u = 5$}" in tables["plain.tex"].read_text()
    assert (
        r"{At $\sigma_u = 5$, with the power adjusted"
        in tables["size_adjusted/plain.tex"].read_text()
    )

    rates = pd.read_parquet(results / "rejection_rates.parquet")
    row = rates.query("alternative == 'normal/halfnormal' and scale == 4 and n == 20")["percent"]
    line = "halfnormal, scale 4 & 20 & " + " & ".join(f"{rate:.1f}" for rate in row)
    assert line in tables["ruled.tex"].read_text()
    inputs = "".join(rf"\input{{tables/{name}}}" for name in tables if "bare" not in name)
    preamble = r"\documentclass{article}\usepackage{booktabs}\textwidth=16cm"
    (results / "m.tex").write_text(rf"{preamble}\begin{{document}}{inputs}\end{{document}}")
    pdflatex(results / "m.tex")

    assert list(rates["caption"].unique()) == ["=1+1", "- 50%"]
    for name in "rejection_rates", "differences", "estimates":
        with (results / f"{name}.csv").open() as file:
            texts = {text for row in csv.reader(file) for text in row}
        assert "'@x.csv" in texts and not texts & {"@x.csv", "=1+1", "- 50%"}

    before, plain = shards(tmp_path), tables["plain.tex"].stat().st_mtime_ns
    template.write_text(template.read_text() + "% Edited.", encoding="utf-16")
    run(tmp_path, "study.yaml", "tables")
    assert tables["ruled.tex"].read_text().endswith("% Edited.")
    assert (shards(tmp_path), tables["plain.tex"].stat().st_mtime_ns) == (before, plain)
    absent = "results/study/tables/estimates/plain.tex"
    assert "has no numbers for tables/estimates/plain" in run(
        tmp_path, "study.yaml", absent, status=2
    )


@pytest.mark.parametrize(
    ("second_line", "message"),
    [
        ("<% for x in %>", "Expected an expression"),
        ("<< captoin >>", "'captoin' is undefined"),
        ("<< rates.groupby('scael') >>", "KeyError: 'scael'"),
        ("<< caption | txt >>", "No filter named 'txt'"),
    ],
)
def test_an_error_in_a_template_names_its_line(
    tmp_path, templates, make_rates, second_line, message
):
    paths = {"whole": tmp_path / "a.tex", "tabular": tmp_path / "b.tex"}
    template = Source("mine.tex.j2", f"<< note >>\n{second_line}\n")
    with pytest.raises(InputError, match=f"^mine.tex.j2, line 2: .*{message}"):
        write_table(make_rates(), "study", (), templates, **paths, template=template)
