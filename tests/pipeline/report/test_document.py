import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from workflows import write_whole_report

from sfgof import __version__
from sfgof.errors import InputError
from sfgof.pipeline.rates.ranking import COLUMNS
from sfgof.pipeline.report.charts import detail_charts
from sfgof.pipeline.report.contents import compose
from sfgof.pipeline.report.pdf import build_pdf
from sfgof.pipeline.report.writing import write_report
from sfgof.pipeline.tables.experiments import experiments
from sfgof.pipeline.tables.markup import visible_text
from sfgof.pipeline.tables.table import Table


@pytest.fixture
def report(tmp_path, templates, make_results):
    """Return a function that writes a report without drawing its figures, and gives its LaTeX."""

    def write(rates, **options):
        paths = {"html": tmp_path / "report.html", "tex": tmp_path / "report.tex"}
        write_report(make_results(rates, **options), templates, **paths)
        return " ".join((tmp_path / "report.tex").read_text().split())

    return write


def test_the_text_follows_the_results(report, make_rates):
    size = make_rates("size", alternative="normal/exponential", ns=(30, 50), mc_se=0.4)
    text = report(pd.concat([make_rates(), size]))
    assert "9 rejection rates from 2 experiments with 3 cells" in text
    assert "0.4 to 1.0 percentage points" in text
    assert r"At the 5\% level, the tests reject a true null in 3.0 to 9.0 percent" in text
    assert r"2 of 3 rates (66.7\%)" in text
    assert "mean absolute difference is 4.6 " in text
    # Each rate has the published one in parentheses, and only the second is marked.
    first, second = re.search(r"& (11\.0[^&]*\(7\.1\)[^&]*) & ([^&]*\(5\.4\))", text).groups()
    assert r"\textbf" not in first and r"\textbf{14.0}" in second
    assert "independent implementation" in text
    assert "an addition of sfgof" not in text


def test_the_paper_opens_with_whether_it_replicates_and_then_its_tables(
    make_results, paper_rates, templates
):
    rates = paper_rates.copy()
    rates.loc[rates["experiment"].eq("table2").idxmax(), "percent"] += 20
    first, second, *_ = compose(make_results(rates), templates).sections
    assert first.title == "Do the published rates replicate?"
    assert first.contents[0].startswith("Yes. 1,151 of 1,152 rates (99.9%) lie within")
    assert "we find 1 in Table 2." in first.contents[0]
    labels = [each.label for each in first.contents + second.contents if isinstance(each, Table)]
    assert labels == [f"tab:table{number}" for number in range(1, 7)]


def test_another_study_opens_with_a_summary_and_then_its_tables(
    make_results, make_rates, templates
):
    sections = compose(make_results(make_rates(compared=False)), templates).sections
    assert [section.title for section in sections[:2]] == ["Summary", "Rejection rates"]


def test_a_rate_under_another_design_is_not_reported_as_a_size(report, make_rates):
    true_null = {"alternative": "normal/exponential", "compared": False}
    independent = make_rates(**true_null, design="independent", percent=5.0)
    panel = make_rates(**true_null, design="panel(5)", percent=40.0)
    text = report(pd.concat([independent, panel]))
    assert "the tests reject a true null in 5.0 percent" in text
    assert re.search(r"design is not the paper's independent one, [^.]* in 40.0 percent", text)
    assert "$^*$" not in text


def test_the_combined_test_is_not_credited_to_the_paper(report, make_rates):
    text = report(make_rates(tests=["cf_combined"]))
    assert "an addition of sfgof that is not in Meintanis" in text
    assert "published" not in text.partition(r"\begin{document}")[2]


@pytest.mark.slow
def test_an_awkward_study_gives_a_clean_and_reproducible_pdf(
    tmp_path, make_results, make_rates, paper_rates, pdflatex
):
    widest = paper_rates.query("experiment == 'table6' and scale == 10").assign(percent=100.0)
    rates = pd.concat(
        [
            widest,
            make_rates("50% & more_", caption="#1 {$} ~ λ 中", tests=["ks", "cf_combined"]),
            make_rates("long", alternative="normal/exponential", tests=["ks"], scales=range(1, 80)),
            make_rates("shape", null_model="normal/gamma", alternative="t(5)/my_law", lambdas=[1]),
        ]
    )
    study_file = "caption: \\end{document} $ % \n  a: " + "x" * 300
    write_whole_report(make_results(rates, name="Étude_1 & 2", study_file=study_file), tmp_path)
    build_pdf(tmp_path / "report.tex", tmp_path / "report.pdf")
    first = (tmp_path / "report.pdf").read_bytes()
    build_pdf(tmp_path / "report.tex", tmp_path / "report.pdf")
    assert (tmp_path / "report.pdf").read_bytes() == first
    assert {path.name for path in tmp_path.iterdir()} == {
        "figures",
        "report.html",
        "report.pdf",
        "report.tex",
    }
    pdflatex(tmp_path / "report.tex")


def test_without_pdflatex_the_message_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="install pdflatex"):
        build_pdf(tmp_path / "report.tex", tmp_path / "report.pdf")


@pytest.mark.usefixtures("pdflatex")
@pytest.mark.parametrize(
    ("preamble", "message"),
    [
        (r"\usepackage{absent}", "LaTeX lacks absent.sty"),
        (r"\oops", r"Undefined control sequence \\oops"),
    ],
)
def test_a_failure_of_latex_is_named(tmp_path, preamble, message):
    (tmp_path / "report.tex").write_text(rf"\documentclass{{article}}{preamble}\begin{{document}}")
    with pytest.raises(InputError, match=message):
        build_pdf(tmp_path / "report.tex", tmp_path / "report.pdf")
    assert [path.name for path in tmp_path.iterdir()] == ["report.tex"]


def test_a_large_report_leaves_its_detail_to_the_page(tmp_path, report, make_rates):
    parts = (
        make_rates(seed=seed, ns=range(10, 110, 10), scales=(1.0, 2.0, 3.0, 4.0))
        for seed in range(25)
    )
    rates = pd.concat(parts)
    text = report(rates)
    assert "1,000 cells" in text and "They are in report.html" in text
    assert "tab:mine" not in text
    assert (
        len(detail_charts(experiments(rates), curves=pd.DataFrame())) <= 4
    )  # and two at the start
    assert '<details class="table" id="table-1">' in (tmp_path / "report.html").read_text("utf-8")


def test_the_opening_says_where_this_runs_rates_differ(make_results, paper_rates, templates):
    weak = (paper_rates["experiment"] == "table1") & (paper_rates["scale"] == 1)
    strong = (paper_rates["experiment"] == "table5") & (paper_rates["scale"] == 8)
    one_test = paper_rates["test"] == "ks"
    shift = 40 * (weak & one_test) - 11 * (strong & one_test & (paper_rates["n"] == 500))
    rates = paper_rates.assign(percent=paper_rates["percent"] + shift)
    opening = compose(make_results(rates), templates).sections[0].contents[0]
    opening = visible_text(opening)
    assert "we find 4 in Table 1 and 1 in Table 5. In all, 4 of the 5 lie at weak signal" in opening
    assert "1 of the others at n=500. The published rate is the higher one in 1 of" in opening


@pytest.mark.parametrize(
    ("differing", "replications", "verdict"),
    [
        (0, 1000, "Yes."),
        (100, 1000, "Most of them do, but not all."),
        (1000, 1000, "No."),
        (0, 499, "This run cannot tell."),
    ],
)
def test_the_report_opens_with_its_verdict(
    make_results, paper_rates, templates, differing, replications, verdict
):
    rates = paper_rates.assign(replications=replications)
    rates = rates.assign(percent=rates["percent"] + 50 * (rates.index < differing))
    assert compose(make_results(rates), templates).sections[0].contents[0].startswith(verdict)


def test_one_cell_of_the_paper_gets_no_verdict(make_results, make_rates, templates):
    rates = make_rates(tests=["cf"], lambdas=[4], percent=2.4, mc_se=1.5, replications=500)
    first, *others = compose(make_results(rates), templates).sections
    assert first.title == "Summary" and not any("replicate?" in each.title for each in others)
    assert first.contents[-1].startswith("This study has 1 of the 1,152 rates of Meintanis")
    # The paper's variance is half of ours, as it has twice the replications.
    assert f"are {3 * (1.5 * 1.5**2) ** 0.5:.1f} percentage points" in first.contents[-1]


def test_the_ranking_keeps_the_order_of_the_tables(make_rates, ranking_section):
    tests = "mine(10)", "mine(2)", "first", "second"
    group = "mine", "normal/exponential", "ml", "warp", 1, 1, "percent", 0.05
    rows = [(*group, tests[i], None, 50 - i, 1, i, 9) for i in (0, 3, 1, 2)]
    ranking = pd.DataFrame(rows, columns=COLUMNS).astype({"lambda": float})
    _, table = ranking_section(make_rates(tests=tests), ranking)
    assert [column.text for column in table.columns] == ["2", "10", "first", "second"]


def test_the_leader_is_compared_with_the_other_tests(make_rates, ranking_section):
    group = "mine", "normal/exponential", "ml", "warp", 1, 1, "percent", 0.05
    means = [("ks", None, 50, 1, 0, 0), ("cvm", None, 49, 1, 1, 2), ("ad", None, 30, 1, 20, 2)]
    ranking = pd.DataFrame([(*group, *row) for row in means], columns=COLUMNS)
    paragraph, table = ranking_section(
        make_rates(tests=["ks", "cvm", "ad"]), ranking.astype({"lambda": float})
    )
    assert paragraph == (
        "In Table 1 (exponential null, 1 cell, 5% level), the highest mean power, 50.0%, is that "
        "of KS. Its lead over CvM is within Monte Carlo error, which could hide a gap of 6 "
        "percentage points there. It is ahead of the rest, by 20.0 percentage points."
    )
    assert table.caption == "Mean power at the 5% level"
    assert table.note.startswith("In percent, with Monte Carlo standard errors of 1.0 percentage")


def test_the_report_names_the_versions_that_made_it_and_its_shards(report, make_rates):
    text = report(make_rates())
    assert f"made by sfgof {__version__} with Python 3." in text
    assert "simulated by sfgof 1.0.0 (code abc), 1.1.0 (code def). All random" in text


def test_a_users_name_stays_text_in_a_paragraph(tmp_path, report, make_rates):
    assert r"holds \ensuremath{<}b\ensuremath{>} \{\{ 1 \}\}.tex" in report(
        make_rates("<b> {{ 1 }}")
    )
    assert "holds &lt;b&gt; {{ 1 }}.tex" in (tmp_path / "report.html").read_text("utf-8")


def test_text_outside_a_paragraph_is_an_error(tmp_path, templates, make_results, make_rates):
    contents = shutil.copy(templates / "contents.txt.j2", tmp_path / "contents.txt.j2")
    contents.write_text(contents.read_text("utf-8") + "Stray words.", "utf-8")
    with pytest.raises(ValueError, match="outside a paragraph: Stray words"):
        compose(make_results(make_rates()), tmp_path)


def test_tables_and_report_do_not_wait_for_matplotlib():
    modules = "sys, sfgof.pipeline.tables.writing, sfgof.pipeline.report.writing"
    code = f"import {modules}; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
