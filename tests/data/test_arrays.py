"""Arrays are paired row by row, and the sample is checked whatever its units."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from sfgof.data.arrays import from_arrays
from sfgof.errors import InputError

Y, A, B = np.random.default_rng(2).normal(size=(3, 20))


@pytest.mark.parametrize(
    ("y", "X", "response", "names"),
    [
        (Y.tolist(), A.tolist(), "y", ("x1",)),
        (Y[:, None], A[:, None], "y", ("x1",)),
        (pd.Series(Y), pd.Series(A), "y", ("x1",)),
        (pd.Series(Y, name="output"), pd.DataFrame({"const": 1, "land": A}), "output", ("land",)),
        (Y, {"land": A}, "y", ("land",)),
    ],
)
def test_any_container_gives_the_same_sample(y, X, response, names):
    sample = from_arrays(y, X)
    assert (sample.response, sample.names, sample.notes) == (response, names, ())
    assert_array_equal(sample.y, Y)
    assert_array_equal(sample.X, A[:, None])


def test_a_response_alone_has_no_regressors():
    sample = from_arrays([1, 2, 4, 8])
    assert (sample.y.dtype, sample.X.shape, sample.names) == (np.float64, (4, 0), ())


def test_any_constant_is_the_intercept():
    sample = from_arrays(Y, np.column_stack([A, np.full(20, 5)]))
    assert sample.names == ("x1",)
    assert sample.notes == ("x2 is constant, so the intercept takes its place.",)


@pytest.mark.parametrize(
    "y",
    [
        [None, *Y[1:]],
        np.ma.masked_equal(Y, Y[0]),
        pd.Series([pd.NA, *Y[1:]], dtype="Float64"),
    ],
)
def test_missing_rows_are_left_out(y):
    sample = from_arrays(y, [*A[:-2], np.inf, np.nan])
    assert sample.rows.tolist() == list(range(1, 18))
    assert_array_equal(sample.y, Y[1:18])
    assert sample.notes == (
        "1 row left out: y is missing or infinite.",
        "2 rows left out: x1 is missing or infinite.",
    )


@pytest.mark.parametrize(
    ("y", "X", "message"),
    [
        (Y, A[1:], "y has 20 rows but X has 19"),
        (Y, [A, B], "transpose"),
        (pd.Series(Y), pd.Series(A)[::-1], "different indexes"),
        (np.column_stack([Y, A]), None, "one column"),
        (3.0, None, "dimensions"),
        (Y, [[1, 2], [3]], "equal length"),
        ([], None, "Too few usable rows: 0"),
        (Y[:4], A[:4], "4 parameters needs at least 5"),
        (Y, [*A[:-1], "many"], "'x1' has 'many' in row 19"),
        (Y + 1j, None, "not a number"),
        (Y, pd.date_range("2020", periods=20), "not a number"),
        (A + (7 - A), B, "y is constant"),
        (Y, np.zeros(20), "x1 is 0 in every row"),
        (Y, np.ones((20, 2)), "x2 is 1 in every row"),
        (3 + 2 * A, np.column_stack([A, B]), r"exactly: y is a linear function of x1\."),
        (Y, np.zeros((20, 201)), "limit is 200"),
        (np.zeros(2_000_001), None, "limit of 2,000,000 rows"),
    ],
)
def test_unusable_arrays_are_rejected(y, X, message):
    with pytest.raises(InputError, match=message):
        from_arrays(y, X)


def test_powers_of_the_year_are_not_collinear():
    year = np.repeat(np.arange(2015.0, 2020.0), 4)
    assert from_arrays(Y, np.column_stack([year, year**2, year**3])).X.shape == (20, 3)


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(st.lists(st.integers(-100, 100), min_size=4, max_size=4), st.sampled_from([0, 1e3, 1e8]))
def test_collinearity_ignores_units_and_origin(exponents, origin):
    y, *X = (np.column_stack([Y, A, B, A - 2 * B]) + origin).T * 10.0 ** np.c_[exponents]
    assert from_arrays(y, np.column_stack(X[:2])).names == ("x1", "x2")
    with pytest.raises(InputError, match="x3 is a linear function of x1, x2"):
        from_arrays(y, np.column_stack(X))


def test_formulaic_is_not_imported():
    code = "import sys, sfgof.data.arrays; print('formulaic' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
