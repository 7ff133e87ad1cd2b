"""A study file's settings are read in any valid spelling, and errors give their location."""

import re
from pathlib import Path

import pytest

from sfgof.errors import InputError
from sfgof.pipeline.shards.plans import make_plans
from sfgof.pipeline.shards.reuse import StoredShards
from sfgof.pipeline.shards.root import Root
from sfgof.pipeline.study.experiments import load_study
from sfgof.pipeline.study.settings import MAX_STUDY_BYTES

CHECKOUT = Path(__file__).parents[3]
ONE = "experiments:\n  a: {null_model: exponential}\n"


@pytest.fixture
def load(tmp_path):
    def load(text, *overrides, name="mine.yaml"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_study(tmp_path / name, overrides)

    return load


def test_the_defaults_are_the_papers_settings(load):
    paper = load_study(CHECKOUT / "config.yaml")
    assert sum(len(c.procedure.reported) for e in paper.experiments for c in e.cases) == 1152
    study = load("experiments: {table1: {}}")
    assert (study.name, study.experiments) == ("mine", paper.experiments[:1])


def test_an_experiment_beats_the_top_and_the_command_line_beats_both(load):
    text = "seed: 1\nexperiments:\n  a: &a {seed: 2, n: 50}\n  b: {}\n  c: {<<: *a, n: 60}"
    a, b, c = (experiment.cases[0].cell for experiment in load(text).experiments)
    assert [(cell.seed, cell.n) for cell in (a, b, c)] == [(2, 50), (1, 100), (2, 60)]
    forced = load(text, "seed=1e3", "scale=[2, 1]").experiments
    assert {(c.cell.seed, c.cell.scale) for e in forced for c in e.cases} == {(1000, 1), (1000, 2)}


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ("replications: 1e4", "replications: 10000"),
        ("replications: 10_000", "replications: 10000"),
        ("replications: '200'", "replications: 200.0"),
        ("seed: 010", "seed: 10"),
        ("scale: [3, 5e-1, 1.0, 1]", "scale: [0.5, 1, 3]"),
        ("tests: [KS, cf]", "tests:\n- cf\n- ks"),
        ("alternative: Normal / Gamma(2.0)", "alternative: gamma(2)"),
        ("name:\N{NO-BREAK SPACE}e\N{COMBINING ACUTE ACCENT}tude", "name: étude"),
        ("caption: no", "caption: 'no'"),
    ],
)
def test_spellings_of_one_value_give_one_study(load, written, plain):
    assert load(f"{written}\n{ONE}") == load(f"{plain}\n{ONE}")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_study_is_read_as_windows_saves_it(load, encoding):
    text = f"caption: Größe & 50%\n{ONE}"
    study = load(text.replace("\n", "\r\n").encode(encoding))
    assert study == load(text)
    assert study.experiments[0].caption == "Größe & 50%"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("replication: 100", "line 1: unknown setting 'replication'. Did you mean 'replications'"),
        ("alternative: halfnormall", "line 1 (experiment a): Unknown inefficiency distribution"),
        ("alternative: halfnormall", "Did you mean 'halfnormal'?"),
        ("n: 50\nn: 60", "line 2: 'n' is also given on line 1"),
        ("null: exponential", "line 1: write null_model"),
        ("alpha: 5", "line 1: alpha must be a number from 0.0001 to 0.99, not '5'"),
        ("replications: 19", "19 replications are too few for alpha = 0.05. Use at least 20"),
        ("bootstrap: full\nresamples: 18", "line 2 (experiment a): 18 resamples are too few"),
        ("bootstrap: ful", "Did you mean 'full'?"),
        ("n: []", "line 1: n is empty"),
        ("n:", "line 1: n is empty"),
        ("n: 100, 200", "A list goes in [brackets]"),
        ("n: 100.5", "a whole number"),
        ("n: 1e999999999", "from 10 to 1_000_000"),
        ("n: &loop [*loop]", "nothing nested"),
        ("n: 20\nregressors: 15", "n must be at least regressors + 10 = 25"),
        ("scale: nan", "scale must be a number"),
        ("replications: [100, 200]", "replications takes one value"),
        ("name: ../x", "line 1: name must be 1 to 60 letters"),
        (f"name: {'x' * 300}", "line 1: name must be 1 to 60 letters"),
        ("name: Shards", "results/Shards has another use"),
        ("name: reference", "results/reference has another use"),
        ("alternative: gamma", "Samples cannot be drawn"),
        ("law_file: absent.py", "line 1 (experiment a): Cannot read the law file"),
        ("n: [100, 200", "not valid YAML"),
        ("\tn: 100", "line 1: this is not valid YAML"),
        ("n: " + "[" * 1000, "nested too deeply"),
        ("replications: 1e6\nshard_size: 1", "24,000,000 shards; the limit is 20,000"),
        (f"scale: {list(range(1, 102))}", "at most 100"),
        ("#" * MAX_STUDY_BYTES, "at most 250,000 bytes"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_setting_gets_its_location_and_remedy(load, text, message):
    with pytest.raises(InputError, match=r"mine\.yaml.*" + re.escape(message)):
        load(f"{text}\n{ONE}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "a study is a list of"),
        ("experiments: [a]", "needs one or more named experiments"),
        ("experiments:\n  a: exponential", "line 2: the experiment 'a' needs settings"),
        ("experiments:\n  a: {}\n  A: {}", "line 3: 'A' and 'a' are one file name"),
        ("experiments:\n  ../x: {}", "line 2: the name of an experiment must be"),
        ("experiments:\n  a: {name: b}", "line 2: name belongs at the top"),
        ("experiments:\n  a: {caption: Size, small n}", "text with a comma in quotes"),
        ("experiments:\n  a: {null_model: halfnormal, tests: cf}", "cf_general serves any law"),
        ("caption: Größe".encode("cp1252"), "line 1: this is not UTF-8"),
    ],
)
def test_a_malformed_study_is_rejected(load, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(text)


def test_a_file_name_that_cannot_name_a_folder_is_rejected(load):
    with pytest.raises(InputError, match="Add a line such as `name: mine`"):
        load(ONE, name="study (1).yaml")


def test_only_the_papers_design_is_compared_unless_asked(load, tmp_path):
    study = load(
        "experiments: {a: {max_ratio: 4}, b: {regressors: 1}, c: {bootstrap: full},\n"
        "  d: {estimator: moments, compare_with_paper: true}, e: {compare_with_paper: no}}"
    )
    plans = make_plans(study, StoredShards(study, Root(tmp_path), {}))
    assert [p.compares(p.cells[0].case.cell) for p in plans] == [True, False, False, True, False]


def test_a_student_likelihood_without_a_maximum_is_rejected_before_any_job(tmp_path):
    path = tmp_path / "small.yaml"
    path.write_text(
        "regressors: 20\nn: [40, 100]\nexperiments: {a: {null_model: t(1)/exponential}}"
    )
    with pytest.raises(InputError, match=r"line 2.*more than 42 observations, not 40"):
        load_study(path)
