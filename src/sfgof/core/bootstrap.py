"""The parametric bootstrap: fit and test samples, and draw new ones from the fits."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sfgof.core.estimation import Fits, estimate
from sfgof.core.laws import Array, Gamma
from sfgof.core.models import Model
from sfgof.core.procedure import Procedure
from sfgof.core.regression import Regressors
from sfgof.core.statistics import statistics
from sfgof.core.streams import block_size, draw_rows, stream
from sfgof.errors import FitError

_BATCH_NUMBERS = 60_000


class Tested(NamedTuple):
    fits: Fits
    statistics: Array  # one column for each of `procedure.computed`


def fit_and_test(
    procedure: Procedure, y: Array, regressors: Regressors, name: Callable[[int], str]
) -> Tested:
    """Steps B1 and B2, or B5 and B6, for each row of y. `name(row)` is for the error message."""
    with np.errstate(all="ignore"):  # whatever goes wrong ends as a number that is not finite
        fits = estimate(procedure, y, regressors)
        require_finite(fits.residuals / fits.sigma_v[:, None], "The fit", name)
        values = statistics(procedure.null, fits, procedure.computed)
    require_finite(values, "A test statistic", name)
    return Tested(fits, values)


def resample(model: Model, fits: Fits, rows: Array, name: str, indices: range) -> Array:
    """Steps B3 and B4: for each index, a sample from the fit in the matching one of `rows`.

    The fitted frontier is not added, since every estimator would take exactly that off again.
    """
    n = fits.residuals.shape[1]
    v = draw_rows(model.noise, f"{name}|v", indices, n)
    if model.estimates_shape:
        shapes = zip(fits.shape[rows], indices, strict=True)
        u = np.array([Gamma(k).draw(stream(f"{name}|u", index), n) for k, index in shapes])
    else:
        u = draw_rows(model.inefficiency, f"{name}|u", indices, n)
    return np.asarray(fits.sigma_v[rows, None] * v - fits.scale[rows, None] * u)


def fit_resamples(
    procedure: Procedure,
    fits: Fits,
    row: int,
    regressors: Regressors,
    name: str,
    numbers: range,
    label: str,
) -> Tested:
    """Steps B3 to B6 for some of the many resamples of one fit, which `label` describes."""
    y = resample(procedure.null, fits, np.full(len(numbers), row), name, numbers)
    return fit_and_test(procedure, y, regressors, lambda at: f"resample {numbers[at]} of {label}")


def batches(indices: range, n: int, regressors: int = 0) -> list[range]:
    """Split the work into whole blocks of draws that fit the processor's cache, or nearly so."""
    block = block_size(n)
    size = block * max(1, min(_BATCH_NUMBERS // (n * (1 + regressors)), 500) // block)
    starts = range(indices.start // block * block, indices.stop, size)
    return [range(max(at, indices.start), min(at + size, indices.stop)) for at in starts]


def require_finite(values: Array, what: str, name: Callable[[int], str]) -> None:
    finite = np.isfinite(values).all(axis=1)
    if not finite.all():
        raise FitError(
            f"{what} failed for {name(int(finite.argmin()))}. "
            "Leaving it out could bias the result, so none is reported."
        )
