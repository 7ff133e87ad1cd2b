"""Check the families of tests, the user's labels, and a setting across the columns."""

import re
from itertools import product

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sfgof.pipeline.report.summaries import size_summaries
from sfgof.pipeline.study.presentation import Presentation
from sfgof.pipeline.tables.builders import adjusted_table, rates_table
from sfgof.pipeline.tables.escaping import as_latex
from sfgof.pipeline.tables.experiments import experiments, shared_notation
from sfgof.pipeline.tables.latex import typeset
from sfgof.pipeline.tables.layout import MANUSCRIPT, REPORT, column_blocks, lay_out
from sfgof.pipeline.tables.markup import formulas_in, from_dollars, math, with_dollars, wrap

CODE = """\
def mgf(sample, gamma): return sample.residuals.mean() * gamma
def lagged(sample, lags, lambda_=1): return sample.residuals[lags] * lambda_
def two(sample, k, beta_1): return sample.residuals[k] * beta_1
def anything(sample, *numbers): return sample.residuals[0]
def own(sample): return {"pvalue": 0.5}
def mixed(rng, v, u, X): return {"y": v - u[::-1]}
"""


def table_of(rates, **presentation):
    (experiment,) = experiments(rates, {"mine": Presentation(**presentation)})
    return rates_table(experiment)


def headings(table):
    """Return the lines of headings, with dollars around their mathematics."""
    spanners = [[text for text, _ in line] for line in table.spanners(table.columns)]
    lines = [*spanners, table.headings(table.columns)[len(table.stubs) :]]
    return [" | ".join(map(with_dollars, line)) for line in lines]


@pytest.fixture
def code(lab):
    (lab.folder / "mine.py").write_text(CODE)
    return {"code_file": "mine.py"}


@pytest.mark.parametrize(
    ("tests", "labels", "lines"),
    [
        ("mgf(10), own, mgf(2)", "", ["mgf | ", r"$\gamma=2$ | 10 | own"]),
        ("pearson(10), pearson(5)", "", [r"$\chi^2$", "cells = 5 | 10"]),
        ("pearson(5), mgf(1)", "", [r"$\chi^2$(5) | mgf(1)"]),  # as they were released
        ("mgf(1)", "mgf: $M$", ["$M$", r"$\gamma=1$"]),
        ("mgf(1), mgf(2), mgf(3)", "mgf(2): Mine", ["mgf | ", r"$\gamma=1$ | 3 | Mine"]),
        ("lagged(1,2), lagged(1,3)", "", [r"lagged(1,$\lambda$)", r"$\lambda=2$ | 3"]),
        ("lagged(2,3), lagged(1,3)", "", ["lagged(lags,3)", "lags = 1 | 2"]),
        (
            "two(1,5), two(3,1), two(3,2), two(2,1)",
            "",
            [
                " | ".join(rf"two({k},$\beta_{{1}}$)" for k in (1, 2, 3)),
                r"$\beta_{1}=5$ | $\beta_{1}=1$ | $\beta_{1}=1$ | 2",
            ],
        ),
        ("anything(1), anything(2)", "", ["anything", "$x=1$ | 2"]),
        ("lr(halfnormal)", "halfnormal: HN", ["LR(HN)"]),
    ],
)
def test_a_family_stands_under_one_heading(lab, code, tests, labels, lines):
    experiment = lab.experiment(tests=f"[{tests}]", labels=f"{{{labels}}}", **code)
    assert headings(rates_table(experiment)) == lines


def test_labels_reach_every_part_of_a_table_but_not_the_rates(lab):
    labels = "{cvm: $W^2$, exponential: Exp, gamma: $G$, ml: 5% & ML, panel: Panel}"
    experiment = lab.experiment(
        tests="cvm", alternative="[gamma(2), t(5)/gamma(3)]", design="panel(3)", labels=labels
    )
    table = rates_table(experiment)
    assert table.caption == "Power of the tests of the Exp null under Panel(3)"
    assert [with_dollars(row.stubs[-1]) for row in table.rows] == ["$G$(2)", "t(5)/$G$(3)"]
    note = as_latex(table.note)
    assert r"5\% \& ML" in note and "$W^2$: Cram" in note and "CvM" not in note
    assert set(experiment.rates["test"]) == {"cvm"}


def test_a_summary_drops_a_label_on_which_experiments_disagree(make_rates):
    labels = {"a": {"ks": "K", "cf": "One", "ad": "A"}, "b": {"ks": "K", "cf": "Two"}}
    rates = pd.concat([make_rates("a"), make_rates("b")])
    study = experiments(rates, {name: Presentation(each) for name, each in labels.items()})
    shown = [with_dollars(shared_notation(study).test(name)) for name in ("ks", "cf", "ad")]
    assert shown == ["K", r"$T_{n,\lambda}$", "A"]


@pytest.mark.parametrize(
    ("label", "latex"),
    [
        (r"$M_{n,\gamma}$ at 5%_", r"$M_{n,\gamma}$ at 5\%\_"),
        (r"\$1 and \$2", r"\ensuremath{\$}1 and \ensuremath{\$}2"),
        ("costs in $", r"costs in \ensuremath{\$}"),
        ("$5% & λ$", r"$5\% \& \lambda $"),
        ("$x_é$", r"$x_{\mbox{\'{e}}}$"),
    ],
)
def test_only_what_stands_between_dollars_is_mathematics(label, latex):
    assert as_latex(from_dollars(label)) == latex


@given(st.lists(st.sampled_from(["word ", "x" * 9, math("a + b"), " ", "$"])), st.integers(1, 20))
def test_wrapping_keeps_every_formula_whole(parts, characters):
    text = "".join(parts)
    lines = wrap(text, characters)
    assert [formula for line in lines for formula in formulas_in(line)] == formulas_in(text)
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")


GRID = {
    "alpha": {0.05: "5%", 0.1: "10%"},
    "n": {30: "30", 200: "200"},
    "scale": {0.5: "0.5", 3.0: "3"},
    "alternative": {"normal/exponential": "null", "normal/halfnormal": "halfnormal"},
    "estimator": {"ml": "ml|maximum", "moments": "moments|corrected"},
}


@pytest.mark.parametrize("across", GRID)
def test_each_rate_stands_under_its_own_headings(make_rates, across):
    base = make_rates(tests=["ks", "pearson(9)", "cf", "pearson(4)"])
    cells = [dict(zip(GRID, values, strict=True)) for values in product(*GRID.values())]
    rates = pd.concat([base.assign(**cell) for cell in cells], ignore_index=True)
    table = table_of(rates.assign(percent=rates.index / 10), across=across)
    assert len(table.columns) == 10 and sum(len(row.entries) for row in table.rows) == len(rates)
    for row, column in product(table.rows, table.columns):
        rate = rates.loc[round(10 * float(row.entries[column].text))]
        for key, texts in GRID.items():
            places = [column.text] if key == across else [row.subheading, *row.stubs]
            assert any(re.search(rf"(^| )({texts[rate[key]]})($|[ ',])", each) for each in places)
        test = {"ks": "KS", "cf": f"={rate['lambda']:g}$"}.get(
            rate["test"], f"= {rate['test'][-2]}"
        )
        assert with_dollars(column.spanners[-1]).endswith(test)


def test_levels_go_under_each_member_of_a_family(make_rates):
    assert headings(table_of(make_rates(alphas=(0.1, 0.05)), across="alpha")) == [
        r"$T_{n,\lambda}$ | ",
        r"$\lambda=1$ | $\lambda=4$ | KS",
        "5% | 10% | 5% | 10% | 5% | 10%",
    ]


def test_a_setting_that_follows_from_the_one_across_joins_its_heading(make_rates):
    cells = (
        make_rates(tests=["ks"], ns=[n], alternative=f"normal/gamma({k})")
        for n, k in [(50, 3), (99, 2)]
    )
    table = table_of(pd.concat(cells), across="n")
    assert headings(table) == ["KS", "$n=50$, against gamma(3) | $n=99$, against gamma(2)"]
    assert len(table.rows) == 1


def test_the_note_gives_the_true_cause_of_an_empty_entry(make_rates):
    cells = [make_rates(ns=[50, 99]), make_rates(ns=[50], alternative="normal/gamma(3)")]
    note = table_of(pd.concat(cells), across="n").note
    assert note.endswith("Empty entries: some combinations are not in the experiment.")
    cells = [
        make_rates(ns=[50, 99]),
        make_rates(ns=[50, 99], null_model="normal/gamma", tests=["ks"]),
    ]
    note = table_of(pd.concat(cells), across="n").note
    assert note.endswith("Empty entries: each null has its own default tests.")


@pytest.mark.parametrize(("across", "count"), [("", 13), ("alpha", 39)])
def test_a_wide_table_splits_between_families_and_then_between_tests(make_rates, across, count):
    tests = ["cf", *(f"mine({k})" for k in (0.25, 0.5, 1, 2, 4, 8)), "ks", "cvm", "ad"]
    rates = make_rates(tests=tests, lambdas=range(1, 5), alphas=(0.01, 0.05, 0.1), percent=100.0)
    blocks = column_blocks(table_of(rates, across=across), MANUSCRIPT)
    assert sum(len(block.columns) for block in blocks) == count and len(blocks) > 1
    for block in blocks:
        assert len({column.spanners[0] == "mine" for column in block.columns}) == 1
        assert not across or len(block.columns) % 3 == 0


@pytest.mark.parametrize("count", range(6, 12))
def test_marked_ranges_have_room_for_their_bold_type_and_asterisks(make_rates, count):
    tests = [f"mine({k})" for k in range(count)]
    sizes = make_rates(tests=tests, alternative="normal/exponential", ns=(200, 300))
    (summary,) = size_summaries(experiments(sizes))
    layout = lay_out(summary.table, REPORT)
    assert layout.gap >= 1
    for block in (block for part in layout.parts for block in part):
        # In LaTeX's bold font, 20.0--30.0 is 4.66 ems wide.
        assert block.width >= 4.66 * len(block.columns) and layout.width <= REPORT.max_width


@pytest.mark.parametrize("page", [MANUSCRIPT, REPORT])
def test_a_table_with_three_lines_of_headings_fits_its_page(
    tmp_path, make_rates, templates, pdflatex, page
):
    tests = ["cf", "ks", *(f"mine({k / 8})" for k in range(1, 8))]
    rates = make_rates(tests=tests, ns=(100, 2000, 30_000), scales=range(1, 40), percent=100.0)
    table = table_of(rates, across="n", labels={"mine": r"My $\widehat{M}_{n,\gamma}$ at 5%"})
    margins = "" if page.floats else r"\usepackage[textwidth=16cm,vmargin=2.2cm]{geometry}"
    (source := tmp_path / "paper.tex").write_text(
        rf"\documentclass[a4paper]{{article}}{margins}\usepackage{{booktabs,float}}"
        rf"\begin{{document}}{typeset(table, templates, page)}\end{{document}}"
    )
    pdflatex(source)


@pytest.mark.parametrize(
    ("design", "tests", "is_known"),
    [
        ("mixed", "ks", False),
        ("panel(3)", "ks", True),
        ("panel(3)", "own", False),  # the fit is pooled, and there is no bootstrap
        ("heteroskedastic(1)", "own", True),
    ],
)
def test_a_design_is_called_known_only_where_it_is_used(lab, code, design, tests, is_known):
    note = rates_table(lab.experiment(design=design, tests=tests, **code)).note
    assert ("design known" in note) == ("design is known" in note) == is_known


@pytest.mark.parametrize(
    ("caption", "adjusted"),
    [
        ("", "Size-adjusted power of the tests of the normal/exponential null against"),
        ("Size and power of mine", "Size-adjusted power of mine"),
        ("Our main results.", "Our main results, with the power adjusted for size."),
    ],
)
def test_the_caption_of_adjusted_power_is_one_phrase(make_rates, caption, adjusted):
    (experiment,) = experiments(make_rates(caption=caption, size_adjusted=9.0))
    assert adjusted_table(experiment).caption.startswith(adjusted)
