"""Check the figures for print."""

import re

import matplotlib.style
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from sfgof.pipeline.report.plots import make_plot
from sfgof.pipeline.report.printing import PRINT_RC, draw_plot
from sfgof.pipeline.report.writing import write_plot
from sfgof.pipeline.study.presentation import Axis, Presentation
from sfgof.pipeline.tables.experiments import experiments
from sfgof.pipeline.tables.markup import with_dollars

BY_N = Axis("n", "n")


def plot_of(cells, axis, **presentation):
    rates = pd.concat(cells, ignore_index=True)
    return make_plot(*experiments(rates, {"mine": Presentation(**presentation)}), axis)


def curves(plot):
    """Return the places on the axis of each line, by its panel and its name."""
    groups = plot.rates.groupby(["panel", "series"], sort=False)["x"]
    return {with_dollars("; ".join(names)): sorted(x) for names, x in groups}


def test_the_csv_file_has_the_numbers_that_are_drawn(tmp_path, make_rates):
    rates = make_rates(ns=(300, 100), alphas=(0.01, 0.05), mc_se=2.0)
    paths = {"pdf": tmp_path / "a.pdf", "csv": tmp_path / "a.csv"}
    write_plot(rates, {"mine": Presentation({"ks": "$D_n$"})}, BY_N, **paths)
    written = pd.read_csv(paths["csv"]).sort_values(["test", "lambda", "x"])
    assert set(written["alpha"]) == {0.05} and set(written["test"]) == {"cf", "ks"}

    (page,) = draw_plot(plot_of([rates], BY_N))
    *drawn, _ = page.axes[0].lines  # and the nominal level
    points, bars = (np.vstack([line.get_xydata() for line in drawn[i::2]]) for i in (0, 1))
    assert points.tolist() == written[["x", "percent"]].to_numpy().tolist()
    assert (bars[0::3, 1] + 4).tolist() == (bars[1::3, 1] - 4).tolist() == points[:, 1].tolist()

    pdf = paths["pdf"].read_bytes()
    assert float(re.search(rb"MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == pytest.approx(238, abs=1)
    assert b"/FontFile2" in pdf and not re.search(rb"/Type3|/Subtype /Image", pdf)


def test_a_family_of_tests_and_lambda_are_one_case(make_rates):
    rates = make_rates(tests=["cf", "ks", "mgf(4)", "mgf(1)"], ns=(100, 200))
    by_gamma = plot_of([rates], Axis("mgf", "test"), arguments={"mgf": ["gamma"]})
    by_lambda = plot_of([rates], Axis("lambda", "lambda"))
    assert curves(by_gamma) == curves(by_lambda) == {"; $n=100$": [1, 4], "; $n=200$": [1, 4]}
    assert with_dollars(by_gamma.panels[0].x_label) == r"$\gamma$"
    assert set(by_gamma.rates["test"]) == {"mgf(1)", "mgf(4)"}


def test_a_curve_over_a_shape_passes_through_the_null(make_rates):
    truths = "exponential", "gamma(3)", "gamma(0.5)", "halfnormal"
    cells = [make_rates(tests=["ks"], alternative=f"normal/{truth}") for truth in truths]
    plot = plot_of(cells, Axis("gamma", "alternative"), labels={"gamma": "G"})
    assert curves(plot) == {"; KS": [0.5, 1, 3]}
    assert (plot.panels[0].x_label, plot.panels[0].x_mark) == ("shape of G", 1)


def test_local_alternatives_share_one_curve(make_rates):
    cells = [
        make_rates(tests=["ks"], ns=[n], alternative=f"normal/{truth}")
        for n, shape in [(100, 1.5), (400, 1.25)]
        for truth in ("exponential", f"gamma({shape})")
    ]
    assert curves(plot_of(cells, BY_N)) == {
        "; under the null": [100, 400],
        "; against gamma(1.5) to gamma(1.25)": [100, 400],
    }


def test_a_setting_that_changes_along_the_only_line_is_named(make_rates):
    cells = [make_rates(tests=["ks"], ns=[n], scales=[n / 10]) for n in (30, 60)]
    assert curves(plot_of(cells, BY_N)) == {r"$\sigma_u=3$ to $\sigma_u=6$; KS": [30, 60]}


def test_a_member_without_neighbours_is_shown_too(make_rates):
    truths = "t(3)/exponential", "t(9)/exponential", "t(3)/gamma(2)"
    cells = [make_rates(tests=["ks"], alternative=truth) for truth in truths]
    assert curves(plot_of(cells, Axis("t", "alternative"))) == {
        "; against t(df)/exponential": [3, 9],
        "; against t(df)/gamma(2)": [3],
    }


def test_many_tests_are_thinned_to_the_ends_of_each_family(make_rates):
    def lambdas(count):
        rates = make_rates(ns=(50, 60), lambdas=range(1, count + 1))
        return set(plot_of([rates], BY_N).rates["lambda"].dropna())

    assert lambdas(7) == set(range(1, 8)) and lambdas(8) == {1, 8}


@pytest.mark.parametrize("panels", [1, 3, 9])
def test_all_is_readable_and_on_the_page_and_distinct_without_colour(make_rates, panels):
    cells = [
        make_rates(
            ns=(50, 5000), lambdas=range(1, 8), alternative=f"t(5)/my_long_name({k})", scales=[k]
        )
        for k in range(1, panels + 1)
    ]
    plot = plot_of(cells, BY_N, labels={"ks": "A long label with $x^2$ in it, " * 2})
    assert len(plot.rates) == sum(map(len, cells))
    with matplotlib.style.context(PRINT_RC):
        pages = draw_plot(plot)
        assert sum(len(page.axes) for page in pages) == panels
        for page in pages:
            page.draw_without_rendering()
            width, height = page.get_size_inches()
            box = page.get_tightbbox()
            assert min(box.x0, box.y0) >= 0 and box.x1 <= width and box.y1 <= height < 9
            texts = [text for text in page.findobj(Text) if text.get_text()]
            assert min(text.get_fontsize() for text in texts) >= 8
            assert not any("Table" in text.get_text() for text in texts)
            lines = page.legends[0].get_lines()
            looks = {(line.get_marker(), line.get_markerfacecolor() == "white") for line in lines}
            assert len(looks) == len(lines) == 8
