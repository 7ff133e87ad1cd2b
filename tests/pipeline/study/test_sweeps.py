"""The lists in a study expand into cases, and what cannot run is omitted or rejected."""

import re

import pandas as pd
import pytest
from scipy import stats
from workflows import CHECKOUT, write_tables

from sfgof.errors import InputError
from sfgof.pipeline.study.cases import Case
from sfgof.pipeline.study.experiments import load_study
from sfgof.pipeline.study.reader import read_study

MIXTURE = (
    "def mixture(rng, size, share, k): return rng.gamma(k, size=size) * (rng.random(size) > share)"
)


@pytest.mark.parametrize(
    ("setting", "values"),
    [
        ("null_model", ["gamma(2)", "halfnormal"]),
        ("alternative", ["null_model", "gamma(3)"]),
        ("regressors", [0, 2]),
        ("estimator", ["two_step", "moments"]),
        ("max_ratio", [4, 100]),
        ("frontier", ["production", "cost"]),
        ("bootstrap", ["warp", "full"]),
        ("seed", [1, 2]),
    ],
)
def test_a_swept_cell_is_the_cell_spelled_out(lab, setting, values):
    spelled = ", ".join(f"e{i}: {{{setting}: {value}}}" for i, value in enumerate(values))
    expected = lab.run(experiments=f"{{{spelled}}}", resamples=19)
    swept = lab.run(resamples=19, **{setting: values})
    assert (lab.computed, set(swept["experiment"])) == ([], {"a"})
    pd.testing.assert_frame_equal(swept.iloc[:, 1:], expected.iloc[:, 1:], check_exact=True)


def test_only_the_full_bootstrap_is_swept_over_resamples(lab):
    (experiment,) = lab.plan(bootstrap="[warp, full]", resamples=[19, 39]).study.experiments
    assert [case.cell.resamples for case in experiment.cases] == [1, 19, 39]


def test_a_file_without_experiments_is_one_and_equal_models_are_one_cell(tmp_path):
    (tmp_path / "mine.yaml").write_text("n: 50\nscale: 1\nalternative: [null_model, Exponential]")
    (experiment,) = load_study(tmp_path / "mine.yaml").experiments
    assert (experiment.name, len(experiment.cases)) == ("mine", 1)


@pytest.mark.parametrize(
    "settings",
    [
        {"alternative": "[mixture(0.3, 2), mixture(0.5,2)]"},
        {"alternative": "['mixture(0.3, 2)', 'mixture(0.5, 2)']"},
        {
            "experiments": "{a: {alternative: mixture(0.3, 2), n: 30},"
            "b: {alternative: mixture(0.5, 2)}}"
        },
    ],
)
def test_a_comma_between_parameters_is_read_as_meant(lab, settings):
    (lab.folder / "mixture.py").write_text(MIXTURE)
    found = [
        job.case.cell.alternative for job in lab.plan(law_file="mixture.py", **settings).missing
    ]
    assert found == ["normal/mixture(0.3,2)", "normal/mixture(0.5,2)"]


def test_a_test_that_one_null_rules_out_is_an_empty_entry_with_its_reason(lab):
    study = {"null_model": "[exponential, halfnormal]", "tests": "[cf, ks]"}
    (experiment,) = lab.plan(**study).study.experiments
    write_tables(
        lab.run(**study), {"a": experiment.omissions}, lab.folder, CHECKOUT / "workflow/templates"
    )
    table = (lab.folder / "tables" / "a.tex").read_text()
    assert re.search(r"halfnormal\s*&\s*--\s*&\s*--\s*&", table)
    assert "Empty entries: cf is left out of some cells, as it is tailored to gamma laws" in table


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {
                "null_model": "[exponential, gamma]",
                "alternative": "gamma(2)",
                "estimator": "moments",
            },
            "three moments",
        ),
        (
            {"null_model": "[exponential, halfnormal]", "tests": "cf"},
            "not available for normal/halfnormal",
        ),
        ({"regressors": [0, 25]}, "n must be at least"),
        (
            {key: list(range(10, 110)) for key in ("n", "scale", "seed", "max_ratio")},
            "100,000,000 shards",
        ),
    ],
)
def test_any_other_combination_that_cannot_run_is_rejected(lab, settings, message):
    with pytest.raises(InputError, match=message):
        lab.plan(**settings)


@pytest.mark.parametrize("experiment_cells", ["", "cells: *all"])
def test_a_study_past_the_limit_is_rejected_before_it_is_expanded(
    lab, monkeypatch, experiment_cells
):
    cells = ", ".join(f"{{n: {n}}}" for n in range(20, 1020))
    experiments = "".join(f"\n  e{number}: {{{experiment_cells}}}" for number in range(300))
    (path := lab.folder / "large.yaml").write_text(
        f"cells: &all [{cells}]\nexperiments:{experiments}"
    )
    top, named = read_study(path.read_text(), path)
    assert all((top | local)["cells"].value is top["cells"].value for local, _ in named.values())
    monkeypatch.setattr(Case, "__init__", None)  # so that no case can be made
    with pytest.raises(InputError, match="shards; the limit is 20,000"):
        lab.plan_file(path)


def test_lr_alone_is_against_the_truth_and_asymptotic_tests_need_no_resample(lab):
    study = {"alternative": "[null_model, halfnormal]", "bootstrap": "[warp, none]", "alpha": 0.3}
    rates = lab.run(tests="[lr, lr(halfnormal), chen_wang]", **study)
    found = rates.groupby(["alternative", "bootstrap"], sort=False)["test"].agg(" ".join)
    assert list(found) == [
        "lr(halfnormal) chen_wang",
        "chen_wang",
        "lr lr(halfnormal) chen_wang",
        "chen_wang",
    ]
    assert rates["percent"][3] == rates["percent"][4]
    asymptotic = pd.read_parquet(lab.root).query(
        "bootstrap == 'none' and alternative == null_model"
    )
    assert asymptotic["bootstrap_statistic"].isna().all()
    assert (
        rates["percent"][2] == 100 * (asymptotic["statistic"] > stats.chi2(1).isf(0.3)).sum() / 40
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bootstrap": "full", "resamples": 38}, "38 resamples are too few for skew_kurtosis"),
        ({"replications": 39}, "39 replications are too few for skew_kurtosis.* at least 40"),
    ],
)
def test_a_test_that_could_never_reject_is_rejected(lab, settings, message):
    with pytest.raises(InputError, match=message):
        lab.plan(tests="[skew_kurtosis, ad]", **settings)


def test_a_test_is_left_out_at_a_level_at_which_it_cannot_reject(lab):
    study = {"tests": "[skew_kurtosis, ad]", "bootstrap": "full", "resamples": 19}
    study |= {"alpha": [0.05, 0.1], "alternative": "[null_model, halfnormal]"}
    found = lab.run(**study).query("alternative == null_model")
    assert list(zip(found["test"], found["alpha"], strict=True)) == [
        ("ad", 0.05),
        ("ad", 0.1),
        ("skew_kurtosis", 0.1),
    ]
    (omission,) = lab.plan(**study).study.experiments[0].omissions
    assert omission.startswith("skew_kurtosis is left out where 19 resamples are too few")
