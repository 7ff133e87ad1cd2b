"""Check fits against stored ones from a plain likelihood, which tools/reference_fits.py made."""

from pathlib import Path

import pandas as pd
import pytest

import sfgof
from tools.reference_fits import FITS, FORMULA, ROOT

REFERENCE = pd.read_csv(Path(__file__).with_name("reference_fits.csv"))


@pytest.mark.parametrize("number", range(len(FITS)))
def test_the_fit_is_that_of_the_plain_likelihood(number):
    file, model, options = FITS[number]
    fit = sfgof.fit(FORMULA, data=pd.read_csv(ROOT / "examples" / file), model=model, **options)
    found = {
        ("frontier", name): (value, error)
        for name, value, error in zip(
            fit.names, fit.coefficients, fit.standard_errors, strict=False
        )
    }
    found |= {(row[0], row[1]): row[2:] for row in fit.determinants.itertuples(index=False)}
    loglik, *rows = REFERENCE[REFERENCE["fit"] == number].itertuples(index=False)
    assert fit.loglik == pytest.approx(loglik.estimate, abs=1e-5) and len(found) == len(rows)
    for row in rows:
        value, error = found[row.option, row.term]
        assert value == pytest.approx(row.estimate, abs=1e-3 * row.standard_error)
        assert error == pytest.approx(row.standard_error, rel=1e-3)
