"""Reference fits to four published data sets. Their licence keeps them out of this repository, so
these tests run only where FRONTIER_DATA names a folder with them and with fits.csv."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sfgof

FOLDER = Path(os.environ.get("FRONTIER_DATA", Path(__file__).parents[2] / "shared/frontier-data"))
PRESENT = (FOLDER / "fits.csv").exists()
REFERENCES = list(pd.read_csv(FOLDER / "fits.csv").itertuples()) if PRESENT else []

pytestmark = [
    pytest.mark.skipif(not PRESENT, reason="the published data sets are not here"),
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
    # The reference for wrong skew has scale 0, where ours stops at sigma_v / 100.
    slack = 1.01 * fit.scale if known.scale == 0 else 2e-4
    assert fit.boundary == ("no_inefficiency" if known.scale == 0 else None)
    assert (fit.n, fit.loglik) == (known.n, pytest.approx(known.loglik, abs=1e-5))
    np.testing.assert_allclose(
        fit.coefficients, np.array(known.coefficients.split(), float), atol=slack
    )
    assert (fit.sigma_v, fit.scale) == pytest.approx((known.sigma_v, known.scale), abs=slack)


def test_zeros_under_a_log_are_counted():
    fit = sfgof.fit("log(PROD) ~ log(AREA) + log(BANRAT)", data=pd.read_csv(FOLDER / "rice.csv"))
    assert fit.notes[0].startswith("12 rows left out: log(BANRAT)")
