"""Compare each competing test with a plain form that shares no code with it."""

from pathlib import Path

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
import textbook
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sfgof
from sfgof.core.bootstrap import apply_tests, bootstrap_test, fit_null
from sfgof.core.rates import TwoSidedWarp
from sfgof.core.simulation import Population, simulate
from sfgof.core.statistics.combined import cf_combined, omnibus
from sfgof.extensions.combinations import choose_procedure
from sfgof.extensions.models import parse_model
from sfgof.numerics.regression import Regressors

pytestmark = pytest.mark.filterwarnings("ignore::sfgof.FrontierWarning")
LR_LOGLIKS = pd.read_csv(Path(__file__).with_name("reference_lr_logliks.csv"))
INEFFICIENCIES = {
    "exponential": stats.expon(),
    "halfnormal": stats.halfnorm(),
    "gamma(2.5)": stats.gamma(2.5),
    "truncnormal(1)": stats.truncnorm(-1, np.inf, loc=1),
}


def data(truth="gamma(2)", scale=1.5, n=120, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 2))
    return X.sum(axis=1) + textbook.draw(parse_model(truth), rng, n, scale), X


def statistic(test, null, y, X, **options):
    procedure = choose_procedure(parse_model(null), tests=[test], **options)
    sample = fit_null(procedure, y[None], Regressors.of(X[None]), str)
    return apply_tests(procedure, sample).statistics.item(), sample.fits


def least_squares_residuals(y, X):
    design = np.column_stack([np.ones(len(y)), X])
    return y - design @ np.linalg.lstsq(design, y)[0]


def standardised(contrast, e):
    """Return sqrt(n) times a contrast, and its influence function by reweighting each residual."""

    def at(weights):
        return contrast(e - weights @ e, weights)

    even, moves = np.full(len(e), 1 / len(e)), 1e-5 * (np.eye(len(e)) - 1 / len(e))
    influence = np.array([at(even + move) - at(even - move) for move in moves]) / 2e-5
    return np.sqrt(len(e)) * at(even), influence


@pytest.mark.parametrize("null", ["exponential", "halfnormal"])
def test_anderson_darling_and_pearson_are_scipys(null):
    ad, fits = statistic("ad", null, *data())
    sigma_v, scale, mirrored = fits.sigma_v[0], fits.scale[0], -fits.residuals[0]
    distribution = stats.exponnorm(scale / sigma_v, scale=sigma_v)
    if null == "halfnormal":
        distribution = stats.skewnorm(scale / sigma_v, scale=np.hypot(scale, sigma_v))
    known = {"loc": 0, "scale": 1}
    peer = stats.goodness_of_fit(
        stats.uniform, distribution.cdf(mirrored), known_params=known, n_mc_samples=1
    )
    assert ad == pytest.approx(peer.statistic, rel=1e-6)
    counts = np.histogram(distribution.cdf(mirrored), 7, (0, 1))[0]
    assert statistic("pearson(7)", null, *data())[0] == pytest.approx(stats.chisquare(counts)[0])


@pytest.mark.parametrize("ratio", [0.001, 0.5, 100])
def test_both_tails_keep_their_relative_accuracy(ratio):
    w = np.array([[-900 / ratio - 50, -12 / ratio - 4, 0.3, 4, 9, 60, 3e3, 1e10]])
    model, arguments = parse_model("exponential"), (w, np.array([ratio]), np.array([1.0]))
    below, above = model.log_tails(*arguments, model.cdf(*arguments))[:, 0]
    with mp.workdps(60):
        for at, *found in zip(map(mp.mpf, w[0]), below, above, strict=True):
            mixed = mp.exp(ratio * at + mp.mpf(ratio) ** 2 / 2) * mp.ncdf(-at - ratio)
            exact = [float(mp.log(mp.ncdf(at) + mixed)), float(mp.log(mp.ncdf(-at) - mixed))]
            assert found == pytest.approx(exact, abs=2e-7, rel=1e-9)


@pytest.mark.slow
def test_a_power_tail_keeps_its_relative_accuracy():
    model, w = parse_model("t(3)/halfnormal"), np.array([[-1e4, 40.0]])
    arguments = w, np.array([1.0]), np.array([np.nan])
    below, above = model.log_tails(*arguments, model.cdf(*arguments))[:, 0]
    u = stats.halfnorm()
    exact = (
        u.expect(lambda x: 1e12 * stats.t(3).cdf(x - 1e4)) / 1e12,
        u.expect(lambda x: stats.t(3).sf(40 + x)),
    )
    assert [below[0], above[1]] == pytest.approx(np.log(exact), abs=1e-5)


@pytest.mark.parametrize("null", INEFFICIENCIES)
@pytest.mark.parametrize(("name", "part"), [("cos", np.real), ("sin", np.imag)])
def test_chen_wang_is_the_contrast_over_its_influence_function(null, name, part):
    y, X = data()
    distribution, omega = INEFFICIENCIES[null], 0.7
    mean, variance, skewness = distribution.stats("mvs")
    u, weight = np.polynomial.legendre.leggauss(400)
    u, weight = 25 * (u + 1), 25 * weight * distribution.pdf(25 * (u + 1))

    def psi(m2, m3):
        """Return the null's CF at the scales that these moments imply, by quadrature."""
        s = np.cbrt(-m3 / (skewness * variance**1.5))
        noise = np.exp(-(omega**2) * (m2 - variance * s**2) / 2)
        return noise * weight @ np.exp(-1j * omega * s * (u - mean))

    e, h = least_squares_residuals(y, X), 1e-5
    m2, m3 = np.mean(e**2), np.mean(e**3)
    d = np.exp(1j * omega * e) - psi(m2, m3)
    x = d - 1j * omega * psi(m2, m3) * e
    x -= (psi(m2 + h, m3) - psi(m2 - h, m3)) / (2 * h) * (e**2 - m2)
    x -= (psi(m2, m3 + h) - psi(m2, m3 - h)) / (2 * h) * (e**3 - m3 - 3 * m2 * e)
    expected = len(e) * part(d).mean() ** 2 / np.mean(part(x) ** 2)
    assert statistic(f"chen_wang_{name}({omega})", null, y, X)[0] == pytest.approx(
        expected, rel=1e-6
    )


@given(st.floats(-10, 10), st.sampled_from([-3, 0.3, 50]), st.integers(0, 1000))
def test_the_unit_free_form_is_the_cosine_test_on_standardised_residuals(log_unit, scale, seed):
    y, X = data("lognormal(1)", scale, seed=seed)
    expected = statistic(
        "chen_wang_cos(1)", "exponential", y / least_squares_residuals(y, X).std(), X
    )[0]
    assert statistic("chen_wang", "exponential", np.exp(log_unit) * y, X)[0] == pytest.approx(
        expected, rel=1e-6
    )


def test_chen_wang_stays_finite_with_a_negative_variance_and_rejects_tiny_units():
    y, X = data("lognormal(1.5)", 100)
    assert 0 < statistic("chen_wang_cos(1)", "halfnormal", y, X)[0] <= len(y)
    with pytest.raises(sfgof.InputError, match="OMEGA is too small"):
        statistic("chen_wang_sin(1)", "halfnormal", 1e-9 * y, X)


@pytest.mark.parametrize("null", INEFFICIENCIES)
@pytest.mark.parametrize(("noise", "of_noise"), [("normal", 0), ("t(10)", 1)])
def test_skew_kurtosis_is_the_contrast_over_its_influence_function(null, noise, of_noise):
    y, X = data()
    skewness, kurtosis = INEFFICIENCIES[null].stats("sk")

    def contrast(e, p):
        m2, m3, m4 = (p @ e**power for power in (2, 3, 4))
        share = (abs(m3) / skewness) ** (2 / 3) / m2
        return m4 / m2**2 - 3 - of_noise * (1 - share) ** 2 - kurtosis * share**2

    value, influence = standardised(contrast, least_squares_residuals(y, X))
    found = statistic("skew_kurtosis", f"{noise}/{null}", y, X, estimator="moments")[0]
    assert found == pytest.approx(value / np.sqrt(np.mean(influence**2)), rel=1e-6)


def test_a_two_sided_test_has_equal_tails():
    ranks, once = np.arange(200.0), np.ones((200, 1), np.int8)
    for shift, percent in (0, 5), (3, 5), (-20, 12.5), (20, 12.5):
        assert TwoSidedWarp(ranks + shift, ranks).percent(0.05, once) == percent
    procedure = choose_procedure(parse_model("exponential"), tests=["ks", "skew_kurtosis"])
    assert bootstrap_test(procedure, np.column_stack([ranks, ranks]))[1].tolist() == [1, 0.01]


def test_lr_is_the_difference_between_two_maxima():
    y, X = data("halfnormal", 3)
    exact = [textbook.multistart_loglik(name, y, X) for name in ("halfnormal", "exponential")]
    assert statistic("lr(Half-Normal)", "exponential", y, X)[0] == pytest.approx(
        exact[0] - exact[1], abs=1e-6
    )


@pytest.mark.slow
@pytest.mark.parametrize("case", list(LR_LOGLIKS.itertuples()), ids=lambda case: case.model)
def test_lr_can_fit_a_model_that_cannot_be_a_null(case):
    y, _ = data(case.model, 3, 200)
    assert y.sum() == pytest.approx(case.sum_of_y, rel=1e-11), "see tools/reference_values.py"
    found, fits = statistic(f"lr({case.model})", "exponential", y, np.empty((200, 0)))
    assert found + fits.loglik[0] == pytest.approx(case.loglik, abs=1e-4)


def test_asymptotic_distributions_give_the_pvalues_and_hold_in_large_samples():
    procedure = choose_procedure(
        parse_model("halfnormal"),
        estimator="moments",
        tests=["chen_wang", "skew_kurtosis"],
        asymptotic=True,
    )
    found = simulate(procedure, Population(procedure.null, 2, 20_000, 0, 1), range(150), "none")
    squared, z = found["statistic"].T
    np.testing.assert_allclose(
        found["pvalue"].T, [stats.chi2(1).sf(squared), stats.chi2(1).sf(z**2)]
    )
    assert stats.kstest(found["pvalue"], "uniform").pvalue.min() > 0.01


def test_omnibus_adds_anderson_darlings_minus_log_p_to_the_combined_statistic():
    draws = np.random.default_rng(0).exponential(size=(200, 8))
    of_cf, of_ad = (
        cf_combined.statistic(draws[:, at], None) for at in ([0, 1, 2, 3, 4, 5, 7], [6] * 6 + [7])
    )
    np.testing.assert_allclose(omnibus.statistic(draws, None), of_cf + of_ad)


@pytest.mark.parametrize(
    ("null", "test", "options", "message"),
    [
        ("exponential", "pearson", {}, r"as pearson\(CELLS\)"),
        ("exponential", "pearson(2.5)", {}, "whole number"),
        ("exponential", "ks(2)", {}, "as ks"),
        ("exponential", "lr", {}, r"as lr\(MODEL\)"),
        ("exponential", "lr(gamma(1))", {}, "nothing to compare"),
        ("exponential", "lr(stable(1.5)/exponential)", {}, "no density"),
        ("exponential", "lr(halfnormal)", {"estimator": "moments"}, "maximises the likelihood"),
        ("exponential", "ad", {"asymptotic": True}, "no limit law.*Available tests: chen_wang_cos"),
        ("gamma", "chen_wang", {}, "known shape"),
        ("t(8)/exponential", "skew_kurtosis", {}, "eight moments"),
    ],
)
def test_a_test_outside_its_theory_is_rejected(null, test, options, message):
    with pytest.raises(sfgof.InputError, match=message):
        choose_procedure(parse_model(null), tests=[test], **options)
