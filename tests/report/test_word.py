"""Tables in other people's documents: through pandoc to Word, and two studies in one manuscript."""

import shutil
import subprocess
import xml.etree.ElementTree as ET
import zipfile

import pandas as pd
import pytest
from workflows import write_tables

from sfgof.report.document import printed
from sfgof.report.experiments import experiments
from sfgof.report.tables import rates_table

WORD = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"


def cells_in_word(source):
    """Each row's texts, with a merged cell counted once for each column that it spans."""
    subprocess.run(["pandoc", source, "-o", target := source.with_suffix(".docx")], check=True)
    (table,) = ET.fromstring(zipfile.ZipFile(target).read("word/document.xml")).iter(f"{WORD}tbl")
    for row in table.iter(f"{WORD}tr"):
        texts = []
        for cell in row.iter(f"{WORD}tc"):
            span = next((int(s.get(f"{WORD}val")) for s in cell.iter(f"{WORD}gridSpan")), 1)
            texts += ["".join(cell.itertext())] * span
        yield texts


@pytest.mark.skipif(not shutil.which("pandoc"), reason="pandoc is not installed")
@pytest.mark.parametrize("swept", [False, True])
def test_pandoc_keeps_every_label_and_number_in_its_place(tmp_path, templates, make_rates, swept):
    own = "größe_of_the_largest_residual_in_the_sample"
    grid = {"scales": (0.5, 3.0, 10.0), "ns": (100, 250), "tests": ("cf", "ks", "pearson(5)", own)}
    rates = make_rates(**grid)
    if swept:
        grid |= {"alphas": (0.05, 0.1), "tests": ("ks", own)}
        rates = pd.concat([rates, make_rates(**grid, null_model="normal/gamma(2)")])
    write_tables(rates, {}, tmp_path, templates)
    shared, headings, *body = cells_in_word(tmp_path / "tables" / "bare" / "mine.tex")

    table = rates_table(*experiments(rates))
    assert shared[len(table.stubs) :] == ["Tn,λ", "Tn,λ", "", "", ""]
    assert headings[-6:] == ["n", "λ=1", "4", "KS", "χ2(5)", own]
    subheadings = [row[0] for row in body if len(set(row)) == 1]
    assert subheadings == (["exponential null", "gamma(2) null"] if swept else [])
    body = [row for row in body if len(set(row)) > 1]
    for above, found, row in zip([None, *table.rows], body, table.rows, strict=False):
        repeats = above and (above.subheading, above.stubs[:-1]) == (row.subheading, row.stubs[:-1])
        stubs = ["" if repeats else printed(stub) for stub in row.stubs[:-1]]
        entries = [
            row.entries[c].text if c in row.entries else "\N{EN DASH}" for c in table.columns
        ]
        assert found == [*stubs, row.stubs[-1], *entries]
    assert len(body) == len(table.rows)


def test_two_studies_tables_of_one_name_can_both_be_cited(
    tmp_path, templates, make_rates, pdflatex
):
    for study in "first", "second one":
        write_tables(make_rates("power"), {}, tmp_path / study, templates)
    (manuscript := tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        r'\input{first/tables/power}\input{"second one/tables/power"}'
        r"\input{first/tables/bare/power}"
        r"\ref{tab:power}\ref{tab:first:power}\ref{tab:second+20+one:power}\end{document}"
    )
    pdflatex(manuscript)
    assert r"\newlabel{tab:second+20+one:power}{{2}" in manuscript.with_suffix(".aux").read_text()
