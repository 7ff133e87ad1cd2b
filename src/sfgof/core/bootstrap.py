"""The parametric bootstrap: fit and test samples, and draw new ones from the fits."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from sfgof.core.estimation import Fits, estimate
from sfgof.core.laws import Array
from sfgof.core.models import Model
from sfgof.core.procedure import Procedure
from sfgof.core.regression import Regressors
from sfgof.core.statistics import statistics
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


def resample(model: Model, fits: Fits, draws: Iterable[tuple[int, Generator]]) -> Array:
    """Steps B3 and B4: one sample from each given row of the fits, with the given generator.

    The fitted frontier is not added, since every estimator would take exactly that off again.
    """
    n = fits.residuals.shape[1]
    return np.array(
        [
            (Model(*model.laws(fits.shape[row])) if model.estimates_shape else model).draw(
                rng, n, fits.sigma_v[row], fits.scale[row]
            )
            for row, rng in draws
        ]
    )


def batches(indices: range, numbers_each: int) -> list[range]:
    """Split the work into pieces that fit the processor's cache, and so bound its memory."""
    size = min(max(1, _BATCH_NUMBERS // numbers_each), 500)
    return [indices[start : start + size] for start in range(0, len(indices), size)]


def require_finite(values: Array, what: str, name: Callable[[int], str]) -> None:
    finite = np.isfinite(values).all(axis=1)
    if not finite.all():
        raise FitError(
            f"{what} failed for {name(int(finite.argmin()))}. "
            "Leaving it out could bias the result, so none is reported."
        )
