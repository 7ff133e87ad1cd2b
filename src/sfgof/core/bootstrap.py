"""Run the parametric bootstrap: fit and test samples, draw new ones from the fits, and compare.

The steps B1 to B8 are those of the paper's algorithm.
"""

import math
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from sfgof.core.clusters import correlated_normals, shared_normals
from sfgof.core.determinants import fit_with_determinants
from sfgof.core.fits import Fits
from sfgof.core.models import Model
from sfgof.core.procedure import Procedure
from sfgof.core.statistics import Batch
from sfgof.core.structure import NO_STRUCTURE, Structure
from sfgof.errors import FitError
from sfgof.numerics import Array
from sfgof.numerics.regression import Regressors
from sfgof.numerics.streams import draw_rows, stream
from sfgof.utils.sample_names import Label, SampleName, naming_rows


class TestedBatch(NamedTuple):
    """A tested batch holds fitted samples, with the statistics of each."""

    sample: Batch
    statistics: Array  # one column for each of `procedure.computed`


def fit_null(
    procedure: Procedure,
    y: Array,
    regressors: Regressors,
    label: Label,
    structure: Structure = NO_STRUCTURE,
) -> Batch:
    """Fit the null to each row of y, or fail with the label of a row that cannot be fitted."""
    estimator, determinants, bounds = procedure.estimator, structure.determinants, procedure.bounds

    def fit(model: Model) -> Fits:
        if determinants:
            return fit_with_determinants(estimator, model, y, regressors, determinants, bounds)
        return estimator.fit(model, y, regressors, bounds)

    # Any numerical failure shows as a number that is not finite.
    with np.errstate(all="ignore"), naming_rows(label):
        fits = fit(procedure.null)
        require_finite(fits.residuals / fits.sigma_v[:, None], "The fit", label)
    return Batch(y, regressors, structure, fits, fit, label)


def apply_tests(procedure: Procedure, sample: Batch) -> TestedBatch:
    """Compute the statistics of each sample (steps B2 and B6)."""
    if sample.fits.determinant_fit:  # the kernels must not be given what is not finite
        with np.errstate(all="ignore"):
            require_finite(sample.sorted, "The fitted distribution function", sample.label)
    values = []
    for test, columns in groupby(procedure.computed, key=procedure.computed.__getitem__):
        lambdas = [np.array([column.lam for column in columns])] if test.takes_lambda else []
        if test.decides and sample.is_resample:
            values.append(np.full(len(sample.y), np.nan))
            continue
        with np.errstate(all="ignore"), naming_rows(sample.label):
            values.append(test.statistic(sample, *lambdas, *test.parameters))
        if not test.user_function:  # a user's values are checked already, and may be undefined
            require_finite(values[-1], f"The test {test.name}", sample.label)
    return TestedBatch(sample, np.column_stack(values))


def resample(
    procedure: Procedure,
    parent: Batch,
    rows: Array,
    streams: str,
    numbers: range,
    label: Label,
) -> TestedBatch:
    """Draw, fit and test resamples (steps B3 to B6).

    Resample number `numbers[i]` is drawn from the fit in row `rows[i]` of the parent.
    """
    errors = draw_errors(parent, rows, streams, numbers)
    regressors, structure = parent.regressors.of_rows(rows), parent.structure.of_rows(rows)
    y = regressors.fitted(parent.fits.weights[rows]) + errors
    # Built-in estimators would only subtract the frontier again, so spare them its rounding error.
    response = y if procedure.estimator.user_function else errors
    sample = fit_null(procedure, response, regressors, label, structure)
    return apply_tests(procedure, replace(sample, y=y, is_resample=True))


def draw_resample(parent: Batch, streams: str, number: int) -> Array:
    """Return the y of one resample of a batch's only sample, without fitting it."""
    errors = draw_errors(parent, np.zeros(1, int), streams, range(number, number + 1))
    return (parent.regressors.fitted(parent.fits.weights) + errors)[0]


def draw_errors(parent: Batch, rows: Array, streams: str, numbers: range) -> Array:
    """Draw errors from the fitted distributions, with any dependence found within clusters."""
    model, n = parent.fits.model, parent.y.shape[1]
    sigma_v, scale, shape = (values[rows] for values in parent.fits.row_parameters)
    cluster, within = parent.structure.of_rows(rows).cluster, parent.correlations
    v_streams, u_streams = f"{streams}|v", f"{streams}|u"
    if cluster is not None and within:
        v = model.v.from_normal(correlated_normals(v_streams, numbers, cluster, within.v[rows]))
        u = model.u(shape).from_normal(shared_normals(u_streams, numbers, cluster, within.u[rows]))
    elif model.free_shape:
        v = draw_rows(model.noise, v_streams, numbers, n)
        shapes = zip(shape, numbers, strict=True)
        u = np.array([model.u(k).draw(stream(u_streams, number), n) for k, number in shapes])
    else:
        v = draw_rows(model.noise, v_streams, numbers, n)
        u = draw_rows(model.inefficiency, u_streams, numbers, n)
    return sigma_v * v - scale * u


def resample_one(
    procedure: Procedure, parent: Batch, row: int, streams: str, numbers: range
) -> TestedBatch:
    """Draw, fit and test some of the full bootstrap's resamples of the fit in one row."""

    def label(at: int) -> SampleName:
        return parent.label(row)._replace(resample=numbers[at])

    return resample(procedure, parent, np.full(len(numbers), row), streams, numbers, label)


def bootstrap_test(procedure: Procedure, values: Array) -> tuple[Array, Array]:
    """Return the statistics and p-values of `procedure.stored`.

    `values` has a row of statistics for the sample, then one for each of B resamples.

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
    pvalues = np.where(two_sided, np.minimum(1, 2 * np.minimum(upper, lower)), upper)
    return values, with_returned_pvalues(procedure, values[0], pvalues)


def with_returned_pvalues(procedure: Procedure, statistics: Array, pvalues: Array) -> Array:
    """Return a copy of the p-values, with those that users' tests returned filled in.

    The tests lie along the last axis.
    """
    pvalues = pvalues.copy()
    for position, test in enumerate(procedure.computed.values()):
        if test.decides:
            pvalues[..., position] = test.returned_pvalues(statistics[..., position])
    return pvalues


def resamples_needed(level: float, two_sided: bool) -> int:
    """Return the fewest resamples B with which a test can reject at this level.

    Its smallest p-value is 1 / (B + 1), and twice that if it is two-sided.
    """
    tails = 2 if two_sided else 1
    return math.ceil(round(tails / level, 9)) - 1


def require_finite(values: Array, what: str, label: Label) -> None:
    """Raise a FitError that names the first row with a value that is not finite."""
    finite = np.isfinite(values).reshape(len(values), -1).all(axis=1)
    if not finite.all():
        raise FitError(
            f"{what} failed for {label(int(finite.argmin()))}. "
            "Leaving it out could bias the result, so none is reported."
        )
