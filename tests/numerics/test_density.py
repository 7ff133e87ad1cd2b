"""Densities and distribution functions. `tools/reference_values.py` writes the CSV files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import textbook
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sfgof.extensions.models import parse_model
from sfgof.numerics import convolution, density
from sfgof.numerics.density import fill_terms
from sfgof.numerics.distribution_function import cdf_by_integration

CASE = ("name", "ratio", "w", "exact")
log_ratios = st.floats(np.log(0.001), np.log(1000))


def distribution(name, w, ratio):
    return parse_model(name).cdf(np.array([w], float), np.array([ratio]), np.array([np.nan]))[0]


def log_density(model, w, ratio, shape=np.nan):
    return model.exact_logpdf(w, ratio, shape)


def convolve(model, w, ratio):
    return convolution.convolve(model.tables(np.nan), w, ratio)


def sample(name, ratio, n=300):
    return np.sort(textbook.draw(parse_model(name), np.random.default_rng(3), n, 1 / ratio))


def stored_cases(file):
    """Return the model, the ratio, the points w and the reference values of each case."""
    table = pd.read_csv(Path(__file__).with_name(file))
    return [
        pytest.param(
            name, ratio, np.array(rows["w"]), np.array(rows["value"]), id=f"{name}-{ratio}"
        )
        for (name, ratio), rows in table.groupby(["model", "ratio"], sort=False)
    ]


@pytest.mark.parametrize(CASE, stored_cases("reference_log_densities.csv"))
def test_log_density_is_mpmaths_in_both_tails_and_on_both_bounds(name, ratio, w, exact):
    model = parse_model(name)
    np.testing.assert_allclose(convolve(model, w, ratio), exact, rtol=0, atol=1e-7)
    if model.noise.is_normal:
        np.testing.assert_allclose(log_density(model, w, ratio), exact, rtol=0, atol=1e-9)


@given(log_ratios, st.sampled_from(["exponential", "gamma(2)", "halfnormal"]))
def test_tabulated_density_is_the_closed_form(rho, name):
    w = sample(name, np.exp(rho), 50)
    exact = textbook.log_density(name, w, 1, np.exp(-rho))
    np.testing.assert_allclose(
        log_density(parse_model(name), w, np.exp(rho)), exact, atol=1e-5 if rho > 3 else 1e-8
    )


@pytest.mark.parametrize("ratio", [0.01, 1, 20])
def test_exponential_and_halfnormal_are_scipys(ratio):
    w = sample("exponential", ratio)
    peer = stats.exponnorm(1 / ratio)
    found = log_density(parse_model("exponential"), w, ratio)
    np.testing.assert_allclose(found, peer.logpdf(-w), atol=1e-11)
    np.testing.assert_allclose(distribution("exponential", w, ratio), peer.sf(-w), atol=1e-12)
    peer = stats.skewnorm(-1 / ratio, scale=np.hypot(1, 1 / ratio))
    np.testing.assert_allclose(distribution("halfnormal", w, ratio), peer.cdf(w), atol=1e-9)


@pytest.mark.parametrize(CASE, stored_cases("reference_mpmath_cdfs.csv"))
def test_distribution_function_is_mpmaths_far_into_both_tails(name, ratio, w, exact):
    assert distribution(name, w, ratio) == pytest.approx(exact, rel=1e-10, abs=0)


@given(log_ratios, st.sampled_from([1, 2, 4]))
def test_integrating_the_density_gives_the_closed_distribution_function(rho, shape):
    name = f"gamma({shape})"
    w = sample(name, np.exp(rho), 20)
    found = cdf_by_integration(parse_model(name).density(), w[None], np.array([rho]))[0]
    np.testing.assert_allclose(found, distribution(name, w, np.exp(rho)), atol=1e-9)


@pytest.mark.parametrize(CASE, stored_cases("reference_scipy_cdfs.csv"))
def test_a_distribution_function_without_a_closed_form_is_scipys(name, ratio, w, exact):
    assert distribution(name, w, ratio) == pytest.approx(exact, abs=2e-7)


@pytest.mark.parametrize("name", ["t(5)/exponential", "t(1)/halfnormal"])
def test_the_fits_table_is_close_to_the_quadrature(name):
    model = parse_model(name)
    for ratio in (0.001, 0.013, 0.3, 4, 1000):
        w = sample(name, ratio, 2000)
        table = density.log_density(model.density(), w[None], np.log([ratio]))[0]
        error = np.abs(table - log_density(model, w, ratio))
        assert error.max() < 1e-4
        assert error.mean() < 1e-7


@given(st.floats(0.2, 20), log_ratios)
def test_an_estimated_shape_has_the_density_of_that_fixed_shape(shape, rho):
    fixed, ratio = parse_model(f"gamma({shape})"), np.exp(rho)
    w = np.array([-30 / ratio, -shape / ratio, -1, 0, 4])
    found = log_density(parse_model("gamma"), w, ratio, shape)
    np.testing.assert_allclose(found, convolve(fixed, w, ratio), atol=1e-7, rtol=1e-12)


@pytest.mark.parametrize(
    "name",
    [
        "gamma(2)",
        "gamma(0.5)",
        "halfnormal",
        "truncnormal(-3)",
        "truncnormal(2)",
        "t(5)/exponential",
    ],
)
@pytest.mark.parametrize("rho", [-3.0, 0.2, 2.0])
def test_derivatives_are_those_of_the_log_density(name, rho):
    table, w, h = parse_model(name).density(), sample(name, np.exp(rho), 40), 1e-5

    def terms(w, rho):
        out = np.empty((6, len(w)))
        fill_terms(table, w, rho, out)
        return out

    by_w = (terms(w + h, rho) - terms(w - h, rho)) / (2 * h)
    by_rho = (terms(w, rho + h) - terms(w, rho - h)) / (2 * h)
    expected = [by_w[0], by_w[1], by_rho[0], by_rho[1], by_rho[3]]
    np.testing.assert_allclose(terms(w, rho)[1:], expected, atol=1e-7, rtol=1e-6)


@given(st.floats(-20, 5), log_ratios)
def test_the_truncated_normals_closed_form_is_its_convolution(mean, rho):
    name, ratio = f"truncnormal({mean})", np.exp(rho)
    w = np.append(sample(name, ratio, 20), [-9 / ratio, 8])
    model = parse_model(name)
    np.testing.assert_allclose(log_density(model, w, ratio), convolve(model, w, ratio), atol=1e-7)
