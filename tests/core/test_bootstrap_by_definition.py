"""Recompute each resample and p-value, one at a time, from the public fit.

The names of the streams are spelt out, because stored shards depend on them.
"""

import threading
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
import textbook
from scipy import special, stats

import sfgof
from sfgof.analysis.fitting import fit_observations, observations_from
from sfgof.analysis.resamples import (
    fitted_sample,
    full_bootstrap,
    procedure_of,
    pvalues_for_other_seeds,
    resampled_curves,
)
from sfgof.core import clusters
from sfgof.core.bootstrap import bootstrap_test, resamples_needed
from sfgof.core.distributions import Normal
from sfgof.core.fits import BOUNDARIES, DeterminantFit, Fits, RowParameters
from sfgof.core.simulation import Population, simulate
from sfgof.core.statistics import TESTS, Column
from sfgof.core.statistics.combined import cf_combined, omnibus
from sfgof.extensions.combinations import choose_procedure
from sfgof.extensions.designs import parse_design
from sfgof.extensions.models import parse_model
from sfgof.numerics.streams import draw_rows, stream

pytestmark = pytest.mark.filterwarnings("ignore::sfgof.FrontierWarning")
N, EXPONENTIAL = 40, parse_model("exponential")
STREAMS = f"7|normal/exponential|1.25|{N}|2"


def draw(distribution, name, number):
    return draw_rows(distribution, name, range(number, number + 1), N)[0]


def replication(index, design="independent"):
    options = {"scale": 1.25, "n": N, "regressors": 2, "seed": 7, "design": design}
    return sfgof.sample(alternative="exponential", replication=index, **options)


def simulated(indices, bootstrap, null="exponential", design="independent", resamples=6, **options):
    procedure = choose_procedure(parse_model(null), **{"tests": ["ks"]} | options)
    population = Population(EXPONENTIAL, 1.25, N, 2, 7, design=parse_design(design))
    return simulate(procedure, population, indices, bootstrap, resamples)


def resample(fit, X, name, number):
    """Draw new errors from the fitted distribution, around the fitted frontier (B3 and B4)."""
    v, u = draw(Normal(), f"{name}|v", number), draw(EXPONENTIAL.inefficiency, f"{name}|u", number)
    return fit.coefficients[0] + X @ fit.coefficients[1:] + fit.sigma_v * v - fit.scale * u


def ks(fit):
    distribution = stats.exponnorm(fit.scale / fit.sigma_v, scale=fit.sigma_v)
    return stats.kstest(-fit.residuals, distribution.cdf).statistic


def test_a_sample_is_made_of_its_streams():
    y, X = replication(3)
    v, u = draw(Normal(), f"{STREAMS}|v", 3), draw(EXPONENTIAL.inefficiency, f"{STREAMS}|u", 3)
    np.testing.assert_array_equal(y, v - 1.25 * u)
    np.testing.assert_array_equal(
        X.ravel(), draw_rows(Normal(), f"{STREAMS}|X", range(4), 2 * N)[3]
    )
    z = replication(3, "heteroskedastic(1)").structure["scale_on"]
    np.testing.assert_array_equal(z[:, 0], draw(Normal(), f"{STREAMS}|design", 3))


def test_a_warp_speed_replication_is_its_definition():
    found = simulated(range(2, 8), "warp", frontier="cost")
    assert np.isnan(found["pvalue"]).all() and len(set(found["bootstrap_boundary"])) > 1
    for row, index in enumerate(range(2, 8)):
        y, X = replication(index)
        fit = sfgof.fit(y, X)
        resampled = sfgof.fit(resample(fit, X, f"{STREAMS}|warp", index), X)
        expected = {
            "statistic": ks(fit),
            "bootstrap_statistic": ks(resampled),
            "intercept": -fit.coefficients[0],
            "slopes_mse": np.mean(fit.coefficients[1:] ** 2),
            "sigma_v_hat": fit.sigma_v,
            "scale_hat": fit.scale,
            "shape_hat": 1,
            "shape_on_bound": False,
        }
        assert {key: found[key][row].item() for key in expected} == pytest.approx(
            expected, rel=1e-4
        )
        bounds = [BOUNDARIES[found[key][row]] for key in ("boundary", "bootstrap_boundary")]
        assert bounds == [fit.boundary, resampled.boundary]


def test_a_replication_with_the_full_bootstrap_is_its_definition():
    found = simulated(range(2, 5), "full", resamples=6)
    for row, index in enumerate(range(2, 5)):
        y, X = replication(index)
        fit = sfgof.fit(y, X)
        refits = [sfgof.fit(resample(fit, X, f"{STREAMS}|full {index}", b), X) for b in range(6)]
        expected = ks(fit), ks(refits[0]), (1 + sum(ks(each) >= ks(fit) for each in refits)) / 7
        keys = "statistic", "bootstrap_statistic", "pvalue"
        assert [found[key][row].item() for key in keys] == pytest.approx(expected, rel=1e-4)
        assert BOUNDARIES[found["bootstrap_boundary"][row]] == refits[0].boundary
    assert {len(values) for values in found.values()} == {3}


def test_without_a_bootstrap_the_asymptotic_distributions_give_the_pvalues():
    found = simulated(range(3), "none", tests=["chen_wang", "skew_kurtosis"])
    square, normal = found["statistic"].T
    expected = [stats.chi2(1).sf(square), 2 * stats.norm.sf(abs(normal))]
    np.testing.assert_allclose(found["pvalue"].T, expected)
    assert np.isnan(found["bootstrap_statistic"]).all() and not found["bootstrap_boundary"].any()


def test_the_bootstrap_of_a_users_data_is_its_definition():
    y, X = replication(0)
    procedure = choose_procedure(EXPONENTIAL, tests=["ks"])
    fit = fit_observations(procedure, observations_from(y, X, None, {}))
    found = full_bootstrap(procedure, fitted_sample(procedure, fit), 6, seed=5, workers=1)
    refits = [sfgof.fit(resample(fit, X, "data|5", b), X) for b in range(6)]
    values = np.array([ks(each) for each in (fit, *refits)])
    np.testing.assert_allclose(found.rows[:, 0], values, rtol=1e-4)
    assert found.statistics == {Column("ks"): found.rows[0, 0]}
    assert found.pvalues == {Column("ks"): np.mean(values >= values[0])}
    assert [BOUNDARIES[code] for code in found.boundaries] == [each.boundary for each in refits]

    rng, others = stream("other seeds"), []
    for _ in range(20):
        others.append((1 + (values[rng.integers(1, 7, 7)[1:]] >= values[0]).sum()) / 7)
    assert pvalues_for_other_seeds(procedure, found.rows, Column("ks")) == pytest.approx(others)

    t = 0.05 * np.arange(81)
    for curve, each in zip(resampled_curves(fit, 6, 5), (fit, *refits), strict=True):
        ecf = np.exp(1j * np.outer(t, each.residuals / each.scale)).mean(axis=1)
        np.testing.assert_allclose(curve[0], ((1 + 1j * t) * ecf).imag, atol=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"frontier": "cost"},
        {"estimator": "moments"},
        {"max_ratio": 0.01, "estimator": "moments"},
        {"scale_on": np.arange(N)},
    ],
    ids=["cost", "estimator", "bound", "determinant"],
)
def test_a_users_data_are_resampled_from_the_fit_that_they_were_shown(options):
    choices = {key: value for key, value in options.items() if key != "scale_on"}
    observations = observations_from(*replication(1), None, {"scale_on": options.get("scale_on")})
    fit = fit_observations(choose_procedure(EXPONENTIAL, **choices), observations)
    procedure = procedure_of(fit, "cvm")
    fits = fitted_sample(procedure, fit).fits
    assert (fits.sigma_v[0], fits.scale[0]) == (fit.sigma_v, fit.scale)
    assert list(procedure.reported) == [Column("cvm")]


def test_a_users_tests_run_in_this_thread_and_one_that_decides_sees_no_resample():
    calls = []

    def gives_pvalue(sample):
        calls.append("gives_pvalue")
        return {"pvalue": 0.125}

    def plain_number(sample):
        calls.append(threading.get_ident())
        return 1.0

    options = {"tests": [plain_number, gives_pvalue], "n_resamples": 6, "rng": 1, "workers": 2}
    assert list(sfgof.goodness_of_fit(replication(0)[0], **options).table["pvalue"]) == [0.125, 1]
    assert calls.count("gives_pvalue") == 2  # once to learn what it returns
    assert set(calls) == {"gives_pvalue", threading.get_ident()}


@pytest.mark.parametrize(
    ("bootstrap", "calls_that_work", "name"),
    [("warp", 4, "the resample of replication 6"), ("full", 9, "resample 2 of replication 6")],
)
def test_a_resample_that_fails_is_named(bootstrap, calls_that_work, name):
    values = iter([1.0] * calls_that_work)
    with pytest.raises(sfgof.InputError, match=f"on {name}\\."):
        simulated(range(5, 8), bootstrap, resamples=4, tests=[lambda sample: next(values, np.nan)])


def test_a_built_in_statistic_that_is_not_finite_stops_the_run():
    broken = replace(TESTS["ks"], statistic=lambda sample: np.array([1, np.inf]))
    with pytest.raises(sfgof.FitError, match="The test ks failed for replication 6"):
        simulated(range(5, 7), "warp", tests=[broken])


def test_the_likelihood_ratio_of_a_resample_refits_that_resample():
    y, X = replication(3)
    resampled = resample(sfgof.fit(y, X), X, f"{STREAMS}|warp", 3)
    difference = sfgof.fit(resampled, X, model="halfnormal").loglik - sfgof.fit(resampled, X).loglik
    found = simulated(range(3, 4), "warp", tests=["lr(halfnormal)"])["bootstrap_statistic"]
    assert found.item() == pytest.approx(difference, abs=1e-4)


def test_fixed_regressors_serve_every_replication():
    X = replication(0)[1]
    drawn = Population(EXPONENTIAL, 1, N, 2, 7, fixed_X=X).draw(range(3))
    np.testing.assert_array_equal(drawn["X"], [X], strict=True)


def seen_by_a_test(null, design, **options):
    """Return the samples and resamples that a user's test gets in three warp-speed replications."""
    seen = []

    def spy(sample):
        seen.append(sample)
        return 0.0

    simulated(range(1, 4), "warp", null, design, tests=[spy], **options)
    return zip(range(1, 4), seen[:3], seen[3:], strict=True)


def test_a_resample_keeps_the_frontier_and_has_its_own_fits_shape():
    for index, sample, resampled in seen_by_a_test("truncnormal", "independent"):
        u = parse_model(f"truncnormal({sample.shape})").inefficiency
        errors = sample.sigma_v * draw(Normal(), f"{STREAMS}|warp|v", index)
        errors -= sample.scale * u.draw(stream(f"{STREAMS}|warp|u", index), N)
        np.testing.assert_allclose(resampled.y, sample.y - sample.residuals + errors, atol=1e-9)
        np.testing.assert_array_equal(resampled.X, sample.X)


def test_a_users_estimator_is_given_the_resample_with_its_frontier():
    def fixed(y, X):
        return [y.max(), 1, -1], 1.0, 2.0

    for _, _, resampled in seen_by_a_test("exponential", "independent", estimator=fixed):
        np.testing.assert_allclose(
            resampled.residuals, resampled.y - resampled.y.max() - resampled.X @ [1, -1], atol=1e-9
        )


def test_a_resample_with_determinants_has_each_rows_distribution_and_is_fitted_with_them():
    for index, _, resampled in seen_by_a_test("exponential", "heteroskedastic(0.5)"):
        y, X = drawn = replication(index, "heteroskedastic(0.5)")
        fit = sfgof.fit(y, X, **drawn.structure)
        level, slope = fit.determinants["estimate"]
        u = draw(EXPONENTIAL.inefficiency, f"{STREAMS}|warp|u", index)
        errors = fit.sigma_v * draw(Normal(), f"{STREAMS}|warp|v", index)
        errors -= np.exp(level + slope * drawn.structure["scale_on"][:, 0]) * u
        np.testing.assert_allclose(resampled.y, y - fit.residuals + errors, atol=1e-6)
        refit = sfgof.fit(resampled.y, X, **drawn.structure)
        assert resampled.sigma_v == pytest.approx(refit.sigma_v, rel=1e-3)


def correlations(residuals, firm, sd_u, sd_v):
    """Compute the correlations of the residuals and of a resample's u and v, pair by pair."""
    e, n = stats.zscore(residuals), len(firm)
    partners = np.bincount(firm)[firm] - 1

    def terms_of(values):
        terms = np.zeros(n)
        for i, j in permutations(range(n), 2):
            if firm[i] == firm[j]:
                terms[i] += values[i] * values[j] / partners[i] / np.count_nonzero(partners)
        return terms

    terms = terms_of(e)
    found = terms.sum()
    inflated = found + np.linalg.norm(np.bincount(firm, terms - found * e**2 / n))
    from_u, from_v = (
        terms_of(part / np.hypot(sd_u, sd_v) * np.ones(n)).sum() for part in (sd_u, sd_v)
    )
    of_u = np.clip(inflated / from_u, 0, 1)
    return found, of_u, np.clip((inflated - of_u * from_u) / from_v, 0, 1)


@pytest.mark.parametrize("null", ["exponential", "truncnormal"])
def test_a_resample_of_a_panel_is_its_definition(null):
    firm, name, found = np.arange(N) // 3, f"{STREAMS}|warp", []
    for index, sample, resampled in seen_by_a_test(null, "panel(3)", estimator="two_step"):
        u = stats.expon(scale=sample.scale)
        if null == "truncnormal":
            u = stats.truncnorm(-sample.shape, np.inf, sample.shape * sample.scale, sample.scale)
        _, of_u, of_v = correlations(sample.residuals, firm, u.std(), sample.sigma_v)
        rows_v, rows_u, firms_v, firms_u, selectors = (
            draw(Normal(), f"{name}|{part}", index)
            for part in ("v", "u", "v shared", "u shared", "u lots")
        )
        v = np.sqrt(of_v) * firms_v[firm] + np.sqrt(1 - of_v) * rows_v
        score = np.where(special.ndtr(selectors) < np.sqrt(of_u), firms_u[firm], rows_u)
        errors = sample.sigma_v * v - u.ppf(special.ndtr(score))
        np.testing.assert_allclose(resampled.y, sample.y - sample.residuals + errors, atol=1e-7)
        found.append((of_u, of_v))
    assert (np.array(found) % 1).any()  # or the case would be too easy


@pytest.mark.parametrize(("df", "share"), [(4, 0.5), (5, 0.5), (5, 0), (5, 0.95), (5, -1)])
def test_the_correlations_in_clusters_are_their_definition(df, share):
    """`share` of the variance is the firm's; at -1, its two rows mirror each other."""
    rng, model = np.random.default_rng(1), parse_model(f"t({df})/gamma(2)")
    firm = np.repeat(np.arange(30), 2 if share < 0 else rng.integers(1, 4, 30))
    of_row, firms = rng.normal(size=len(firm)), rng.normal(size=30)[firm]
    if share < 0:
        residuals = firms * np.tile([1, -1], 30)
    else:
        residuals = np.sqrt(share) * firms + np.sqrt(1 - share) * of_row
    one = np.ones(1)
    fits = Fits(model, one, residuals[None] - 3, 0.8 * one, 0.7 * one, one, 2 * one, one, one)
    if df <= 4:
        residuals = stats.norm.ppf((stats.rankdata(residuals) - 0.5) / len(firm))
    sd_v = 0.8 * stats.t(df).ppf(stats.norm.cdf(1))
    expected = correlations(residuals, firm, 0.7 * np.sqrt(2), sd_v)
    assert np.ravel(clusters.correlations(fits, firm[None])) == pytest.approx(expected)


def test_each_sample_of_a_batch_has_its_own_firms_and_each_row_its_own_distribution():
    rng, model = np.random.default_rng(1), parse_model("truncnormal")
    firms = np.array([np.arange(N) // 4, np.maximum(np.arange(N) // 2, np.arange(N) - 10)])
    parameters = RowParameters(*rng.uniform(0.5, 2, (3, 2, N)))
    residuals = rng.normal(size=(2, N)) + 2 * rng.normal(size=N)[firms] + [[0], [5]]
    two, determinant_fit = np.ones(2), DeterminantFit(parameters, {}, None, None)
    found = clusters.correlations(Fits(model, two, residuals, *[two] * 6, determinant_fit), firms)
    for row, (sigma_v, scale, shape) in enumerate(zip(*parameters, strict=True)):
        u = stats.truncnorm(-shape, np.inf, loc=shape * scale, scale=scale)
        standardised = (residuals[row] + u.mean()) / np.hypot(u.std(), sigma_v)
        expected = correlations(standardised, firms[row], u.std(), sigma_v)
        assert np.transpose(found)[row] == pytest.approx(expected)


@pytest.mark.parametrize("size", [7, 39, 40, 73, 130])
def test_the_combined_statistics_are_their_definitions(size):
    rng = np.random.default_rng(size)
    for test, width in (cf_combined, 7), (omnibus, 8):
        rows, reference = rng.normal(size=(2, size, width)).round(1)
        for others in reference, None:
            np.testing.assert_allclose(
                test.statistic(rows, others), textbook.combined(rows, others)
            )


@pytest.mark.parametrize(("value", "pvalue"), [(0, 0.4), (1, 0.6), (4, 1), (8, 0.4), (9, 0.2)])
def test_a_two_sided_pvalue_doubles_the_nearer_tail(value, pvalue):
    procedure = choose_procedure(EXPONENTIAL, tests=["ks", "skew_kurtosis"])
    values = np.array([value, *range(9)], float)
    found = bootstrap_test(procedure, np.column_stack([-values, values]))[1]
    assert found.tolist() == pytest.approx([min(value + 2, 10) / 10, pvalue])


@pytest.mark.parametrize(
    ("level", "one_sided", "two_sided"), [(0.05, 19, 39), (0.03, 33, 66), (0.05 / 49, 979, 1959)]
)
def test_the_fewest_resamples_are_those_whose_least_pvalue_rejects(level, one_sided, two_sided):
    assert (resamples_needed(level, False), resamples_needed(level, True)) == (one_sided, two_sided)
