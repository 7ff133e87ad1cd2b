import numpy as np
import pytest
import textbook
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import sfgof
from sfgof.analysis.cf_curves import cf_curves
from sfgof.core.bootstrap import apply_tests, fit_null
from sfgof.extensions.combinations import choose_procedure
from sfgof.extensions.models import parse_model
from sfgof.numerics.regression import Regressors

WIDE_LAMBDAS = [0.1, 0.5, 2, 5, 20]
seeds = st.integers(0, 10**6)


def draw(truth, scale, n, seed=0):
    return textbook.draw(parse_model(truth), np.random.default_rng(seed), n, scale)


def run(null, y, **settings):
    procedure = choose_procedure(parse_model(null), **settings)
    sample = fit_null(procedure, y[None], Regressors.none(len(y)), str)
    return sample.fits, apply_tests(procedure, sample).statistics[0]


@given(
    st.sampled_from([1, 2]),
    st.sampled_from(["exponential", "halfnormal", "stable(0.5)/gamma(2)"]),
    st.sampled_from([0.01, 1, 10]),
    st.integers(5, 14),
    seeds,
)
def test_cf_is_the_papers_double_sum(shape, truth, scale, n, seed):
    fits, values = run(f"gamma({shape})", draw(truth, scale, n, seed), lambdas=WIDE_LAMBDAS)
    residuals = fits.residuals[0] / fits.scale
    exact = [textbook.double_sum(residuals, lam, shape) for lam in WIDE_LAMBDAS]
    np.testing.assert_allclose(values[:5], exact, rtol=1e-9)


@given(
    st.lists(st.floats(-1e9, 1e9) | st.floats(-3, 3), min_size=1, max_size=6), st.integers(1, 60)
)
def test_cf_holds_for_any_numbers_and_any_ties(numbers, copies):
    exact = [copies * textbook.double_sum(numbers, lam, 1) for lam in (0.5, 4)]
    np.testing.assert_allclose(sfgof.cf_statistic(numbers * copies, [0.5, 4]), exact, rtol=1e-9)


@pytest.mark.parametrize("shape", [0.2, 1, 2, 3, 7.5, 20, 50])
@pytest.mark.parametrize(("scale", "n"), [(1, 60), (4, 700)])
def test_cf_is_the_integral_that_defines_it(shape, scale, n):
    name = f"gamma({shape})"
    lambdas = WIDE_LAMBDAS[(n > 100) + 2 * (shape > 3) :]
    fits, values = run(name, draw(name, scale, n), lambdas=lambdas, tests=["cf"])
    residuals = fits.residuals[0] / fits.scale
    exact = [textbook.tailored_integral(residuals, lam, shape) for lam in lambdas]
    np.testing.assert_allclose(values, exact, rtol=1e-9)


@pytest.mark.parametrize(
    ("truth", "scale", "n"), [("exponential", 3, 30_000), ("gamma(2)", -1, 1500)]
)
def test_cf_stays_exact_for_large_and_widely_dispersed_samples(truth, scale, n):
    fits, values = run("exponential", draw(truth, scale, n), lambdas=[5, 20], tests=["cf"])
    exact = [textbook.tailored_integral(fits.residuals[0] / fits.scale, lam, 1) for lam in (5, 20)]
    np.testing.assert_allclose(values, exact, rtol=1e-9)


NOISE_CFS = {
    "normal": lambda t: np.exp(-t * t / 2),
    "t(3)": lambda t: (1 + np.sqrt(3) * t) * np.exp(-np.sqrt(3) * t),
    "stable(0.8)": lambda t: np.exp(-(t**0.8) / 2),
}
INEFFICIENCY_CFS = {
    "halfnormal": (
        1 - 2 / np.pi,
        lambda t: np.exp(-t * t / 2) + 2j / np.sqrt(np.pi) * special.dawsn(t / np.sqrt(2)),
    ),
    **{
        f"truncnormal({m})": (
            stats.truncnorm(-m, np.inf).var(),
            lambda t, m=m: special.wofz((t - 1j * m) / np.sqrt(2)) / special.erfcx(-m / np.sqrt(2)),
        )
        for m in (-10, 3)
    },
    "gamma(0.2)": (0.2, lambda t: (1 - 1j * t) ** -0.2),
    "gamma(20)": (20, lambda t: (1 - 1j * t) ** -20),
}


@pytest.mark.parametrize("noise", NOISE_CFS)
@pytest.mark.parametrize("inefficiency", INEFFICIENCY_CFS)
@pytest.mark.parametrize("scale", [0.3, 5])
def test_cf_general_is_the_integral_that_defines_it(noise, inefficiency, scale):
    name, lambdas = f"{noise}/{inefficiency}", WIDE_LAMBDAS[1:]
    y = draw(f"t(4)/{inefficiency}", scale, 250)
    estimator = "ml" if noise == "normal" else "cf"
    fits, values = run(name, y, estimator=estimator, tests=["cf_general"], lambdas=lambdas)
    variance, cf = INEFFICIENCY_CFS[inefficiency]
    unit = np.sqrt(fits.sigma_v**2 + variance * fits.scale**2)

    def squared(t, ecf):
        return (
            abs(ecf - NOISE_CFS[noise](t * fits.sigma_v / unit) * cf(-t * fits.scale / unit)) ** 2
        )

    exact = [
        textbook.weighted_integral(squared, fits.residuals[0] / unit, lam, 60 / lam)
        for lam in lambdas
    ]
    np.testing.assert_allclose(values, exact, rtol=1e-9)


@pytest.mark.parametrize("null", ["exponential", "halfnormal"])
def test_ks_and_cvm_are_scipys(null):
    fits, (ks, cvm) = run(null, draw("gamma(2)", 2, 200), tests=["ks", "cvm"])
    sigma_v, scale, mirrored = fits.sigma_v[0], fits.scale[0], -fits.residuals[0]
    distribution = stats.exponnorm(scale / sigma_v, scale=sigma_v)
    if null == "halfnormal":
        distribution = stats.skewnorm(scale / sigma_v, scale=np.hypot(scale, sigma_v))
    assert ks == pytest.approx(stats.kstest(mirrored, distribution.cdf).statistic, rel=1e-8)
    assert cvm == pytest.approx(
        stats.cramervonmises(mirrored, distribution.cdf).statistic, rel=1e-8
    )


@given(
    st.sampled_from(["exponential", "gamma(2)", "halfnormal"]),
    st.floats(-1e3, 1e3),
    st.floats(-18, 18),
    st.sampled_from([0.5, 3, 10]),
    seeds,
)
def test_statistics_do_not_change_with_shift_or_scale(null, shift, log_unit, scale, seed):
    y = draw(null, scale, 80, seed)
    moved = np.exp(log_unit) * (y + shift)
    np.testing.assert_allclose(run(null, moved)[1], run(null, y)[1], rtol=1e-6)


@pytest.mark.parametrize(
    "alias",
    [
        "gamma(1)",
        "stable(2)/exponential",
        pytest.param("t(1e9)/exponential", marks=pytest.mark.slow),
    ],
)
def test_other_spellings_of_the_exponential_null_give_its_statistics(alias):
    y, tests = draw("exponential", 3, 200), ["cf", "cf_general", "ks", "cvm"]
    np.testing.assert_allclose(
        run(alias, y, tests=tests)[1], run("exponential", y, tests=tests)[1], rtol=1e-5
    )


def test_cf_has_the_known_limit_for_large_lambda():
    e, lam = np.random.default_rng(0).uniform(-3, 2, 40), 1e5
    assert lam**3 * sfgof.cf_statistic(e, lam)[0] / 4 == pytest.approx(40 * (e.mean() + 1) ** 2)


def test_under_an_exact_fit_the_limit_is_a_third_moment_test():
    fits, (value,) = run("exponential", draw("halfnormal", 5, 200), lambdas=[300], tests=["cf"])
    e = fits.residuals[0] / fits.scale
    limit = 360 * 200 * (np.mean(e**3) / 3 + np.mean(e**2)) ** 2
    assert 300.0**7 * value == pytest.approx(limit, rel=0.01)


def test_t_over_n_tends_to_the_integral_of_proposition_1():
    def squared_contrast(t):  # of v - u, where u is gamma(2) and the test expects shape 1
        return (np.exp(-t * t / 2) / (1 + 1j * t)).imag ** 2 * np.exp(-t)

    n, limit = 400_000, 2 * integrate.quad(squared_contrast, 0, np.inf)[0]
    assert sfgof.cf_statistic(draw("gamma(2)", 1, n), 1)[0] / n == pytest.approx(limit, rel=0.02)
    assert sfgof.cf_statistic(draw("exponential", 1, n), 1)[0] / n < limit / 1000


def test_the_plotted_curve_is_the_contrast():
    y = draw("halfnormal", 4, 2000)[None]
    sample = fit_null(choose_procedure(parse_model("gamma(2)")), y, Regressors.none(2000), str)
    fits, t = sample.fits, 0.05 * np.arange(81)
    ecf = np.exp(1j * np.outer(t, fits.residuals[0] / fits.scale)).mean(axis=1)
    found = cf_curves(sample)[0, 0]
    np.testing.assert_allclose(found, (1 - t * t) * ecf.imag + 2 * t * ecf.real, atol=1e-9)


@pytest.mark.parametrize("bad", [[], [1, np.nan], [[1, 2]], ["a"]])
def test_unusable_residuals_are_rejected(bad):
    with pytest.raises(sfgof.InputError, match="finite numbers"):
        sfgof.cf_statistic(bad, 1)
