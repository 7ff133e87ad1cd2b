"""Size-adjusted power, differences, rankings and estimates: their values and their errors."""

import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lab import RELEASES
from scipy import stats
from workflows import run

from sfgof.core.rates import ByPValue, TwoSidedWarp, Warp, accuracy
from sfgof.numerics import resampling
from sfgof.pipeline.rates.curves import curves

PAIR = {
    "alternative": "[null_model, halfnormal]",
    "scale": 8,
    "n": 100,
    "tests": "[cf, cvm]",
    "lambda": 3,
}


def results(lab, **settings):
    lab.run(**settings)
    return lab.summary.rates, lab.differences, lab.summary.estimates, lab.summary.ranking


@given(
    st.integers(0, 10**6), st.sampled_from([0.05, 0.07, 0.123, 0.5]), st.sampled_from([5, 10**6])
)
def test_size_adjusted_power_is_that_of_the_randomised_test(seed, alpha, distinct):
    """With few distinct values the statistics tie, as Pearson's do."""
    rng, once = np.random.default_rng(seed), np.ones((100, 1), np.int8)
    size, power = rng.integers(distinct, size=(2, 2, 100)) + 0.0
    power[0] += distinct // 3
    p_size, p_power = ((b >= s[:, None]).mean(axis=1) for s, b in (size, power))
    level = np.sort(p_size)[int(np.ceil(round(100 * alpha, 9))) - 1]
    chance = (alpha - np.mean(p_size < level)) / np.mean(p_size == level)
    expected = 100 * (np.mean(p_power < level) + chance * np.mean(p_power == level))
    for null, other in (Warp(*size), Warp(*power)), (ByPValue(p_size), ByPValue(p_power)):
        exact = null.exact_level(alpha, once)
        assert null.percent_at(exact, once) == pytest.approx(100 * alpha)
        assert other.percent_at(exact, once) == pytest.approx(expected)


def test_a_two_sided_test_is_adjusted_even_if_it_rejects_too_often_at_level_zero():
    ranks, once = np.arange(100.0), np.ones((100, 1), np.int8)
    size = TwoSidedWarp(ranks + 20, ranks)
    assert size.percent_at(size.exact_level(0.05, once), once) == pytest.approx(5)


@pytest.mark.workflow
def test_names_that_look_missing_and_asymptotic_tests_alone_give_a_report(lab):
    lab.plan(
        experiments="{NA: {}, 1: {alternative: halfnormal}}",
        bootstrap="none",
        tests="[chen_wang, skew_kurtosis]",
    )
    run(lab.folder, "study.yaml", "report")
    page = (lab.folder / "results/study/report.html").read_text(encoding="utf-8")
    assert "Table 2 (exponential null" in page
    assert '">Table 1</th>' in page.partition("Bias and root")[2]


@pytest.mark.slow
def test_each_standard_error_is_the_standard_deviation_over_seeds(lab):
    seeds = list(range(80))
    rates, differences, estimates, _ = results(lab, seed=seeds, replications=400, **PAIR)
    power = differences[differences["alternative"] == "normal/halfnormal"]
    for frame, key, value, error in [
        (rates.dropna(subset="size_adjusted"), "test", "size_adjusted", "size_adjusted_se"),
        (power, "test", "difference", "mc_se"),
        (estimates, "parameter", "bias", "bias_se"),
        (estimates, "parameter", "rmse", "rmse_se"),
    ]:
        groups = frame.groupby(key)
        assert set(groups.size()) == {len(seeds)}
        # A standard deviation from 80 seeds is itself uncertain by 8%.
        np.testing.assert_allclose(
            groups[error].mean(), groups[value].std(), rtol=0.25, err_msg=value
        )
    separate = np.hypot(*rates.dropna(subset="size_adjusted").groupby("test")["mc_se"].mean())
    assert power["mc_se"].mean() < 0.85 * separate


def test_the_files_follow_from_the_rates_and_the_shards(lab):
    rates, differences, estimates, ranking = results(
        lab, replications=200, **PAIR | {"n": [50, 100]}
    )
    cf, cvm = (rates[rates["test"] == test]["percent"].to_numpy() for test in ("cf", "cvm"))
    np.testing.assert_allclose(differences["difference"], cf - cvm)
    assert set(zip(differences["test"], differences["other_test"], strict=True)) == {("cf", "cvm")}
    shard = pd.read_parquet(lab.root).query(
        "n == 50 and alternative == null_model and test == 'cvm'"
    )
    scale = estimates.query("n == 50 and parameter == 'scale'").iloc[0]
    assert scale["bias"] == pytest.approx(shard["scale_hat"].mean() - 8)
    assert scale["rmse"] == pytest.approx(np.sqrt(np.mean((shard["scale_hat"] - 8) ** 2)))
    means = rates.groupby("test")["size_adjusted"].mean().sort_values(ascending=False)
    ranked = ranking[ranking["measure"] == "size_adjusted"]
    assert list(ranked["test"]) == list(means.index)
    np.testing.assert_allclose(ranked["behind"], means.iloc[0] - means)


@pytest.mark.parametrize(
    ("size", "matched"),
    [
        ("{}", ["cf", "cvm"]),
        ("{alternative: gamma(1), replications: 60}", ["cf", "cvm"]),
        ("{tests: cvm}", ["cvm"]),
        ("{scale: 3}", []),
        ("{seed: 3}", []),
        ("{estimator: moments}", []),
    ],
)
def test_power_is_adjusted_only_by_a_size_cell_with_its_settings(lab, size, matched):
    both = f"{{power: {{alternative: halfnormal}}, size: {size}}}"
    rates = lab.run(experiments=both, tests="[cf, cvm]", **{"lambda": 1})
    assert list(rates.dropna(subset="size_adjusted")["test"]) == matched


def test_the_figures_do_not_depend_on_how_the_resamples_are_blocked(lab, monkeypatch):
    whole = lab.run(**PAIR)
    monkeypatch.setattr(resampling, "_BLOCK_BYTES", 40 * 77)
    pd.testing.assert_frame_equal(lab.run(**PAIR), whole, check_exact=True)


def test_curves_pass_through_the_tables_figures(lab):
    rates = lab.run(replications=200, **PAIR)
    planned = lab.plan(replications=200, **PAIR)
    at_level = curves(*planned.plans, planned.files, rates).query("alpha == 0.05")
    assert list(at_level["percent"]) == list(rates["size_adjusted"].fillna(rates["percent"]))


@pytest.mark.parametrize(
    ("replications", "words"),
    [(2000, "is that of CvM. It is ahead of all others"), (20, "could hide a gap")],
)
def test_the_report_says_who_is_ahead_or_that_it_cannot_tell(
    lab, ranking_section, replications, words
):
    study = PAIR | {"lambda": 0.5, "replications": replications}
    rates = lab.run(**study)
    blocks = ranking_section(rates, lab.summary.ranking)
    (sentence,) = (block for block in blocks if isinstance(block, str))
    assert words in sentence


def test_a_verdict_names_its_level_and_the_tests_that_it_leaves_out(lab, ranking_section):
    power = {"alternative": "halfnormal", "tests": ["ks", "cvm", "lr"]}
    parts = {"size": {"tests": ["ks", "cvm"]}, "power": power, "other": power | {"alpha": 0.1}}
    study = {"scale": 5, "n": 100, "replications": 100, "experiments": parts}
    rates = lab.run(**study)
    first, second, *tables = ranking_section(rates, lab.summary.ranking)
    lr = rates.query("test.str.startswith('lr')")["percent"].iloc[0]
    assert first.endswith(f"no size-adjusted power for LR, whose unadjusted power is {lr:.1f}%.")
    assert "5% level" in first and "10% level" in second
    assert [table.rows[0].stubs[0] for table in tables] == ["2", "2", "3", "3"]


def test_one_replication_puts_no_test_ahead_and_has_no_error(lab, ranking_section):
    study = PAIR | {"replications": 1, "bootstrap": "none", "tests": ["chen_wang", "skew_kurtosis"]}
    rates = lab.run(**study)
    _, estimates, ranking, *_ = lab.summary
    assert "could hide a gap" in ranking_section(rates, ranking)[0]
    assert estimates[["bias_se", "rmse_se"]].isna().all(axis=None)


def test_overlapping_shards_give_each_replication_once(lab, other_lab):
    lab.run(replications=25, alpha=0.3)
    other_lab.run(replications=60, shard_size=15, alpha=0.3)
    for shard in other_lab.computed[1:]:
        shutil.copy(other_lab.root / shard.path, lab.root / shard.path)
    assert lab.run(replications=60, alpha=0.3).equals(other_lab.summary.rates)
    assert lab.summary.estimates.equals(other_lab.summary.estimates)
    assert list(lab.summary.shards["start"]) == [0, 15, 30, 45]


def test_the_errors_of_the_accuracy_are_those_of_means():
    errors = np.random.default_rng(0).normal(1, 2, 50)
    found = accuracy(errors, errors**2)
    assert found.bias_se == pytest.approx(stats.sem(errors))
    assert found.mse_se == pytest.approx(stats.sem(errors**2))
    assert found.rmse_se == pytest.approx(stats.sem(errors**2) / (2 * found.rmse))


def test_power_is_adjusted_by_the_longest_size_cell(lab, other_lab):
    power = "power: {alternative: halfnormal}, long: {replications: 200}"
    among_three = lab.run(experiments=f"{{{power}, short: {{replications: 20}}}}", alpha=0.3)
    beside_long = other_lab.run(experiments=f"{{{power}}}", alpha=0.3)
    assert among_three["size_adjusted"].dropna().equals(beside_long["size_adjusted"].dropna())


def test_the_released_columns_keep_their_places(lab):
    lab.run(alternative="[null_model, halfnormal]")
    frames = lab.summary._asdict() | {"differences": lab.differences}
    frames["rejection_rates"] = frames.pop("rates")
    for name, frame in frames.items():
        released = list(pd.read_csv(RELEASES / f"release_1_3/results/study/{name}.csv"))
        assert list(frame)[: len(released)] == released, name
