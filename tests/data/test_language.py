"""Inside a term and in --where, R's meaning holds. `test_against_r` asks R itself."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sfgof.data.files import read_table
from sfgof.data.formula import from_formula
from sfgof.errors import InputError

NA = np.nan
FARMS = pd.DataFrame(
    {
        "y": [5.0, 3, 9, 1, 4, 6, 2, 8],
        "a": [0.0, 2, 0, 3, 1, 0, 7, 4],
        "b": [1.0, 0, 0, 5, 2, 3, NA, 1],
        "year": [2004, 2005, 2006, 2007] * 2,
        "soil": ["clay", "sand", "loam", None, "sand", "clay", "loam", "clay"],
    }
)


def column(term, data=FARMS):
    """Return a term's value in each row of some form of FARMS, and NaN where it is left out."""
    found, values = from_formula(f"y ~ {term}", data), np.full(len(FARMS), NA)
    values[found.rows] = found.X[:, 0]
    return values


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("I((a > 0) + (b > 0))", [1, 1, 0, 2, 2, 1, NA, 2]),
        ("I(-(a > 0))", [0, -1, 0, -1, -1, 0, -1, -1]),
        ("I(a > 0 & b > 0)", [0, 0, 0, 1, 1, 0, NA, 1]),
        ("I(a > 5 | b > 2)", [0, 0, 0, 1, 0, 1, 1, 0]),
        ("I(!a > 0)", [1, 0, 1, 0, 0, 1, 0, 0]),
        ("(year > 2005)", [0, 0, 1, 1] * 2),
        ("I(year %in% c(2004, 2007))", [1, 0, 0, 1] * 2),
        ("I(year %in% 2005:2006)", [0, 1, 1, 0] * 2),
        ("I(2 * year %% 3)", [0, 2, 4, 0] * 2),
        ("I(2 * year % 3)", [0, 2, 1, 0] * 2),
        ("I(a // 2)", [0, 1, 0, 1, 0, 0, 3, 2]),
        ("pmax(a, b, 2)", [2, 2, 2, 5, 2, 3, NA, 4]),
        ("pmin(a, b, na.rm = TRUE)", [0, 0, 0, 3, 1, 0, 7, 1]),
        ("floor(log(1000^a, 10))", [0, 6, 0, 9, 3, 0, 21, 12]),
        ("log(base = 2, 2^a)", FARMS.a),
        ("sinh(asinh(a))", FARMS.a),
        ("ifelse(log(b - 1) > 0, 1, 2)", [2, NA, NA, 1, 2, 1, NA, 2]),
        ("ifelse(is.na(b), 0, b)", [1, 0, 0, 5, 2, 3, 0, 1]),
        ("I(soil != 'clay')", [0, 1, 1, NA, 1, 0, 1, 0]),
        ("I('clay' == soil)", [1, 0, 0, NA, 0, 1, 0, 1]),
        ("I(year == '2005')", [0, 1, 0, 0] * 2),
        ("C(soil, levels=['clay', 'sand'])", [0, 1, NA, NA, 1, 0, NA, 0]),
        ("factor(year, c(2007, 2004, 2005))", [1, 0, NA, 0] * 2),
        ("relevel(factor(year), ref = '2005')", [1, 0, 0, 0] * 2),
        ("C(year, Treatment(2005))", [1, 0, 0, 0] * 2),
        ("c(year)", [0, 1, 0, 0] * 2),
        ("{a**2 + 1}", FARMS.a**2 + 1),
        ("I(b - np.median(b))", FARMS.b - 1),
        ("np.where(b > 1, 1, 0)", [0, 0, 0, 1, 1, 1, NA, 0]),
        ("np.add(a > 0, b > 0)", [1, 1, 0, 2, 2, 1, NA, 2]),
        ("np.isin(b, [0, 5])", [0, 1, 1, 1, 0, 0, NA, 0]),
        ("np.select([a > 2, b > 2], [1, 2], 0)", [0, 0, 0, 1, 0, 2, NA, 1]),
        ("np.maximum.reduce([a, b, a + 1])", [1, 3, 1, 5, 2, 3, NA, 5]),
        ("np.round(a * np.pi, 1)", np.round(FARMS.a * np.pi, 1)),
        ("I(np.arange(8) * b)", [0, 0, 0, 15, 8, 15, NA, 7]),
        ("np.multiply(np.arange(8), b)", [0, 0, 0, 15, 8, 15, NA, 7]),
        ("np.tile(np.arange(4) + 1, 2) + b", [1, 2, 3, 4, 1, 2, NA, 4]),
        ("np.repeat(['u', 'v'], 4) + b", [0, 0, 0, 0, 1, 1, NA, 1]),
        ("np.r_[np.zeros(5), np.ones(3)]", [0, 0, 0, 0, 0, 1, 1, 1]),
        ("np.isin(a, np.arange(8) + 4) + b", [0, 0, 0, 0, 0, 0, NA, 1]),
        ("np.take([1.5, 2, 7, 9], year - 2004)", [1.5, 2, 7, 9] * 2),
        ("np.asarray(a > 0, dtype=np.float64)", [0, 1, 0, 1, 1, 0, 1, 1]),
        ("np.dot(np.c_[a, b], [1, 10])", [10, 2, 0, 53, 21, 30, NA, 14]),
        ("I((a > 0) == 'TRUE')", [0, 1, 0, 1, 1, 0, 1, 1]),
    ],
)
def test_a_term_has_its_value_in_r(term, expected):
    assert_allclose(column(term), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("np.maximum(a, b, y)", "too many arguments. For three or more, use pmax"),
        ("np.clip(a, 0, 1, b)", "too many arguments"),
        ("np.random.permutation(a)", "another result on each run"),
        ("I(a * max(a, 1))", "For the maximum in each row, use pmax"),
        ("I(year == c(2004, 2005))", "use %in%"),
        ("I(0 < a < 3)", "a < b & b < c"),
        ("I(a > 0 && b > 0)", "write & for 'and'"),
        ("I(a > 0 and b > 0)", "write & for 'and'"),
        ("I(year = 2004)", r"the arguments are I\(x\)"),
        ("I(a / a[1])", "single rows cannot be picked"),
        ("I(a:b)", r"For a product, write a \* b"),
        ("I(soil < 'm')", "text has no order"),
        ("as.numeric(factor(year))", "R would number the categories"),
        ("relevel(factor(year), 2005)", "write '2005'"),
        ("a + year > 2004", r"inside I\(\)"),
        ("year %in% c(2004)", r"inside I\(\)"),
        ("I(soil == 'Clay')", "is 'Clay' in no row used. Did you mean 'clay'"),
        ("offset(a)", "no function 'offset'"),
        ("L.a", "time-series notation"),
        ("i.yaer", "no column 'yaer'. Did you mean 'year'"),
        ("c.a#c.soyl", "no column 'soyl'. Did you mean 'soil'"),
        ("i(2004 2005).year", "We have nothing for"),
        ("I(a / mean(b, na.rm = FALSE))", "Write na.rm = TRUE"),
        ("np.arange(5)", "one value for each row. The data have 8"),
        ("poly(year, 4)", "below the number of distinct values"),
        ("bs(a, df = 1)", "df must be a whole number, 3 or more"),
    ],
)
def test_what_is_not_supported_is_rejected(term, message):
    with pytest.raises(InputError, match=message):
        column(term)


def test_a_logical_term_is_a_factor_in_an_interaction():
    both = from_formula("y ~ year:I(a > 0)", FARMS)
    assert_array_equal(both.X.T, [FARMS.year * (FARMS.a == 0), FARMS.year * (FARMS.a > 0)])
    assert "gives a column for FALSE too" in both.notes[0]
    assert from_formula("y ~ year + year:I(a > 0)", FARMS).names == ("year", "year:I(a > 0)")
    only_true = from_formula("y ~ I(a > 0):log(pmax(a, 1))", FARMS)
    assert (only_true.names, only_true.notes) == (("I(a > 0):log(pmax(a, 1))",), ())


@pytest.mark.parametrize(
    ("right", "width", "is_noted"),
    [
        ("I(a > 0):C(g)", 5, True),
        ("wet:C(g)", 5, True),
        ("wet + wet:C(g)", 5, True),
        ("C(g) + wet:C(g)", 5, False),
        ("wet * C(g)", 5, False),
    ],
)
def test_a_logical_times_categories_is_noted_unless_it_is_a_product(right, width, is_noted):
    frame = pd.DataFrame({"y": np.arange(24) ** 2, "a": [0, 1] * 12, "g": [1, 2, 3] * 8})
    found = from_formula(f"y ~ {right}", frame.assign(wet=frame.a > 0))
    assert len(found.names) == width
    assert any("a column for FALSE too" in note for note in found.notes) == is_noted


@pytest.mark.parametrize(
    ("summary", "notes"),
    [
        ("mean(b)", ["mean(b) ignores missing values; R does so only with na.rm = TRUE."]),
        ("mean(log(a))", ["mean(log(a)) ignores infinite values; R would count them."]),
        ("mean(b, na.rm = TRUE)", []),
        ("quantile(b, 0.5, TRUE)", []),
        ("mean(a, na.rm = FALSE)", []),
    ],
)
def test_a_summary_that_ignores_values_is_noted(summary, notes):
    assert list(from_formula(f"y ~ I(a / {summary})", FARMS).notes) == notes


def test_a_summary_that_r_would_take_from_other_rows_is_noted():
    found = from_formula("y ~ I(a - mean(a)) + b", FARMS)
    assert found.X[:, 0].mean() == pytest.approx(0)
    assert found.notes[1].startswith("mean(a) is that of the rows used")
    assert from_formula("y ~ I(b - mean(b, na.rm = TRUE))", FARMS).notes == (
        "1 row left out: b is missing.",
    )


@pytest.mark.parametrize(
    ("stata", "translation"),
    [
        ("i.year", "C(year)"),
        ("ib2005.year", "relevel(factor(year), ref='2005')"),
        ("2005.year", "as.numeric(year == 2005)"),
        ("c.a#c.b", "a:b"),
        ("c.a#c.a", "I(a^2)"),
        ("c.a##c.a", "a + I(a^2)"),
        ("i.soil##i.year", "C(soil) * C(year)"),
        ("soil#c.a", "C(soil):a"),
        ("c.(a b)##i.soil", "(a + b) * C(soil)"),
        ("ib(first).year", "C(year)"),
        ("ib(last).year", "C(year, contr.SAS)"),
        ("ib(#2).year", "relevel(factor(year), ref=2)"),
        ("ib(freq).a", "relevel(factor(a), ref='0')"),
        ("ib(freq).soil", "relevel(factor(soil), ref='clay')"),
        ("i.soil##(c.a c.b)", "C(soil) * (a + b)"),
        ("(c.a c.b)##(c.a c.b)", "a + b + I(a^2) + a:b + I(b^2)"),
        ("c.a#c.log(year)", "a:log(year)"),
        ("c.log(year)#c.log(year)", "I(log(year)^2)"),
    ],
)
def test_stata_terms_are_translated(stata, translation):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({name: rng.choice(values, 200) for name, values in FARMS.items()})
    with pytest.raises(
        InputError, match=re.escape(f"{stata} is Stata's notation. Write {translation}.")
    ):
        from_formula(f"y ~ log(y) + {stata} + log(b)", frame)
    assert from_formula(f"y ~ {translation}", frame).names


def test_a_typo_in_a_dotted_name_is_not_taken_for_stata():
    with pytest.raises(InputError, match=r"^There is no column 's.aera'. Did you mean 's.area'"):
        column("s.aera", FARMS.rename(columns={"a": "s.area"}))


def test_a_labelled_column_is_compared_with_its_label_or_its_code(tmp_path):
    labels = {"year": {2004: "Dry", 2005: "Wet"}}
    FARMS.drop(columns="soil").to_stata(tmp_path / "f.dta", value_labels=labels, write_index=False)
    table = read_table(tmp_path / "f.dta")
    for term in "I(year == 'Wet')", "I(year %in% c('Wet'))", "I(year == 2005)":
        assert column(term, table).tolist() == [0, 1, 0, 0] * 2
    with pytest.raises(InputError, match=r"no label 'wet'. It has 'Dry' \(2004\), 'Wet' \(2005\)"):
        column("I(year == 'wet')", table)


def test_arrows_dictionaries_and_a_range_index_are_columns(tmp_path):
    soil = pd.arrays.ArrowExtensionArray(pa.array(FARMS.soil).dictionary_encode())
    for term in "soil", "C(soil)":
        assert len(from_formula(f"y ~ {term}", FARMS.assign(soil=soil)).names) == 2
    FARMS.set_axis(pd.RangeIndex(1990, 1998, name="t")).to_parquet(tmp_path / "f.parquet")
    assert column("t", read_table(tmp_path / "f.parquet")).tolist() == list(range(1990, 1998))


def test_where_selects_rows_before_anything_is_computed():
    found = from_formula("y ~ center(a)", FARMS, where="year != 2004 & b < 9")
    assert found.rows.tolist() == [1, 2, 3, 5, 7]
    assert found.X.mean() == pytest.approx(0)
    assert found.notes[0].startswith("1 row left out: --where is missing there")
    assert from_formula("y ~ 1", FARMS.assign(d=1.0 * (FARMS.a > 0)), "d").rows.sum() == 21
    for where, message in ("a", "needs a condition"), ("a > 9", "no row"), ("a = 0", "write =="):
        with pytest.raises(InputError, match=message):
            from_formula("y ~ 1", FARMS, where)
