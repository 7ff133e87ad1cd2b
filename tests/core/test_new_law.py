"""The law that docs/internals.md defines must work as a null with nothing else changed."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from sfgof.choices.models import parse_model
from sfgof.choices.procedure import choose_procedure
from sfgof.core.estimators import ESTIMATORS
from sfgof.core.laws import Noise
from sfgof.core.simulation import Population, simulate


@pytest.fixture(scope="module")
def model():
    page = (Path(__file__).parents[2] / "docs" / "internals.md").read_text()
    names = {"np": np, "dataclass": dataclass, "Noise": Noise, "__name__": "builtins"}
    exec(re.search(r"```python\n(class Logistic.*?)```", page, re.DOTALL)[1], names)
    yield parse_model("logistic/halfnormal", null=True)
    del Noise.known["logistic"]


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_new_law_needs_only_its_definition(model, estimator):
    procedure = choose_procedure(model, estimator=estimator)
    found = simulate(
        procedure, Population(model, scale=6, n=20_000, regressors=1, seed=1), range(2)
    )
    assert found["scale_hat"] == pytest.approx(6, rel=0.05)
    assert found["sigma_v_hat"] == pytest.approx(1, rel=0.15)
    # Under a wrong density or CF, the statistics would grow with n.
    assert found["statistic"].max() < 8
