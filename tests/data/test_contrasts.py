"""Contrasts take their arguments as in R, and invalid ones are rejected with a clear message."""

import numpy as np
import pandas as pd
import pytest

from sfgof.data.files import read_table
from sfgof.data.formula import from_formula
from sfgof.errors import InputError

FARMS = pd.DataFrame({"y": np.arange(9.0) ** 2, "region": [1, 2, 3] * 3, "g": [*"pqr"] * 3})
FIRST_BASE = [[0, 0], [1, 0], [0, 1]]
SECOND_BASE = [[1, 0], [0, 0], [0, 1]]
LAST_BASE = [[1, 0], [0, 1], [0, 0]]
SUM = [[1, 0], [0, 1], [-1, -1]]


@pytest.mark.parametrize(
    ("term", "coding"),
    [
        ("C(region, contr.treatment(3))", FIRST_BASE),
        ("C(g, contr.treatment(n = 3))", FIRST_BASE),
        ("C(g, contr.treatment(3, base = 2))", SECOND_BASE),
        ("C(region + 10, contr.treatment(3, 2))", SECOND_BASE),
        ("C(region + 10, contr.treatment(12))", SECOND_BASE),
        ("C(g, contr.treatment(base = 'q'))", SECOND_BASE),
        ("C(region, Treatment(3))", LAST_BASE),
        ("C(g, contr.SAS(3))", LAST_BASE),
        ("C(g, contr.sum(3))", SUM),
        ("C(factor(region), 'contr.sum')", SUM),
        ("C(g, {'u': [1, 0, -1], 'v': [0, 1, -1]})", SUM),
        ("factor(g, [[1, 0], [0, 1], [-1, -1]])", SUM),
        ("C(g, contr.helmert(3))", [[-1, -1], [1, -1], [0, 2]]),
        ("C(g, contr.poly(3))", np.array([[-1, 1], [0, -2], [1, 1]]) / np.sqrt([2, 6])),
        ("relevel(factor(region > 1), ref = 'TRUE')", [[1], [0], [0]]),
    ],
)
def test_categories_are_coded_as_in_r(term, coding):
    np.testing.assert_allclose(from_formula(f"y ~ {term}", FARMS).X[:3], coding, atol=1e-12)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("C(region, 2)", "must be contrasts, such as contr.sum"),
        ("C(g, 'sum')", "no contrasts 'sum'"),
        ("C(g, contr.sum(4))", "have 3 categories, and not 4"),
        ("C(g, contr.sum(3, sparse = TRUE))", r"the arguments are contr.sum\(n\)"),
        ("C(g, contr.treatment(3, base = 4))", "from 1 to 3"),
        ("C(g, Treatment('z'))", "none of the categories in use: p, q, r"),
        ("C(g, contr.poly(scores = c(1, 2)))", "must be 3 numbers"),
        ("C(g, c(1, 2, 3))", "a matrix of 3 rows"),
        ("C(g, {'u': [1, 0]})", "a matrix of 3 rows"),
        ("relevel(factor(region > 1), TRUE)", "in quotes"),
    ],
)
def test_contrasts_that_do_not_fit_are_rejected(term, message):
    with pytest.raises(InputError, match=message):
        from_formula(f"y ~ {term}", FARMS)


def test_a_value_label_names_the_base(tmp_path):
    labels = {"region": {1: "North", 2: "South", 3: "West"}}
    FARMS.to_stata(tmp_path / "f.dta", value_labels=labels, write_index=False)
    found = from_formula("y ~ C(region, Treatment('South'))", read_table(tmp_path / "f.dta"))
    assert found.X[:3].tolist() == SECOND_BASE
