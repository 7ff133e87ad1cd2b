"""The tables of SciPy's distributions. `tools/reference_scipy_nulls.py` writes the CSV files."""

from pathlib import Path

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
import textbook
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from scipy_models import INEFFICIENCIES, as_argument, peers

from sfgof import InputError
from sfgof.extensions.models import parse_model
from sfgof.numerics.cf_integral import Difference, weighted_integral
from sfgof.numerics.cf_on_axis import integral_on_axis
from sfgof.numerics.density import fill_terms
from sfgof.numerics.fourier import NODES, WEIGHTS, projected_waves

DENSITIES = pd.read_csv(Path(__file__).with_name("reference_scipy_densities.csv"))
CFS = pd.read_csv(Path(__file__).with_name("reference_scipy_cfs.csv"))
QUICK = {"normal/rayleigh", "normal/uniform", "laplace/exponential"}
MODELS = [
    pytest.param(name, marks=() if name in QUICK else pytest.mark.slow)
    for name in DENSITIES["model"].unique()
]
NO_SHAPE = np.array([np.nan])


def inefficiency(source):
    return parse_model(source).inefficiency


@pytest.mark.parametrize("name", MODELS)
def test_the_density_and_both_tails_are_mpmaths(name):
    model = parse_model(as_argument(name), null=True)
    for ratio, rows in DENSITIES[DENSITIES["model"] == name].groupby("ratio"):
        w, at = np.array([rows["w"]]), (np.array([ratio]), NO_SHAPE)
        exact = model.exact_logpdf(w[0], ratio, np.nan)
        np.testing.assert_allclose(exact, rows["density"], rtol=0, atol=1e-7)
        np.testing.assert_allclose(model.logpdf(w, *at)[0], rows["density"], rtol=0, atol=1e-5)
        z = model.cdf(w, *at)
        np.testing.assert_allclose(z[0], np.exp(rows["below"]), rtol=0, atol=2e-7)
        tails = model.log_tails(w, *at, z)[:, 0]
        np.testing.assert_allclose(tails, rows[["below", "above"]].T, rtol=0, atol=1e-4)


@pytest.mark.parametrize("name", INEFFICIENCIES)
def test_the_cf_is_mpmaths(name):
    rows, u = CFS[CFS["inefficiency"] == name], inefficiency(INEFFICIENCIES[name])
    t, exact = rows["t"].to_numpy(), (rows["real"] + 1j * rows["imag"]).to_numpy()
    np.testing.assert_allclose(u.cf(t), exact, rtol=0, atol=1e-9)
    np.testing.assert_allclose(u.cf(-t), exact.conj(), rtol=0, atol=1e-9)


def test_the_noises_cfs_and_a_derivative_are_their_closed_forms():
    t = np.geomspace(1e-6, 50, 200)
    exact = {
        "logistic": np.pi * t / np.sinh(np.pi * t),
        "laplace": 1 / (1 + t * t),
        stats.cauchy(): np.exp(-t),
        stats.uniform(-1, 2): np.sin(t) / t,
    }
    for noise, values in exact.items():
        np.testing.assert_allclose(parse_model((noise, "uniform")).noise.cf(t), values, atol=1e-10)
    t = np.append(t, -t)
    derivative = 1j * np.exp(1j * t) * (2 - 1j * t) / (1 - 1j * t) ** 2
    np.testing.assert_allclose(inefficiency(stats.expon(1)).cf_derivative(t), derivative, atol=1e-8)


@given(st.sampled_from(["gamma", "weibull_min", "lognorm", "chi", "fisk"]), st.floats(0.3, 5))
def test_a_table_has_scipys_density_quantiles_and_variance(family, shape):
    peer = getattr(stats, family)(shape)
    u, z = inefficiency(peer), np.linspace(-4, 4, 9)
    x = peer.ppf(special.ndtr(z))
    np.testing.assert_allclose(u.logpdf(x), peer.logpdf(x), atol=1e-9)
    np.testing.assert_allclose(peer.cdf(u.from_normal(z)), special.ndtr(z), atol=1e-7)
    assert u.tail_index == pytest.approx(shape if family == "fisk" else np.inf, abs=1e-6)
    assert u.cumulants[1] == pytest.approx(peer.var() if u.tail_index > 2 else np.inf, rel=1e-5)


@pytest.mark.parametrize("peer", [stats.rayleigh(), stats.beta(5, 2), stats.lomax(4.1)])
def test_the_cumulants_are_scipys(peer):
    mean, variance, skewness, kurtosis = peer.stats("mvsk")
    exact = mean, variance, skewness * variance**1.5, kurtosis * variance**2
    assert inefficiency(peer).cumulants == pytest.approx(exact, rel=1e-8)


def test_a_density_is_continued_where_scipys_underflows():
    assert stats.laplace.logpdf(5000) == -np.inf
    found = parse_model("laplace/exponential").noise.logpdf(np.array([-5000.0, 1e7]))
    np.testing.assert_allclose(found, np.array([-5000, -1e7]) - np.log(2), rtol=1e-9)


def test_a_power_tail_is_kept_where_scipys_density_runs_out_of_digits():
    assert inefficiency(stats.ncf(5, 3, 1)).tail_index == pytest.approx(1.5, abs=1e-5)
    peer = stats.ncf(5, 6, 1)
    assert inefficiency(peer).cumulants[1] == pytest.approx(peer.var(), rel=1e-6)


@pytest.mark.parametrize(
    ("peer", "kinks"),
    [(stats.triang(0.5), [0.5]), (stats.trapezoid(0.2, 0.8), [0.2, 0.8]), (stats.chi(3), [])],
)
def test_kinks_are_found(peer, kinks):
    table = inefficiency(peer).table
    np.testing.assert_allclose(table.support.to_x(table.kinks), kinks, atol=1e-6)


@pytest.mark.parametrize("name", ["normal/uniform", "laplace/exponential"])
@pytest.mark.parametrize("rho", [-3.01, 0.22, 2.03])
def test_derivatives_are_those_of_the_log_density(name, rho):
    noise, u = peers(name)
    table, p, h = parse_model(name).density(), np.linspace(0.001, 0.999, 30), 1e-6

    def terms(w, rho):
        out = np.empty((6, len(w)))
        fill_terms(table, w, rho, out)
        return out

    w = noise.ppf(p) - u.isf(p) * np.exp(-rho)
    by_w = (terms(w + h, rho) - terms(w - h, rho)) / (2 * h)
    by_rho = (terms(w, rho + h) - terms(w, rho - h)) / (2 * h)
    expected = [by_w[0], by_w[1], by_rho[0], by_rho[1], by_rho[3]]
    np.testing.assert_allclose(terms(w, rho)[1:], expected, atol=1e-6, rtol=1e-6)


@pytest.mark.slow
def test_a_table_that_cannot_reach_its_accuracy_says_so():
    with pytest.raises(InputError, match=r"scipy.levy cannot be used.* errs by .* cf_general"):
        parse_model(stats.levy()).density()


@given(st.floats(-40, 40) | st.floats(-1e6, 1e6), st.integers(0, 15))
def test_filons_rule_is_exact_for_a_power_at_any_frequency(phase, power):
    exact = mp.hyp1f1(power + 1, power + 2, 1j * phase) / (power + 1)
    found = projected_waves(np.array([phase]))[0] * NODES**power @ WEIGHTS
    assert found == pytest.approx(complex(exact), abs=1e-8 if power > 8 else 1e-11)


@given(
    st.integers(0, 10**6),
    st.lists(st.floats(-1e9, 1e9) | st.floats(-40, 40), max_size=4),
    st.sampled_from([(0.5, 5), (0.1, 1), (20,)]),
    st.booleans(),
)
def test_the_real_axis_gives_what_the_ray_does_whatever_the_outliers(seed, far, lambdas, heavy):
    model = parse_model("t(1)/exponential" if heavy else "gamma(2)")
    e = np.sort(np.append(textbook.draw(model, np.random.default_rng(seed), 40, 1) / 2, far))[None]
    contrast = Difference(
        lambda t, _: model.noise.cf(t / 2)[None],
        lambda t, _: model.inefficiency.cf(t / 2)[None],
        smooth=not heavy,
    )
    found = integral_on_axis(e, np.array([-0.5]), contrast, np.array(lambdas, float))
    np.testing.assert_allclose(found, weighted_integral(e, contrast, np.array(lambdas)), rtol=1e-7)
