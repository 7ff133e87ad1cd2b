"""Check that resamples keep the dependence that is found within clusters."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sfgof.core.bootstrap import draw_errors, fit_null
from sfgof.core.clusters import shared_normals
from sfgof.core.structure import Structure
from sfgof.extensions.combinations import choose_procedure
from sfgof.extensions.models import parse_model
from sfgof.numerics.regression import Regressors


@pytest.mark.parametrize("null", ["exponential", "halfnormal", "gamma(2)", "t(5)/exponential"])
def test_resamples_keep_the_fitted_distributions_and_the_dependence(null):
    rng, model = np.random.default_rng(1), parse_model(null)
    firm = rng.permutation(np.repeat(np.arange(1000), rng.integers(1, 8, 1000)))
    y = model.noise.draw(rng, len(firm)) - 2 * model.inefficiency.draw(rng, 1000)[firm]
    none, structure = Regressors.none(len(y)), Structure({}, firm[None])
    sample = fit_null(choose_procedure(model), y[None], none, str, structure)
    errors = draw_errors(sample, np.zeros(20, int), "any", range(20))

    def pairs(values):
        rows = pd.DataFrame({"firm": firm, "e": values}).groupby("firm")["e"]
        return rows.first()[rows.size() > 1].corr(rows.last()[rows.size() > 1])

    assert sample.correlations.residuals[0] == pytest.approx(pairs(y), abs=0.05)
    assert np.mean([pairs(row) for row in errors]) == pytest.approx(pairs(y), abs=0.05)
    fits, one_of_each = sample.fits, errors[:, np.unique(firm, return_index=True)[1]]
    z = model.cdf(np.sort(one_of_each.ravel())[None] / fits.sigma_v, fits.ratio, fits.shape)
    assert stats.kstest(z[0], "uniform").pvalue > 0.001


def test_the_resamples_correlation_is_raised_by_its_clustered_standard_error():
    rng, model = np.random.default_rng(2), parse_model("exponential")
    firm = np.arange(240) // 4
    y = rng.normal(size=(2000, 240)) - 3 * rng.exponential(size=(2000, 240))
    y += 1.5 * rng.normal(size=(2000, 60))[:, firm]
    batch = fit_null(
        choose_procedure(model), y, Regressors.none(240), str, Structure({}, firm[None])
    )
    found, of_u, of_v = batch.correlations
    share_of_u = 1 / (1 + batch.fits.ratio**2)
    raised = of_u * share_of_u + of_v * (1 - share_of_u)
    assert np.mean(raised - found) == pytest.approx(found.std(), rel=0.1)


def test_every_function_of_a_shared_draw_has_its_correlation():
    x = shared_normals("any", range(50), np.arange(4000)[None] // 2, np.full(50, 0.4))
    assert stats.kstest(x[:, ::2].ravel(), "norm").pvalue > 0.001
    for values in x, x**2, np.cos(5 * x):
        pairs = values.reshape(-1, 2).T
        assert np.corrcoef(pairs)[0, 1] == pytest.approx(0.4, abs=0.02)
