import json

import pandas as pd
import pytest

from sfgof.pipeline.rates.comparison import compare
from sfgof.pipeline.report import charts
from sfgof.pipeline.report.charts import overview_chart
from sfgof.pipeline.report.figures import draw_chart, draw_comparison
from sfgof.pipeline.report.writing import read_figures, write_figures
from sfgof.pipeline.tables.experiments import experiments


def details(study):
    return charts.detail_charts(study, curves=pd.DataFrame())


def test_the_paper_gets_a_subplot_for_each_table_and_scale(paper_rates):
    assert [(chart.name, len(chart.subplots)) for chart in details(experiments(paper_rates))] == [
        ("size_1", 2),
        ("power_by_n_1", 12),
        ("power_by_n_2", 12),
        ("power_by_lambda_1", 12),
        ("power_by_lambda_2", 12),
    ]


def test_a_single_point_gets_no_curve(make_rates):
    assert details(experiments(make_rates(lambdas=[1]))) == []


def test_power_curves_show_the_rates_with_two_standard_errors(make_rates):
    by_n, _ = details(experiments(make_rates(ns=(200, 100), lambdas=(1, 2, 4))))
    (axes,) = draw_chart(by_n).axes
    lines, bars = axes.lines[0:6:2], axes.lines[1]
    assert [line.get_xydata().tolist() for line in lines] == [
        [[100, 11], [200, 21]],
        [[100, 14], [200, 24]],
        [[100, 10], [200, 20]],
    ]
    assert bars.get_xydata()[[0, 1, 3, 4]].tolist() == [[100, 9], [100, 13], [200, 19], [200, 23]]
    assert len({line.get_marker() for line in lines}) == 3
    assert len({line.get_linestyle() for line in lines}) == 3


def test_the_overview_averages_power_over_cells(make_rates):
    (subplot,) = overview_chart(
        experiments(make_rates(ns=(100, 300), alphas=(0.01, 0.05)))
    ).subplots
    assert subplot.title == "Mean power at the 5% level"
    assert subplot.rates["percent"].tolist() == [21, 24, 20]


def test_titles_tell_settings_apart(make_rates):
    rates = pd.concat([make_rates("a"), make_rates("b", estimator="moments")])
    (chart,) = details(experiments(rates))
    first, second = (axes.get_title() for axes in draw_chart(chart).axes)
    assert first.endswith("exponential null against halfnormal\nmaximum likelihood")
    assert second.endswith("exponential null against halfnormal\ncorrected least squares")


def test_rates_far_from_the_published_ones_are_marked(make_rates):
    _, close, apart = draw_comparison(compare(make_rates())).axes[0].lines
    assert close.get_xydata().tolist() == [[7.1, 11], [8.8, 10]]
    assert apart.get_xydata().tolist() == [[5.4, 14]]


@pytest.mark.workflow
@pytest.mark.filterwarnings("error")
def test_the_figures_are_the_same_bytes_on_any_number_of_cores(tmp_path, make_rates):
    # It takes eight figures to start a second process.
    true_null = {"alternative": "normal/exponential"}
    rates = pd.concat(
        [
            make_rates("power", ns=(100, 200), design="independent"),
            make_rates("size", **true_null, design="independent"),
            make_rates("panel", **true_null, design="panel(5)"),
        ]
    )
    levels = {"alphas": (0.01, 0.05)}
    curves = pd.concat([make_rates("power", **levels), make_rates("size", **true_null, **levels)])

    def written_files(cores):
        write_figures(rates, curves, tmp_path / str(cores), cores)
        return {path.name: path.read_bytes() for path in (tmp_path / str(cores)).iterdir()}

    first = written_files(1)
    kinds = "p_values", "size_power", "size", "designs", "power_by_n", "power_by_lambda"
    names = {f"{kind}_1.{suffix}" for kind in kinds for suffix in ("pdf", "svg")}
    for name in "overview", "published":
        names |= {f"{name}.pdf", f"{name}.png", f"{name}.svg"}
    assert first.keys() == {*names, "captions.json", "curves.csv"} and written_files(2) == first


def test_the_captions_are_stored_as_plain_text(tmp_path, make_rates):
    write_figures(make_rates(lambdas=[1]), pd.DataFrame(), tmp_path, cores=1)
    captions = json.loads((tmp_path / "captions.json").read_text())
    assert all(text.isprintable() and text.endswith(".") for text in captions.values())
    assert {name: each.caption for name, each in read_figures(tmp_path).items()} == captions


def test_a_family_of_tests_is_drawn_as_cf_is(make_rates):
    tests = "mine(8)", "mine(1)", "mine(2)", "cf"
    by_n, by_test = details(experiments(make_rates(tests=tests, ns=(100, 200), lambdas=(1, 2, 4))))
    legend = [text.get_text() for text in draw_chart(by_n).legends[0].get_texts()]
    assert legend[1:] == [r"$T_{n,\lambda}$, $\lambda=4$", "mine, $x=1$", "mine, $x=8$"]
    ticks = draw_chart(by_test).axes[0].get_xticklabels()
    assert [tick.get_text() for tick in ticks] == ["1", "2", "4", "1", "2", "8"]


def test_a_long_legend_stays_below_the_axes(make_rates):
    rates = pd.concat(
        make_rates(f"e{i}", max_ratio=10 + i, seed=i, regressors=i, replications=1000 + i)
        for i in range(6)
    )
    figure = draw_chart(overview_chart(experiments(rates)))
    assert figure.legends[0].get_window_extent().y1 < figure.axes[0].get_tightbbox().y0


@pytest.mark.parametrize(
    ("null", "truths", "points", "mark"),
    [
        ("exponential", ["exponential", "gamma(0.5)", "gamma(3)", "halfnormal"], [0.5, 1, 3], 1),
        ("halfnormal", ["truncnormal(-1)", "truncnormal(2)"], [-1, 2], 0),
        ("exponential", ["mine(0.3,2)", "mine(0.3,5)"], [2, 5], None),
        ("rayleigh", ["rayleigh", "weibull(1.5)", "weibull(3)"], [1.5, 3], 2),  # at another scale
    ],
)
def test_power_is_drawn_against_the_one_parameter_that_differs(
    make_rates, null, truths, points, mark
):
    cells = [
        make_rates(null_model=f"normal/{null}", alternative=f"normal/{truth}", tests=["ks"])
        for truth in truths
    ]
    (axes,) = draw_chart(details(experiments(pd.concat(cells)))[0]).axes
    assert list(axes.lines[0].get_xdata()) == points
    marks = [line.get_xdata()[0] for line in axes.lines if line.get_linestyle() == ":"]
    assert marks == ([] if mark is None else [mark])


def test_a_test_keeps_its_style_from_page_to_page(make_rates):
    def colours(chart):
        legend = draw_chart(chart, pages).legends[0]
        pairs = zip(legend.get_texts(), legend.get_lines(), strict=True)
        return {text.get_text(): line.get_color() for text, line in pairs}

    grid = {"ns": (100, 200), "scales": range(1, 13), "lambdas": [1]}
    rates = [make_rates("a", **grid), make_rates("b", tests=["ks", "ad"], **grid)]
    pages = details(experiments(pd.concat(rates)))
    first, second = map(colours, pages)
    assert first["KS"] == second["KS"] and second["AD"] not in first.values()


def test_members_of_a_free_null_are_not_shown_as_power(make_rates):
    truths = "normal/gamma(0.5)", "normal/gamma(3)"
    cells = (make_rates(null_model="normal/gamma", alternative=truth) for truth in truths)
    (chart,) = details(experiments(pd.concat(cells)))
    assert chart.name == "size_1"
    assert chart.subplots[0].subtitle[0] == "gamma null under gamma(0.5) (null true)"
