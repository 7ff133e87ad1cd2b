"""Check the tables in whole manuscripts, in LaTeX and through pandoc to Word."""

import re
import shutil
import subprocess
import xml.etree.ElementTree as ET
import zipfile

import pandas as pd
import pytest
from workflows import write_tables

from sfgof.pipeline.tables.builders import rates_table
from sfgof.pipeline.tables.experiments import experiments
from sfgof.pipeline.tables.markup import visible_text

WORD = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"


needs_pandoc = pytest.mark.skipif(not shutil.which("pandoc"), reason="pandoc is not installed")


def convert_to_word(source):
    target = source.with_suffix(".docx")
    subprocess.run(["pandoc", source, "-o", target], check=True, cwd=source.parent)
    return ET.fromstring(zipfile.ZipFile(target).read("word/document.xml"))


def cells_in(table):
    """Yield each row's texts, with a merged cell repeated for each column that it spans."""
    for row in table.iter(f"{WORD}tr"):
        texts = []
        for cell in row.iter(f"{WORD}tc"):
            span = next((int(s.get(f"{WORD}val")) for s in cell.iter(f"{WORD}gridSpan")), 1)
            texts += ["".join(cell.itertext())] * span
        yield texts


@needs_pandoc
@pytest.mark.parametrize("swept", [False, True])
def test_pandoc_keeps_every_label_and_number_in_its_place(tmp_path, templates, make_rates, swept):
    user_test = "größe_of_the_largest_residual_in_the_sample"
    grid = {
        "scales": (0.5, 3.0, 10.0),
        "ns": (100, 250),
        "tests": ("cf", "ks", "pearson(5)", user_test),
    }
    grid["alphas"] = (0.05, 0.1) if swept else (0.05,)
    rates = make_rates(**grid)
    if swept:
        grid["tests"] = "ks", user_test
        rates = pd.concat([rates, make_rates(**grid, null_model="normal/gamma(2)")])
    write_tables(rates, {}, tmp_path, templates)
    spanners, headings, *body = cells_in(convert_to_word(tmp_path / "tables" / "bare" / "mine.tex"))

    table = rates_table(*experiments(rates))
    assert spanners[len(table.stubs) :] == ["Tn,λ", "Tn,λ", "", "", ""]
    assert headings[-6:] == ["n", "λ=1", "4", "KS", "χ2(5)", user_test]
    subheadings = [row[0] for row in body if len(set(row)) == 1]
    assert subheadings == (["exponential null", "gamma(2) null"] if swept else [])
    body = [row for row in body if len(set(row)) > 1]
    for above, found, row in zip([None, *table.rows], body, table.rows, strict=False):
        repeats = above and (above.subheading, above.stubs[:-1]) == (row.subheading, row.stubs[:-1])
        stubs = ["" if repeats else visible_text(stub) for stub in row.stubs[:-1]]
        entries = [
            row.entries[c].text if c in row.entries else "\N{EN DASH}" for c in table.columns
        ]
        assert found == [*stubs, row.stubs[-1], *entries]
    assert len(body) == len(table.rows)


@needs_pandoc
def test_a_caption_is_printed_as_typed(tmp_path, templates, make_rates, pdflatex):
    write_tables(make_rates(caption="σᵤ and λ₁, after Wałęsa"), {}, tmp_path, templates)
    (manuscript := tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        r"\listoftables\input{tables/mine}\end{document}"
    )
    pdflatex(manuscript)
    in_word = "".join(convert_to_word(manuscript).itertext())
    assert "\N{GREEK SMALL LETTER SIGMA}u and λ1, after Wałęsa" in in_word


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


@pytest.fixture(scope="module")
def manuscript_tables(tmp_path_factory, make_rates, paper_rates):
    """Write a narrow, a long and a wide table and the paper's six. Return the folder and rates."""
    narrow = make_rates("narrow", tests=["ks"], caption="A narrow one")
    long = make_rates("long", scales=(1, 2, 3), ns=range(10, 300, 10), caption="A long one")
    wide = make_rates("wide", lambdas=range(1, 21), caption="A wide one")
    rates = pd.concat([narrow, long, wide, paper_rates])
    write_tables(rates, {}, folder := tmp_path_factory.mktemp("manuscript") / "paper")
    return folder, experiments(rates)


@pytest.fixture
def manuscript(tmp_path, manuscript_tables):
    """Return a function that writes a manuscript that includes and cites those tables."""
    shared_folder, study = manuscript_tables
    folder = shutil.copytree(shared_folder, tmp_path / "paper")

    def write(preamble, cite=r"\ref"):
        body = "".join(
            f"See {cite}{{tab:paper:{name}}} and {cite}{{tab:{name}}}.\n\\input{{tables/{name}}}\n"
            for name in (experiment.name for experiment in study)
        )
        text = rf"{preamble}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
        (folder / "manuscript.tex").write_text(text)
        return folder / "manuscript.tex", study

    return write


@pytest.mark.parametrize(
    "preamble",
    [
        r"\documentclass{article}\usepackage{endfloat}",
        r"\documentclass[twocolumn]{article}\usepackage[nolists]{endfloat}",
        r"\documentclass{article}\usepackage{hyperref,cleveref}",
        r"\documentclass[12pt]{amsart}",
        r"\documentclass[twocolumn]{revtex4-2}",
    ],
)
def test_a_whole_manuscript_compiles_and_both_labels_cite_each_table(
    manuscript, pdflatex, preamble
):
    source, study = manuscript(preamble, r"\cref" if "cleveref" in preamble else r"\ref")
    pdflatex(source)
    numbers = dict(
        re.findall(r"newlabel\{(tab:[\w:]+)\}\{\{(\w+)", source.with_suffix(".aux").read_text())
    )
    assert len(set(numbers.values())) == len(study)
    assert all(numbers[f"tab:{each.name}"] == numbers[f"tab:paper:{each.name}"] for each in study)


def test_environments_stand_on_lines_of_their_own(manuscript):
    source, _ = manuscript("")
    lines = [
        line for path in source.parent.glob("tables/*.tex") for line in path.read_text().split("\n")
    ]
    found = [line for line in lines if re.search(r"\\(begin|end)\b", line)]
    assert all(
        re.fullmatch(r"\\(begin|end)\{(table|tabular)\}(\[htbp]|\{[lr]+\})?", x) for x in found
    )
    assert found


@needs_pandoc
def test_through_pandoc_each_table_has_its_caption_note_number_and_rates(manuscript):
    source, study = manuscript(r"\documentclass{article}")
    body = convert_to_word(source).find(f"{WORD}body")
    starts = [at for at, part in enumerate(body) if "".join(part.itertext()).startswith("See ")]
    for each, start, stop in zip(study, starts, [*starts[1:], None], strict=True):
        parts, table = body[start:stop], rates_table(each)
        texts = ["".join(part.itertext()) for part in parts]
        assert texts[0].startswith(f"See {each.number} and") and texts.count(each.caption) == 1
        assert sum(text.startswith("Note: Rejection rates in percent") for text in texts) == 1
        found, scale = {}, None
        for part in (part for part in parts if part.tag == f"{WORD}tbl"):
            rows = list(cells_in(part))
            headings = next(row for row in rows if row[1] == "n")
            for first, n, *entries in rows[rows.index(headings) + 1 :]:
                scale = first or scale
                names = (heading.removeprefix("λ=") for heading in headings[2:])
                found |= {(scale, n, name): x for name, x in zip(names, entries, strict=True)}
        assert found == {
            (*row.stubs, column.text): entry.text
            for row in table.rows
            for column, entry in row.entries.items()
        }
