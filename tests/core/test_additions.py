"""The distribution and the design that docs/extending.md defines must work as they stand."""

import re
from pathlib import Path

import pytest

import sfgof
from sfgof.core import designs, scipy_distributions
from sfgof.core.distributions import Noise
from sfgof.core.estimators import ESTIMATORS
from sfgof.core.simulation import Population, simulate
from sfgof.extensions.combinations import choose_procedure
from sfgof.extensions.models import parse_model


@pytest.fixture(scope="module")
def model():
    page = (Path(__file__).parents[2] / "docs" / "extending.md").read_text("utf-8")
    names = dict(vars(scipy_distributions))
    exec(re.search(r"```python\n(@dataclass.*?)```", page, re.DOTALL)[1], names)
    yield parse_model("secant/halfnormal", null=True)
    del Noise.registry["secant"]


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_new_distribution_needs_only_its_definition(model, estimator):
    procedure = choose_procedure(model, estimator=estimator)
    found = simulate(
        procedure, Population(model, scale=6, n=20_000, regressors=1, seed=1), range(2)
    )
    assert found["scale_hat"] == pytest.approx(6, rel=0.05)
    assert found["sigma_v_hat"] == pytest.approx(1, rel=0.15)
    # Under a wrong density or CF, the statistics would grow with n.
    assert found["statistic"].max() < 8


def test_a_new_design_needs_only_its_definition(monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "extending.md").read_text("utf-8")
    monkeypatch.setitem(designs.DESIGNS, "rounded", None)  # so that it is removed again
    exec(re.search(r"```python\n(@design.*?)```", page, re.DOTALL)[1], dict(vars(designs)))
    y, _ = sfgof.sample(
        alternative="exponential", scale=2, n=50, replication=0, design="rounded(2)"
    )
    assert not (y % 2).any() and y.any()
