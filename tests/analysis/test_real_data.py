"""Check fits to published data sets, whose licences keep them out of this repository.

These tests run only where the environment variable FRONTIER_DATA names a folder with them.
CONTRIBUTING.md says where to get the data, and what the folder holds.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sfgof

FOLDER = Path(os.environ.get("FRONTIER_DATA", ""))
PRESENT = "FRONTIER_DATA" in os.environ
REFERENCES = list(pd.read_csv(FOLDER / "fits.csv").itertuples()) if PRESENT else []

pytestmark = [
    pytest.mark.skipif(not PRESENT, reason="FRONTIER_DATA is not set; see CONTRIBUTING.md"),
    pytest.mark.filterwarnings("ignore::sfgof.FrontierWarning"),
]


@pytest.mark.parametrize("known", REFERENCES, ids=lambda row: f"{row.data}-{row.inefficiency}")
def test_fits_are_the_reference_fits(known):
    frame = pd.read_csv(FOLDER / f"{known.data}.csv")
    fit = sfgof.fit(known.formula, data=frame, model=known.inefficiency, frontier=known.frontier)
    if (known.data, known.loglik) == ("equipment", 2.469521):  # only a local maximum
        assert (fit.boundary, 2.6 < fit.loglik < 2.704088) == ("no_noise", True)
        assert "2.469521" in fit.notes[0]
        fit = fit.interior_peak
    # The reference for wrong skew has scale 0, where sfgof stops at sigma_v / 100.
    tolerance = 1.01 * fit.scale if known.scale == 0 else 2e-4
    assert fit.boundary == ("no_inefficiency" if known.scale == 0 else None)
    assert (fit.n, fit.loglik) == (known.n, pytest.approx(known.loglik, abs=1e-5))
    np.testing.assert_allclose(
        fit.coefficients, np.array(known.coefficients.split(), float), atol=tolerance
    )
    assert (fit.sigma_v, fit.scale) == pytest.approx((known.sigma_v, known.scale), abs=tolerance)


def test_zeros_under_a_log_are_counted():
    fit = sfgof.fit("log(PROD) ~ log(AREA) + log(BANRAT)", data=pd.read_csv(FOLDER / "rice.csv"))
    assert fit.notes[0].startswith("12 rows left out: log(BANRAT)")


RIVALS = pd.read_csv(FOLDER / "rivals.csv").to_dict("records") if PRESENT else []


def statistics(name, formula, tests, **how):
    frame = pd.read_csv(FOLDER / f"{name}.csv")
    result = sfgof.goodness_of_fit(
        formula, data=frame, estimator="ml", tests=tests, n_resamples=1, **how
    )
    return result.table.set_index("test")["statistic"][tests], result.fit


@pytest.mark.parametrize("known", RIVALS, ids=lambda row: f"{row['data']}-{row['inefficiency']}")
def test_statistics_are_the_reference_ones(known):
    design = next(row for row in REFERENCES if row.data == known["data"])
    tests = ["chen_wang_cos(1)", "chen_wang_sin(1)", "chen_wang", "skew_kurtosis"]
    # This reference is at a lower local maximum, which the moment tests do not use.
    if not (local := (known["data"], known["inefficiency"]) == ("equipment", "halfnormal")):
        tests += ["ks", "cvm", "ad", "pearson(5)", "pearson(10)"]
    how = {"model": known["inefficiency"], "frontier": design.frontier}
    found, fit = statistics(design.data, design.formula, tests, **how)
    np.testing.assert_allclose(found, [known[test] for test in tests], rtol=1e-6)
    lr = (fit.interior_peak if local else fit).no_inefficiency.statistic
    assert lr == pytest.approx(known["lr_no_inefficiency"], rel=1e-6)


@pytest.mark.parametrize(
    ("model", "published"),
    [
        ("halfnormal", [1.25844, 1.37552, 1.81301, 0.03301, 0.05283, 0.16846]),
        ("exponential", [4.95490, 4.99217, 3.59071, 3.78229, 3.94102, 4.41290]),
    ],
)
def test_chen_and_wangs_published_statistics(model, published):
    tests = [f"chen_wang_{part}({omega})" for part in ("cos", "sin") for omega in (0.5, 1, 2)]
    formula = "yvar ~ Lland + PIland + Llabor + Lbull + Lcost"
    assert statistics("paddy", formula, tests, model=model)[0].round(5).tolist() == published


def test_the_truncated_normal_reaches_its_maximum():
    frame = pd.read_csv(FOLDER / "front41.csv")
    fit = sfgof.fit("log(output) ~ log(capital) + log(labour)", data=frame, model="truncnormal")
    assert (round(fit.loglik, 6), round(fit.shape, 2)) == (-16.785633, -3.10)


DETERMINED = pd.read_csv(FOLDER / "determinants.csv").to_dict("records") if PRESENT else []


@pytest.mark.parametrize("known", DETERMINED, ids=lambda row: f"{row['data']}-{row['model']}")
def test_fits_with_determinants_are_those_of_sfar(known):
    columns = {"scale_on": "log_scale", "noise_on": "log_sigma_v", "mean_on": "mean"}
    given = {key: known[key] for key in columns if isinstance(known[key], str)}
    frame, how = pd.read_csv(FOLDER / f"{known['data']}.csv"), ("model", "frontier")
    fit = sfgof.fit(known["formula"], data=frame, **{key: known[key] for key in how}, **given)
    assert (fit.loglik, fit.boundary) == (pytest.approx(known["loglik"], abs=1e-6), None)
    for key, part in fit.determinants.groupby("option"):
        expected = np.array(known[columns[key]].split(), float)
        np.testing.assert_allclose(part["estimate"], expected, rtol=2e-3, atol=1e-4)
