"""Compare the simulation with examples/plain_paper.py, on the same samples."""

import numpy as np
import pytest

from examples import plain_paper
from sfgof.core.rates import Warp
from sfgof.core.simulation import Population, simulate
from sfgof.extensions.combinations import choose_procedure
from sfgof.extensions.models import parse_model
from sfgof.numerics.streams import draw_rows

COUNT, N = 100, 300


@pytest.mark.parametrize(
    ("shape", "truth"), [(1, "gamma(2)"), pytest.param(2, "gamma(0.5)", marks=pytest.mark.slow)]
)
def test_statistics_and_rates_are_those_of_the_plain_file(shape, truth):
    null, indices = parse_model(f"gamma({shape})"), range(COUNT)
    population = Population(parse_model(truth), scale=2, n=N, regressors=0, seed=1)
    found = simulate(choose_procedure(null), population, indices)
    v = draw_rows(null.noise, f"{population.streams}|warp|v", indices, N)
    u = draw_rows(null.inefficiency, f"{population.streams}|warp|u", indices, N)
    plain = plain_paper.warp_speed(population.draw(indices)["y"], v, u, shape)

    pair = found["statistic"], found["bootstrap_statistic"]
    # The plain file has no bounds, and its BFGS stops at a gradient of 1e-5.
    interior = np.array([found["boundary"], found["bootstrap_boundary"]]) == 0
    assert interior.mean() > 0.95
    np.testing.assert_allclose(np.array(plain)[interior], np.array(pair)[interior], rtol=0.01)
    once = np.ones((COUNT, 1), np.int8)
    rates = [Warp(*columns).percent(0.05, once)[0] for columns in np.transpose(pair, (2, 0, 1))]
    assert rates == list(plain_paper.rejection_rates(*np.where(interior[..., None], plain, pair)))
    assert max(rates) > 10


def test_the_plain_file_draws_its_own_samples():
    assert plain_paper.row_of_table(6, scale=8, n=200, replications=40)[-1] > 80
