"""The setting `cells` chooses some combinations of a grid."""

import pandas as pd
import pytest

from sfgof.errors import InputError
from sfgof.pipeline.report.charts import detail_charts
from sfgof.pipeline.report.figures import draw_chart
from sfgof.pipeline.tables.builders import adjusted_table, rates_table
from sfgof.pipeline.tables.experiments import experiments

LOCAL = """
  - {n: 20, alternative: [null_model, gamma(3)]}
  - {n: 80, alternative: gamma(2), scale: [2, 8]}
  - {n: 20, alternative: gamma(3)}"""


def test_cells_are_the_union_and_share_the_shards_of_cells_written_alone(lab):
    rates = lab.run(cells=LOCAL, tests="ks")
    assert len(lab.computed) == len(rates) == 4
    alone = lab.run(n=80, alternative="gamma(2)", scale=8, tests="ks")
    assert lab.computed == [] and alone["percent"][0] == rates["percent"][3]


def test_local_alternatives_make_one_table_and_one_curve(lab):
    (experiment,) = experiments(lab.run(cells=LOCAL, tests="ks"))
    assert [(row.subheading, *row.stubs) for row in rates_table(experiment).rows] == [
        ("", "2", "20", "the null"),
        ("", "2", "20", "gamma(3)"),
        ("", "2", "80", "gamma(2)"),
        ("", "8", "80", "gamma(2)"),
    ]
    adjusted = adjusted_table(experiment)
    assert len(adjusted.rows) == 1 and "has no size with the same settings" in adjusted.note
    (chart,) = (each for each in detail_charts([experiment], pd.DataFrame()) if "by_n" in each.name)
    (axes,) = draw_chart(chart).axes
    assert list(axes.lines[0].get_xdata()) == [20, 80] and "gamma(2) at last" in axes.get_title()


def test_a_test_that_one_entry_rules_out_is_omitted_there(lab):
    rates = lab.run(cells="[{bootstrap: none}, {n: 31}]", tests="[ks, chen_wang]")
    assert list(rates["test"]) == ["chen_wang", "ks", "chen_wang"]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("[]", "line 6: cells must be a list of entries"),
        ("[100, 200]", "line 6: cells must be a list of entries"),
        ("\n  - {n: 20}\n  - {tests: ks}", "line 8: tests holds for a whole table"),
        ("\n  - {n: 20}\n  - {scael: 1}", "line 8: unknown setting 'scael'. Did you mean 'scale'"),
        ("\n  - {n: 20}\n  - {alternative: gama(2)}", "line 8 .*gama"),
    ],
)
def test_an_invalid_entry_is_rejected_with_its_line(lab, cells, message):
    with pytest.raises(InputError, match=message):
        lab.plan(cells=cells)
