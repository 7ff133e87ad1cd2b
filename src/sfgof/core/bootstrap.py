"""The parametric bootstrap: fit and test samples, draw new ones from the fits, and compare.

The steps B1 to B8 are those of the paper's algorithm.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from sfgof.core.estimators import Fits
from sfgof.core.models import Model
from sfgof.core.procedure import Procedure
from sfgof.core.statistics import Sample
from sfgof.errors import FitError
from sfgof.numerics import Array
from sfgof.numerics.regression import Regressors
from sfgof.numerics.streams import draw_rows, stream


class Tested(NamedTuple):
    sample: Sample
    statistics: Array  # one column for each of `procedure.computed`


def fit_null(
    procedure: Procedure, y: Array, regressors: Regressors, label: Callable[[int], str]
) -> Sample:
    """Fit the null to each row of y, or fail with the label of a row that cannot be fitted."""

    def fit(model: Model) -> Fits:
        return procedure.estimator.fit(model, y, regressors, procedure.bounds)

    with np.errstate(all="ignore"):  # whatever goes wrong ends as a number that is not finite
        fits = fit(procedure.null)
        require_finite(fits.residuals / fits.sigma_v[:, None], "The fit", label)
    return Sample(y, regressors, fits, fit, label)


def apply_tests(procedure: Procedure, sample: Sample) -> Tested:
    """Steps B2 and B6: the statistics of each row."""
    values = []
    for test, columns in groupby(procedure.computed, key=procedure.computed.__getitem__):
        lambdas = [np.array([column.lam for column in columns])] if test.takes_lambda else []
        with np.errstate(all="ignore"):
            values.append(test.statistic(sample, *lambdas, *test.parameters))
        require_finite(values[-1], f"The test {test.name}", sample.label)
    return Tested(sample, np.column_stack(values))


def resample(
    procedure: Procedure,
    parent: Sample,
    rows: Array,
    streams: str,
    numbers: range,
    label: Callable[[int], str],
) -> Tested:
    """Steps B3 to B6: resample number `numbers[i]` is drawn from the fit in row `rows[i]`."""
    null, fits, n = procedure.null, parent.fits, parent.y.shape[1]
    v = draw_rows(null.noise, f"{streams}|v", numbers, n)
    if null.free_shape:
        shapes = zip(fits.shape[rows], numbers, strict=True)
        u = np.array([null.u(k).draw(stream(f"{streams}|u", number), n) for k, number in shapes])
    else:
        u = draw_rows(null.inefficiency, f"{streams}|u", numbers, n)
    errors = fits.sigma_v[rows, None] * v - fits.scale[rows, None] * u

    # Every estimator would take the frontier off again, so the fit is spared its rounding.
    regressors = parent.regressors.of_rows(rows)
    sample = fit_null(procedure, errors, regressors, label)
    return apply_tests(procedure, replace(sample, y=regressors.fitted(fits.weights[rows]) + errors))


def resample_one(
    procedure: Procedure, parent: Sample, row: int, streams: str, numbers: range
) -> Tested:
    """Some of the many resamples of one fit, as the full bootstrap draws them."""

    def label(at: int) -> str:
        return f"resample {numbers[at]} of {parent.label(row)}"

    return resample(procedure, parent, np.full(len(numbers), row), streams, numbers, label)


def bootstrap_test(procedure: Procedure, values: Array) -> tuple[Array, Array]:
    """The statistics and p-values of `procedure.stored`, from a sample's row and B resamples'.

    p = (b + 1) / (B + 1), where b resamples are at least as extreme as the sample; a two-sided
    test doubles that of the nearer tail. A combination ranks all B + 1 rows together, so that the
    sample is treated like any resample.
    """
    columns = dict(zip(procedure.computed, values.T, strict=True))
    for column, test in procedure.reported.items():
        if test.parts:
            parts = np.column_stack([columns[part] for part in test.parts(procedure.null)])
            columns[column] = test.statistic(parts, None)
    values = np.column_stack(list(columns.values()))
    upper, lower = (values >= values[0]).mean(axis=0), (values <= values[0]).mean(axis=0)
    two_sided = [test.two_sided for test in (procedure.computed | procedure.reported).values()]
    return values, np.where(two_sided, np.minimum(1, 2 * np.minimum(upper, lower)), upper)


def resamples_needed(level: float, two_sided: bool) -> int:
    """The fewest resamples B with which a test can reject at this level.

    Its least p-value is 1 / (B + 1), and twice that if it is two-sided.
    """
    tails = 2 if two_sided else 1
    return math.ceil(round(tails / level, 9)) - 1


def require_finite(values: Array, what: str, label: Callable[[int], str]) -> None:
    finite = np.isfinite(values).reshape(len(values), -1).all(axis=1)
    if not finite.all():
        raise FitError(
            f"{what} failed for {label(int(finite.argmin()))}. "
            "Leaving it out could bias the result, so none is reported."
        )
