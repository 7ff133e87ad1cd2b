"""A replication depends only on its seed and its number, whatever a user's code draws from."""

import pickle
import random
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import stats

import sfgof
from sfgof.errors import InputError

HEAD = "import functools, random\nimport numpy as np\nfrom scipy import stats\n"
# Each makes `draw()` give one uniform number.
GENERATORS = {
    "module": "G = np.random.default_rng(7)\ndef draw(): return G.random()",
    "unseeded module": "G = np.random.default_rng()\ndef draw(): return G.random()",
    "global": "np.random.seed(7)\ndraw = np.random.rand",
    "python": "random.seed(7)\ndraw = random.random",
    "python instance": "draw = random.Random(7).random",
    "legacy": "draw = np.random.RandomState(7).rand",
    "philox": "draw = np.random.Generator(np.random.Philox(7)).random",
    "default argument": "def draw(g=np.random.default_rng(7)): return g.random()",
    "closure": "draw = (lambda g: lambda: g.random())(np.random.default_rng(7))",
    "container": "ALL = {'a': [np.random.default_rng(7)]}\ndef draw(): return ALL['a'][0].random()",
    "class": "class C: g = np.random.default_rng(7)\ndef draw(): return C.g.random()",
    "scipy": "U = stats.uniform()\nU.random_state = 7\ndraw = U.rvs",
    "spawn": "G = np.random.default_rng(7)\ndef draw(): return G.spawn(1)[0].random()",
    "helper": "import helper\ndef draw(): return helper.G.random()",
    "late import": "def draw():\n    import helper\n    return helper.G.random()",
    "numba": "import numba\ndraw = numba.njit(lambda: np.random.random())",
}
ROLES = """
def coin(sample): return {"pvalue": draw()}
def sampler(rng, size): return [draw() + rng.random(int(3 * draw())).sum() for _ in range(size)]
def design(rng, v, u, X): return {"y": v * (1 + draw()) - u}
def estimator(y, X): return [y.max()], 1.0, 1 + draw()
def number(sample): return draw()
"""
EVERY_ROLE = {
    "code_file": "mine.py",
    "alternative": "sampler/sampler",
    "design": "design",
    "estimator": "estimator",
    "tests": "[number, coin]",
}


def stored(lab):
    frame = pd.read_parquet(lab.root)
    return frame.sort_values(["test", "replication"], ignore_index=True)


def write(lab, source):
    (lab.folder / "mine.py").write_text(HEAD + source)


@pytest.fixture
def helper(tmp_path, monkeypatch):
    (tmp_path / "helper.py").write_text("import numpy\nG = numpy.random.default_rng(7)")
    monkeypatch.syspath_prepend(tmp_path)


@pytest.mark.parametrize("generator", GENERATORS)
def test_any_generator_is_seeded_by_the_replication(lab, helper, generator):
    write(lab, GENERATORS[generator] + "\ndef sampler(rng, size): return [draw()] * size")
    cell = {"code_file": lab.folder / "mine.py", "alternative": "sampler/sampler"}
    first, second, first_again = (
        sfgof.sample(**cell, scale=2, n=10, replication=index)[0][0] for index in (0, 1, 0)
    )
    assert first == first_again != second


# The test above checks that each generator is found and seeded. This one simulates with each.
@pytest.mark.parametrize(
    "generator",
    [
        name if name in ("global", "late import") else pytest.param(name, marks=pytest.mark.slow)
        for name in GENERATORS
    ],
)
def test_any_generator_gives_new_draws_that_no_shard_size_changes(
    lab, other_lab, helper, generator
):
    # Numba compiles at each fresh start, and a distribution alone needs few of those.
    study = (
        {"code_file": "mine.py", "alternative": "sampler"} if generator == "numba" else EVERY_ROLE
    )
    for each in lab, other_lab:
        write(each, GENERATORS[generator] + ROLES)
    lab.run(**study, replications=42)
    other_lab.run(**study, replications=40)
    other_lab.run(**study, replications=42)
    assert other_lab.ranges == [(40, 42)]
    pd.testing.assert_frame_equal(stored(lab), stored(other_lab), check_exact=True)
    draws = stored(lab).query("test in ['number', 'ks']")[["statistic", "bootstrap_statistic"]]
    assert len(np.unique(draws)) == 2 * 42
    assert lab.diagnostics.empty or "run alone" not in " ".join(lab.diagnostics["note"])


@pytest.mark.slow
@settings(max_examples=5, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(size=st.integers(7, 45), first=st.integers(40, 45), full=st.booleans())
def test_no_history_of_shards_changes_a_replication(lab, tmp_path_factory, size, first, full):
    study = EVERY_ROLE | ({"bootstrap": "full", "resamples": 19} if full else {})
    whole, pieces = (type(lab)(tmp_path_factory.mktemp("lab")) for _ in range(2))
    for each in whole, pieces:
        write(each, GENERATORS["module"] + ROLES)
    whole.run(**study, replications=46)
    for replications in first, 46:
        pieces.run(**study, replications=replications, shard_size=size)
    pd.testing.assert_frame_equal(stored(whole), stored(pieces), check_exact=True)


@pytest.mark.parametrize(
    "draw",
    [
        pytest.param("G.random()", marks=pytest.mark.slow),
        pytest.param("np.random.rand()", marks=pytest.mark.slow),
        "sample.rng.random()",
    ],
)
def test_a_coin_has_uniform_p_values_and_disturbs_no_other(lab, other_lab, draw):
    coins = "".join(f"\ndef {name}(sample): return {{'pvalue': {draw}}}" for name in ("a", "b"))
    for each, tests in (lab, "[a, b]"), (other_lab, "b"):
        write(each, "G = np.random.default_rng(7)" + coins)
        each.run(code_file="mine.py", tests=tests, replications=1000)
    both = -stored(lab).pivot(index="replication", columns="test", values="statistic")
    assert stats.kstest(both["a"], "uniform").pvalue > 0.001
    assert stats.pearsonr(both["a"], both["b"]).pvalue > 0.001
    assert list(both["b"]) == list(-stored(other_lab)["statistic"])


@pytest.mark.parametrize(
    ("top", "expected"),
    [
        ("G = np.random.default_rng(7)", np.random.default_rng(7).random()),
        ("G = np.random\nG.seed(7)", np.random.RandomState(7).random()),
        ("G = random\nG.seed(7)", random.Random(7).random()),
    ],
)
def test_a_draw_that_is_cached_is_the_one_that_the_users_seed_gives(lab, top, expected):
    write(
        lab,
        f"{top}\n@functools.cache\ndef critical(n): return G.random()\n"
        "def cached(sample): return critical(len(sample.y))\n"
        "def sampler(rng, size): return rng.random(size) * G.random()",
    )
    lab.run(code_file="mine.py", alternative="sampler", tests="cached", shard_size=15)
    assert set(stored(lab)["statistic"]) == {expected}


def test_an_unrelated_function_changes_no_generator(lab):
    top = "a, b = np.random.default_rng(1), np.random.default_rng(2)\n"
    coin = "def coin(sample): return {'pvalue': a.random()}\n"
    write(lab, top + coin)
    lab.run(code_file="mine.py", tests="coin")
    write(lab, "def first(): return b, a\n" + top + coin + "def last(g=b): return g, b")
    assert lab.plan(code_file="mine.py", tests="coin").missing == []


def test_an_estimator_that_asks_for_a_generator_gets_one(lab):
    write(lab, "def mine(y, X, rng): return [y.max()], 1.0, 1 + rng.random()")
    lab.run(code_file="mine.py", estimator="mine", tests="ks")
    assert stats.kstest(stored(lab)["scale_hat"] - 1, "uniform").pvalue > 0.001


@pytest.mark.parametrize("generator", ["module", "global", "python"])
def test_sample_returns_the_data_that_were_simulated(lab, generator):
    write(lab, GENERATORS[generator] + ROLES + "def first(sample): return sample.y[0]")
    cell = {"code_file": lab.folder / "mine.py", "alternative": "sampler", "design": "design"}
    lab.run(**cell, tests="first")
    for index, row in stored(lab).iloc[[0, 17]].iterrows():
        for resample, column in (None, "statistic"), (0, "bootstrap_statistic"):
            y, _ = sfgof.sample(**cell, scale=2, n=30, replication=index, resample=resample)
            assert y[0] == pytest.approx(row[column], rel=1e-9)


@pytest.mark.parametrize("bootstrap", [{}, {"bootstrap": "full", "resamples": 19}])
@pytest.mark.parametrize("frontier", ["production", "cost"])
def test_a_failure_on_a_resample_gives_the_call_for_its_very_data(lab, bootstrap, frontier):
    # No sample of this alternative goes so low, and so only a resample can.
    write(
        lab,
        "def flat(rng, size): return rng.random(size)\n"
        "def fragile(sample):\n"
        "    assert sample.y.min() > -13, sample.y.min()\n"
        "    return sample.scale",
    )
    study = {"alternative": "flat", "scale": 8, "regressors": 1, "frontier": frontier}
    with pytest.raises(InputError, match="resample") as error:
        lab.run(code_file="mine.py", tests="fragile", replications=400, **study, **bootstrap)
    least, call = re.search(r"Error: (\S+) on .*(sfgof.sample\(.*\))", str(error.value)).groups()
    y, _ = eval(call)
    assert (y if frontier == "production" else -y).min() == pytest.approx(float(least), rel=1e-9)


@pytest.mark.parametrize(
    ("source", "study", "subject"),
    [
        (
            "def mine(rng, size): return stats.expon.rvs(size=size, random_state=1)",
            {"alternative": "mine"},
            "The distribution mine",
        ),
        (
            "def mine(rng, v, u, X): return {'y': np.random.default_rng(1).normal(size=30) - u}",
            {"design": "mine"},
            "Your design mine",
        ),
        ("def mine(rng, size): return np.ones(size)", {"alternative": "mine"}, None),
        ("def mine(rng, v, u, X): return {'y': np.arange(30) + v - u}", {"design": "mine"}, None),
    ],
)
def test_the_same_varying_draws_in_every_replication_get_one_warning(lab, source, study, subject):
    write(lab, source)
    lab.run(code_file="mine.py", n=30, scale=[2, 3], **study)
    assert lab.notes.count(f"{subject} gives the same draws in every replication") == bool(subject)
    assert ("`rng`" in lab.notes) == bool(subject)


@pytest.mark.parametrize(
    "body", ["np.random.default_rng().random()", "CALLS.append(0) or len(CALLS) + sample.scale"]
)
def test_code_that_cannot_be_seeded_gets_one_warning(lab, body):
    write(
        lab,
        f"CALLS = []\ndef unseeded(sample): return {body}\ndef seeded(sample): return sample.y[0]",
    )
    lab.run(code_file="mine.py", tests="[unseeded, seeded]", n=[30, 31])
    (note,) = lab.diagnostics["note"][lambda notes: notes.str.contains("run alone")]
    assert "test unseeded" in note and "`sample.rng`" in note


@pytest.mark.filterwarnings("ignore::sfgof.FrontierWarning")
def test_a_test_on_user_data_is_reproducible_and_preserves_the_callers_generators(farms):
    mine = np.random.default_rng(1)

    def drawing(sample):
        return mine.random() + np.random.rand() + random.random() + sample.rng.random()  # noqa: NPY002

    def states():
        return pickle.dumps([mine, random.getstate(), np.random.get_state()])  # noqa: NPY002

    found = []
    for _ in range(2):
        mine.random(), random.random()
        before = states()
        result = sfgof.goodness_of_fit(
            "log(output) ~ log(land)", farms, tests=[drawing], n_resamples=19, rng=1
        )
        assert states() == before
        found.append(result.table)
    pd.testing.assert_frame_equal(*found, check_exact=True)
