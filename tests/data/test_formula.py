"""Formulas give the columns that an R user expects, or one clear message."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sfgof.data.formula import from_formula
from sfgof.errors import InputError


@pytest.fixture
def farms():
    y, x, z = np.random.default_rng(1).lognormal(size=(3, 12))
    region = ["east", "north", "south"] * 4
    return pd.DataFrame({"y": y, "x": x, "z": z, "region": region, "year": [2019.0, 2020.0] * 6})


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("I(x^2)", lambda x, z: x**2),
        ("I(1 + x^2/2 - z)", lambda x, z: 1 + x**2 / 2 - z),
        ("I(-x^2)", lambda x, z: -(x**2)),
        ("I(0.5*log(x)**2)", lambda x, z: 0.5 * np.log(x) ** 2),
        ("ln(x/z)", lambda x, z: np.log(x / z)),
        ("sqrt(x):exp(z)", lambda x, z: np.sqrt(x) * np.exp(z)),
        ("np.log(x + 1e-3)", lambda x, z: np.log(x + 1e-3)),
        ("log(x/mean(x))", lambda x, z: np.log(x / x.mean())),
        ("I(x > z)", lambda x, z: 1.0 * (x > z)),
        ("ifelse(x > 1, log(x - 1), 0)", lambda x, z: np.log((x - 1).where(x > 1, 1))),
    ],
)
def test_terms_are_computed_and_named_as_typed(farms, term, expected):
    sample = from_formula(f"log(y) ~ {term}", farms)
    assert (sample.response, sample.names, sample.notes) == ("log(y)", (term,), ())
    assert_allclose(sample.y, np.log(farms.y))
    assert_allclose(sample.X[:, 0], expected(farms.x, farms.z))


@pytest.mark.parametrize(
    ("right", "names"),
    [
        ("1", ()),
        ("(x + z)^2", ("x", "z", "x:z")),
        ("x*z - z", ("x", "x:z")),
        (". - region - year", ("x", "z")),
        ("C(year)", ("C(year)[T.2020]",)),
        ("poly(x, 2)", ("poly(x, 2)[1]", "poly(x, 2)[2]")),
        ("I(region == 'east')", ("I(region == 'east')",)),
    ],
)
def test_operators_on_terms_give_these_regressors(farms, right, names):
    sample = from_formula(f"y ~ {right}", farms)
    assert sample.names == names
    assert sample.X.shape == (12, len(names))


@pytest.mark.parametrize(
    ("column", "typed"),
    [
        (" Farm Size ", "farm size"),
        ("farm.size", "FARM.SIZE"),
        ("2019 size", "2019 size"),
        ("size (ha)", "`size (ha)`"),
        ("size^2", "Q('size^2')"),
        ("class", "class"),
        ("C", "C"),
        ("log", "log"),
    ],
)
def test_awkward_column_names_can_be_typed(farms, column, typed):
    sample = from_formula(f"y ~ {typed} + log({typed})", farms.rename(columns={"x": column}))
    assert_allclose(sample.X, np.column_stack([farms.x, np.log(farms.x)]))


def test_exact_case_wins_and_an_ambiguous_name_is_rejected(farms):
    farms = farms.rename(columns={"x": "land", "z": "LAND"})
    assert_array_equal(from_formula("y ~ LAND", farms).X[:, 0], farms.LAND)
    with pytest.raises(InputError, match="more than one column"):
        from_formula("y ~ Land", farms)


def test_rows_left_out_are_counted_once_by_cause(farms):
    farms.loc[0, "y"] = np.nan
    farms.loc[[0, 3, 4], "x"] = [0, 0, -1]
    farms.loc[7, "z"] = np.inf
    sample = from_formula("y ~ center(log(x)) + z", farms.set_axis([5] * 12))
    assert sample.rows.tolist() == [1, 2, 5, 6, 8, 9, 10, 11]
    assert sample.notes == (
        "1 row left out: y is missing.",
        "1 row left out: z is infinite.",
        "2 rows left out: center(log(x)) is undefined for zero or negative values.",
    )
    logs = np.log(farms.x[sample.rows])
    assert_allclose(sample.X[:, 0], logs - logs.mean())


@pytest.mark.parametrize("term", ["region", "C(region)", "factor(region)"])
@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_level_that_vanishes_leaves_no_column(farms, term, dtype):
    farms.loc[farms.region == "east", "y"] = 0
    farms.loc[1, "region"] = None
    sample = from_formula(f"log(y) ~ {term}", farms.astype({"region": dtype}))
    assert sample.names == (f"{term}[T.south]",)
    assert sample.X[:, 0].tolist() == [1, 0, 1, 0, 1, 0, 1]


def test_labels_are_trimmed_and_similar_ones_are_noted(farms):
    farms.loc[[0, 1], "region"] = [" east ", "North"]
    sample = from_formula("y ~ region", farms)
    assert len(sample.names) == 3
    assert sample.notes == ("region has both 'North' and 'north' as categories.",)


def test_text_never_silently_makes_numbers_categorical(farms):
    farms["x"] = farms.x.map(repr)
    sample = from_formula("y ~ x", farms)
    assert sample.X[:, 0].tolist() == [float(x) for x in farms.x]
    assert "stored as text" in sample.notes[0]
    farms.loc[4, "x"] = "unknown"
    with pytest.raises(InputError, match=r"'x' has 'unknown' in row 4.* C\(x\)"):
        from_formula("y ~ x", farms)
    with pytest.raises(InputError, match=r"'\$5' in row 0"):
        from_formula("y ~ x", farms.assign(x=["$5", "$7"] * 6))


def test_integers_do_not_overflow(farms):
    sample = from_formula("y ~ I(x^2)", farms.assign(x=np.arange(100, 112, dtype=np.int8)))
    assert sample.X[-1, 0] == 111**2


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y = x", "one ~"),
        ("y ~ x +", "Cannot read the formula"),
        ("y ~ log(x", "parentheses do not match"),
        ("y ~ log(x) log(z)", r"between `log\(x\)` and `log\(z\)`"),
        ("y ~ x - 1", "needs an intercept"),
        ("y ~ 0 + x", "needs an intercept"),
        ("y ~ regoin", "no column 'regoin'. Did you mean 'region'"),
        ("y ~ sqr(x)", "no function 'sqr'. Did you mean 'sqrt'"),
        ("y ~ sqrt(x, z)", r"the arguments are sqrt\(x\)"),
        ("y ~ log(x)^2", r"Write I\(log\(x\)\^2\)"),
        ("y ~ x/z", r"Write I\(x/z\)"),
        ("y ~ x*x", r"write I\(x\^2\)"),
        ("y ~ 0.5*x", "inside I"),
        ("y ~ log(x) - log(z)", "To subtract"),
        ("y - x ~ z", r"write I\(y - x\)"),
        ("y ~ x | z", "part after"),
        ("y ~ (x + z)^100", "up to order 4"),
        ("y ~ I(2)", "one value for each row"),
        ("y ~ log(region)", "'east' in row 0"),
        ("C(year) ~ x", "one column of numbers"),
        ("y ~ log(-x)", "Too few usable rows: 0.* 12 rows left out"),
        ("y ~ C(x)", "Too few usable rows: 12"),
        ("y ~ year + log(x) + log(z) + log(x/z)", r"log\(x/z\) is .* of log\(x\), log\(z\)\."),
    ],
)
def test_unusable_formulas_are_rejected(farms, formula, message):
    with pytest.raises(InputError, match=message):
        from_formula(formula, farms)


def test_too_many_dummies_are_rejected_before_they_are_built():
    frame = pd.DataFrame({"y": np.arange(100_000.0), "firm": np.arange(100_000)})
    with pytest.raises(InputError, match=r"limit is 200\. C\(firm\) has 100,000 categories"):
        from_formula("y ~ C(firm)", frame)
