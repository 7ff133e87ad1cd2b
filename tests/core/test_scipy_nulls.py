"""Fits and statistics of the nulls that come from SciPy."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import textbook
from scipy import optimize, stats
from scipy_models import simulated_data

import sfgof
from sfgof.core.estimators import ESTIMATORS
from sfgof.core.simulation import Population, simulate
from sfgof.extensions.combinations import choose_procedure
from sfgof.extensions.designs import parse_design
from sfgof.extensions.models import parse_model
from tools.reference_scipy_nulls import log_density

pytestmark = pytest.mark.filterwarnings("ignore::sfgof.FrontierWarning")

LOGLIKS = pd.read_csv(Path(__file__).with_name("reference_scipy_logliks.csv"))
TWINS = {"exponential": stats.expon(), "halfnormal": stats.halfnorm(), "gamma(2)": stats.gamma(2)}
EVERY_TEST = ["cf_general", "ks", "cvm", "ad", "pearson(5)", "chen_wang", "skew_kurtosis"]


def replicate(
    null, truth, estimator="ml", *, n=100, scale=3, count=20, tests=EVERY_TEST, regressors=1
):
    procedure = choose_procedure(parse_model(null, null=True), estimator=estimator, tests=tests)
    return simulate(
        procedure, Population(parse_model(truth), scale, n, regressors, 1), range(count)
    )


@pytest.mark.parametrize(
    "name", ["exponential", *(pytest.param(n, marks=pytest.mark.slow) for n in list(TWINS)[1:])]
)
@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("scale", [0.5, 4, 300])
def test_scipys_twin_of_a_built_in_null_gives_its_fits_and_statistics(name, estimator, scale):
    built_in, twin = (replicate(null, name, estimator, scale=scale) for null in (name, TWINS[name]))
    np.testing.assert_array_equal(twin["boundary"], built_in["boundary"])
    for key in "intercept", "sigma_v_hat", "scale_hat":
        np.testing.assert_allclose(twin[key], built_in[key], rtol=0, atol=1e-4 * max(scale, 1))
    np.testing.assert_allclose(twin["statistic"], built_in["statistic"], rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize("name", ["exponential", pytest.param("gamma(2)", marks=pytest.mark.slow)])
@pytest.mark.parametrize("frontier", ["production", "cost"])
def test_scipys_twin_gives_the_likelihood_errors_and_scores(name, frontier):
    y, X = sfgof.sample(
        alternative=name, scale=2, n=200, replication=0, regressors=2, frontier=frontier
    )
    built_in, twin = (sfgof.fit(y, X, model=m, frontier=frontier) for m in (name, TWINS[name]))
    assert twin.loglik == pytest.approx(built_in.loglik, abs=1e-7)
    for key in "coefficients", "standard_errors", "efficiency", "inefficiency":
        np.testing.assert_allclose(getattr(twin, key), getattr(built_in, key), atol=1e-5)


@pytest.mark.parametrize(
    "case", list(LOGLIKS.itertuples()), ids=lambda row: f"{row.model}-{row.sd}"
)
def test_no_multistart_search_finds_a_higher_likelihood(case):
    y, X = simulated_data(case.model, case.sd, case.n, case.regressors)
    assert y.sum() == pytest.approx(case.sum_of_y)
    assert sfgof.fit(y, X, model=case.model).loglik == pytest.approx(case.loglik, abs=1e-4)


@pytest.mark.parametrize("scale", [0.3, 5])
def test_cf_general_is_the_integral_that_defines_it(scale):
    model = "laplace/uniform"
    y, X = sfgof.sample(alternative="t(2)/uniform", scale=scale, n=150, replication=1)
    found = sfgof.goodness_of_fit(y, X, model=model, tests="cf_general", n_resamples=1, rng=1)
    fit = found.fit
    unit = np.sqrt(fit.sigma_v**2 + fit.scale**2 / 12)

    def squared(t, ecf):
        v, u = t * fit.sigma_v / unit, t * fit.scale / unit
        return abs(ecf - np.exp(-0.5j * u) * np.sinc(u / (2 * np.pi)) / (1 + v * v)) ** 2

    e, lambdas = fit.residuals / unit, found.table["lambda"]
    exact = [textbook.weighted_integral(squared, e, lam, 60 / lam) for lam in lambdas]
    np.testing.assert_allclose(found.table["statistic"], exact, rtol=1e-7)


@pytest.mark.parametrize(
    ("null", "estimator"),
    [
        (stats.beta(5, 1.5), "moments"),  # skewed to the left
        ("uniform", "penalised"),
        ("uniform", "cf"),
        ((stats.uniform(-1, 2), "rayleigh"), "cf"),  # which has no likelihood
        pytest.param(stats.halfcauchy(), "ml", marks=pytest.mark.slow),
        pytest.param(stats.pareto(3), "two_step", marks=pytest.mark.slow),
    ],
)
def test_a_large_sample_gives_the_true_scales_and_small_statistics(null, estimator):
    scale = 2 / parse_model(null).inefficiency.centre_and_spread[1]
    found = replicate(null, null, estimator, n=20_000, scale=scale, count=5, tests=["cf_general"])
    median = {key: np.median(values, axis=0) for key, values in found.items()}
    assert median["scale_hat"] == pytest.approx(scale, rel=0.05)
    assert median["sigma_v_hat"] == pytest.approx(1, rel=0.15)
    # Under a wrong density, sampler or CF, the statistics would grow with n.
    assert max(*median["statistic"], *median["bootstrap_statistic"]) < 5


def test_the_moment_tests_hold_for_an_inefficiency_that_is_skewed_to_the_left():
    null = parse_model(stats.beta(5, 1.5))
    procedure = choose_procedure(null, estimator="moments", tests=["chen_wang", "skew_kurtosis"])
    found = simulate(procedure, Population(null, 20, 3000, 0, 1), range(200), "none")
    assert min(stats.kstest(pvalues, "uniform").pvalue for pvalues in found["pvalue"].T) > 0.001


def test_a_replication_does_not_depend_on_its_batch():
    null, design = parse_model("laplace/exponential"), parse_design("panel(5)")
    procedure = choose_procedure(null, tests=["omnibus"])
    population = Population(parse_model("t(1)/rayleigh"), 3, 60, 1, 1, design=design)
    together, alone = (simulate(procedure, population, r) for r in (range(9), range(8, 9)))
    for key in "statistic", "bootstrap_statistic":
        np.testing.assert_array_equal(together[key][8:], alone[key])


@pytest.mark.parametrize("n", [10, 16, 30])
def test_newtons_method_does_not_cycle_where_the_likelihood_is_symmetric(n):
    """With Laplace noise, uniform u and an even n, a step can land on an equally high point."""
    found = replicate(
        "laplace/uniform", "laplace/uniform", n=n, scale=2, count=500, tests=["ks"], regressors=0
    )
    assert np.isfinite(found["scale_hat"]).all()


@pytest.mark.parametrize("seed", [704, 817, 2369])
def test_the_cf_estimator_reaches_the_minimum_where_its_steps_converge_slowly(seed):
    """Each of these samples needs over 300 Gauss-Newton steps at some ratio."""
    y = np.random.default_rng(seed).normal(size=10)

    def cf(t, intercept, sigma_v, scale):
        normal = np.exp(1j * t * (intercept - scale / 2) - (sigma_v * t) ** 2 / 2)
        return normal * np.sinc(scale * t / (2 * np.pi))

    distance = textbook.cf_distance(y, cf)
    fit = sfgof.fit(y, model="uniform", estimator="cf")
    starts = [[0, 1, 0.5], [1, 0.5, 2], [2, 0.1, 4]]
    least = min(optimize.minimize(distance, x, method="Nelder-Mead").fun for x in starts)
    assert distance([fit.coefficients[0], fit.sigma_v, fit.scale]) == pytest.approx(least, rel=1e-4)


def test_a_fit_is_the_maximum_where_the_search_starts_at_a_singular_hessian():
    """This resample has an outlier where the noise's tail meets that of u, at the largest ratio."""
    cell = {"alternative": "lognormal(0.8)", "scale": 3, "n": 200, "regressors": 5}
    y, X = sfgof.sample(
        **cell, replication=1234, resample=0, null_model="gamma(2)", estimator="penalised"
    )
    fit = sfgof.fit(y, X, model="lognormal(0.8)", estimator="penalised")
    errors, noise, u = y - X @ fit.coefficients[1:], stats.norm(), stats.lognorm(0.8)

    def loss(x):
        return -log_density(noise, u, errors - x[0], sigma_v=np.exp(x[2]), scale=np.exp(x[1])).sum()

    best = optimize.minimize(loss, [errors.max(), np.log(errors.std()), 0], method="BFGS")
    assert fit.boundary is None
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-5)


def test_a_uniform_null_finds_no_inefficiency_in_samples_with_excess_kurtosis():
    """A uniform u can only lower the kurtosis, and then the profile is flat near its bound."""
    samples = (np.random.default_rng(seed).normal(size=100) for seed in range(40))
    peaked = [y for y in samples if stats.kurtosis(y) > 0.1]
    assert len(peaked) > 5
    assert {sfgof.fit(y, model="uniform").boundary for y in peaked} == {"no_inefficiency"}


@pytest.mark.parametrize(
    ("n", "periods", "warns"), [(50, 0, True), (240, 0, False), (240, 4, True), (240, 2, False)]
)
def test_a_note_says_where_the_tests_reject_too_seldom(n, periods, warns):
    y, _ = sfgof.sample(alternative="rayleigh", scale=3, n=n, replication=0)
    cluster = np.arange(n) // periods if periods else None
    result = sfgof.goodness_of_fit(y, model="rayleigh", cluster=cluster, n_resamples=19, rng=1)
    assert ("can be too large" in " ".join(result.notes)) == warns


def test_the_notes_on_skew_follow_the_null():
    y, _ = sfgof.sample(alternative="exponential", scale=3, n=300, replication=0)
    left_skewed = stats.beta(5, 1.5)
    assert "wrong way" in " ".join(sfgof.fit(y, model=left_skewed).notes)
    assert "wrong way" not in " ".join(sfgof.fit(-y, model=left_skewed).notes)
    for sign in 1, -1:
        assert "--cost" not in " ".join(sfgof.fit(sign * y, model="uniform").notes)
