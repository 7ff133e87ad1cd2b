import pandas as pd
import pytest

from sfgof.errors import InputError
from sfgof.report.document import build_pdf, write_report
from sfgof.report.figures import write_figures


@pytest.fixture
def report(tmp_path, templates):
    def write(rates, name="study"):
        write_report(rates, name, tmp_path, templates)
        return " ".join((tmp_path / "report.tex").read_text().split())

    return write


def test_the_text_follows_the_results(report, make_rates):
    size = make_rates("size", alternative="normal/exponential", ns=(30, 50), mc_se=0.4)
    text = report(pd.concat([make_rates(), size]))
    assert "9 rejection rates from 2 experiments with 3 cells" in text
    assert "0.4 to 1.0 percentage points" in text
    assert r"At the 5\% level, a true null is rejected in 3.0 to 9.0 percent" in text
    assert r"2 of 3 figures (66.7\%)" in text
    assert "mean absolute difference is 4.6 " in text
    assert r"11.0\published{(7.1)} & \apart{14.0}\published{(5.4)} & 10.0\published{(8.8)}" in text
    assert "1 & 3 & -- & -- & 12.5 & -- & -- & 3.0" in text
    assert "independent implementation" in text
    assert "our addition" not in text


def test_the_combined_test_is_not_credited_to_the_paper(report, make_rates):
    text = report(make_rates(tests=["cf_combined"]))
    assert "our addition and not the paper's" in text
    assert "published" not in text.partition(r"\begin{document}")[2]


def test_an_awkward_study_gives_a_clean_and_reproducible_pdf(
    tmp_path, report, make_rates, paper_rates, pdflatex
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
    write_figures(rates, tmp_path)
    report(rates, name="Étude_1 & 2")
    assert build_pdf(tmp_path)
    first = (tmp_path / "report.pdf").read_bytes()
    assert build_pdf(tmp_path)
    assert (tmp_path / "report.pdf").read_bytes() == first
    assert {path.name for path in tmp_path.iterdir()} == {"figures", "report.pdf", "report.tex"}
    pdflatex(tmp_path / "report.tex")


def test_without_pdflatex_no_old_pdf_remains(tmp_path, monkeypatch):
    (tmp_path / "report.pdf").touch()
    monkeypatch.setenv("PATH", str(tmp_path))
    assert build_pdf(tmp_path) is False
    assert not (tmp_path / "report.pdf").exists()


@pytest.mark.usefixtures("pdflatex")
@pytest.mark.parametrize(
    ("preamble", "message"),
    [(r"\usepackage{absent}", "LaTeX lacks absent.sty"), (r"\oops", "Undefined control sequence")],
)
def test_a_failure_of_latex_is_named(tmp_path, preamble, message):
    (tmp_path / "report.tex").write_text(rf"\documentclass{{article}}{preamble}\begin{{document}}")
    with pytest.raises(InputError, match=message):
        build_pdf(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["report.tex"]
