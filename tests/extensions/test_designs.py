"""Designs, a user's estimator and a file of regressors, in a study."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from workflows import CHECKOUT, rates, run

import sfgof
from sfgof.pipeline.shards.shard import read_shard
from sfgof.pipeline.tables.builders import estimates_table, is_distorted_size, rates_table
from sfgof.pipeline.tables.experiments import experiments

pytestmark = pytest.mark.filterwarnings("ignore::sfgof.FrontierWarning")
CORRECTED = (CHECKOUT / "studies" / "corrected_ols.py").read_text()
DESIGNS = """
def shifted(rng, v, u, X, by):
    return {"y": by + v - u}

def everything(rng, v, u, X):
    z = rng.normal(size=len(v))
    firms = np.array([f"firm {i // 3}" for i in range(len(v))], object)
    return {"y": v - np.exp(z / 2) * u, "X": z**2, "scale_on": z, "cluster": firms}
"""


@pytest.fixture
def code(lab):
    (lab.folder / "mine.py").write_text(CORRECTED + DESIGNS)
    return lab.folder / "mine.py"


def stored(lab, key):
    (shard,) = lab.computed
    return read_shard(lab.root / shard.path, ())[key]


def test_the_built_in_designs_transform_the_independent_draws():
    cell = {"alternative": "exponential", "scale": 3, "n": 5000, "replication": 3}
    plain, varied = (sfgof.sample(**cell, design=d) for d in ("independent", "heteroskedastic(1)"))
    z = varied.structure["scale_on"][:, 0]
    u = (plain[0] - varied[0]) / np.expm1(z)
    assert stats.kstest(z, "norm").pvalue > 0.01
    assert stats.kstest(u / 3, "expon").pvalue > 0.01
    panel = sfgof.sample(**cell, design="panel(7)")
    firm = panel.structure["cluster"]
    assert np.bincount(firm).tolist() == [7] * 714 + [2]
    np.testing.assert_allclose(panel[0], plain[0] + u - u[7 * firm], atol=1e-6)


def test_independent_keeps_its_shards_whatever_is_known(lab):
    before = lab.run()
    both = lab.run(design="[independent, panel(3)]", design_known="[false, true]")
    assert {(s.cell.design, s.cell.design_known) for s in lab.computed} == {
        ("panel(3)", False),
        ("panel(3)", True),
    }
    pd.testing.assert_frame_equal(both[both["design"] == "independent"], before)


@pytest.mark.parametrize("design", ["heteroskedastic(0.5)", "panel(4)", "everything"])
@pytest.mark.parametrize("known", [False, True])
def test_a_replication_can_be_fitted_again(lab, code, design, known):
    settings = {"design": design, "frontier": "cost", "regressors": 1, "code_file": str(code)}
    lab.run(**settings, design_known=known, estimator="penalised")
    drawn = sfgof.sample(alternative="exponential", scale=2, n=30, replication=17, **settings)
    structure = drawn.structure if known else {}
    fit = sfgof.fit(*drawn, frontier="cost", estimator="penalised", **structure)
    found = fit.scale, fit.coefficients[0], fit.coefficients[1] ** 2
    assert [stored(lab, key)[17] for key in ("scale_hat", "intercept", "slopes_mse")] == (
        pytest.approx(found, rel=1e-5)
    )


@pytest.mark.parametrize("design", ["heteroskedastic(0.5)", "panel(4)", "everything"])
def test_the_shard_size_changes_no_rate(lab, other_lab, code, design):
    settings = {"design": design, "code_file": code, "estimator": "penalised", "regressors": 1}
    assert lab.run(**settings).equals(other_lab.run(**settings, shard_size=7))


def test_a_rate_under_a_design_is_no_size_and_adjusts_only_its_own_design(lab):
    study = "{a: {design: heteroskedastic(2), design_known: false}, b: {alternative: halfnormal}}"
    found = lab.run(experiments=study, n=100, replications=200, tests="cvm")
    first, _ = experiments(found)
    assert found["percent"][0] > 50 and not is_distorted_size(first.rates).any()
    assert found["size_adjusted"].isna().all()
    assert first.caption.endswith("design heteroskedastic(2), when the null's laws are true")
    assert "design ignored" in rates_table(first).note
    both = lab.run(design="panel(3)", alternative="[exponential, halfnormal]", tests="cvm")
    assert both["size_adjusted"].notna().tolist() == [False, True]


def test_a_users_corrected_least_squares_equals_the_built_in_moments(lab, code):
    """Away from the bounds, where the two differ by design."""
    cell = {"n": 2000, "scale": 1.2, "regressors": 2, "tests": "[cf, cvm, chen_wang]"}
    found = lab.run(**cell, code_file=code, estimator="[moments, corrected_ols]")
    built_in, users = (part["percent"].tolist() for _, part in found.groupby("estimator"))
    assert built_in == users
    mse = lab.summary.estimates.pivot(index="parameter", columns="estimator", values="mse")
    np.testing.assert_allclose(mse["moments"], mse["corrected_ols"])
    assert mse["moments"]["slopes"] == pytest.approx((1 + 1.2**2) / 2000, rel=0.4)
    table = estimates_table(experiments(found), lab.summary.estimates)
    assert table.columns[-1][:2] == (("MSE",), "slopes") and len(table.rows) == 2


def test_a_users_estimator_sees_the_frontier_in_every_resample():
    y, X = sfgof.sample(alternative="exponential", scale=2, n=50, replication=0, regressors=1)
    means = []

    def spy(y, X):
        means.append(y.mean())
        return [-100, 0], 0.0, 2

    result = sfgof.goodness_of_fit(100 - y, X, frontier="cost", estimator=spy, n_resamples=19)
    assert np.allclose(means, -102, atol=2) and len(means) > 19
    assert (result.fit.estimator, result.fit.boundary) == ("spy", "no_noise")
    assert result.fit.coefficients == pytest.approx([100, 0], abs=1e-9)
    assert result.fit.sigma_v == pytest.approx(0.002) and "estimator spy" in repr(result)


@pytest.mark.parametrize("setting", [{"design": "shifted(1)"}, {"estimator": "corrected_ols"}])
def test_shards_follow_the_users_code(lab, code, setting):
    lab.run(code_file=code, **setting)
    code.write_text("# A remark\n" + code.read_text() + "\ndef unrelated(): pass")
    lab.run(code_file=code, **setting)
    assert not lab.computed
    code.write_text(code.read_text().replace("by + v", "by + 2 * v").replace("/ 2,", "/ 3,"))
    lab.run(code_file=code, **setting)
    assert lab.computed


def test_one_file_serves_all_roles_beside_a_test_file(lab, code):
    code.write_text(code.read_text() + "def flat(rng, n): return rng.random(n)\n")
    code.write_text(code.read_text() + "def top(sample): return sample.residuals.max()\n")
    (lab.folder / "more.py").write_text("def low(sample): return -sample.residuals.min()")
    settings = {"alternative": "flat", "design": "shifted(1)", "estimator": "corrected_ols"}
    found = lab.run(code_file=code, test_file="more.py", tests="[top, low]", **settings)
    assert found["test"].tolist() == ["low", "top"]


@pytest.mark.parametrize(
    ("kind", "returned", "message"),
    [
        ("design", "1 / 0", "raised ZeroDivisionError"),
        ("design", "v - u", r"an array of shape \(30,\) on .* a dictionary with y"),
        ("design", "{'y': v, 'z': u}", r"the keys \['y', 'z'\]"),
        ("design", "{'y': v[1:]}", r"shape \(29,\) as y .* 30 finite numbers"),
        ("design", "{'y': v * np.nan}", "not all are finite numbers as y"),
        ("design", "{'y': v, 'X': np.ones(30)}", "No column may be constant"),
        ("design", "{'y': v, 'cluster': np.arange(30)}", "one with two rows or more"),
        ("design", "{'y': v, 'X': u}", "must always be the same"),
        ("estimator", "1 / 0", "raised ZeroDivisionError"),
        ("estimator", "[0], 1", "three things"),
        ("estimator", "[0, 1], 1, 1", "must be 1 finite numbers"),
        ("estimator", "[0], np.nan, 1", "nan as sigma_v"),
        ("estimator", "[0], 1, -1", "-1 as scale"),
        ("estimator", "[0], 0, 0", "One must be positive"),
    ],
)
def test_an_error_in_user_code_names_the_cell_and_the_replication(lab, kind, returned, message):
    first_y = sfgof.sample(alternative="exponential", scale=2, n=30, replication=5)[0][0]
    head, first, valid = {
        "design": ("rng, v, u, X", "v[0] - u[0]", "{'y': v - u}"),
        "estimator": ("y, X", "y[0]", "[0], 1, 1"),
    }[kind]
    (lab.folder / "mine.py").write_text(
        f"import numpy as np\ndef mine({head}):\n"
        f"    if {first} == {first_y}: return {returned}\n    return {valid}"
    )
    with pytest.raises(sfgof.InputError, match=message) as caught:
        lab.run(code_file="mine.py", **{kind: "mine"})
    assert re.search(r"n = 30.*: Your \w+ mine .* on replication 5, whose data", str(caught.value))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"design": "panel(30)"}, "only one firm"),
        ({"design": "panel"}, r"as panel\(PERIODS\)"),
        ({"design": "panel(2.5)"}, "whole number"),
        ({"design": "heteroscedastic(1)"}, "Did you mean 'heteroskedastic'"),
        ({"design": "shifted"}, "does not fit your function"),
        ({"design": "heteroskedastic(1)", "null_model": "gamma(2)"}, "`design_known: false`"),
        ({"design": "heteroskedastic(1)", "estimator": "corrected_ols"}, "ml or penalised"),
        ({"design": "panel(2)", "bootstrap": "none", "tests": "chen_wang"}, "limit law"),
        ({"estimator": "corrected_ols", "tests": "lr(halfnormal)"}, "maximises the likelihood"),
        ({"estimator": "corrected_ols", "null_model": "gamma", "alternative": "gamma(2)"}, "shape"),
    ],
)
def test_what_cannot_run_is_rejected_before_any_job(lab, code, settings, message):
    with pytest.raises(sfgof.InputError, match=message):
        lab.plan(code_file=code, **settings)


def test_a_null_that_cannot_allow_for_a_design_is_left_out_where_it_also_ignores_it(lab):
    planned = lab.plan(design="heteroskedastic(1)", design_known="[false, true]", estimator="cf")
    assert [job.case.cell.design_known for job in planned.missing] == [False]
    assert "is known are left out, as determinants need" in planned.study.notes[0]


def write_regressors(path, rows=45):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"land": rng.lognormal(size=rows).round(3), "region": [*"abc"] * 15})
    frame.to_csv(path, index=False)
    return frame


def test_a_file_holds_the_regressors_fixed(lab):
    frame = write_regressors(path := lab.folder / "X.csv")
    cell = {"alternative": "exponential", "scale": 2, "regressors": path}
    X = np.column_stack([frame["land"], frame["region"] == "b", frame["region"] == "c"])
    assert np.array_equal(sfgof.sample(**cell, replication=0)[1], X)
    assert np.array_equal(sfgof.sample(**cell, replication=9, n=30)[1], X[:30])

    found = lab.run(regressors="X.csv")
    assert stored(lab, "scale_hat")[9] == pytest.approx(
        sfgof.fit(*sfgof.sample(**cell, replication=9, n=30)).scale
    )
    assert set(zip(found["regressors"], found["regressors_file"], strict=True)) == {(3, "X.csv")}
    frame.to_csv(lab.folder / "renamed.csv", index=False, sep=";", decimal=",")
    assert set(lab.run(regressors="renamed.csv")["regressors_file"]) == {"renamed.csv"}
    assert not lab.computed
    frame.assign(land=frame["land"][::-1].to_numpy()).to_csv(path, index=False)
    lab.run(regressors="X.csv")
    assert lab.computed
    with pytest.raises(sfgof.InputError, match="n = 50 is more than the 45 usable rows"):
        lab.plan(regressors="X.csv", n=50)
    frame.sort_values("region").to_csv(path, index=False)
    with pytest.raises(sfgof.InputError, match="In the first 30 rows"):
        lab.plan(regressors="X.csv")


@pytest.mark.workflow
def test_all_of_it_runs_to_the_report_with_the_same_rates_on_any_number_of_cores(tmp_path):
    study = """\
code_file: mine.py
design: [independent, heteroskedastic(0.5), shifted(0.3)]
design_known: [false, true]
estimator: [ml, corrected_ols]
regressors: X.csv
scale: 3
tests: cvm
replications: 40
"""
    for cores in "1", "2":
        (folder := tmp_path / cores).mkdir()
        write_regressors(folder / "X.csv")
        (folder / "mine.py").write_text(CORRECTED + DESIGNS)
        (folder / "study.yaml").write_text(study)
        output = run(folder, "study.yaml", "report" if cores == "2" else "tables", "-c", cores)
    assert output.count("`estimator: penalised` keeps them") == 1
    assert rates(tmp_path / "1") == rates(folder)
    page = (folder / "results/study/report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("X from X.csv", "several designs", "corrected_ols"))
