"""Check `fit` and `goodness_of_fit` as a user calls them."""

import copy
import doctest
import itertools
import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sfgof
from sfgof.analysis import fitting, goodness
from sfgof.pipeline.study import samples
from tools.reference_inference import OUTPUT, location_sample

FORMULA = "log(output) ~ log(land) + log(labour)"


def assess(*arguments, **options):
    return sfgof.goodness_of_fit(*arguments, **{"n_resamples": 99, "rng": 1, **options})


@pytest.mark.parametrize("module", [fitting, goodness, samples])
def test_docstring_examples_run(module):
    failed, attempted = doctest.testmod(module)
    assert (failed, attempted > 0) == (0, True)


def test_formula_arrays_lists_and_the_command_agree(farms, command):
    logs = np.log(farms)
    y, X = logs["output"], logs[["land", "labour"]]
    expected = assess(FORMULA, data=farms)
    for other in (assess(y, X), assess(y.tolist(), X.assign(one=1).to_numpy().tolist())):
        pd.testing.assert_frame_equal(other.table, expected.table)
        np.testing.assert_allclose(other.fit.coefficients, expected.fit.coefficients)
    record = json.loads(command("--json")[1])
    pd.testing.assert_frame_equal(pd.DataFrame(record["tests"]), expected.table)
    assert list(record["coefficients"]) == ["Intercept", "log(land)", "log(labour)"]
    assert (record["n"], record["boundary"], record["loglik"]) == (400, None, expected.fit.loglik)


def test_the_table_holds_the_statistic_of_the_fit(farms):
    result = assess(FORMULA, data=farms, model="gamma(2)", tests="cf", lambdas=[3, 1])
    expected = sfgof.cf_statistic(
        result.tested_fit.residuals / result.tested_fit.scale, [1, 3], shape=2
    )
    assert result.table["lambda"].tolist() == [1, 3]
    np.testing.assert_allclose(result.table["statistic"], expected)
    assert result.pvalue is None


def test_a_seed_gives_one_result_on_any_number_of_cores(farms):
    first = sfgof.goodness_of_fit(
        FORMULA, data=farms, model="halfnormal", n_resamples=350, workers=1
    )
    again = assess(
        FORMULA, data=farms, model="halfnormal", n_resamples=350, workers=3, rng=first.seed
    )
    pd.testing.assert_frame_equal(again.table, first.table, check_exact=True)
    seeds = {assess(FORMULA, data=farms, rng=np.random.default_rng(5)).seed for _ in range(2)}
    assert len(seeds) == 1


def test_the_headline_does_not_depend_on_the_lambdas_shown(farms):
    results = [assess(FORMULA, data=farms[:150], lambdas=lambdas) for lambdas in (1, [0.2, 9])]
    assert results[0].pvalue == results[1].pvalue


@pytest.mark.parametrize("unit", [1e-8, 1e8])
@pytest.mark.parametrize("model", ["exponential", "halfnormal"])
def test_units_do_not_change_the_pvalues(farms, model, unit):
    logs = np.log(farms)
    plain, scaled = (assess("output ~ .", data=f, model=model) for f in (logs, unit * logs))
    assert scaled.table["pvalue"].tolist() == plain.table["pvalue"].tolist()


def test_a_cost_frontier_mirrors_a_production_frontier(farms):
    cost = assess("I(-log(output)) ~ log(land) + log(labour)", data=farms, frontier="cost")
    pd.testing.assert_frame_equal(cost.table, assess(FORMULA, data=farms).table, check_exact=True)


@pytest.mark.parametrize("test", ["ks", "cvm"])
def test_pvalues_agree_with_scipy_on_the_location_model(test):
    reference = json.loads(OUTPUT.read_text())["scipy_tests"][test]
    table = assess(location_sample(), tests=test, n_resamples=4999).table
    statistic, pvalue = table.loc[0, ["statistic", "pvalue"]]
    assert statistic == pytest.approx(reference["statistic"], rel=1e-3)
    assert pvalue == pytest.approx(
        reference["pvalue"], abs=3 * np.sqrt(pvalue * (1 - pvalue) / 280)
    )


def test_rows_left_out_are_reported(farms, command):
    farms.loc[:2, "land"], farms.loc[9, "labour"] = 0, np.nan
    status, out, error = command(frame=farms)
    assert (status, "396 observations" in out) == (0, True)
    assert "3 rows left out: log(land)" in error
    assert "1 row left out" in error
    with pytest.warns(sfgof.FrontierWarning, match="left out"):
        assert sfgof.fit(FORMULA, data=farms).rows[0] == 3


def test_collapsing_noise_is_reported():
    y = -np.random.default_rng(0).exponential(size=200)
    with pytest.warns(sfgof.FrontierWarning, match="noise variance collapses"):
        fit = sfgof.fit(y)
    assert fit.coefficients[0] == pytest.approx(y.max(), abs=0.01)


@pytest.mark.filterwarnings("ignore::sfgof.FrontierWarning")
@pytest.mark.parametrize(
    ("model", "estimator"), [("halfnormal", "ml"), ("stable(1.9)/gamma(2)", "cf")]
)
def test_the_plotted_density_of_a_cost_frontier_lies_over_its_residuals(farms, model, estimator):
    result = assess(
        -np.log(farms["output"]),
        np.log(farms[["land", "labour"]]),
        frontier="cost",
        model=model,
        estimator=estimator,
        n_resamples=19,
    )
    x, density = result.plot().axes[0].lines[0].get_data()
    assert np.trapezoid(density, x) == pytest.approx(1, abs=0.03)
    assert np.trapezoid(x * density, x) == pytest.approx(result.fit.residuals.mean(), abs=0.06)


def test_results_print_in_a_notebook_with_names_as_text(farms):
    result = assess(
        np.log(farms["output"]), np.log(farms[["land"]]).rename(columns={"land": "<b>"})
    )
    assert "<td>&lt;b&gt;</td>" in result._repr_html_()
    assert "cf_combined" in repr(result)
    assert f"{result.fit.loglik:.6f}" in repr(result.fit)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
@pytest.mark.parametrize("estimator", [None, "ml"])
def test_a_copy_of_a_result_prints_and_computes_the_same(farms, clone, estimator):
    result = assess(FORMULA, data=farms, estimator=estimator, n_resamples=19)
    cloned = clone(result)
    assert (repr(cloned), repr(cloned.tested_fit)) == (repr(result), repr(result.tested_fit))
    assert (cloned.tested_fit is cloned.fit) == (estimator == "ml")
    np.testing.assert_array_equal(cloned.fit.efficiency, result.fit.efficiency)


def test_a_user_defined_test_sees_each_sample_as_a_production_frontier(farms):
    seen = []

    def spy(sample):
        seen.append(sample)
        return sample.scale

    logs = np.log(farms)
    y, X = -logs["output"], logs[["land", "labour"]]
    result = assess(y, X, frontier="cost", estimator="ml", tests=spy, n_resamples=19, workers=1)
    assert result.table["test"].tolist() == ["spy"]
    data, resample = seen[0], seen[-1]
    np.testing.assert_allclose(data.y, -y)
    np.testing.assert_allclose(data.residuals, -result.fit.residuals)
    again = sfgof.fit(resample.y, resample.X)
    np.testing.assert_allclose(again.residuals, resample.residuals, atol=1e-7)
    np.testing.assert_allclose(again.coefficients[1:], -result.fit.coefficients[1:], atol=0.1)
    distribution = stats.exponnorm(data.scale / data.sigma_v, scale=data.sigma_v)
    errors = np.array([[0.1, -np.inf], [np.inf, -0.4]])
    np.testing.assert_allclose(data.cdf(errors), distribution.sf(-errors), atol=1e-10)
    assert (data.cdf(0.0), data.shape) == (pytest.approx(distribution.sf(0)), 1)


def test_a_user_defined_test_that_keeps_state_gives_one_result_on_any_number_of_cores(farms):
    def run(workers):
        calls = itertools.count()

        def counting(sample):
            return sample.scale * (next(calls) % 7 + 1)

        tests = ["cf_combined", counting]
        return assess(FORMULA, data=farms, tests=tests, n_resamples=399, workers=workers)

    alone, shared = run(1), run(2)
    pd.testing.assert_frame_equal(shared.table, alone.table, check_exact=True)
    assert pickle.loads(pickle.dumps(shared)).pvalue == alone.pvalue


def test_two_user_defined_tests_of_one_name_are_rejected(farms):
    with pytest.raises(sfgof.InputError, match="Two of your tests are named <lambda>"):
        assess(FORMULA, data=farms, tests=[lambda s: s.scale, lambda s: s.sigma_v])


def test_with_regressors_the_estimates_are_ml_and_the_tests_penalised(farms, command):
    result = assess(FORMULA, data=farms)
    ml, penalised = (assess(FORMULA, data=farms, estimator=name) for name in ("ml", "penalised"))
    np.testing.assert_array_equal(result.fit.coefficients, ml.fit.coefficients)
    assert result.fit.loglik == ml.fit.loglik > result.tested_fit.loglik == penalised.fit.loglik
    pd.testing.assert_frame_equal(result.table, penalised.table, check_exact=True)
    assert "They use the fit by two-step" in " ".join(repr(result).split())
    assert "two-step" in result.plot().axes[0].get_title()
    assert "two-step" not in repr(ml) + repr(assess("log(output) ~ 1", data=farms))
    record = json.loads(command("--json")[1])
    assert (record["estimator"], record["tested_fit"]["estimator"]) == ("ml", "penalised")


@pytest.mark.parametrize(
    ("rows", "regressors", "options", "warning"),
    [
        (60, 9, {}, None),
        (70, 0, {"estimator": "ml"}, None),
        (60, 9, {"estimator": "ml"}, "of the resamples find no noise.*Name no estimator"),
        (
            70,
            0,
            {"estimator": "moments"},
            "p-values of ks, cvm, ad are unreliable.*Name no estimator",
        ),
        (70, 0, {"estimator": "moments", "tests": "cf"}, None),
        (45, 9, {"tests": "cf_combined"}, "too few for 10 coefficients.*at least 50 rows"),
        (50, 0, {}, "With only 50 rows"),
    ],
)
@pytest.mark.filterwarnings("ignore::sfgof.FrontierWarning")
def test_an_unreliable_choice_is_named_with_its_remedy(rows, regressors, options, warning):
    rng = np.random.default_rng(1)
    y, X = rng.normal(size=rows) - rng.exponential(8, rows), rng.normal(size=(rows, regressors))
    result = assess(y, X, **options)
    added = result.notes[len(result.fit.notes) :]
    assert len(added) == bool(warning)
    assert not warning or re.search(warning, added[0])


@pytest.mark.parametrize(("rows", "warned"), [(90, True), (100, False)])
@pytest.mark.filterwarnings("ignore::sfgof.FrontierWarning")
def test_a_rejection_by_the_cdf_gets_a_warning_among_many_regressors(rows, warned):
    rng = np.random.default_rng(1)
    y, X = rng.normal(size=rows) - rng.lognormal(2, 1.5, rows), rng.normal(size=(rows, 9))
    result = assess(y, X, model="halfnormal", tests=["cf_combined", "cvm"])
    assert result.table["pvalue"].max() <= 0.05
    assert any("p-values of cvm can be too small" in note for note in result.notes) == warned
