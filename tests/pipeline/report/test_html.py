"""Check a whole report, mostly as headless Chromium shows its HTML."""

import html
import json
import os
import re
import shutil
import subprocess

import pandas as pd
import pytest
from workflows import write_whole_report

from sfgof.pipeline.report.html import as_html
from sfgof.pipeline.report.pdf import build_pdf
from sfgof.pipeline.tables.markup import from_dollars

HOSTILE = '<script>alert(1)</script> & $x^2$ "'
# Loads the report in a frame as wide as a phone, with its own script forbidden, and measures it.
PROBE = """<iframe sandbox="allow-same-origin" width="360" src="report.html"></iframe><script>
frames[0].frameElement.onload = () => {
  const page = frames[0].document, all = selector => [...page.querySelectorAll(selector)];
  const shown = () => [".error", ".published"].map(k => all("#table-1 " + k)[0].offsetHeight > 0);
  const before = shown();
  all("input").forEach(box => box.click());
  document.body.textContent = JSON.stringify({
    before, after: shown(),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    pictures: all("img").map(image => image.naturalWidth > 0),
    targets: all("nav a").map(link => !!page.querySelector(link.hash)),
    scripts: all("script").length,
    caption: all("#table-1 summary")[0].textContent,
    hover: all("#table-1 tbody td")[0].title,
    latex: all("#table-1 pre")[0].textContent,
  });
};</script>"""


@pytest.fixture(scope="module")
def page(tmp_path_factory, make_rates, make_results):
    """Write a report with its figures, and return the path of report.html."""
    folder = tmp_path_factory.mktemp("report")
    wide = make_rates("wide", lambdas=range(1, 13), ns=(50, 60))
    rates = pd.concat([make_rates(caption=HOSTILE), wide])
    write_whole_report(make_results(rates, study_file=HOSTILE * 9), folder)
    return folder / "report.html"


def test_the_page_needs_nothing_else_and_has_the_tables_of_the_pdf(page):
    text = page.read_text(encoding="utf-8")
    assert {link[:5] for link in re.findall(r'(?:src|href)="([^#][^"]*)"', text)} == {"data:"}
    in_pdf = re.findall(
        r"\\renewcommand\{\\thetable\}\{(\w+)\}", page.with_suffix(".tex").read_text()
    )
    assert re.findall(r'id="table-(\w+)"', text) == in_pdf == ["1", "2", "S1", "S2"]


def test_the_page_works_on_a_phone_without_javascript(page):
    if not shutil.which("chromium") and "CI" not in os.environ:
        pytest.skip("Chromium is not installed")
    (probe := page.with_name("probe.html")).write_text(PROBE)
    quiet = "gpu", "quic", "background-networking", "component-update", "sync"
    command = [
        *(
            "chromium",
            "--headless",
            "--no-sandbox",
            "--no-first-run",
            "--allow-file-access-from-files",
        ),
        *(f"--disable-{feature}" for feature in quiet),
        *(f"--user-data-dir={page.with_name('profile')}", "--dump-dom", probe.as_uri()),
    ]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    found = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert (found["before"], found["after"]) == ([False, False], [True, True])
    assert found["overflow"] == 0
    assert set(found["pictures"]) == set(found["targets"]) == {True}
    assert (found["scripts"], found["caption"]) == (1, f"Table 1. {HOSTILE}")
    assert found["hover"] == "standard error 1.0, published 7.1"
    assert r"3 & 100 & 11.0 & 14.0 & 10.0 \\" in found["latex"]


@pytest.mark.usefixtures("pdflatex")
def test_the_latex_beside_the_page_compiles(page):
    build_pdf(page.with_suffix(".tex"), page.with_suffix(".pdf"))
    assert page.with_suffix(".pdf").read_bytes().startswith(b"%PDF")


def test_a_label_is_mathml_in_which_text_stays_text():
    shown = as_html(from_dollars(r"<i> $\hat\gamma_n \text{<script>} < 1$"))
    assert "<mi>\N{GREEK SMALL LETTER GAMMA}</mi><mo>^</mo></mover><mi>n</mi></msub>" in shown
    assert shown.startswith("&lt;i&gt; <math>") and "<mtext>&lt;script&gt;</mtext>" in shown
