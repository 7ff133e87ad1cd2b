import os
import re
import shutil
import subprocess

import pandas as pd
import pytest
from workflows import write_tables

from sfgof.pipeline.tables.builders import is_distorted_size
from sfgof.pipeline.tables.escaping import escape
from sfgof.pipeline.tables.experiments import experiments
from sfgof.pipeline.tables.layout import heading_lines

ALL_TESTS = ("cf", "cf_general", "cf_combined", "ks", "cvm")
TWELVE = (0.125, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7.5, 10)


@pytest.fixture
def table(tmp_path, templates):
    def write(rates, name="mine"):
        write_tables(rates, {}, tmp_path, templates)
        return (tmp_path / "tables" / f"{name}.tex").read_text()

    return write


def test_a_table_has_the_papers_rows_and_columns(table, paper_rates):
    text = table(paper_rates.sample(frac=1, random_state=1), "table2")
    assert r"$\sigma_u$ & $n$ & $\lambda=0.5$ & 1 & 2 & 3 & 4 & 5 & KS & CvM \\" in text
    assert (
        "3 & 100 & 6.3 & 7.1 & 7.2 & 5.6 & 5.4 & 4.5 & 8.8 & 10.0 \\\\\n"
        " & 200 & 6.8 & 9.6 & 13.5 & 12.9 & 12.1 & 11.9 & 15.3 & 15.4 \\\\\n"
    ) in text
    assert "(continued)" not in text
    assert r"% Needs \usepackage{booktabs}." in text
    assert "1,000 replications, warp-speed bootstrap, maximum likelihood" in text
    assert "standard errors: 1.0 percentage points" in text


@pytest.mark.parametrize(
    ("alternative", "symbol"),
    [("t(5)/gamma(3)", r"\theta"), ("normal/truncnormal(1)", r"\sigma_u"), ("normal/own", "s")],
)
def test_the_scale_is_named_after_the_alternative(table, make_rates, alternative, symbol):
    assert f"${symbol}$ & $n$" in table(make_rates(alternative=alternative))


def test_a_table_says_what_its_scale_means(table, make_rates):
    as_sd = table(make_rates(scale_is="sd"))
    assert r"$\mathrm{sd}(u)$ & $n$" in as_sd and "standard deviation of the inefficiency" in as_sd
    both = table(pd.concat([make_rates(scale_is=meaning) for meaning in ("multiplier", "sd")]))
    assert "$s$ & $n$" in both
    assert "scale as a multiplier" in both and "scale as a standard deviation" in both


def test_a_split_table_holds_every_rate_once(table, make_rates):
    rates = make_rates(tests=ALL_TESTS, lambdas=TWELVE, ns=(100, 200), alphas=(0.01, 0.05))
    text = table(rates.assign(percent=[50 + i / 10 for i in range(len(rates))]))
    assert text.count(r"\toprule") > 1
    assert sorted(re.findall(r"& ([56]\d\.\d)", text)) == [
        f"{50 + i / 10:.1f}" for i in range(len(rates))
    ]
    assert "an addition of sfgof" in text


def test_a_long_table_is_continued_and_its_bare_tabular_is_whole(table, make_rates, tmp_path):
    text = table(make_rates(ns=range(10, 500, 10), tests=["ks"]))
    bare = (tmp_path / "tables" / "bare" / "mine.tex").read_text()
    assert (text.count(r"\begin{table}"), text.count("(continued)"), text.count("Note:")) == (
        2,
        1,
        1,
    )
    assert bare.splitlines()[1].startswith(r"\begin{tabular}") and bare.count(r"\toprule") == 1
    for written in text, bare:
        assert re.findall(r"& (\d+) & [\d.]+ \\", written) == [str(n) for n in range(10, 500, 10)]


def test_swept_settings_become_subheadings_or_a_leading_column(table, make_rates):
    text = table(pd.concat(make_rates(regressors=k, ns=(100, 200)) for k in (0, 5)))
    assert re.findall(r"itshape (.*?)}", text) == ["intercept only", "5 regressors"]
    assert "intercept only" not in text.partition("Note:")[2]
    text = table(pd.concat(make_rates(alternative=f"normal/gamma({k})") for k in (3, 2)))
    assert "3 & 100 & gamma(3) & 11.0 & 14.0 & 10.0 \\\\\n &  & gamma(2) & 11.0" in text


@pytest.mark.parametrize(
    ("percent", "replications", "bad"),
    [
        (2.4, 10_000, True),
        (2.5, 10_000, False),
        (7.6, 10_000, True),
        (0, 40, False),
        (8, 100, False),
    ],
)
def test_a_size_is_marked_if_far_off_and_significantly_so(make_rates, percent, replications, bad):
    settings = {"percent": percent, "replications": replications, "mc_se": 0.0, "tests": ["ks"]}
    size, power = make_rates(alternative="normal/gamma(1)", **settings), make_rates("b", **settings)
    assert [is_distorted_size(e.rates).item() for e in experiments(pd.concat([size, power]))] == [
        bad,
        False,
    ]


def test_generated_captions_tell_experiments_apart(make_rates):
    rates = pd.concat(
        [
            make_rates("warp"),
            make_rates("full", bootstrap="full", resamples=199),
            make_rates("larger", bootstrap="full", resamples=199, ns=[200]),
            make_rates("size", alternative="normal/exponential", max_ratio=4),
            make_rates("own", alternative="normal/gamma(3)", caption="My words"),
        ]
    )
    power = "Power of the tests of the normal/exponential null against normal/halfnormal"
    assert [experiment.caption for experiment in experiments(rates)] == [
        f"{power} (warp-speed bootstrap)",
        f"{power} (full bootstrap with 199 resamples, experiment full)",
        f"{power} (full bootstrap with 199 resamples, experiment larger)",
        "Size of the tests of the normal/exponential null",
        "My words",
    ]


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("50% & more_", r"50\% \& more\_"),
        (r"\bf{x}", r"{\textbackslash}bf\{x\}"),
        ("two\n\nlines", "two lines"),
        ("Crame\u0301r ï ß", r"Cram\'{e}r \"{\i} {\ss}"),
        ("λ≤Ω", r"\ensuremath{\lambda}\ensuremath{\leq}\ensuremath{\Omega}"),
        ("x₁ᵤⁿ", r"x\textsubscript{1}\textsubscript{u}\textsuperscript{n}"),
        ("ư", r"{[}U+01B0]{\allowbreak}"),  # and not a plain u
        ("中", r"{[}U+4E2D]{\allowbreak}"),
    ],
)
def test_text_stays_text(text, latex):
    assert escape(text) == latex


@pytest.fixture(scope="module")
def awkward_tables(tmp_path_factory, make_rates, paper_rates):
    """Write tables of every shape, and return their folder and their names."""
    characters = "".join(
        map(chr, [*range(1, 0x180), *range(0x370, 0x3D7), 0x2212, 0x4E2D, 0x1F600])
    )
    wide = {"tests": ALL_TESTS, "lambdas": TWELVE, "percent": 100.0}
    rates = pd.concat(
        [
            paper_rates,
            make_rates("one", tests=["cf"], lambdas=[2]),
            make_rates("ks", tests=["ks"], alphas=(0.001, 0.05, 0.1)),
            make_rates("wide", scales=[0.0001], ns=[100_000], **wide),
            make_rates("long", scales=(1, 2, 3), ns=range(10, 60, 10), alphas=(0.01, 0.1), **wide),
            make_rates("endless", tests=["ks"], scales=range(1, 21), ns=range(10, 110)),
            make_rates(
                "named",
                tests=["cf", "cvm", "my_" * 20, "M" * 16],
                caption="Many words. " * 83,
                ns=range(10, 40),
            ),
            *(
                make_rates(
                    "swept",
                    alternative=f"t(3)/{'my_law' * 12}({k})",
                    estimator=name,
                    seed=10**18 + k,
                    ns=(50, 60),
                )
                for k in range(9)
                for name in ("ml", "two_step")
            ),
            make_rates("slim", tests=["ks"], ns=range(10, 50), caption="MANY WORDS " * 60),
            make_rates("latin", caption=characters[:0x100]),
            make_rates("others", caption=characters[0x100:]),
        ]
    )
    write_tables(rates, {}, folder := tmp_path_factory.mktemp("awkward"))
    return folder / "tables", rates["experiment"].unique()


@pytest.mark.parametrize(
    "preamble",
    [
        r"\documentclass[12pt,twocolumn]{article}\linespread{1.7}",  # which leaves the least room
        pytest.param(r"\documentclass{article}", marks=pytest.mark.slow),
        pytest.param(r"\documentclass[12pt]{article}\linespread{1.7}", marks=pytest.mark.slow),
        pytest.param(r"\documentclass[twocolumn]{article}", marks=pytest.mark.slow),
        pytest.param(r"\documentclass[review,12pt]{elsarticle}", marks=pytest.mark.slow),
        pytest.param(r"\documentclass[3p,twocolumn]{elsarticle}", marks=pytest.mark.slow),
    ],
)
def test_any_table_fits_any_manuscript(tmp_path, awkward_tables, pdflatex, preamble):
    if (
        "elsarticle" in preamble
        and "CI" not in os.environ
        and subprocess.call(["kpsewhich", "elsarticle.cls"])
    ):
        pytest.skip("elsarticle is not installed")
    folder, names = awkward_tables
    shutil.copytree(folder, tmp_path / "tables")
    inputs = "".join(rf"\input{{tables/{name}}}" for name in names)
    manuscript = tmp_path / "manuscript.tex"
    body = rf"Text. {inputs}\par\noindent\input{{tables/bare/ks}}"
    manuscript.write_text(
        rf"{preamble}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    pdflatex(manuscript)
    assert r"\newlabel{tab:others}{{16}" in manuscript.with_suffix(".aux").read_text()


@pytest.mark.parametrize(
    "lines",
    [["KS"], ["my_long_test_", "name(3)"], ["LR(t(5)/", "truncnormal", "(-1.5))"], ["x" * 16, "x"]],
)
def test_a_long_heading_breaks_at_its_separators(lines):
    assert heading_lines("".join(lines)) == lines
