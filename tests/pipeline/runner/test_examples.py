"""The docs' examples, run as a reader would."""

import re

import pytest

from tools import examples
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
