"""A user's test may return a p-value, a decision or None, in a study and on data."""

import shutil
from functools import cache

import numpy as np
import pandas as pd
import pytest
from lab import RELEASES
from scipy import stats

import sfgof
from sfgof.errors import FrontierWarning, InputError
from sfgof.pipeline.tables.builders import adjusted_table, rates_table
from sfgof.pipeline.tables.experiments import experiments

FILE = """\
import numpy as np
from scipy import stats

def _skew(y):
    return np.mean((y - y.mean()) ** 3) / y.std() ** 3

def result(sample):
    return stats.jarque_bera(sample.y)

def keyed(sample):
    return {"pvalue": stats.jarque_bera(sample.y).pvalue}

def decision(sample):
    return _skew(sample.y) > -0.8

def sometimes(sample):
    return None if _skew(sample.y) > -0.8 else sample.residuals.max() / sample.scale

def rarely_keyed(sample):
    return None if _skew(sample.y) > -0.8 else keyed(sample)

def bare(sample):
    return stats.kstest(sample.residuals, sample.cdf).pvalue

def upside_down(sample):
    z = sample.cdf(np.sort(sample.residuals))  # the statistic of `kstest`, without its slow p-value
    steps = np.arange(len(z) + 1) / len(z)
    return -max((steps[1:] - z).max(), (z - steps[:-1]).max())

def sound(sample):
    return -upside_down(sample)
"""
STUDY = {"test_file": "mine.py", "alternative": "[null_model, halfnormal]", "alpha": 0.25}


@pytest.fixture
def mine(lab):
    (lab.folder / "mine.py").write_text(FILE)
    exec(FILE, functions := {})
    return functions


@cache
def samples(alternative):
    draws = (sfgof.sample(alternative=alternative, scale=2, n=30, replication=r) for r in range(40))
    return np.array([y for y, _ in draws])


@pytest.mark.parametrize("bootstrap", ["warp", "full", "none"])
def test_a_pvalue_or_a_decision_is_used_without_a_bootstrap(lab, mine, bootstrap):
    tests = "[result, keyed, decision, rarely_keyed, chen_wang]"
    rates = lab.run(**STUDY, tests=tests, bootstrap=bootstrap, resamples=19)
    (size, _), (power, skew) = (
        (stats.jarque_bera(y, axis=1).pvalue, stats.skew(y, axis=1))
        for y in map(samples, ["exponential", "halfnormal"])
    )
    found = rates[rates["alternative"] == "normal/halfnormal"].set_index("test")
    rejects = {"result": power <= 0.25, "keyed": power <= 0.25, "decision": skew > -0.8}
    rejects["rarely_keyed"] = (power <= 0.25) & (skew <= -0.8)
    for test, each in rejects.items():
        assert found["percent"][test] == pytest.approx(100 * each.mean())
        assert found["mc_se"][test] == pytest.approx(100 * stats.sem(each + 0.0, ddof=0))
    assert found["undefined_percent"]["rarely_keyed"] == pytest.approx(100 * np.mean(skew > -0.8))
    assert found["size_adjusted"]["keyed"] == pytest.approx(100 * np.mean(power <= sorted(size)[9]))
    assert np.isnan(found["size_adjusted"]["decision"])
    same = lab.differences.query("test == 'keyed' and other_test == 'result'")
    assert same[["difference", "mc_se"]].to_numpy().tolist() == [[0, 0]] * 2

    (experiment,) = experiments(rates)
    assert "decision makes its own decision" in rates_table(experiment).note
    adjusted = adjusted_table(experiment)
    assert "decision cannot be adjusted" in adjusted.note and len(adjusted.columns) == 5


def test_a_test_that_decides_never_sees_a_resample_and_needs_none(lab):
    (lab.folder / "mine.py").write_text(
        "def logged(sample):\n"
        f"    print(sample.y[0], file=open({str(lab.folder / 'log')!r}, 'a'), flush=True)\n"
        "    return {'pvalue': 0.001}"
    )
    rates = lab.run(test_file="mine.py", tests="[logged, ks]", alpha=0.25)
    assert set(np.loadtxt(lab.folder / "log")) & set(samples("exponential")[:, 0])
    others = set(np.loadtxt(lab.folder / "log")) - set(samples("exponential")[:, 0])
    assert len(others) == 2 and rates["percent"][1] == 100  # those of the trial
    assert lab.run(test_file="mine.py", tests="logged", alpha=0.001)["percent"][0] == 100


def test_none_counts_as_least_extreme_in_samples_and_resamples(lab, other_lab, mine):
    rates = lab.run(test_file="mine.py", tests="sometimes", alpha=[0.25, 0.9], shard_size=1)
    shards = pd.read_parquet(lab.root)
    observed, resampled = shards["statistic"].to_numpy(), shards["bootstrap_statistic"].to_numpy()
    assert 0 < np.isinf(observed).mean() < 1 and 0 < np.isinf(resampled).mean() < 1
    pvalues = (resampled >= observed[:, None]).mean(axis=1)
    assert list(rates["percent"]) == [2.5 * np.sum(pvalues <= alpha) for alpha in (0.25, 0.9)]
    assert rates["undefined_percent"][0] == 2.5 * np.isinf(observed).sum()
    (other_lab.folder / "mine.py").write_text(FILE)
    assert other_lab.run(test_file="mine.py", tests="sometimes", alpha=[0.25, 0.9]).equals(rates)


def test_only_a_suspicious_test_gets_a_diagnostic(lab, mine):
    tests = "[bare, upside_down, sound]"
    lab.run(**STUDY | {"alpha": 0.5}, tests=tests, scale=8, n=100, replications=100)
    notes = dict(lab.diagnostics.to_numpy())
    assert "look like p-values" in notes["bare"] and "less power than size" in notes["upside_down"]
    assert "sound" not in notes and all('{"pvalue": p}' in note for note in notes.values())


def test_released_shards_that_bootstrapped_a_decision_are_not_used(lab, monkeypatch):
    folder = shutil.copytree(RELEASES / "release_1_2", lab.folder / "released")
    monkeypatch.syspath_prepend(folder)
    lab.root = folder / "results" / "shards"
    code = pd.read_csv(folder / "results/corrected/shards.csv")["fingerprint"][0]
    with (folder / "corrected.yaml").open("a") as study:
        study.write(f"keep_shards_from: '{code}'")
    assert ("ks", "decision") in [
        j.case.tests for j in lab.plan_file(folder / "corrected.yaml").missing
    ]


def test_the_same_kinds_of_return_value_work_on_data(mine):
    y = samples("exponential")[np.argmax(stats.skew(samples("exponential"), axis=1))]
    tests = [mine[name] for name in ("result", "decision", "sometimes", "bare")]
    with pytest.warns(FrontierWarning):
        result = sfgof.goodness_of_fit(y, tests=tests, n_resamples=99, rng=1)
    pvalues = result.table.set_index("test")["pvalue"]
    assert list(pvalues[["result", "decision", "sometimes"]]) == [stats.jarque_bera(y).pvalue, 0, 1]
    for words in "decision decides at", "sometimes has no value", "bare returns numbers that look":
        assert words in " ".join(result.notes)
    assert "nan" not in repr(result)
    with pytest.raises(InputError, match="returned a decision on resample 0"):
        sfgof.goodness_of_fit(y, tests=lambda sample: 1.0 if sample.y[0] == y[0] else True)


def test_a_test_that_decides_is_served_by_a_shard_with_other_tests(lab, mine):
    lab.run(test_file="mine.py", tests="[ks, keyed]")
    assert pd.read_parquet(lab.root)["bootstrap_boundary"].notna().any()
    assert lab.plan(test_file="mine.py", tests="keyed").missing == []


def test_none_never_rejects_in_size_adjusted_power(lab):
    seldom = "return {'pvalue': 0.5} if sample.residuals[0] > 0.5 * sample.scale else None"
    (lab.folder / "mine.py").write_text(f"def seldom(sample): {seldom}")
    rates = lab.run(**STUDY, tests="seldom", replications=200)
    power = rates.set_index("alternative").loc["normal/halfnormal"]
    assert 75 < power["undefined_percent"] < 100  # so that the critical value is a None
    assert power["size_adjusted"] == pytest.approx(100 - power["undefined_percent"])


@pytest.mark.parametrize(
    ("role", "source"),
    [
        ("tests", "def bad(sample): return {'pvalue': np.ma.masked}"),
        ("tests", "def bad(sample): return np.ma.array(True, mask=True)"),
        ("tests", "def bad(sample): return np.ma.log(np.ma.array([-1.0])).sum()"),
        ("alternative", "def bad(rng, size): return np.ma.masked_less(rng.random(size), 0.5)"),
        ("design", "def bad(rng, v, u, X): return {'y': np.ma.masked_less(v, 0)}"),
        ("estimator", "def bad(y, X): return np.ma.masked_all(1), 1.0, 1.0"),
    ],
)
def test_a_masked_value_is_rejected(lab, role, source):
    (lab.folder / "mine.py").write_text(f"import numpy as np\n{source}")
    with pytest.raises(InputError, match=r"bad (must return|returned)"):
        lab.run(code_file="mine.py", **{role: "bad"})


CALLABLES = """\
from functools import cache, partial
from helper import imported

def plain(sample, power=3):
    return abs((sample.residuals**power).mean())

class Moment:
    def __call__(self, sample):
        return plain(sample)

bound, instance, method = partial(plain, power=3), Moment(), Moment().__call__
anonymous = lambda sample: plain(sample)
"""


def test_any_callable_is_a_test(lab, monkeypatch):
    monkeypatch.syspath_prepend(lab.folder)
    (lab.folder / "mine.py").write_text(CALLABLES)
    (lab.folder / "helper.py").write_text("def imported(s): return abs((s.residuals**3).mean())")
    lab.run(code_file="mine.py", tests="[plain, bound, instance, method, anonymous, imported]")
    stored = pd.read_parquet(lab.root).pivot(index="replication", columns="test")["statistic"]
    assert stored.shape == (40, 6) and (stored.nunique(axis=1) == 1).all()


COUNTS = """\
import numpy as np

def erlang(rng, size, k): return rng.exponential(size=(k, size)).sum(axis=0)
def summed(rng, v, u, X, k): return {"y": sum(v for _ in range(k)) - u}
def ranked(y, X, k): return [np.sort(y)[-k]], 1.0, 1.0
def largest(sample, k): return np.sort(sample.residuals)[-k]
"""


def test_a_whole_number_in_brackets_is_a_count_in_every_role(lab):
    (file := lab.folder / "mine.py").write_text(COUNTS)
    cell = {"code_file": file, "alternative": "erlang(3)", "design": "summed(2)"}
    lab.run(**cell, estimator="ranked(4)", tests="largest(2)")
    y = np.sort(sfgof.sample(**cell, scale=2, n=30, replication=0)[0])
    assert pd.read_parquet(lab.root)["statistic"][0] == pytest.approx(y[-2] - y[-4])
    y, _ = sfgof.sample(code_file=file, alternative="erlang(3)", scale=2, n=10_000, replication=0)
    assert y.mean() == pytest.approx(-6, abs=0.15)  # four standard errors


def test_a_failure_on_a_resample_of_user_data_keeps_those_data():
    y, seen = samples("exponential")[0], []

    def fragile(sample):
        seen.append(sample.y.copy())
        return 1 / (sample.y.min() >= y.min()).item()

    with pytest.raises(InputError, match=r"resample \d+ .*last_value.data\(\)") as error:
        sfgof.goodness_of_fit(y, tests=fragile, n_resamples=99, rng=1)
    np.testing.assert_allclose(error.value.data()[0], seen[-1])
