"""Check the look-up of rates in a user's document."""

import pandas as pd
import pytest

from sfgof.errors import InputError
from sfgof.extensions.user_inputs import Source
from sfgof.pipeline.tables.experiments import with_derived_columns
from sfgof.pipeline.tables.writing import write_document


@pytest.fixture
def render(tmp_path, make_rates):
    grid = {"ns": (100, 200), "tests": ("cf", "My_test(0.5)")}
    null = {"alternative": "normal/exponential", "percent": 5.0}
    rates = pd.concat([make_rates("a", **grid), make_rates("a", **grid, **null), make_rates("b")])
    rates = with_derived_columns(rates.reset_index(drop=True)).drop(columns="truth")

    def fill_in(text):
        template = Source(str(tmp_path / "in.j2"), text)
        write_document(template, rates, pd.DataFrame({"bias": [0.25]}), tmp_path / "out")
        return (tmp_path / "out").read_text()

    return fill_in


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ('rate("a", "cf", n=200, lambda=4, alternative="halfnormal")', "24.0"),
        ('rate("a", "my_test(.50)", n="100", alternative="normal/Half-Normal")', "10.0"),
        ('rate("a", "cf", n=100, lambda=1, alternative="null_model")', "5.0"),
        ('rate("b", "ks", alpha=0.15 - 0.1, design_known=true, column="mc_se")', "1.0"),
        ('(rates | length, estimates["bias"][0], "5%" | text) | join(" ")', r"15 0.25 5\%"),
    ],
)
def test_a_document_gets_the_results(render, expression, value):
    assert render(f"<< {expression} >>") == value


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ('"c", "cf"', "no rate has experiment='c'. The choices are a and b."),
        ('"b", "cvm"', "no rate with experiment='b' has test='cvm'. The choices are cf and ks."),
        ('"a", "cf", n=150', "has n=150. The choices are 100 and 200."),
        ('"b", "ks", regressors="x.csv"', "regressors_file does not apply"),
        ('"b", "ks", lambda=1', "lambda does not apply"),
        ('"b", "ks", sample_size=1', "no setting 'sample_size'. .*The choices are null_model,"),
        ('"b", "ks", column="test"', "no column 'test'. The choices are percent,"),
        ('"b", "ks", column="size_adjusted"', "has no size_adjusted."),
        (
            '"a", "cf", alternative="halfnormal"',
            "4 rates have .* Choose n from 100 and 200; lambda from 1 and 4.",
        ),
    ],
)
def test_a_look_up_without_one_row_names_the_line_and_the_choices(render, arguments, message):
    with pytest.raises(InputError, match=rf"in\.j2, line 2: .*{message}"):
        render(f"First.\n<< rate({arguments}) >>")


def test_an_imported_macro_can_look_up_a_rate_and_is_named_if_it_fails(render, tmp_path):
    (tmp_path / "macros.j2").write_text('<% macro of(t) %>\n<< rate("b", t) >><% endmacro %>')
    assert render('<% from "macros.j2" import of %><< of("ks") >>') == "10.0"
    with pytest.raises(InputError, match=r"macros\.j2, line 2: 2 rates"):
        render('<% from "macros.j2" import of %><< of("cf") >>')
