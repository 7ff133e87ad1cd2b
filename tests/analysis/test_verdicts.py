"""Check the tables, verdicts and conclusion that `sfgof test` prints."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sfgof
from sfgof.analysis.verdicts import Evidence, Finding, PValue, conclusion, verdict
from sfgof.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::sfgof.FrontierWarning")
FARMS = Path(__file__).parents[2] / "examples" / "simulated_farms.csv"
FORMULA = "log(output) ~ log(land) + log(labour)"


def command(capsys, *options):
    status = main(["test", str(FARMS), FORMULA, "--resamples=199", "--seed=1", *options])
    return status, *capsys.readouterr()


def test_the_default_output_fits_a_screen_and_lambdas_appear_on_request(capsys):
    out = command(capsys)[1]
    assert len(out.splitlines()) <= 25 and max(map(len, out.splitlines())) <= 88
    assert "lambda" not in out and "  ad " in out
    assert "cf, lambda = 3" in command(capsys, "--lambda=3")[1]
    default = json.loads(command(capsys, "--json")[1])
    assert len(default["tests"]) == 10 and default["no_inefficiency"]["reliable"] is True
    record = json.loads(
        command(capsys, "--json", "--test=cf_combined", "--test=omnibus", "--model=halfnormal")[1]
    )
    assert record["pvalue"] == record["tests"][1]["pvalue"] != record["tests"][0]["pvalue"]


def test_several_models_end_in_one_conclusion(capsys):
    out = " ".join(command(capsys, "--model=exponential", "--model=halfnormal")[1].split())
    assert out.endswith(
        "against normal/exponential. Conclusion: the data favour normal/halfnormal."
    )
    assert re.search(r"lr\(halfnormal\) \d+\.\d+ 0.005", out) and "rank corr." in out


FAMILY_AND_OTHERS = [
    f"--model={name}" for name in ("truncnormal", "halfnormal", "gamma(1)", "gamma(2)")
]


def test_a_family_is_not_tested_against_its_members_or_its_limit(capsys):
    # This estimator has no test of u = 0, whose simulation would take most of the time.
    options = "--json", "--resamples=9", "--estimator=penalised"
    record = json.loads(command(capsys, *FAMILY_AND_OTHERS, *options)[1])[0]
    assert list(record["lr_pvalues"]) == ["normal/gamma(2)"]


@pytest.mark.slow
def test_a_family_among_its_members_gets_a_simulated_test_of_no_inefficiency(capsys):
    record = json.loads(command(capsys, *FAMILY_AND_OTHERS, "--json", "--resamples=9")[1])[0]
    assert list(record["lr_pvalues"]) == ["normal/gamma(2)"]
    assert record["no_inefficiency"]["reliable"] is True


def finding(model, pvalues, ratios=(), resamples=999, nested=(), two_sided=False):
    tests = [PValue(f"test{i}", p, two_sided) for i, p in enumerate(pvalues)]
    against = Evidence([PValue(*pair) for pair in dict(ratios).items()], resamples)
    return Finding(model, Evidence(tests, resamples), against, True, False, {}, nested)


def test_a_rejected_family_with_a_retained_member_is_qualified():
    member = finding("member", [0.3], {"a": 0.04, "b": 0.5})
    family = finding("family", [0.01], nested=["member"])
    assert conclusion([member, family]) == "Conclusion: the data favour member."
    assert verdict(family, [member, family]).endswith("so this rejection may be chance.")
    assert verdict(member).endswith("does not reject it, at 2.5% for each of 2 other models.")


@given(
    st.integers(1, 130),
    st.booleans(),
    st.lists(st.lists(st.integers(1, 9), min_size=5, max_size=5), min_size=3, max_size=3),
    st.integers(1, 3),
)
def test_the_conclusion_agrees_with_the_verdicts(resamples, two_sided, ranks, count):
    tails, findings = 1 + two_sided, []
    for name, model_ranks in zip("ABC", ranks, strict=True):
        pvalues = [min(1, tails * rank / (resamples + 1)) for rank in model_ranks[:count]]
        ratios = {f"x{i}": min(1, model_ranks[i] / (resamples + 1)) for i in (3, 4)}
        findings.append(finding(name, pvalues, ratios, resamples, two_sided=two_sided))
    said, final = {f.model: verdict(f, findings) for f in findings}, conclusion(findings)
    rejected = {m for m, text in said.items() if re.search("data reject|does reject", text)}
    if tails / (resamples + 1) > 0.05 / count:
        assert not re.search(
            "do not reject|tenable|favour|tell between", " ".join([*said.values(), final])
        )
    favoured = re.search(r"(favour|tell between|needed for) ([A-C, and]+)", final)
    assert not (favoured and rejected & set(favoured[2]))
    assert ("every one" in final) == (len(rejected) == 3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--test=skew_kurtosis", "--resamples=19"], "skew_kurtosis cannot reject .* at least 39"),
        (
            ["--test=ks", "--test=ad", "--test=cvm", "--resamples=39", "--model=halfnormal"],
            "divided among 3 tests. Use at least 59",
        ),
        (["--resamples=18"], "cf_combined cannot reject"),
    ],
)
def test_a_test_that_cannot_reject_says_so(capsys, options, words):
    out = " ".join(command(capsys, *options)[1].split())
    assert re.search(words, out) and "do not reject" not in out


@pytest.mark.parametrize(
    ("pvalues", "lr", "words"),
    [
        ((0.3, 0.3, 0.3), 0.03, "cannot tell between a, b and c."),
        ((0.3, 0.3, 0.3), 0.02, "cannot tell between b and c, but give evidence against a."),
        ((0.3, 0.01, 0.3), 0.02, "favour c."),
        ((0.01, 0.01, 0.05), 0.5, "reject every one of these models."),
    ],
)
def test_the_conclusion_follows_from_the_pvalues(pvalues, lr, words):
    against = [{"b": lr, "c": 0.9}, {}, {}]
    findings = [
        finding(name, [p], ratios) for name, p, ratios in zip("abc", pvalues, against, strict=True)
    ]
    assert conclusion(findings).endswith(words)


@pytest.mark.parametrize("pvalue", [0.01, 0.3])
@pytest.mark.parametrize(
    ("others", "start"),
    [
        ([], "the data show"),
        ([0.3], "the data do not reject b; they show"),
        ([0.01], "the data give evidence against b; they show"),
        ([0.3, 0.01], "the data do not reject b, but give evidence against c; they show"),
        ([0.3, 0.3], "the data cannot tell between b and c; they show"),
    ],
)
def test_a_fit_without_inefficiency_counts_neither_for_nor_against(pvalue, others, start):
    findings = [finding("a", [pvalue])._replace(finds_inefficiency=False)]
    findings += [finding(name, [p]) for name, p in zip("bc", others, strict=False)]
    assert conclusion(findings) == (
        f"Conclusion: {start} no inefficiency under a, so they cannot tell its distribution."
    )


def test_the_conclusion_does_not_hold_a_chance_rejection_against_a_family():
    findings = [finding("a", [0.3]), finding("b", [0.3]), finding("family", [0.01], nested=["a"])]
    assert conclusion(findings) == "Conclusion: the data cannot tell between a and b."


def test_wrong_skew_is_part_of_the_saved_verdict(capsys):
    out = " ".join(command(capsys, "--cost")[1].split())
    assert "skewed the wrong way" in out and "tenable" not in out
    assert out.endswith("finds no inefficiency, so this says nothing of its distribution.")


def test_inefficiency_that_is_found_against_the_skew_qualifies_the_verdict():
    y = np.random.default_rng(2).normal(size=100)
    y *= np.sign(stats.skew(y))
    result = sfgof.goodness_of_fit(y, model="truncnormal", n_resamples=19, rng=1)
    assert result.fit.boundary == "no_noise"
    assert "may be only noise" in result.notes[0]
    assert " ".join(repr(result).split()).endswith("The notes above qualify this.")
