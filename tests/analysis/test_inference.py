"""Check standard errors, efficiency scores, the test of no inefficiency and power."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import sfgof
from sfgof.core.bootstrap import fit_null
from sfgof.extensions.combinations import choose_procedure
from sfgof.extensions.models import parse_model
from sfgof.numerics.regression import Regressors, least_squares
from tools.reference_inference import CLOSED_FORMS, OUTPUT, QUADRATURES, frontier_sample

pytestmark = pytest.mark.filterwarnings("ignore::sfgof.FrontierWarning")
PROBLEMS = CLOSED_FORMS | QUADRATURES
REFERENCES = json.loads(OUTPUT.read_text())


@pytest.mark.parametrize("model", PROBLEMS)
def test_standard_errors_are_those_of_the_plain_likelihoods_hessian(model):
    (y, X), *_ = PROBLEMS[model]
    fit, exact = sfgof.fit(y, X, model=model), REFERENCES["standard_errors"][model]
    np.testing.assert_allclose(fit.standard_errors, exact, rtol=1e-4)
    np.testing.assert_allclose(
        sfgof.fit(-y, X, model=model, frontier="cost").standard_errors, exact, rtol=1e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize(("model", "n"), [("gamma", 3000), ("t(5)/exponential", 1000)])
def test_other_standard_errors_are_the_standard_deviations_of_the_estimates(model, n):
    truth = "gamma(1.5)" if model == "gamma" else model
    fits = [sfgof.fit(*frontier_sample(truth, n, seed), model=model) for seed in range(60)]
    sd = np.std([[*fit.coefficients, fit.sigma_v, fit.scale] for fit in fits], axis=0, ddof=1)
    np.testing.assert_allclose(
        np.mean([fit.standard_errors for fit in fits], axis=0), sd, rtol=0.25
    )


def test_where_standard_errors_do_not_exist_none_is_printed():
    y, X = frontier_sample("exponential")
    on_bound = sfgof.fit(y, X, frontier="cost")
    assert "No standard errors for normal/exponential" in repr(on_bound)
    assert on_bound.no_inefficiency == (0, 1)
    for fit in on_bound, *(sfgof.fit(y, X, estimator=name) for name in ("moments", "two_step")):
        assert np.isnan(fit.standard_errors).tolist() == [True] * 4
        assert "(0." not in repr(fit)


@pytest.mark.parametrize("model", ["exponential", "halfnormal", "truncnormal(1)"])
@pytest.mark.parametrize("scale", [-1, 2.5, 1e4])
def test_scores_are_the_closed_forms_also_on_the_bounds(model, scale):
    y, X = frontier_sample("exponential", scale=scale)
    fit = sfgof.fit(y / y.std(), X, model=model)
    e, v, s = fit.residuals, fit.sigma_v**2, fit.scale
    # Given the error, u is a truncated normal.
    mean, sd = -e - v / s, fit.sigma_v
    if model != "exponential":
        mean, sd = (
            ((fit.shape or 0) * s * v - e * s * s) / (v + s * s),
            np.sqrt(v * s * s / (v + s * s)),
        )
    z, normal = mean / sd, stats.norm()
    np.testing.assert_allclose(
        fit.inefficiency, mean + sd * np.exp(normal.logpdf(z) - normal.logcdf(z)), rtol=1e-6
    )
    log_efficiency = -mean + sd**2 / 2 + normal.logcdf(z - sd) - normal.logcdf(z)
    np.testing.assert_allclose(fit.efficiency, np.exp(log_efficiency), rtol=1e-7)


@pytest.mark.parametrize(
    ("model", "noise_kernel"),
    [
        ("gamma", lambda w: math.exp(-w * w / 2)),
        ("t(4)/gamma(0.7)", lambda w: (1 + w * w / 4) ** -2.5),
    ],
    ids=["normal", "t"],
)
def test_other_scores_are_scipys_quadrature(model, noise_kernel):
    y, X = frontier_sample("gamma(1.5)", 1000)
    fit = sfgof.fit(-y, X, model=model, frontier="cost")

    def integrand(u, function, e):
        """Leave out the densities' constant factors, which cancel in a conditional mean."""
        gamma_kernel = u ** (fit.shape - 1) * math.exp(-u / fit.scale)
        return function(u) * gamma_kernel * noise_kernel((e - u) / fit.sigma_v)

    for row in 0, 1, 2:
        total, efficiency, mean = (
            integrate.quad(integrand, 0, np.inf, (f, fit.residuals[row]), epsabs=0, limit=200)[0]
            for f in (lambda u: 1, lambda u: math.exp(-u), lambda u: u)
        )
        found = fit.efficiency[row], fit.inefficiency[row]
        assert found == pytest.approx((efficiency / total, mean / total), rel=1e-6)


def test_the_test_of_no_inefficiency_compares_with_least_squares():
    y, X = frontier_sample("exponential", 200, scale=1)
    fit = sfgof.fit(y, X)
    e = y - np.polyval(np.polyfit(X[:, 0], y, 1), X[:, 0])
    statistic = 2 * (fit.loglik - stats.norm.logpdf(e, scale=e.std()).sum())
    assert fit.no_inefficiency == pytest.approx((statistic, stats.chi2(1).sf(statistic) / 2))
    assert 0.001 <= sfgof.fit(y, X, model="gamma").no_inefficiency.pvalue < 0.5


def test_in_a_small_sample_the_test_of_no_inefficiency_has_its_size():
    """By its asymptotic distribution, it would reject most of these samples of pure noise."""
    rng = np.random.default_rng(1)
    X = rng.normal(size=(30, 9))
    fits = [sfgof.fit(rng.normal(size=30), X, model="halfnormal") for _ in range(300)]
    statistics = np.array([gain_over_least_squares(fit, X) for fit in fits])
    assert np.mean(statistics > stats.chi2(1).isf(0.1)) > 0.6
    for share in 0.05, 0.3:
        fit = fits[np.argsort(-statistics)[int(300 * share)]]
        assert fit.no_inefficiency.pvalue == pytest.approx(share, abs=3.5 * np.sqrt(share / 300))
    in_other_units = sfgof.fit(7 * fit.residuals + X[:, 0], 3 * X + 1, model="halfnormal")
    assert in_other_units.no_inefficiency == pytest.approx(fit.no_inefficiency)
    # A fit simulates the test only when asked, and then keeps the result.
    assert b"LikelihoodRatio" not in pickle.dumps(fits[0])
    assert b"LikelihoodRatio" in pickle.dumps(fit)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["exponential", "halfnormal"])
@pytest.mark.parametrize(("n", "regressors"), [(160, 0), (160, 4), (300, 9)])
def test_the_asymptotic_distribution_of_that_test_holds_where_it_is_first_used(
    model, n, regressors
):
    rng = np.random.default_rng(1)
    X, y = Regressors.of(rng.gamma(2, size=(1, n, regressors))), rng.normal(size=(4000, n))
    loglik = fit_null(choose_procedure(parse_model(model)), y, X, str).fits.loglik
    statistics = 2 * loglik + n * np.log(2 * np.pi * np.e * least_squares(y, X).spread ** 2)
    assert 0.035 <= np.mean(statistics > stats.chi2(1).isf(0.1)) <= 0.065


def gain_over_least_squares(fit, X):
    design = np.column_stack([np.ones(len(X)), X])
    e = fit.residuals - design @ np.linalg.lstsq(design, fit.residuals)[0]
    return 2 * (fit.loglik - stats.norm.logpdf(e, scale=e.std()).sum())


@pytest.fixture(scope="module")
def misspecified():
    """Return a sample with exponential inefficiency, and its test of the half-normal model."""
    y, X = frontier_sample("exponential", 120, scale=4)
    return y, X, sfgof.goodness_of_fit(y, X, model="halfnormal", n_resamples=19, rng=1)


@pytest.mark.slow
def test_power_is_how_often_the_test_rejects_samples_from_the_other_fit(misspecified):
    y, X, result = misspecified
    truth, rng = sfgof.fit(y, X, estimator="penalised"), np.random.default_rng(0)
    rejects = [
        sfgof.goodness_of_fit(
            truth.sigma_v * rng.normal(size=120) - rng.exponential(truth.scale, 120),
            X,
            model="halfnormal",
            tests="cf_combined",
            n_resamples=59,
            rng=rng,
            workers=1,
        ).pvalue
        <= 0.05
        for _ in range(100)
    ]
    # The standard error of that count is 5.
    assert result.power("exponential") == pytest.approx(sum(rejects), abs=15)


def test_power_exceeds_the_size_and_needs_a_density_and_a_headline_test(misspecified):
    y, X, result = misspecified
    power = result.power("exponential")
    assert 1 < power.standard_error < 5
    assert 2 < result.power("halfnormal") < 8 < power
    with pytest.raises(sfgof.InputError, match="no density"):
        result.power("stable(1.5)/exponential")
    with pytest.raises(sfgof.InputError, match="headline test"):
        sfgof.goodness_of_fit(y, X, tests="ks", n_resamples=19).power("halfnormal")


def test_without_inefficiency_nothing_is_said_of_its_shape():
    y = np.random.default_rng(1).exponential(size=200)
    fit = sfgof.fit(y, model="truncnormal")
    assert fit.shape_on_bound
    assert [note[:29] for note in fit.notes] == ["The data show no inefficiency"]


def test_a_response_in_levels_gets_a_caveat_on_its_efficiencies():
    y, X = frontier_sample("exponential")
    assert "in logs" in repr(sfgof.fit(100 * y, X)) and "in logs" not in repr(sfgof.fit(y, X))


def test_a_pvalue_that_jumps_with_the_seed_is_flagged():
    def results(sample):
        rng = np.random.default_rng(sample)
        y = rng.normal(size=40) - rng.exponential(4, 40)
        found = [sfgof.goodness_of_fit(y, tests="cf_combined", rng=seed) for seed in range(1, 6)]
        return [r.pvalue for r in found], any("on the seed" in n for n in found[0].notes)

    (unstable, flagged), (stable, also_flagged) = results(59), results(0)
    assert flagged and not also_flagged
    assert np.ptp(unstable) > 0.07  # seven binomial standard errors
    assert min(stable) > 0.1


@pytest.mark.parametrize("other", ["halfnormal", "gamma"])
def test_the_power_does_not_depend_on_the_last_digits_of_the_data(other):
    y, _ = sfgof.sample(alternative="halfnormal", scale=4, n=150, replication=0)
    first, second = (
        sfgof.goodness_of_fit(data, n_resamples=19, rng=1).power(other)
        for data in (y, y * (1 + 1e-13 * np.cos(np.arange(150))))
    )
    assert first == second
