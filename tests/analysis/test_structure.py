"""Check fits with determinants and clusters against SciPy's densities and optimisers."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import sfgof
from sfgof.analysis import resamples
from sfgof.cli import main
from sfgof.core.bootstrap import resample_one

pytestmark = pytest.mark.filterwarnings("ignore::sfgof.FrontierWarning")
MODELS = {
    "exponential": ("scale_on", "noise_on"),
    "halfnormal": ("scale_on", "noise_on"),
    "truncnormal": ("scale_on", "noise_on", "mean_on"),
}


def farms(n=600, seed=1):
    rng = np.random.default_rng(seed)
    x, z, w, m = rng.normal(size=(4, n))
    scale = np.exp(0.4 * z)
    u = stats.truncnorm.rvs(-(0.5 + m) / scale, np.inf, 0.5 + m, scale, random_state=rng)
    y = 1 + x + 0.4 * np.exp(0.3 * w) * rng.normal(size=n) - u
    columns = {"scale_on": 50 + 10 * z, "noise_on": w, "mean_on": m, "firm": np.arange(n) // 4}
    return pd.DataFrame({"y": y, "x": x} | columns)


def fitted(model, frame, **more):
    return sfgof.fit("y ~ x", data=frame, model=model, **{k: k for k in MODELS[model]}, **more)


def parameters(fit):
    return np.append(fit.coefficients, fit.determinants["estimate"])


def row_parameters(model, frame, theta):
    """Return the residuals, and each row's sigma_v and the scale and mean of its u."""
    pairs = zip(("x", *MODELS[model]), theta.reshape(-1, 2), strict=True)
    frontier, log_scale, log_noise, *mean = (a + b * frame[key].to_numpy() for key, (a, b) in pairs)
    return frame["y"].to_numpy() - frontier, np.exp(log_noise), np.exp(log_scale), sum(mean)


def row_logliks(model, frame, theta):
    e, sigma_v, scale, mean = row_parameters(model, frame, theta)
    if model == "exponential":
        return stats.exponnorm.logpdf(-e, scale / sigma_v, scale=sigma_v)
    total = np.hypot(sigma_v, scale)
    inner = (mean * sigma_v / scale - e * scale / sigma_v) / total
    cut = stats.norm.logcdf(inner) - stats.norm.logcdf(mean / scale)
    return stats.norm.logpdf(e + mean, scale=total) + cut


def integral(model, frame, theta, row, function):
    """Integrate function(u, distribution of the noise) against the density of u in one row."""
    _, sigma_v, scale, mean = (
        np.broadcast_to(a, len(frame))[row] for a in row_parameters(model, frame, theta)
    )
    if model == "exponential":
        distribution = stats.expon(scale=scale)
    else:
        distribution = stats.truncnorm(-mean / scale, np.inf, mean, scale)
    u = np.linspace(0, 40 * scale + abs(mean), 40_001)
    return integrate.simpson(distribution.pdf(u) * function(u, stats.norm(scale=sigma_v)), x=u)


@pytest.mark.parametrize("model", MODELS)
def test_the_fit_and_its_errors_are_those_of_the_plain_likelihood(model):
    frame = farms()
    fit, clustered = fitted(model, frame), fitted(model, frame, cluster="firm")
    theta = parameters(fit)
    assert fit.loglik == pytest.approx(row_logliks(model, frame, theta).sum(), abs=1e-7)
    standardised = frame.assign(scale_on=(frame["scale_on"] - 50) / 10)
    start = np.zeros_like(theta)
    found = optimize.minimize(lambda t: -row_logliks(model, standardised, t).sum(), start)
    assert fit.loglik - 1e-4 < -found.fun < fit.loglik + 1e-7

    def scores(t):
        steps = 1e-5 * np.eye(len(t))
        ends = ([row_logliks(model, frame, t + sign * h) for h in steps] for sign in (1, -1))
        return np.subtract(*ends) / 2e-5

    steps = 1e-5 * np.eye(len(theta))
    hessian = [(scores(theta + h) - scores(theta - h)).sum(axis=1) / 2e-5 for h in steps]
    inverse = np.linalg.inv(-np.array(hessian))
    assert np.abs(inverse @ scores(theta).sum(axis=1)).max() < 1e-4
    sums = pd.DataFrame(scores(theta).T).groupby(frame["firm"]).sum().to_numpy()
    sandwich = inverse @ sums.T @ sums @ inverse * 150 / 149
    for result, covariance in (fit, inverse), (clustered, sandwich):
        errors = np.append(result.standard_errors[:2], result.determinants["standard_error"])
        np.testing.assert_allclose(errors, np.sqrt(np.diag(covariance)), rtol=2e-3)


@pytest.mark.parametrize("model", MODELS)
def test_scores_and_probabilities_use_each_rows_distribution(model):
    samples = []

    def spy(sample):
        samples.append(sample)
        return {"pvalue": 1.0}  # so that it sees the data alone

    frame, options = farms(), {key: key for key in MODELS[model]}
    fit = sfgof.goodness_of_fit(
        "y ~ x", data=frame, model=model, estimator="ml", tests=spy, n_resamples=1, rng=1, **options
    ).fit
    theta, residuals = parameters(fit), samples[0].residuals
    order, z = np.argsort(residuals), samples[0].cdf(residuals)
    for row in order[[0, 1, 200, 400, -1]]:
        e = fit.residuals[row]
        density, efficiency, mean = (
            integral(model, frame, theta, row, lambda u, v, f=f, e=e: f(u) * v.pdf(e + u))
            for f in (np.ones_like, lambda u: np.exp(-u), np.abs)
        )
        found = fit.efficiency[row], fit.inefficiency[row]
        assert found == pytest.approx((efficiency / density, mean / density), rel=1e-6)
        below = integral(model, frame, theta, row, lambda u, v, e=e: v.cdf(e + u))
        assert z[row] == pytest.approx(below, abs=2e-6)


@settings(max_examples=12)
@given(st.sampled_from(list(MODELS)), st.floats(-9, 9), st.floats(-6, 6), st.floats(-1e4, 1e4))
def test_units_and_the_side_of_the_frontier_change_nothing(model, of_z, of_y, origin):
    frame = farms(300)
    other = frame.assign(
        y=-(10**of_y) * frame["y"], scale_on=10**of_z * (frame["scale_on"] + origin)
    )
    first, second = fitted(model, frame), fitted(model, other, frontier="cost")
    assert second.loglik + 300 * of_y * np.log(10) == pytest.approx(first.loglik, abs=1e-6)
    slopes = (fit.determinants["estimate"][1] for fit in (first, second))
    assert next(slopes) == pytest.approx(next(slopes) * 10**of_z, rel=1e-4)


@pytest.mark.parametrize(
    ("option", "boundary", "words"),
    [("scale_on", "no_inefficiency", "inefficiency"), ("noise_on", "no_noise", "noise")],
)
def test_a_scale_that_vanishes_in_one_group_is_a_fit_on_a_bound(option, boundary, words):
    rng, group = np.random.default_rng(3), np.arange(200) % 2
    v, u = rng.normal(size=200), rng.exponential(2, 200)
    y = v - group * u + (1 - group) if option == "scale_on" else group * v - u
    result = sfgof.goodness_of_fit(y, **{option: group}, n_resamples=99, rng=1)
    assert result.fit.boundary == boundary and np.isnan(result.fit.standard_errors).all()
    assert f"the {words} vanishes in 100 of the 200 rows" in result.notes[0]
    assert np.isfinite(result.fit.efficiency).all()
    sfgof.goodness_of_fit(y, **{option: group}, estimator="ml", n_resamples=19, rng=1)


def test_every_test_works_and_a_user_defined_one_sees_identically_distributed_residuals():
    def my_ks(sample):
        return stats.kstest(sample.residuals, sample.cdf).statistic

    tests = ["omnibus", "cf_combined", "cf_general", "ks", "cvm", "ad", "lr(exponential)", my_ks]
    how = {"model": "halfnormal", "scale_on": "scale_on + mean_on", "cluster": "firm", "rng": 1}
    result = sfgof.goodness_of_fit("y ~ x", data=farms(80), tests=tests, n_resamples=39, **how)
    found = result.table.set_index("test")
    assert found.loc["my_ks"].tolist()[1:] == pytest.approx(found.loc["ks"].tolist()[1:])
    assert 2 < result.power("halfnormal") < 9
    assert "average distribution" in result.plot().axes[0].get_xlabel()
    assert "20 clusters are too few" in " ".join(result.notes)
    assert pickle.loads(pickle.dumps(result.fit)).loglik == result.fit.loglik


def test_arrays_and_text_give_the_same_and_leave_out_the_same_rows():
    frame = farms(100).assign(name=lambda f: "farm " + f["firm"].astype(str))
    frame.loc[3, "scale_on"] = frame.loc[7, "name"] = np.nan
    text = sfgof.fit("y ~ x", data=frame, scale_on="log(scale_on)", cluster="name")
    z = np.column_stack([np.ones(100), np.log(frame["scale_on"])])
    arrays = sfgof.fit(frame["y"], frame["x"], scale_on=z, cluster=list(frame["name"].fillna("NA")))
    assert text.n == 98 and text.notes[:2] == (
        "1 row left out: scale_on is missing.",
        "1 row left out: name is missing.",
    )
    assert text.standard_errors == pytest.approx(arrays.standard_errors)
    assert (text.n_clusters, text.correlation) == pytest.approx((25, arrays.correlation))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scale_on": "scale_on", "model": "gamma(2)"}, "halfnormal and truncnormal nulls"),
        ({"scale_on": "scale_on", "model": "t(5)/exponential"}, "with normal noise"),
        ({"mean_on": "mean_on"}, "needs the model truncnormal"),
        ({"scale_on": "scale_on", "estimator": "moments"}, "ml or penalised"),
        ({"scale_on": "scale_on", "max_ratio": 4}, "max_ratio cannot"),
        ({"scale_on": "scale_on", "tests": "chen_wang"}, "least-squares residuals"),
        ({"scale_on": "scale_on", "tests": "lr(lognormal(1))"}, "cannot be fitted with"),
        ({"scale_on": "scale_on + I(2 * scale_on)"}, "determinants in scale_on are collinear"),
        ({"noise_on": "x + I(2 * y)"}, "noise_on holds the response"),
        ({"scale_on": "scale_on - 1"}, "scale_on needs an intercept"),
        ({"mean_on": "0", "model": "truncnormal"}, "Use the model halfnormal"),
        ({"scale_on": np.arange(7)}, "100 rows but scale_on has 7"),
        ({"cluster": "x"}, "No two rows have the same x"),
        ({"cluster": np.ones(100)}, "only one cluster"),
        ({"cluster": "firm + x"}, "one column"),
        ({"cluster": "frim"}, "Did you mean 'firm'"),
        ({"cluster": "firm", "model": "stable(1.5)/exponential", "estimator": "cf"}, "quantile"),
    ],
)
def test_what_makes_no_sense_is_rejected_with_the_reason(arguments, message):
    with pytest.raises(sfgof.InputError, match=message):
        sfgof.goodness_of_fit("y ~ x", data=farms(100), **arguments)


def test_the_command_names_the_options_until_they_are_used(tmp_path, capsys):
    rng = np.random.default_rng(1)
    x = rng.normal(size=400)
    y = x + rng.normal(size=400) - 3 * np.exp(x / 2) * np.abs(rng.normal(size=400))
    pd.DataFrame({"y": y, "x": x, "id": np.arange(400) // 2}).to_csv(path := tmp_path / "a.csv")

    def command(formula, *options):
        main(["test", str(path), formula, "--model=halfnormal", "--seed=1", *options])
        return " ".join("".join(capsys.readouterr()).split())

    assert "--scale-on, --noise-on or --mean-on" in command("y ~ x | x")
    plain = command("y ~ x", "--resamples=199")
    assert "The data reject" in plain and "within firms (--cluster)" in plain
    assert "variance changes with the regressors (p = 0.005" in plain
    options = "--scale-on=x", "--cluster=id", "--resamples=199"
    out = command("y ~ x", *options)
    assert all(words in out for words in ("do not reject", "200 clusters", "log scale: x", "twice"))
    slope = json.loads(command("y ~ x", *options, "--json"))["determinants"][1]
    assert slope["estimate"] == pytest.approx(0.5, abs=3 * slope["standard_error"])


def test_long_codes_stay_apart_and_repeated_options_add_up(command):
    frame = farms(120).assign(code=lambda f: 10**18 + f["firm"], one=1)
    options = "--cluster=code", "--scale-on=scale_on", "--scale-on=mean_on", "--noise-on=one"
    found = json.loads(command(*options, "--json", frame=frame, formula="y ~ x")[1])
    assert found["n_clusters"] == 30 and "Nothing in noise_on varies" in found["notes"][0]
    assert [row["term"] for row in found["determinants"]] == ["Intercept", "scale_on", "mean_on"]


def test_clusters_of_one_row_do_not_count_towards_the_minimum():
    frame = farms(120)
    mostly_single = np.maximum(np.arange(120), 40)
    mostly_single[:20] = 0
    few = sfgof.goodness_of_fit("y ~ x", data=frame, cluster=mostly_single, n_resamples=19)
    assert "2 clusters are too few" in " ".join(few.notes)


@pytest.fixture(scope="module")
def mean_without_intercept():
    how = {"model": "truncnormal", "mean_on": "0 + mean_on"}
    return sfgof.goodness_of_fit("y ~ x", data=farms(200), **how, n_resamples=39, rng=1)


def test_a_mean_without_an_intercept_serves_tests_and_scores(mean_without_intercept):
    frame, result = farms(200), mean_without_intercept
    fit, (slope,) = result.fit, result.fit.determinants["estimate"]
    theta = np.array([*fit.coefficients, np.log(fit.scale), 0, np.log(fit.sigma_v), 0, 0, slope])
    assert fit.loglik == pytest.approx(row_logliks("truncnormal", frame, theta).sum())
    e = fit.residuals[0]
    weighted, whole = (
        integral("truncnormal", frame, theta, 0, lambda u, v, k=k: np.exp(-k * u) * v.pdf(e + u))
        for k in (1, 0)
    )
    assert fit.efficiency[0] == pytest.approx(weighted / whole)
    assert list(result.tested_fit.determinants["term"]) == ["mean_on"]


@pytest.mark.slow
def test_with_a_mean_without_an_intercept_the_test_has_its_size(mean_without_intercept):
    assert 2 < mean_without_intercept.power("truncnormal") < 9


def test_dummies_without_an_intercept_are_the_model_with_one():
    frame = farms(200).assign(group=lambda f: f["mean_on"] > 0)
    with_one, without = (
        sfgof.fit("y ~ x", data=frame, model="truncnormal", mean_on=text)
        for text in ("C(group)", "C(group) - 1")
    )
    assert without.loglik == pytest.approx(with_one.loglik)
    assert "add up to a constant" in without.notes[0]


def test_firms_that_differ_in_a_last_zero_are_two_firms(command):
    firms = np.repeat([f"1.{number}" for number in range(1, 41)], 10)
    status, out, _ = command("--cluster=firm", frame=farms(400).assign(firm=firms), formula="y ~ x")
    assert status == 0 and "in 40 clusters" in out and "both '1.1' and '1.10'" in out


@pytest.mark.parametrize("options", [{}, {"cluster": "firm", "scale_on": "scale_on"}])
def test_the_plot_shows_the_resamples_that_the_tests_used(monkeypatch, options):
    drawn = []

    def recording(*arguments):
        tested = resample_one(*arguments)
        drawn.append(tested.sample.fits.residuals)
        return tested

    monkeypatch.setattr(resamples, "resample_one", recording)
    how = {"n_resamples": 1100, "workers": 1, "tests": "ks"} | options
    result = sfgof.goodness_of_fit("y ~ x", data=farms(60), **how)
    tested, drawn[:] = np.concatenate(drawn), []
    result.plot()
    np.testing.assert_array_equal(np.concatenate(drawn), tested)
