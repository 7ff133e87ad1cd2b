"""Standard errors, efficiency scores, power, and what `sfgof test` concludes."""

import json
import re
from pathlib import Path

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
import textbook
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sfgof
from sfgof.analysis.verdicts import Evidence, Finding, PValue, conclusion, verdict
from sfgof.cli import main
from sfgof.core.bootstrap import fit_null
from sfgof.extensions.combinations import choose_procedure
from sfgof.extensions.models import parse_model
from sfgof.numerics.regression import Regressors, least_squares

pytestmark = pytest.mark.filterwarnings("ignore::sfgof.FrontierWarning")
FARMS = Path(__file__).parents[2] / "examples" / "simulated_farms.csv"
FORMULA = "log(output) ~ log(land) + log(labour)"


def data(truth, n=150, seed=1, scale=2.5):
    rng = np.random.default_rng(seed)
    X = 5 + rng.lognormal(size=(n, 1))
    return X[:, 0] + 0.2 * textbook.draw(parse_model(truth), rng, n, scale), X


def command(capsys, *options, file=FARMS):
    status = main(["test", str(file), FORMULA, "--resamples=199", "--seed=1", *options])
    return status, *capsys.readouterr()


def exponential(e, sigma_v, theta):
    return (
        mp.exp(e / theta + (sigma_v / theta) ** 2 / 2)
        * mp.ncdf(-e / sigma_v - sigma_v / theta)
        / theta
    )


def truncated(e, sigma_v, s, mean=0):
    total = mp.hypot(sigma_v, s)
    return (
        mp.npdf(e, -mean * s, total)
        * mp.ncdf((mean * sigma_v - e * s / sigma_v) / total)
        / mp.ncdf(mean)
    )


@pytest.mark.parametrize(
    ("model", "density"),
    [("exponential", exponential), ("halfnormal", truncated), ("truncnormal", truncated)],
)
def test_standard_errors_are_those_of_mpmaths_hessian(model, density):
    y, X = data("truncnormal(0.5)", 200, seed=4, scale=4)
    fit = sfgof.fit(y, X, model=model)
    at = [*fit.coefficients, fit.sigma_v, fit.scale, *[fit.shape] * (model == "truncnormal")]

    def loglik(a, b, *rest):
        return mp.fsum(
            mp.log(density(row - a - b * x, *rest)) for row, x in zip(y, X[:, 0], strict=True)
        )

    steps, hessian = 2.0**-20 * np.eye(len(at)), np.zeros((len(at), len(at)))
    with mp.workdps(25):
        at = np.array(list(map(mp.mpf, at)))
        for i, j in zip(*np.triu_indices(len(at)), strict=True):
            signs = (1, 1), (1, -1), (-1, 1), (-1, -1)
            corners = (a * b * loglik(*at + a * steps[i] + b * steps[j]) for a, b in signs)
            hessian[i, j] = hessian[j, i] = sum(corners) / (2 * 2.0**-20) ** 2
    exact = np.sqrt(np.diag(np.linalg.inv(-hessian)))[:4]
    np.testing.assert_allclose(fit.standard_errors, exact, rtol=1e-4)
    np.testing.assert_allclose(
        sfgof.fit(-y, X, model=model, frontier="cost").standard_errors, exact, rtol=1e-4
    )


@pytest.mark.parametrize(("model", "n"), [("gamma", 3000), ("t(5)/exponential", 1000)])
def test_other_standard_errors_are_the_spread_of_the_estimates(model, n):
    truth = "gamma(1.5)" if model == "gamma" else model
    fits = [sfgof.fit(*data(truth, n, seed), model=model) for seed in range(60)]
    spread = np.std([[*fit.coefficients, fit.sigma_v, fit.scale] for fit in fits], axis=0, ddof=1)
    np.testing.assert_allclose(
        np.mean([fit.standard_errors for fit in fits], axis=0), spread, rtol=0.25
    )


def test_where_standard_errors_do_not_exist_none_is_printed():
    y, X = data("exponential")
    on_bound = sfgof.fit(y, X, frontier="cost")
    assert "No standard errors for normal/exponential" in repr(on_bound)
    assert on_bound.no_inefficiency == (0, 1)
    for fit in on_bound, *(sfgof.fit(y, X, estimator=name) for name in ("moments", "two_step")):
        assert np.isnan(fit.standard_errors).tolist() == [True] * 4
        assert "(0." not in repr(fit)


@pytest.mark.parametrize("model", ["exponential", "halfnormal", "truncnormal(1)"])
@pytest.mark.parametrize("scale", [-1, 2.5, 1e4])
def test_scores_are_the_closed_forms_also_on_the_bounds(model, scale):
    y, X = data("exponential", scale=scale)
    fit = sfgof.fit(y / y.std(), X, model=model)
    e, v, s = fit.residuals, fit.sigma_v**2, fit.scale
    # Given the error, u is a truncated normal.
    mean, sd = -e - v / s, fit.sigma_v
    if model != "exponential":
        mean, sd = (
            ((fit.shape or 0) * s * v - e * s * s) / (v + s * s),
            np.sqrt(v * s * s / (v + s * s)),
        )
    z, normal = mean / sd, stats.norm()
    np.testing.assert_allclose(
        fit.inefficiency, mean + sd * np.exp(normal.logpdf(z) - normal.logcdf(z)), rtol=1e-6
    )
    log_efficiency = -mean + sd**2 / 2 + normal.logcdf(z - sd) - normal.logcdf(z)
    np.testing.assert_allclose(fit.efficiency, np.exp(log_efficiency), rtol=1e-7)


@pytest.mark.parametrize(
    ("model", "noise"), [("gamma", stats.norm()), ("t(4)/gamma(0.7)", stats.t(4))]
)
def test_other_scores_are_scipys_quadrature(model, noise):
    y, X = data("gamma(1.5)", 1000)
    fit = sfgof.fit(-y, X, model=model, frontier="cost")
    u = stats.gamma(fit.shape, scale=fit.scale)
    for row in 0, 1, 2:
        total, efficiency, mean = (
            u.expect(lambda x, f=f, e=fit.residuals[row]: f(x) * noise.pdf((e - x) / fit.sigma_v))
            for f in (np.ones_like, lambda x: np.exp(-x), np.abs)
        )
        found = fit.efficiency[row], fit.inefficiency[row]
        assert found == pytest.approx((efficiency / total, mean / total), rel=1e-6)


def test_the_test_of_no_inefficiency_compares_with_least_squares():
    y, X = data("exponential", 200, scale=1)
    fit = sfgof.fit(y, X)
    e = y - np.polyval(np.polyfit(X[:, 0], y, 1), X[:, 0])
    statistic = 2 * (fit.loglik - stats.norm.logpdf(e, scale=e.std()).sum())
    assert fit.no_inefficiency == pytest.approx((statistic, stats.chi2(1).sf(statistic) / 2))
    assert 0.001 <= sfgof.fit(y, X, model="gamma").no_inefficiency.pvalue < 0.5


def test_in_a_small_sample_the_test_of_no_inefficiency_has_its_size():
    """By its limit law, it would reject most of these samples of pure noise."""
    rng = np.random.default_rng(1)
    X = rng.normal(size=(30, 9))
    fits = [sfgof.fit(rng.normal(size=30), X, model="halfnormal") for _ in range(300)]
    statistics = np.array([gain_over_least_squares(fit, X) for fit in fits])
    assert np.mean(statistics > stats.chi2(1).isf(0.1)) > 0.6
    for share in 0.05, 0.3:
        fit = fits[np.argsort(-statistics)[int(300 * share)]]
        assert fit.no_inefficiency.pvalue == pytest.approx(share, abs=3.5 * np.sqrt(share / 300))
    in_other_units = sfgof.fit(7 * fit.residuals + X[:, 0], 3 * X + 1, model="halfnormal")
    assert in_other_units.no_inefficiency == pytest.approx(fit.no_inefficiency)
    assert "no_inefficiency" not in vars(fits[0])  # a plain fit does not wait for it


@pytest.mark.parametrize("model", ["exponential", "halfnormal"])
@pytest.mark.parametrize(("n", "regressors"), [(160, 0), (160, 4), (300, 9)])
def test_the_limit_law_of_that_test_holds_where_it_is_first_used(model, n, regressors):
    rng = np.random.default_rng(1)
    X, y = Regressors.of(rng.gamma(2, size=(1, n, regressors))), rng.normal(size=(4000, n))
    loglik = fit_null(choose_procedure(parse_model(model)), y, X, str).fits.loglik
    statistics = 2 * loglik + n * np.log(2 * np.pi * np.e * least_squares(y, X).spread ** 2)
    assert 0.035 <= np.mean(statistics > stats.chi2(1).isf(0.1)) <= 0.065


def gain_over_least_squares(fit, X):
    design = np.column_stack([np.ones(len(X)), X])
    e = fit.residuals - design @ np.linalg.lstsq(design, fit.residuals)[0]
    return 2 * (fit.loglik - stats.norm.logpdf(e, scale=e.std()).sum())


def test_power_is_how_often_the_test_rejects_samples_from_the_other_fit():
    y, X = data("exponential", 120, scale=4)
    result = sfgof.goodness_of_fit(y, X, model="halfnormal", n_resamples=19, rng=1)
    truth, rng = sfgof.fit(y, X, estimator="penalised"), np.random.default_rng(0)
    rejects = [
        sfgof.goodness_of_fit(
            truth.sigma_v * rng.normal(size=120) - rng.exponential(truth.scale, 120),
            X,
            model="halfnormal",
            tests="cf_combined",
            n_resamples=59,
            rng=rng,
            workers=1,
        ).pvalue
        <= 0.05
        for _ in range(100)
    ]
    power = result.power("exponential")
    assert 1 < power.standard_error < 5
    assert power == pytest.approx(sum(rejects), abs=15)  # whose own standard error is 5
    assert 2 < result.power("halfnormal") < 8 < power
    with pytest.raises(sfgof.InputError, match="no density"):
        result.power("stable(1.5)/exponential")
    with pytest.raises(sfgof.InputError, match="headline test"):
        sfgof.goodness_of_fit(y, X, tests="ks", n_resamples=19).power("halfnormal")


def test_the_default_output_fits_a_screen_and_lambdas_appear_on_request(capsys):
    out = command(capsys)[1]
    assert len(out.splitlines()) <= 25 and max(map(len, out.splitlines())) <= 88
    assert "lambda" not in out and "  ad " in out
    assert "cf, lambda = 3" in command(capsys, "--lambda=3")[1]
    assert len(json.loads(command(capsys, "--json")[1])["tests"]) == 10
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


def test_a_family_is_not_tested_against_its_members_or_its_limit(capsys):
    models = (f"--model={name}" for name in ("truncnormal", "halfnormal", "gamma(1)", "gamma(2)"))
    record = json.loads(command(capsys, *models, "--json", "--resamples=9")[1])[0]
    assert list(record["lr_pvalues"]) == ["normal/gamma(2)"]
    assert record["no_inefficiency"]["reliable"] is True


def finding(model, pvalues, ratios=(), resamples=999, holds=(), two_sided=False):
    tests = [PValue(f"test{i}", p, two_sided) for i, p in enumerate(pvalues)]
    against = Evidence([PValue(*pair) for pair in dict(ratios).items()], resamples)
    return Finding(model, Evidence(tests, resamples), against, True, False, {}, holds)


def test_a_rejected_family_with_a_standing_member_is_qualified():
    member = finding("member", [0.3], {"a": 0.04, "b": 0.5})
    family = finding("family", [0.01], holds=["member"])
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
    for name, own in zip("ABC", ranks, strict=True):
        pvalues = [min(1, tails * rank / (resamples + 1)) for rank in own[:count]]
        ratios = {f"x{i}": min(1, own[i] / (resamples + 1)) for i in (3, 4)}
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
        ((0.3, 0.3, 0.3), 0.02, "cannot tell between b and c, but speak against a."),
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
        ([0.01], "the data speak against b; they show"),
        ([0.3, 0.01], "the data do not reject b, but speak against c; they show"),
        ([0.3, 0.3], "the data cannot tell between b and c; they show"),
    ],
)
def test_a_fit_without_inefficiency_counts_neither_for_nor_against(pvalue, others, start):
    findings = [finding("a", [pvalue])._replace(finds_inefficiency=False)]
    findings += [finding(name, [p]) for name, p in zip("bc", others, strict=False)]
    assert conclusion(findings) == (
        f"Conclusion: {start} no inefficiency under a, so they cannot tell its law."
    )


def test_the_conclusion_does_not_hold_a_chance_rejection_against_a_family():
    findings = [finding("a", [0.3]), finding("b", [0.3]), finding("family", [0.01], holds=["a"])]
    assert conclusion(findings) == "Conclusion: the data cannot tell between a and b."


def test_wrong_skew_is_part_of_the_saved_verdict(capsys):
    out = " ".join(command(capsys, "--cost")[1].split())
    assert "skewed the wrong way" in out and "tenable" not in out
    assert out.endswith("finds no inefficiency, so this says nothing of its law.")


def test_inefficiency_that_is_found_against_the_skew_qualifies_the_verdict():
    y = np.random.default_rng(2).normal(size=100)
    y *= np.sign(stats.skew(y))
    result = sfgof.goodness_of_fit(y, model="truncnormal", n_resamples=19, rng=1)
    assert result.fit.boundary == "no_noise"
    assert "may be only noise" in result.notes[0]
    assert " ".join(repr(result).split()).endswith("The notes above qualify this.")


def test_without_inefficiency_nothing_is_said_of_its_shape():
    y = np.random.default_rng(1).exponential(size=200)
    fit = sfgof.fit(y, model="truncnormal")
    assert fit.shape_on_bound
    assert [note[:29] for note in fit.notes] == ["The data show no inefficiency"]


def test_a_response_in_levels_gets_a_caveat_on_its_efficiencies():
    y, X = data("exponential")
    assert "in logs" in repr(sfgof.fit(100 * y, X)) and "in logs" not in repr(sfgof.fit(y, X))


def test_scores_line_up_with_the_rows_of_the_file(capsys, tmp_path):
    farms = pd.read_csv(FARMS)
    farms.loc[1, "land"] = 0
    farms.loc[2] = np.nan
    (file := tmp_path / "farms.csv").write_text(
        "A title\n\n" + farms.to_csv(index=False), newline=""
    )
    options = "--model=exponential", "--model=gamma(2)", "--test=ks"
    assert command(capsys, *options, f"--scores={tmp_path / 's.csv'}", file=file)[0] == 0
    scores = pd.read_csv(tmp_path / "s.csv", index_col="row")
    assert (list(scores)[:3], list(scores.index)) == (
        ["normal/exponential", "normal/gamma(2)", "inefficiency normal/exponential"],
        list(range(4, 404)),
    )
    assert scores.loc[5:6].isna().all(axis=None)
    fit = sfgof.fit(FORMULA, data=farms)
    np.testing.assert_allclose(
        scores.iloc[:, [0, 2]].dropna().T, [fit.efficiency, fit.inefficiency]
    )
    status, _, error = command(capsys, f"--scores={file}", file=file)
    assert (status, "would overwrite your data" in error) == (2, True)


def test_a_pvalue_that_jumps_with_the_seed_is_flagged():
    def results(sample):
        rng = np.random.default_rng(sample)
        y = rng.normal(size=40) - rng.exponential(4, 40)
        found = [sfgof.goodness_of_fit(y, tests="cf_combined", rng=seed) for seed in range(1, 6)]
        return [r.pvalue for r in found], any("on the seed" in n for n in found[0].notes)

    (unsteady, flagged), (steady, also_flagged) = results(59), results(0)
    assert flagged and not also_flagged
    assert np.ptp(unsteady) > 0.07  # seven binomial standard errors
    assert min(steady) > 0.1


@pytest.mark.filterwarnings("ignore::sfgof.FrontierWarning")
@pytest.mark.parametrize("other", ["halfnormal", "gamma"])
def test_the_power_does_not_depend_on_the_last_digits_of_the_data(other):
    y, _ = sfgof.sample(alternative="halfnormal", scale=4, n=150, replication=0)
    first, second = (
        sfgof.goodness_of_fit(data, n_resamples=19, rng=1).power(other)
        for data in (y, y * (1 + 1e-13 * np.cos(np.arange(150))))
    )
    assert first == second
