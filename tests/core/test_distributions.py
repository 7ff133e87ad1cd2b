import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, special, stats

from sfgof.core import distributions, scipy_distributions
from sfgof.numerics.special import faddeeva

WITH_DENSITY = [
    (distributions.Normal(), stats.norm()),
    (distributions.StudentT(2.5), stats.t(2.5)),
    (distributions.StudentT(80), stats.t(80)),
    (distributions.Exponential(), stats.expon()),
    (distributions.Gamma(0.5), stats.gamma(0.5)),
    (distributions.Gamma(3), stats.gamma(3)),
    (distributions.HalfNormal(), stats.halfnorm()),
    (distributions.TruncatedNormal(1), stats.truncnorm(-1, np.inf, loc=1)),
    (distributions.TruncatedNormal(-4), stats.truncnorm(4, np.inf, loc=-4)),
]
DRAWN_ONLY = [
    (distributions.Stable(2), stats.norm()),
    (distributions.Stable(1), stats.cauchy(scale=0.5)),
    (distributions.TruncatedNormal(-20), stats.truncnorm(20, np.inf, loc=-20)),
    (scipy_distributions.LogNormal(0.7), stats.lognorm(0.7)),
    (scipy_distributions.Weibull(1.5), stats.weibull_min(1.5)),
]


def name(value):
    return value.name if isinstance(value, distributions.Distribution) else ""


@pytest.mark.parametrize(("distribution", "peer"), WITH_DENSITY + DRAWN_ONLY, ids=name)
def test_draws_follow_scipys_distribution(distribution, peer):
    assert (
        stats.kstest(distribution.draw(np.random.default_rng(1), 50_000), peer.cdf).pvalue > 0.001
    )


@pytest.mark.parametrize(("distribution", "peer"), WITH_DENSITY, ids=name)
def test_density_cf_and_moments_are_scipys(distribution, peer):
    x = np.array([0.01, 0.7, 3, 25])
    np.testing.assert_allclose(distribution.logpdf(x), peer.logpdf(x), rtol=1e-12)
    for t in (0.3, 2.0):
        parts = [
            peer.expect(lambda x, f=f, t=t: f(t * x), ub=1)
            + integrate.quad(peer.pdf, 1, np.inf, weight=f.__name__, wvar=t)[0]
            if isinstance(distribution, distributions.Inefficiency)
            else 2 * integrate.quad(peer.pdf, 0, np.inf, weight="cos", wvar=t)[0] * (f is np.cos)
            for f in (np.cos, np.sin)
        ]
        assert distribution.cf(np.array([t]))[0] == pytest.approx(complex(*parts), abs=1e-7)
    mean, variance, skewness, kurtosis = peer.stats("mvsk")
    if isinstance(distribution, distributions.Noise):
        assert distribution.variance == pytest.approx(variance)
    else:
        exact = mean, variance, skewness * variance**1.5, kurtosis * variance**2
        assert distribution.cumulants == pytest.approx(exact)
        t = np.array([0.7 - 1e-5, 0.7, 0.7 + 1e-5])
        assert distribution.cf_derivative(t)[1] == pytest.approx(
            np.gradient(distribution.cf(t), t)[1]
        )


@pytest.mark.parametrize("index", [0.5, 1.5, 1.9])
def test_stable_draws_have_the_stated_cf(index):
    distribution, t = distributions.Stable(index), np.array([0.2, 1, 2.5])
    ecf = np.exp(1j * np.outer(t, distribution.draw(np.random.default_rng(2), 200_000))).mean(
        axis=1
    )
    np.testing.assert_allclose(ecf, np.exp(-(t**index) / 2), atol=0.008)
    np.testing.assert_allclose(distribution.cf(t), np.exp(-(t**index) / 2))


@pytest.mark.parametrize("df", [1, 5, 50, 51, 400])
def test_student_cf_holds_off_the_real_axis(df):
    t = np.array([1e-14, 1e-3, 0.5, 2, 5, 9, 1e4]) * np.exp(1j * np.pi / 8)
    x = [mp.sqrt(df) * mp.mpc(value) for value in t]
    exact = [complex(2 * (v / 2) ** (df / 2) * mp.besselk(df / 2, v) / mp.gamma(df / 2)) for v in x]
    np.testing.assert_allclose(distributions.StudentT(df).cf(t), exact, atol=1e-13, rtol=0)


def test_faddeeva_is_scipys():
    radii = np.geomspace(1e-6, 1e5, 300)
    z = np.outer([1, -1], np.outer(np.exp([0, 1j * np.pi / 8]), radii)).ravel()
    np.testing.assert_allclose(faddeeva(z), special.wofz(z), rtol=1e-13)
