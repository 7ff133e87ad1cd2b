from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sfgof import FitError, InputError
from sfgof.core.bootstrap import bootstrap_test
from sfgof.core.distributions import Normal
from sfgof.core.rates import ByPValue, Warp, decide
from sfgof.core.simulation import Population, simulate
from sfgof.core.statistics import Column
from sfgof.core.statistics.combined import cf_combined
from sfgof.extensions.combinations import choose_procedure
from sfgof.extensions.loading import fresh_loader
from sfgof.extensions.models import parse_model
from sfgof.extensions.user_inputs import Source
from sfgof.numerics.resampling import over_resamples
from sfgof.numerics.streams import batches, draw_rows

ONLY_KS = choose_procedure(parse_model("exponential"), tests=["ks"])


def with_user_distribution(name, expression):
    source = Source("mine.py", f"def mine(rng, size): return {expression}")
    with fresh_loader() as loader:
        return parse_model(name, loader.load((source,)))


def replicate(
    null,
    indices,
    truth=None,
    scale=3,
    n=40,
    regressors=0,
    seed=1,
    bootstrap="warp",
    resamples=199,
    **options,
):
    procedure = choose_procedure(parse_model(null), **options)
    truth = parse_model(truth or null) if isinstance(truth, str | None) else truth
    population = Population(truth, scale, n, regressors, seed)
    found = simulate(procedure, population, indices, bootstrap, resamples)
    return SimpleNamespace(columns=procedure.stored(warp=bootstrap == "warp"), **found)


def rate(decisions, replications, alpha=0.05):
    rates = over_resamples(replications, lambda counts, _: decisions.percent(alpha, counts))
    return rates[0], decisions.standard_error(rates)


@pytest.mark.parametrize(
    "settings",
    [
        {"null": "gamma(2)", "n": 500},
        {"null": "halfnormal", "regressors": 2, "n": 300},
        {"null": "exponential", "bootstrap": "full", "resamples": 9, "regressors": 1},
        {"null": "exponential", "estimator": "moments", "scale": 0.5},
        {"null": "stable(1.5)/exponential", "estimator": "cf", "regressors": 1},
        {"null": "gamma", "truth": "gamma(2)"},
    ],
    ids=str,
)
def test_a_replication_is_the_same_however_the_work_is_split(settings):
    whole = replicate(indices=range(12), **settings)
    parts = [replicate(indices=part, **settings) for part in (range(1), range(1, 8), range(8, 12))]
    for name in ("statistic", "bootstrap_statistic", "pvalue", "boundary"):
        joined = np.concatenate([getattr(part, name) for part in parts])
        np.testing.assert_array_equal(joined, getattr(whole, name))


def test_samples_depend_on_the_seed_and_the_truth_but_not_on_the_tests():
    base = replicate("exponential", range(5))
    other_tests = replicate("exponential", range(5), lambdas=[2, 17], tests=["cf"], scale=3.0)
    np.testing.assert_allclose(other_tests.statistic[:, 0], base.statistic[:, 2], rtol=1e-9)
    full = replicate("exponential", range(5), bootstrap="full", resamples=3)
    np.testing.assert_array_equal(full.statistic, base.statistic)
    other_seed = replicate("exponential", range(5), seed=2)
    assert len(np.unique([base.statistic, other_seed.statistic, base.bootstrap_statistic])) == 120


@given(st.integers(0, 130), st.integers(1, 70), st.sampled_from([10, 600, 30_000]))
def test_any_range_of_draws_is_a_slice_of_the_whole(start, count, n):
    whole = draw_rows(Normal(), "name", range(start + count), n)
    parts = [draw_rows(Normal(), "name", b, n) for b in batches(range(start, start + count), n)]
    np.testing.assert_array_equal(np.concatenate(parts), whole[start:])
    assert len(np.unique(whole[:, 0])) == start + count


def test_a_cost_study_mirrors_a_production_study():
    production, cost = (
        replicate("exponential", range(5), frontier=f) for f in ("production", "cost")
    )
    np.testing.assert_array_equal(cost.statistic, production.statistic)
    np.testing.assert_array_equal(cost.intercept, -production.intercept)


@pytest.mark.parametrize("null", ["gamma(2)", "halfnormal"])
def test_under_the_null_the_statistic_and_its_bootstrap_have_one_distribution(null):
    found = replicate(null, range(1500), n=200, scale=2, regressors=1)
    assert stats.ks_2samp(found.statistic, found.bootstrap_statistic).pvalue.min() > 0.001


@pytest.mark.parametrize("truth", ["stable(0.5)/exponential", "t(1)/lognormal(3)", "weibull(0.2)"])
@pytest.mark.parametrize(
    ("null", "estimator"),
    [("gamma(2)", "ml"), ("halfnormal", "ml"), ("t(5)/exponential", "ml"), ("exponential", "cf")],
)
def test_heavy_tails_leave_everything_finite(truth, null, estimator):
    found = replicate(null, range(25), truth, n=150, regressors=1, estimator=estimator)
    assert (found.statistic > 0).all()
    assert (found.scale_hat > 0).all()


def test_a_replication_that_cannot_be_fitted_stops_the_run_by_name():
    constant = with_user_distribution("mine/mine", "[0.0] * size")
    with pytest.raises(FitError, match="fit failed for replication 7"):
        replicate("exponential", range(7, 9), constant)


@pytest.mark.parametrize("expression", ["[1.0]", "1 / 0"])
def test_a_broken_user_distribution_is_named(expression):
    with pytest.raises(InputError, match="The distribution mine"):
        replicate("exponential", range(1), with_user_distribution("mine", expression))


@pytest.mark.parametrize(
    ("replications", "alpha", "rank"),
    [(1000, 0.05, 950), (1000, 0.059, 941), (100, 0.45, 55), (30, 0.05, 29)],
)
def test_the_critical_value_is_the_order_statistic_and_must_be_exceeded(replications, alpha, rank):
    ranks = np.random.default_rng(0).permutation(replications) + 1.0
    assert (
        rate(Warp(ranks, ranks[::-1]), replications, alpha)[0]
        == 100 * (replications - rank) / replications
    )


def test_a_missing_statistic_is_never_counted():
    with pytest.raises(ValueError, match="neither accepted nor rejected"):
        Warp(np.array([1, np.nan] * 20), np.ones(40))


@pytest.mark.slow
def test_standard_errors_are_the_standard_deviation_over_seeds():
    options = {"tests": ["cf", "cf_combined", "cvm"], "lambdas": [3]}
    procedure = choose_procedure(parse_model("exponential"), **options)
    percents, errors = [], []
    for seed in range(100):
        found = replicate("exponential", range(500), "halfnormal", 8, 100, seed=seed, **options)
        rates = [rate(test, 500) for test in decide(procedure, vars(found), warp=True).values()]
        percents.append([percent for percent, _ in rates])
        errors.append([error for _, error in rates])
    mean, sd = np.mean(percents, axis=0), np.std(percents, axis=0, ddof=1)
    # A standard deviation from 100 seeds is itself uncertain by 7%.
    np.testing.assert_allclose(np.mean(errors, axis=0), sd, rtol=0.2)
    assert (np.mean(errors, axis=0) > 1.4 * np.sqrt(mean * (100 - mean) / 500)).all()


def test_full_bootstrap_counts_ties_and_rejects_at_alpha():
    _, pvalues = bootstrap_test(ONLY_KS, np.array([[2.0], [2.0], [3.0], [1.0], [0.0]]))
    assert pvalues.tolist() == [3 / 5]
    assert rate(ByPValue(np.array([10, 11, 1, 200]) / 200), 4) == (50, 25)


def test_combined_pvalue_is_exactly_uniform_over_exchangeable_rows():
    procedure = choose_procedure(parse_model("exponential"), tests=["cf_combined"])
    rng = np.random.default_rng(0)
    values = rng.exponential(size=(40, 1)) + rng.exponential(size=(40, 7))
    values[:15, -1] = 0.001  # fitted ratios that are tied on a bound
    pvalues = [bootstrap_test(procedure, np.roll(values, k, axis=0))[1][-1] for k in range(40)]
    assert procedure.stored(warp=False)[-1] == Column("cf_combined")
    assert sorted(pvalues) == pytest.approx(np.arange(1, 41) / 40)


@pytest.mark.slow
def test_full_bootstrap_pvalues_are_uniform_with_regressors_at_strong_signal():
    tests = ["cf", "cf_combined", "ks", "cvm"]
    options = {"bootstrap": "full", "resamples": 49, "tests": tests}
    found = replicate("exponential", range(300), n=150, regressors=2, **options)
    for column, pvalues in zip(found.columns, found.pvalue.T, strict=True):
        counts = np.bincount(np.round(50 * pvalues - 1).astype(int) // 10, minlength=5)
        assert column.test == "fitted_ratio" or stats.chisquare(counts).pvalue > 0.001, column


def test_two_step_keeps_the_size_where_maximum_likelihood_loses_it():
    sizes = {}
    for estimator in "ml", "two_step":
        options = {"estimator": estimator, "tests": ["cf_combined"]}
        found = replicate("halfnormal", range(1500), scale=2, n=60, regressors=9, **options)
        procedure = choose_procedure(parse_model("halfnormal"), **options)
        (test,) = decide(procedure, vars(found), warp=True).values()
        sizes[estimator] = rate(test, 1500)[0]
    assert sizes["ml"] < 1.5 and 3 < sizes["two_step"] < 7


@pytest.mark.slow
def test_student_fits_end_where_the_likelihood_has_many_branches():
    found = replicate("t(1)/halfnormal", range(400), n=30, regressors=12, scale=2, tests=["ks"])
    assert np.isfinite(found.scale_hat).all()


@pytest.mark.parametrize(
    ("null", "test"),
    [("gamma(2)", "cf"), ("gamma(2.5)", "cf_general"), ("t(5)/gamma(2)", "cf_general")],
)
def test_combined_joins_the_papers_statistic_only_for_nulls_like_the_papers(null, test):
    assert cf_combined.parts(parse_model(null))[0] == Column(test, 0.5)
