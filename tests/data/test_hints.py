"""What a message tells the user to write in a formula is accepted."""

import re

import numpy as np
import pandas as pd
import pytest

from sfgof.data.arrays import from_arrays
from sfgof.data.formula import from_formula
from sfgof.errors import InputError

SIZE = np.array([2, 1.5, 12, 0.75, 3, 8])
FARMS = pd.DataFrame(
    {
        "y": [5, 3, 9, 1, 4, 6],
        "size (ha)": SIZE,
        "man-days": SIZE + 1,
        "age-class": ["<5", "5+"] * 3,
    }
)


@pytest.mark.parametrize(
    ("term", "values"),
    [
        ("`size (ha)`^2", SIZE**2),
        ("log(`size (ha)`):log(`size (ha)`)", np.log(SIZE) ** 2),
        ("`size (ha)` / `man-days`", SIZE / (SIZE + 1)),
        ("size (ha)", SIZE),
        ("mandays", SIZE + 1),
        ("man-days", SIZE + 1),
        ("`age-class`", [1, 0] * 3),
    ],
)
def test_hint_can_be_copied(term, values):
    with pytest.raises(InputError) as caught:
        from_formula(f"y ~ {term}", FARMS)
    (hint,) = re.findall(r"(?:rite|as) ([CIQ]\(.*\))\.$", str(caught.value))
    assert from_formula(f"y ~ {hint}", FARMS).X[:, 0].tolist() == list(values)


@pytest.mark.parametrize("outer", ["soil", "C(soil)"])
def test_nested_categories_are_not_taken_for_a_ratio(outer):
    farms = pd.DataFrame({"y": np.arange(8) ** 2, "soil": [*"ab"] * 4, "plot": [*"ccdd"] * 2})
    with pytest.raises(InputError, match="To nest categories") as caught:
        from_formula(f"y ~ {outer} / plot", farms)
    hint = str(caught.value).partition("write ")[2].removesuffix(".")
    assert from_formula(f"y ~ {hint}", farms).X.sum(axis=0).tolist() == [4, 2, 2]


def test_only_functions_are_suggested():
    with pytest.raises(InputError, match=r"no function 'npv'\.$"):
        from_formula("y ~ npv(y)", FARMS)


def test_categories_are_not_suggested_for_the_response():
    with pytest.raises(InputError, match=r"write NA if it is missing\.$"):
        from_arrays(FARMS["age-class"], SIZE)
