"""`sfgof.sample` reproduces the data of a study's replication."""

import re

import numpy as np
import pandas as pd
import pytest

import sfgof
from sfgof.errors import InputError

MIXTURE = (
    "def mixture(rng, size, share, k): return rng.gamma(k, size=size) * (rng.random(size) > share)"
)


@pytest.mark.filterwarnings("ignore::sfgof.FrontierWarning")
@pytest.mark.parametrize("design", [{}, {"regressors": 2, "frontier": "cost", "seed": 5}])
def test_fitting_a_replications_data_gives_its_estimates(lab, design):
    lab.run(alternative="halfnormal", replications=80, **design)
    stored = pd.read_parquet(lab.root).query("replication == 67").iloc[0]
    y, X = sfgof.sample(alternative="halfnormal", scale=2, n=30, replication=67, **design)
    fit = sfgof.fit(y, X, frontier=design.get("frontier", "production"))
    found = fit.coefficients[0], fit.sigma_v, fit.scale
    assert found == pytest.approx(tuple(stored[["intercept", "sigma_v_hat", "scale_hat"]]))


def test_a_failed_replication_shows_the_call_that_returns_it(lab):
    (lab.folder / "mixture.py").write_text(MIXTURE)
    cell = {"alternative": "mixture(0.3, 2)", "scale": 2, "n": 30}
    wanted, _ = sfgof.sample(**cell, replication=23, law_file=lab.folder / "mixture.py")
    (lab.folder / "mine.py").write_text(f"def bad(s): return 1 / int(s.y[0] != {wanted[0]})")
    with pytest.raises(InputError) as error:
        lab.run(**cell, law_file="mixture.py", test_file="mine.py", tests="bad")
    y, _ = eval(re.search(r"sfgof\.sample\(.*\)", str(error.value))[0])
    np.testing.assert_array_equal(y, wanted)


@pytest.mark.parametrize(
    "bad", [{"n": 2.5}, {"replication": -1}, {"alternative": "gamma"}, {"frontier": "x"}]
)
def test_a_bad_request_for_a_sample_is_rejected(bad):
    with pytest.raises(InputError):
        sfgof.sample(**{"alternative": "exponential", "scale": 1, "n": 30, "replication": 0} | bad)
