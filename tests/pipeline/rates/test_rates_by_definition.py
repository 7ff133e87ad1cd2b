"""Every number in the results, from made-up shards, against its definition in docs/method.md."""

from itertools import combinations
from math import ceil

import numpy as np
import pandas as pd
import pytest
import textbook
from scipy import stats

from sfgof import __version__
from sfgof.core.rates import ByPValue, TwoSidedWarp, Warp, accuracy
from sfgof.core.statistics import Column
from sfgof.numerics import resampling
from sfgof.numerics.streams import stream
from sfgof.pipeline.shards.provenance import fingerprint
from sfgof.pipeline.shards.shard import Shard, write_shard
from sfgof.pipeline.tables.builders import adjusted_table, rates_table
from sfgof.pipeline.tables.experiments import experiments

M, ALPHAS, LAMBDAS = 60, (0.1, 0.25), (0.5, 1, 2, 3, 4, 5)
COLUMNS = [
    *(Column("cf", 1), Column("cf", 2), Column("cf_combined"), Column("omnibus")),
    *(Column("ks"), Column("skew_kurtosis")),
]
STUDY = {
    "alternative": "[null_model, halfnormal]",
    "n": [30, 40],
    "regressors": 1,
    "tests": "[cf, cf_combined, omnibus, ks, skew_kurtosis]",
    "alpha": list(ALPHAS),
    "replications": M,
    "shard_size": 25,
    "resamples": 19,
    "experiments": "{warp: {}, full: {bootstrap: full}}",
}
# The replications as they are, and then each resampling of them.
ROWS = np.array([range(M), *(stream("errors", k).integers(M, size=M) for k in range(400))])


def made_up(case, rng):
    """Return a cell's replications, with ties from rounding. A false null raises the statistics."""
    shift, shape = 0 if case.cell.null_is_true else 0.6, (M, len(case.columns))
    return {
        "statistic": rng.normal(shift, size=shape).round(1),
        "bootstrap_statistic": rng.normal(size=shape).round(1),
        "pvalue": np.ceil(20 * rng.random(shape) ** (1 + shift)) / 20,
        **{name: rng.normal(1, size=M) for name in ("intercept", "sigma_v_hat", "scale_hat")},
        **{name: rng.random(M) for name in ("shape_hat", "slopes_mse")},
        **{name: rng.integers(3, size=M) for name in ("boundary", "bootstrap_boundary")},
        "shape_on_bound": rng.random(M) < 0.2,
    }


def pvalues(case, found, column):
    """Each replication's p-value, with a row for each resampling."""
    if not case.cell.warp:
        return found["pvalue"][ROWS, case.columns.index(column)]
    parts = {
        "cf_combined": [Column("cf", lam) for lam in LAMBDAS],
        "omnibus": [*(Column("cf_general", lam) for lam in LAMBDAS), Column("ad")],
    }.get(column.test)
    if parts:
        chosen = [case.columns.index(part) for part in (*parts, Column("fitted_ratio"))]
        samples, resamples = found["statistic"][:, chosen], found["bootstrap_statistic"][:, chosen]
        ours, theirs = textbook.combined(samples, resamples), textbook.combined(resamples)
    else:
        position = case.columns.index(column)
        ours, theirs = found["statistic"][:, position], found["bootstrap_statistic"][:, position]
    gaps = (theirs[ROWS][:, None] - ours[ROWS][:, :, None]).round(12)
    upper, lower = (gaps >= 0).mean(axis=2), (gaps <= 0).mean(axis=2)
    return 2 * np.minimum(upper, lower) if column.test == "skew_kurtosis" else upper


def adjusted(size, power, alpha):
    """Return the power of the randomised test that rejects exactly alpha of the size cell."""
    level = np.sort(size)[:, [ceil(round(alpha * size.shape[1], 9)) - 1]]
    chance = (alpha - (size < level).mean(axis=1)) / (size == level).mean(axis=1)
    return 100 * ((power < level).mean(axis=1) + chance * (power == level).mean(axis=1))


def with_error(rate):
    return pytest.approx([rate[0], rate[1:].std(ddof=1)], abs=1e-8)


def run_on_made_up_shards(lab):
    """Each cell's replications and p-values, and a function that gives a rate by its definition."""
    planned, rng, defined = lab.plan(**STUDY), np.random.default_rng(1), {}
    for job in planned.missing:
        case, shard = job.case, job.shard
        key = case.cell.bootstrap, case.cell.n, case.cell.alternative
        if key not in defined:
            found = made_up(case, rng)
            defined[key] = found, {column: pvalues(case, found, column) for column in COLUMNS}
        rows = {name: values[shard.start : shard.stop] for name, values in defined[key][0].items()}
        write_shard(lab.root / shard.path, shard, rows)
    planned.missing = []
    lab.finish(planned)

    def rate(row, measure="percent", test="test", lam="lambda"):
        column = Column(row[test], None if pd.isna(row[lam]) else row[lam])
        user = defined[row["experiment"], row["n"], row["alternative"]][1][column]
        if measure == "percent":
            return 100 * (user <= row["alpha"]).mean(axis=1)
        size = defined[row["experiment"], row["n"], "normal/exponential"][1][column]
        return adjusted(size, user, row["alpha"])

    return defined, rate


def test_every_result_is_its_definition(lab):
    defined, rate = run_on_made_up_shards(lab)
    check_rates(lab.summary.rates, rate, defined)
    check_differences(lab.differences, rate)
    check_ranking(lab.summary.ranking, rate)
    check_estimates(lab.summary.estimates, defined)
    check_tables(lab.summary.rates)


def check_rates(rates, rate, defined):
    assert len(rates) == len(defined) * len(COLUMNS) * len(ALPHAS) == 96
    assert set(rates["replications"]) == {M} and set(rates["undefined_percent"]) == {0}
    for row in rates.to_dict("records"):
        expected = rate(row)
        if row["experiment"] == "full":
            binomial = np.sqrt(expected[0] * (100 - expected[0]) / M)
            assert [row["percent"], row["mc_se"]] == pytest.approx([expected[0], binomial])
        else:
            assert [row["percent"], row["mc_se"]] == with_error(expected)
        power = [row["size_adjusted"], row["size_adjusted_se"]]
        if row["alternative"] == row["null_model"]:
            assert np.isnan(power).all()
        else:
            assert power == with_error(rate(row, "size_adjusted"))
        found = defined[row["experiment"], row["n"], row["alternative"]][0]
        flags = found["boundary"] == 1, found["boundary"] == 2, found["shape_on_bound"]
        shares = [row[f"{name}_percent"] for name in ("no_inefficiency", "no_noise", "shape_bound")]
        assert shares == pytest.approx(100 * np.mean(flags, axis=1))


def check_differences(differences, rate):
    assert len(differences) == 8 * len(ALPHAS) * len(list(combinations(COLUMNS, 2)))
    assert not differences.drop(columns=["difference", "mc_se"]).duplicated().any()
    for row in differences.to_dict("records"):
        gap = rate(row) - rate(row, test="other_test", lam="other_lambda")
        assert [row["difference"], row["mc_se"]] == with_error(gap)


def check_ranking(ranking, rate):
    assert set(zip(ranking["experiment"], ranking["group"], strict=True)) == {
        ("warp", 1),
        ("full", 2),
    }
    assert set(ranking["measure"]) == {"percent", "size_adjusted"}
    assert set(ranking["cells"]) == {2} and len(ranking) == 2 * 2 * len(ALPHAS) * len(COLUMNS)
    for _, part in ranking.groupby(["group", "measure", "alpha"]):
        rows = [row | {"alternative": "normal/halfnormal"} for row in part.to_dict("records")]
        means = [sum(rate(row | {"n": n}, row["measure"]) for n in (30, 40)) / 2 for row in rows]
        assert part["mean"].is_monotonic_decreasing
        for row, mean in zip(rows, means, strict=True):
            assert [row["mean"], row["mc_se"]] == with_error(mean)
            assert [row["behind"], row["behind_se"]] == with_error(means[0] - mean)


def check_estimates(estimates, defined):
    truths = {"intercept": 0, "sigma_v": 1, "scale": 2, "slopes": 0}
    assert list(estimates["parameter"]) == [*truths] * 4
    for row in estimates.to_dict("records"):
        found = defined[row["experiment"], row["n"], "normal/exponential"][0]
        name, errors, squares = row["parameter"], np.full(M, np.nan), found["slopes_mse"]
        if name != "slopes":
            errors = found.get(f"{name}_hat", found["intercept"]) - truths[name]
            squares = errors**2
        rmse = np.sqrt(squares.mean())
        expected = {"truth": truths[name], "bias": errors.mean(), "rmse": rmse, "mse": rmse**2}
        expected |= {"bias_se": errors.std(ddof=1) / np.sqrt(M), "mse_se": stats.sem(squares)}
        expected["rmse_se"] = expected["mse_se"] / (2 * rmse)
        assert {key: row[key] for key in expected} == pytest.approx(expected, nan_ok=True)


def check_tables(rates):
    """Each rate stands in the row of its truth, level and n, and in the column of its test."""
    experiment = experiments(rates)[0]
    for table, measure in (rates_table, "percent"), (adjusted_table, "size_adjusted"):
        table, user = table(experiment), experiment.rates.dropna(subset=measure)
        shown = [[row.entries[column].text for column in table.columns] for row in table.rows]
        rows = user.groupby(["alternative", "alpha", "n"])[measure]
        in_table = [0, 1, 4, 2, 3, 5]  # the paper's tests come first
        assert shown == [[f"{x:.1f}" for x in row.iloc[in_table]] for _, row in rows]
        assert [row.stubs for row in table.rows] == [
            (f"{alpha:.0%}", "2", str(n)) for (_, alpha, n), _ in rows
        ]


USER_CODE = """\
def own_p(sample): return {"pvalue": 0.5}
def own_word(sample): return True
"""


def test_tests_that_decide_go_by_their_pvalues_and_have_undefined_values_counted(lab):
    (lab.folder / "mine.py").write_text(USER_CODE)
    study = {"code_file": "mine.py", "tests": "[chen_wang, own_p, own_word]", "alpha": 0.25}
    planned = lab.plan(**study, replications=M, bootstrap="[warp, none]")
    for job in planned.missing:
        found = made_up(job.case, np.random.default_rng(1))
        found["statistic"][:6, 1] = found["statistic"][:15, 2] = -np.inf
        write_shard(lab.root / job.shard.path, job.shard, found)
    planned.missing = []
    rates, user = lab.finish(planned), ["own p-value", "own decision"]
    assert list(rates["decided_by"]) == ["bootstrap", *user, "limit law", *user]
    assert list(rates["undefined_percent"]) == [0, 10, 25] * 2
    by_pvalue = list(100 * (found["pvalue"] <= 0.25).mean(axis=0))
    assert list(rates["percent"])[1:] == pytest.approx(by_pvalue[1:] + by_pvalue)


def test_a_cell_takes_each_replication_once_from_shards_that_overlap_or_run_on(lab):
    (job,) = lab.plan(tests="chen_wang", bootstrap="none", replications=M).missing
    found, shards = made_up(job.case, np.random.default_rng(1)), []
    for start, stop in (0, 20), (10, 35), (30, M):
        shards.append(shard := Shard.of(job.case, start, stop, job.provenance))
        write_shard(lab.root / shard.path, shard, {k: v[start:stop] for k, v in found.items()})
    twice = "{a: {}, b: {}}"
    rates = lab.run(tests="chen_wang", bootstrap="none", replications=50, experiments=twice)
    assert rates["percent"].to_dict() == dict.fromkeys(
        [0, 1], 2 * sum(found["pvalue"][:50, 0] <= 0.05)
    )
    assert lab.summary.estimates["bias"][0] == pytest.approx(found["intercept"][:50].mean())
    code = {"fingerprint": fingerprint(), "version": __version__}
    assert lab.summary.shards.to_dict("index") == {
        row: {"path": f"shards/{shard.path}", "start": shard.start, "stop": shard.stop} | code
        for row, shard in enumerate(shards)
    }


def test_each_test_is_adjusted_by_a_size_cell_that_has_it_at_the_levels_it_can_reach(lab):
    """At 1%, 100 replications are enough for KS and too few for a two-sided test."""
    both = "{tests: [ks, skew_kurtosis], alternative: halfnormal}"
    sizes = "a: {tests: ks}, b: {tests: skew_kurtosis, alpha: 0.1}"
    parts = f"{{{sizes}, c: {both}, d: {both}, e: {both}}}"
    rates = lab.run(replications=100, alpha=[0.01, 0.1], experiments=parts).query(
        "experiment == 'c'"
    )
    assert len(rates["size_adjusted"].dropna()) == len(rates) == 3
    assert list(lab.differences.query("experiment == 'c'")["alpha"]) == [0.1]
    assert list(lab.summary.ranking["group"].unique()) == [1, 2, 3]


def test_an_estimator_without_error_has_none_in_its_accuracy():
    assert accuracy(np.zeros(5), np.zeros(5)) == (0, 0, 0, 0, 0, 0)


def test_a_two_sided_test_rejects_at_most_every_replication():
    ranks, once = np.arange(10.0), np.ones((10, 1), np.int8)
    assert TwoSidedWarp(ranks, ranks).percent(1.5, once) == 100


@pytest.mark.parametrize("alpha", [0.005, 0.505, 0.995, 0.999])
def test_power_is_adjusted_at_the_lowest_and_the_highest_levels(alpha):
    rng, once = np.random.default_rng(2), np.ones((200, 1), np.int8)
    size, power = rng.normal(size=(2, 2, 200))
    size[0, 0] = power[0, 0] = -9  # below every resample, for a p-value of one
    p_size, p_power = ((b >= s[:, None]).mean(axis=1) for s, b in (size, power))
    expected = adjusted(p_size[None], p_power[None], alpha)
    for null, other in (Warp(*size), Warp(*power)), (ByPValue(p_size), ByPValue(p_power)):
        exact = null.exact_level(alpha, once)
        assert exact.level == np.quantile(p_size, alpha, method="inverted_cdf")
        assert other.percent_at(exact, once) == pytest.approx(expected)


def test_a_constant_statistic_never_rejects():
    assert Warp(np.ones(3000), np.ones(3000)).percent(0.9, np.ones((3000, 1), np.int8)) == 0


def test_the_resamplings_are_the_same_in_blocks(monkeypatch):
    monkeypatch.setattr(resampling, "_BLOCK_BYTES", M * 77)
    found = resampling.over_resamples(M, lambda counts, _: counts)
    np.testing.assert_array_equal(found.T, [np.bincount(rows, minlength=M) for rows in ROWS])
