"""Turn a user's function into a test: build its argument and interpret its return value."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from sfgof.core.estimators import no_density_reason
from sfgof.core.fits import Fits
from sfgof.core.names import canonical_name
from sfgof.core.statistics.definition import (
    DECISION,
    NUMBER,
    PVALUE,
    UNDEFINED,
    Batch,
    HypothesisTest,
)
from sfgof.errors import InputError
from sfgof.extensions.calls import guard_user_call
from sfgof.extensions.functions import UserFunction
from sfgof.extensions.return_values import as_finite_array, describe_value
from sfgof.numerics import Array
from sfgof.numerics.streams import stream
from sfgof.utils.sample_names import each_row, naming_rows, row_error, this_sample

LOOKS_LIKE_PVALUES_NOTE = "returns numbers that look like p-values, but they were bootstrapped"
RETURN_VALUE_ADVICE = (
    'It must return one finite number that is large under a false null, {"pvalue": p}, '
    "True to reject and False not to, or None where it has no value."
)


@dataclass(frozen=True)
class OneSample:
    """A user's test gets this: a sample and its fitted null, as a production frontier.

    The arrays are copies.
    """

    y: Array
    X: Array  # without a constant column
    residuals: Array
    sigma_v: float
    scale: float
    shape: float | None
    cdf: Callable[[ArrayLike], Array] = field(repr=False)  # of the errors under the fitted null
    _seed: str = field(repr=False)

    @cached_property
    def rng(self) -> Generator:
        """Return the random generator of this test on this sample."""
        return stream(self._seed)

    def __deepcopy__(self, _: object) -> "OneSample":
        """Return a copy that shares `cdf`, which holds the fits of a whole batch."""
        return replace(self, y=self.y.copy(), X=self.X.copy(), residuals=self.residuals.copy())


def user_test(function: UserFunction) -> HypothesisTest:
    """Return the test whose statistic is a user's function, assumed to return a number."""
    return HypothesisTest(
        base_name=function.base_name,
        symbol="",
        description="",
        statistic=partial(_test_each_row, function, NUMBER),
        parameters=function.parameters,
        brackets=canonical_name("", function.parameters),
        user_function=function,
    )


def with_return_kind(test: HypothesisTest, kind: str | None) -> HypothesisTest:
    """Return a user's test with this kind of return value. A built-in test is unchanged."""
    if not (test.user_function and kind):
        return test
    return replace(test, returns=kind, statistic=partial(_test_each_row, test.user_function, kind))


def return_kind(test: HypothesisTest, sample: Batch) -> str | None:
    """Return the kind of the first value that a user's test gives on these samples, or None.

    The kind is NUMBER, PVALUE or DECISION.
    """
    with (
        np.errstate(all="ignore"),
        naming_rows(sample.label),
        test.user_function.generators.preserve_states(),
    ):
        return next(
            (kind for kind, _ in _call_on_each_row(test.user_function, sample) if kind), None
        )


def look_like_pvalues(values: ArrayLike) -> bool:
    """Return whether a test's numbers fill much of the range from 0 to 1, and never leave it."""
    return bool(0 <= np.min(values) < 0.5 and 0.9 < np.max(values) <= 1)


def _test_each_row(function: UserFunction, expected: str, sample: Batch, *_: float) -> Array:
    """Apply a user's test to each sample. Large results are evidence against the null."""
    values = []
    with function.generators.preserve_states():
        for kind, value in _call_on_each_row(function, sample):
            if kind not in (expected, None):
                advice = f"It was taken to return {expected}, and must keep to one kind, or None."
                raise row_error(f"{function.subject} returned {kind}", advice)
            values.append(value)
    return np.array(values)


def _call_on_each_row(function: UserFunction, sample: Batch) -> Iterator[tuple[str | None, float]]:
    """Yield the kind and the value of what a user's test returns for each sample."""
    fits, X = sample.transformed, sample.regressors.X
    sigma_v, scale, shape = fits.sigma_v.tolist(), fits.scale.tolist(), fits.shape.tolist()
    for row in each_row(len(sample.y)):
        seed = function.seed(this_sample().seed)
        one_sample = OneSample(
            y=sample.y[row].copy(),
            X=X[row % len(X)].copy(),
            residuals=fits.residuals[row].copy(),
            sigma_v=sigma_v[row],
            scale=scale[row],
            shape=None if math.isnan(shape[row]) else shape[row],
            cdf=partial(_cdf, fits, row),
            _seed=seed,
        )
        yield _parse_return_value(
            function.subject, function.call(seed, one_sample, *function.extra_arguments)
        )


def _parse_return_value(subject: str, returned: Any) -> tuple[str | None, float]:
    """Return the kind of a test's return value, and the statistic that stands for it."""
    if type(returned) in (float, np.float64) and math.isfinite(returned):  # fast path
        return NUMBER, float(returned)
    with guard_user_call(subject, ""):  # a result may compute its p-value only now
        if isinstance(returned, Mapping):
            raw = returned.get("pvalue", returned)
        else:
            raw = getattr(returned, "pvalue", returned)
    if raw is None:
        return None, UNDEFINED
    value, is_pvalue = as_finite_array(raw), raw is not returned
    if is_pvalue:
        if value is None or value.size != 1 or not 0 <= value.item() <= 1:
            advice = "It must be from 0 to 1. Where the test has no value, return None."
            raise row_error(f"{subject} returned {describe_value(raw)} as its p-value", advice)
        return PVALUE, -value.item()
    if value is None or value.ndim:
        raise row_error(f"{subject} returned {describe_value(raw)}", RETURN_VALUE_ADVICE)
    kind = DECISION if np.asarray(raw).dtype == bool else NUMBER
    return kind, float(value)


def _cdf(fits: Fits, row: int, errors: ArrayLike) -> Array:
    """Return the distribution function of one sample's fitted null, at any errors."""
    if reason := no_density_reason(fits.model):
        raise InputError(f"sample.cdf is not available: {reason}")
    w = np.clip(np.ravel(errors) / fits.sigma_v[row], -1e13, 1e13)  # the kernels need finite w
    order, values = np.argsort(w), np.empty(len(w))
    values[order] = fits.model.cdf(w[None, order], fits.ratio[[row]], fits.shape[[row]])[0]
    return np.clip(values, 0, 1).reshape(np.shape(errors))[()]
