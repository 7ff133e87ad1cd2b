import pytest
from pandas.testing import assert_frame_equal

from sfgof.core.simulation import Population, simulate
from sfgof.errors import InputError
from sfgof.extensions.combinations import choose_procedure
from sfgof.extensions.models import parse_model

FULL = {"bootstrap": "full", "resamples": 19, "tests": "[cf, cf_combined]", "regressors": 1}


def assert_same(left, right):
    assert_frame_equal(left, right, check_exact=True)


def test_rates_are_those_of_the_simulated_statistics(lab):
    rates = lab.run(replications=100, shard_size=30, alternative="halfnormal", alpha=0.2, seed=7)
    direct = simulate(
        choose_procedure(parse_model("exponential"), lambdas=[1, 2]),
        Population(parse_model("halfnormal"), scale=2, n=30, regressors=0, seed=7),
        range(100),
    )
    for row, ours, resampled in zip(
        rates.itertuples(), direct["statistic"].T, direct["bootstrap_statistic"].T, strict=True
    ):
        assert row.percent == sum(ours > sorted(resampled)[79])
        assert row.no_inefficiency_percent == sum(direct["boundary"] == 1)
        assert row.no_noise_percent == sum(direct["boundary"] == 2)
    assert list(rates["test"]) == ["cf", "cf", "ks", "cvm"]


@pytest.mark.parametrize("design", [{}, FULL])
def test_no_replication_is_computed_twice(lab, other_lab, design):
    steps = [(40, 40, [(0, 40)]), (60, 40, [(40, 60)]), (80, 40, [(60, 80)]), (50, 7, [])]
    for replications, size, ranges in steps:
        rates = lab.run(replications=replications, shard_size=size, **design)
        assert lab.ranges == ranges
    assert_same(rates, other_lab.run(replications=50, shard_size=13, **design))


def test_a_gap_is_filled_exactly(lab):
    rates = lab.run(shard_size=10)
    (lab.root / lab.computed[1].path).unlink()
    assert_same(lab.run(shard_size=1000), rates)
    assert lab.ranges == [(10, 20)]


@pytest.mark.parametrize(
    "change",
    [
        {"alpha": [0.1, 0.05]},
        {"caption": "New", "name": "new", "experiments": "{renamed: {}}"},
        {"scale": 2.0, "lambda": [2.0, 1], "alternative": "Normal/Exponential"},
        {"lambda": 2, "tests": "cf"},
        {"resamples": 999},
    ],
)
def test_these_changes_simulate_nothing(lab, change):
    lab.run()
    lab.run(**change)
    assert lab.computed == []


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"scale": 2.0000001},
        {"n": 31},
        {"null_model": "gamma(2)", "alternative": "exponential"},
        {"alternative": "halfnormal"},
        {"frontier": "cost"},
        {"regressors": 1},
        {"estimator": "moments"},
        {"max_ratio": 4},
        {"bootstrap": "full"},
        {"lambda": 3},
    ],
)
def test_these_changes_need_new_shards(lab, change):
    lab.run()
    assert len(lab.plan(**change).missing) == 1


def test_a_new_sample_size_computes_only_its_cells(lab):
    lab.run()
    lab.run(n=[30, 35])
    assert [shard.cell.n for shard in lab.computed] == [35]


def test_old_columns_keep_their_values_beside_new_ones(lab):
    before = lab.run()
    after = lab.run(**{"lambda": [0.1, 1, 2]})
    assert_same(after[after["lambda"] != 0.1].reset_index(drop=True), before)


def test_a_subset_of_a_shards_columns_is_picked_by_name(lab, other_lab):
    lab.run(tests="[cf, cf_general, ks, cvm]", replications=200, alpha=0.3)
    narrow = {"tests": "[cf_general, cvm]", "lambda": 2, "replications": 200, "alpha": 0.3}
    assert_same(lab.run(**narrow), other_lab.run(**narrow))
    assert lab.computed == []


def test_experiments_on_one_cell_share_its_shards(lab):
    experiments = "{narrow: {tests: ks, replications: 60}, wide: {}}"
    first = lab.plan(experiments=experiments)
    lab.run(experiments=experiments)
    assert sorted(lab.ranges) == [(0, 40), (40, 60)]
    assert lab.plan(experiments=experiments).plans == first.plans


def test_editing_a_user_distribution_recomputes_its_shards_only(lab):
    study = {"law_file": "laws.py", "experiments": "{a: {}, b: {alternative: Flat(2)}}"}
    for bound in "top", "2 * top":
        source = f"def flat(rng, size, top):\n    return rng.uniform(0, {bound}, size)"
        (lab.folder / "laws.py").write_text(source)
        lab.run(**study)
    assert [shard.cell.alternative for shard in lab.computed] == ["normal/flat(2)"]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def mine(rng, size:", r"laws.py, line 1\) raised SyntaxError"),
        ("x = 1\0", r"Your file raised SyntaxError: .*null bytes"),
        ("def mine(rng, size): return 1.0", "must return `size` finite numbers"),
        ("def mine(rng): pass", "does not fit your function"),
        ("from math import sqrt as mine", "does not fit your function"),
    ],
)
def test_an_invalid_user_distribution_is_refused_before_any_job(lab, source, message):
    (lab.folder / "laws.py").write_text(source)
    with pytest.raises(InputError, match=message):
        lab.plan(law_file="laws.py", alternative="mine")
