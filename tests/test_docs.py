"""The docs say what the program does."""

import re

import pytest

from tools import examples, summary
from tools.examples import ROOT

NUMBER = r"-?\d+\.\d+"


@pytest.mark.parametrize("page", examples.PAGES)
def test_the_examples_print_what_the_page_shows(page):
    """Another processor may round a last digit otherwise."""
    shown = (ROOT / page).read_text(encoding="utf-8")
    printed = examples.with_fresh_output(shown)
    assert "```console" in shown
    assert re.sub(NUMBER, "0", printed) == re.sub(NUMBER, "0", shown)
    ours, theirs = (list(map(float, re.findall(NUMBER, text))) for text in (printed, shown))
    assert ours == pytest.approx(theirs, rel=1e-3, abs=2e-6)


def test_the_docs_show_the_estimator_that_the_study_runs():
    code = (ROOT / "studies" / "corrected_ols.py").read_text()
    assert f"```python\n{code}```" in (ROOT / "docs" / "studies.md").read_text(encoding="utf-8")


def test_the_tutorial_shows_the_template_that_is_shipped():
    template = (ROOT / "examples" / "ruled.tex.j2").read_text()
    assert f"```latex\n{template}```" in (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")


def test_the_docs_quote_the_committed_results():
    for page, passages in summary.passages().items():
        text = " ".join((ROOT / page).read_text().split())
        for passage in passages:
            assert " ".join(passage.split()) in text, f"{page} should say:\n{passage}"


def test_links_between_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", ROOT / "CHANGELOG.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
