from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import textbook
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import sfgof
from sfgof.extensions.models import parse_model
from sfgof.numerics.general_density import by_convolution
from sfgof.numerics.likelihood import maximize
from sfgof.numerics.regression import Regressors, least_squares
from studies import quasi_newton

pytestmark = pytest.mark.filterwarnings("ignore::sfgof.FrontierWarning")
CLASSICAL = ["exponential", "gamma(2)", "halfnormal"]
MULTISTART = pd.read_csv(Path(__file__).with_name("reference_multistart_logliks.csv"))
seeds = st.integers(0, 10**6)


def data(truth, scale, n, regressors=0, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, regressors))
    return 1 + X.sum(axis=1) / 2 + textbook.draw(parse_model(truth), rng, n, scale), X


@pytest.mark.parametrize("case", list(MULTISTART.itertuples()), ids=lambda case: case.Index)
def test_no_multistart_search_finds_a_higher_likelihood(case):
    model = case.model
    y, X = data(case.truth, case.scale, case.n, case.regressors, case.seed)
    assert y.sum() == pytest.approx(case.sum_of_y, rel=1e-11), "see tools/reference_values.py"
    fit = sfgof.fit(y, X, model=model)
    residuals = y - fit.coefficients[0] - X @ fit.coefficients[1:]
    np.testing.assert_allclose(fit.residuals, residuals, atol=1e-9)
    loglik = textbook.log_density(model, residuals, fit.sigma_v, fit.scale).sum()
    assert fit.loglik == pytest.approx(loglik, abs=1e-5)
    assert fit.loglik > case.loglik - 1e-5


def test_the_bound_is_found_where_it_beats_an_interior_maximum():
    fits = [
        (y, X, sfgof.fit(y)) for y, X in (data("exponential", 10, 100, seed=s) for s in range(40))
    ]
    hard = [(y, X, fit) for y, X, fit in fits if fit.interior_peak]
    assert len(hard) >= 2
    for y, X, fit in hard:
        assert fit.boundary == "no_noise"
        assert fit.sigma_v / fit.scale == pytest.approx(0.001)
        assert fit.loglik > fit.interior_peak.loglik
        assert fit.loglik > textbook.multistart_loglik("exponential", y, X) - 1e-6


@given(st.sampled_from([1, 2, 3.5]), st.sampled_from([1, 4]), seeds)
def test_mean_standardised_residual_is_minus_the_shape_at_an_interior_maximum(shape, scale, seed):
    fit = sfgof.fit(*data(f"gamma({shape})", scale, 200, 1, seed), model=f"gamma({shape})")
    if fit.boundary is None:
        assert fit.residuals.mean() / fit.scale == pytest.approx(-shape, abs=1e-7)
    else:
        assert fit.sigma_v / fit.scale in (pytest.approx(0.001), pytest.approx(100))


@pytest.mark.parametrize("max_ratio", [4, 100, 1000])
@pytest.mark.parametrize("estimator", ["ml", "moments", "cf"])
def test_wrong_skew_ends_on_the_upper_bound(estimator, max_ratio):
    fit = sfgof.fit(-data("exponential", 2, 300)[0], estimator=estimator, max_ratio=max_ratio)
    assert fit.boundary == "no_inefficiency"
    assert fit.sigma_v / fit.scale == pytest.approx(max_ratio)


@given(st.sampled_from([*CLASSICAL, "gamma"]), st.sampled_from([0.5, 8]), seeds)
def test_two_step_is_maximum_likelihood_on_least_squares_residuals(model, scale, seed):
    y, X = data("exponential", scale, 60, 3, seed)
    slopes = np.linalg.lstsq(np.column_stack([np.ones(60), X]), y)[0][1:]
    fit, second = (
        sfgof.fit(y, X, model=model, estimator="two_step"),
        sfgof.fit(y - X @ slopes, model=model),
    )
    assert fit.coefficients == pytest.approx([*second.coefficients, *slopes], abs=1e-4)
    assert (fit.loglik, fit.boundary) == (pytest.approx(second.loglik), second.boundary)
    np.testing.assert_allclose(fit.residuals, y - fit.coefficients[0] - X @ slopes, atol=1e-9)


@pytest.mark.parametrize("model", ["halfnormal", "t(5)/exponential"])
def test_without_regressors_two_step_is_maximum_likelihood(model):
    y, _ = data("exponential", 3, 100)
    one, *others = (sfgof.fit(y, model=model, estimator=e) for e in ("ml", "two_step", "penalised"))
    np.testing.assert_array_equal([other.residuals for other in others], [one.residuals] * 2)


@pytest.mark.parametrize("seed", range(4))
def test_penalised_slopes_maximise_the_penalised_likelihood(seed):
    y, X = data("exponential", 6, 60, 3, seed)

    def loss(x):
        sigma_v, scale = np.exp(x[:2])
        loglik = textbook.log_density("exponential", y - x[2] - X @ x[3:], sigma_v, scale).sum()
        return -loglik - 3 * np.log(sigma_v / (sigma_v + scale))

    slopes = optimize.minimize(loss, [1, 1.5, 1, 0.5, 0.5, 0.5], tol=1e-9).x[3:]
    fit, second = sfgof.fit(y, X, estimator="penalised"), sfgof.fit(y - X @ slopes)
    assert fit.coefficients == pytest.approx([*second.coefficients, *slopes], abs=1e-4)
    np.testing.assert_allclose(fit.residuals, second.residuals, atol=1e-3)
    np.testing.assert_allclose(
        fit.residuals, y - fit.coefficients[0] - X @ fit.coefficients[1:], atol=1e-9
    )


def test_an_estimated_mean_beats_every_fixed_one_and_its_ridge_is_explained():
    y, _ = data("truncnormal(0.5)", 6, 1000)
    fit = sfgof.fit(y, model="truncnormal")
    for mean in (-10, -2, fit.shape - 0.01, fit.shape + 0.01, 3):
        assert fit.loglik > sfgof.fit(y, model=f"truncnormal({mean})").loglik
    ridge = sfgof.fit(data("gamma(0.6)", 6, 1000)[0], model="truncnormal")
    assert (ridge.shape, ridge.shape_on_bound) == (-10, True)
    assert "towards the exponential distribution" in ridge.notes[-1]


def test_moments_are_corrected_least_squares():
    y, X = data("halfnormal", 3, 400, 2)
    ols = np.linalg.lstsq(np.column_stack([np.ones(400), X]), y)[0]
    residuals = y - ols[0] - X @ ols[1:]
    sigma_u = np.cbrt(stats.moment(residuals, 3) / (np.sqrt(2 / np.pi) * (1 - 4 / np.pi)))
    fit = sfgof.fit(y, X, model="halfnormal", estimator="moments")
    assert fit.scale == pytest.approx(sigma_u)
    assert fit.sigma_v**2 == pytest.approx(residuals.var() - (1 - 2 / np.pi) * sigma_u**2)
    assert fit.coefficients == pytest.approx([ols[0] + np.sqrt(2 / np.pi) * sigma_u, *ols[1:]])


def test_too_much_skew_for_the_moments_ends_on_the_lower_bound():
    y, _ = data("lognormal(1)", 10, 300)
    fit = sfgof.fit(y, estimator="moments")
    assert fit.boundary == "no_noise"
    assert fit.scale**2 + fit.sigma_v**2 == pytest.approx(y.var())


@pytest.mark.parametrize("seed", range(4))
def test_cf_estimator_minimises_its_distance(seed):
    y, _ = data("stable(1.5)/exponential", 3, 200, seed=seed)

    def cf(t, intercept, sigma_v, scale):
        return np.exp(1j * t * intercept - abs(sigma_v * t) ** 1.5 / 2) / (1 + 1j * t * scale)

    distance = textbook.cf_distance(y, cf)
    fit = sfgof.fit(y, model="stable(1.5)/exponential", estimator="cf")
    peer = optimize.minimize(distance, [1, 1, 3], method="Nelder-Mead", tol=1e-12)
    assert fit.loglik is None
    assert [fit.coefficients[0], fit.sigma_v, fit.scale] == pytest.approx(peer.x, abs=1e-4)


@pytest.mark.parametrize(
    ("truth", "estimator", "model"),
    [
        *(
            (m, e, m)
            for m in ("halfnormal", "gamma(0.5)", "gamma(3)")
            for e in ("ml", "moments", "cf")
        ),
        ("t(5)/exponential", "ml", "t(5)/exponential"),
        ("t(1)/halfnormal", "ml", "t(1)/halfnormal"),
        ("truncnormal(1)", "cf", "truncnormal(1)"),
        ("t(1)/halfnormal", "penalised", "t(1)/halfnormal"),
        ("t(1)/halfnormal", "two_step", "t(1)/halfnormal"),
        ("t(5)/exponential", "cf", "t(5)/exponential"),
        pytest.param("t(12)/gamma(2)", "moments", "t(12)/gamma(2)", marks=pytest.mark.slow),
        ("stable(1.5)/exponential", "cf", "stable(1.5)/exponential"),
        ("stable(0.8)/halfnormal", "cf", "stable(0.8)/halfnormal"),
        ("gamma(1.5)", "ml", "gamma"),
        ("gamma(1.5)", "cf", "gamma"),
    ],
)
def test_each_estimator_recovers_the_truth(truth, estimator, model):
    fit = sfgof.fit(*data(truth, 2.5, 20_000, 2), model=model, estimator=estimator)
    assert fit.coefficients[1:] == pytest.approx([0.5, 0.5], abs=0.07)
    assert fit.coefficients[0] == pytest.approx(1, abs=0.3)
    assert (fit.sigma_v, fit.scale) == (pytest.approx(1, abs=0.2), pytest.approx(2.5, abs=0.2))
    if model == "gamma":
        assert fit.shape == pytest.approx(1.5, abs=0.2)


def test_an_estimated_shape_beats_every_fixed_one_and_is_flagged_on_a_bound():
    y, _ = data("gamma(2)", 2, 500)
    fit = sfgof.fit(y, model="gamma")
    assert not fit.shape_on_bound
    for shape in (0.2, 1, 0.99 * fit.shape, 1.01 * fit.shape, 5, 20):
        assert fit.loglik > sfgof.fit(y, model=f"gamma({shape})").loglik
    flagged = sfgof.fit(data("gamma(0.05)", 30, 500)[0], model="gamma")
    assert flagged.shape_on_bound
    assert flagged.shape == pytest.approx(0.2)


@pytest.mark.parametrize("name", ["exponential", pytest.param("gamma(2)", marks=pytest.mark.slow)])
def test_the_general_path_fits_as_the_closed_form_does(name):
    model = parse_model(name)
    y = np.array([data(name, scale, 150, seed=s)[0] for scale in (0.5, 3, 10) for s in range(10)])
    regressors = Regressors.of(np.empty((1, 150, 0)))
    arguments = regressors.basis, least_squares(y, regressors).residuals, -6.9, 4.6, True, 0.0
    _, rho, value = maximize(model.density(), *arguments)
    _, general_rho, general_value = maximize(
        by_convolution(model.tables(np.nan), *model.inefficiency.centre_and_spread), *arguments
    )
    np.testing.assert_allclose(general_value, value, atol=1e-5)
    np.testing.assert_allclose(general_rho, rho, atol=1e-3)


@pytest.mark.parametrize(
    ("model", "estimator"),
    [(m, "ml") for m in [*CLASSICAL, "gamma", "t(5)/exponential"]]
    + [("exponential", "moments"), ("halfnormal", "cf")],
)
def test_fits_follow_the_units_and_a_cost_frontier_is_a_mirror(model, estimator):
    y, X = data("exponential", 2, 150, 2)
    options = {"model": model, "estimator": estimator}
    fit = sfgof.fit(y, X, **options)
    cost = sfgof.fit(-y, X, frontier="cost", **options)
    assert (cost.scale, cost.sigma_v, cost.loglik) == (fit.scale, fit.sigma_v, fit.loglik)
    np.testing.assert_array_equal(cost.coefficients, -fit.coefficients)
    np.testing.assert_array_equal(cost.residuals, -fit.residuals)
    for unit in (1e-8, 1e8):
        other = sfgof.fit(unit * (y + 50), (X + 3) * [1 / unit, 7], **options)
        np.testing.assert_allclose(other.residuals / unit, fit.residuals, atol=1e-5)
        assert other.coefficients[1] / unit**2 == pytest.approx(fit.coefficients[1], rel=1e-5)
        assert other.loglik + 150 * np.log(unit) == pytest.approx(fit.loglik, abs=1e-4)


@pytest.mark.parametrize("outlier", [-1e12, -1e5, 1e5, 1e12])
def test_a_huge_outlier_hardly_moves_a_student_fit(outlier):
    y, X = data("t(1)/halfnormal", 4, 300, 1)
    fit = sfgof.fit(np.append(y, outlier), np.vstack([X, [0.3]]), model="t(1)/halfnormal")
    clean = sfgof.fit(y, X, model="t(1)/halfnormal")
    assert fit.coefficients == pytest.approx(clean.coefficients, abs=0.1)


def test_fits_with_many_regressors_converge_near_the_lower_bound():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 30))
    y = X.sum(axis=1) + rng.normal(size=100) - rng.exponential(2, 100)
    result = sfgof.goodness_of_fit(y, X, tests="ks", rng=1)
    assert result.fit.boundary == "no_noise"
    # Without noise, the fit is the frontier above all points with the least mean shortfall.
    design = np.column_stack([np.ones(100), X])
    envelope = optimize.linprog(design.mean(axis=0), -design, -y, bounds=(None, None))
    assert result.fit.scale == pytest.approx(envelope.fun - y.mean(), rel=0.01)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("on_the_frontier", [False, True])
def test_a_student_fit_finds_the_higher_maximum_beside_a_high_leverage_row(seed, on_the_frontier):
    name = "t(5)/exponential"
    y, X = data(name, 1, 60, 2, seed)
    y += 3 * X[:, 0]
    y[0] += on_the_frontier * 3.5 * (100 - X[0, 0])
    X[0, 0] = 100
    rest = sfgof.fit(y[1:], X[1:], model=name)
    w = (y - rest.coefficients[0] - X @ rest.coefficients[1:]) / rest.sigma_v
    loglik_at_rest = (
        parse_model(name).exact_logpdf(w, rest.sigma_v / rest.scale, np.nan) - np.log(rest.sigma_v)
    ).sum()
    fit = sfgof.fit(y, X, model=name)
    assert fit.loglik > loglik_at_rest - 1e-6
    np.testing.assert_allclose(
        fit.residuals, y - fit.coefficients[0] - X @ fit.coefficients[1:], atol=1e-9
    )


@pytest.mark.parametrize(
    ("model", "estimator"), [("exponential", "cf"), ("t(5)/exponential", "ml")]
)
@pytest.mark.parametrize("share", [0.8, 0.99])
def test_robust_estimators_reject_rows_that_lie_on_one_plane(model, estimator, share):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 2))
    y = 1 + X.sum(axis=1) - rng.exponential(size=400) * (rng.random(400) > share)
    with pytest.raises(sfgof.InputError, match="lie on one plane"):
        sfgof.fit(y, X, model=model, estimator=estimator)


def test_a_student_likelihood_without_a_maximum_is_rejected():
    with pytest.raises(sfgof.InputError, match="more than 37 observations"):
        sfgof.fit(*data("exponential", 1, 36, 30), model="t(5)/exponential")


def test_notes_name_rounding_and_a_tight_bound():
    y, _ = data("exponential", 3, 300)
    assert sfgof.fit(y).notes == ()
    assert "residuals repeat another" in sfgof.fit(y.round()).notes[0]
    assert sfgof.fit(y, max_ratio=0.1).notes == (
        "sigma_v / scale is on the bound of 0.1 that max_ratio sets.",
    )


def test_an_estimated_mean_finds_the_narrow_maximum_without_noise():
    rng = np.random.default_rng(28)
    y = 0.2 * rng.normal(size=100) - 0.4 * abs(rng.normal(size=100))
    fit = sfgof.fit(y, model="truncnormal")
    fixed = [sfgof.fit(y, model=f"truncnormal({mean / 10})").loglik for mean in range(-30, 31)]
    assert fit.boundary == "no_noise"
    assert fit.loglik >= max(fixed) > fit.interior_peak.loglik + 0.5


@pytest.mark.slow
@pytest.mark.parametrize(("null", "shape"), [("exponential", 1), ("gamma(2)", 2)])
def test_the_studies_quasi_newton_search_reaches_the_exact_fit_from_a_good_start(null, shape):
    y, X = sfgof.sample(alternative=null, scale=2, n=500, replication=0)
    exact = sfgof.fit(y, model=null)
    (intercept,), *scales = quasi_newton.three_moments(y, X, shape)
    expected = exact.coefficients[0], exact.sigma_v, exact.scale
    assert (intercept, *scales) == pytest.approx(expected, abs=1e-4)
