"""A user's own functions as laws and tests. Whatever they do wrong ends in one message."""

import inspect
import reprlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from sfgof.core.estimators import no_density
from sfgof.core.fits import Fits
from sfgof.core.laws import Inefficiency, Noise
from sfgof.core.names import spell
from sfgof.core.statistics.definition import (
    DECISION,
    NUMBER,
    PVALUE,
    TESTS,
    UNDEFINED,
    Batch,
    HypothesisTest,
)
from sfgof.errors import InputError, each_row, naming_rows, row_error
from sfgof.extensions.calls import calling
from sfgof.numerics import Array

OwnFunctions: TypeAlias = Mapping[str, Callable[..., Any]]  # by lower-case name
NONE_OWN: OwnFunctions = MappingProxyType({})
LIKE_PVALUES = "returns numbers that look like p-values, but they were bootstrapped"
WHAT_TO_RETURN = (
    'It must return one finite number that is large under a false null, {"pvalue": p}, '
    "True to reject and False not to, or None where it has no value."
)


@dataclass(frozen=True)
class OwnLaw(Noise, Inefficiency):
    """A user's function `sampler(rng, size, *parameters)`, in either role."""

    label: str
    parameters: tuple[float, ...]
    sampler: Callable[..., Any]
    draws_in_blocks = False  # it may rely on being asked for exactly one sample

    @property
    def name(self) -> str:
        return spell(self.label, self.parameters)

    def draw(self, rng: Generator, size: int) -> Array:
        with calling(f"The law {self.name}", _file_of(self.sampler)):
            values = np.asarray(self.sampler(rng, size, *self.parameters), dtype=float)
        if values.shape != (size,) or not np.isfinite(values).all():
            raise row_error(f"The law {self.name} must return `size` finite numbers, and did not")
        return values


@dataclass(frozen=True)
class OneSample:
    """A sample and the null fitted to it, as a production frontier. The arrays are copies."""

    y: Array
    X: Array  # without a constant column
    residuals: Array
    sigma_v: float
    scale: float
    shape: float | None
    cdf: Callable[[ArrayLike], Array] = field(repr=False)  # of the errors under the fitted null


def own_test(
    name: str, function: Callable[..., Any], parameters: tuple[float, ...] = ()
) -> HypothesisTest:
    """The test whose statistic is a user's function. It is taken to return a number."""
    if name.lower() in TESTS:
        raise InputError(f"Your test '{name}' has the name of a built-in one. Rename it.")
    check_arguments(name, function, "sample", *parameters)
    statistic = partial(_test_each_row, name, function, NUMBER)
    return HypothesisTest(
        name, "", "", statistic, parameters=parameters, brackets=spell("", parameters), own=function
    )


def returning(test: HypothesisTest, kind: str | None) -> HypothesisTest:
    """The test, now known to return this kind of answer. One of ours stays as it is."""
    if not (test.own and kind):
        return test
    return replace(test, returns=kind, statistic=partial(_test_each_row, test.word, test.own, kind))


def kind_returned(test: HypothesisTest, sample: Batch) -> str | None:
    """The kind of a user's test's first answer on these samples; None if it gives none."""
    assert test.own
    with np.errstate(all="ignore"), naming_rows(sample.label):
        kinds = (kind for kind, _ in _answers(test.word, test.own, sample, test.parameters))
        return next(filter(None, kinds), None)


def check_arguments(text: str, function: Callable[..., object], *arguments: object) -> None:
    """Refuse a user's function that cannot be called as `text` asks."""
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError as error:
        raise InputError(f"'{text}' does not fit your function: {error}.") from None


def name_of(function: Callable[..., Any]) -> str:
    named = getattr(function, "func", function)  # functools.partial has no name of its own
    return str(getattr(named, "__name__", type(named).__name__))


def call_own(
    who: str, function: Callable[..., Any], given: tuple[Any, ...], *parameters: float
) -> Any:
    """What a user's function returns for one sample of a batch."""
    numbers = [int(p) if p.is_integer() else p for p in parameters]  # a count must be an int
    with calling(who, _file_of(function)):
        return function(*given, *numbers)


def _file_of(function: Callable[..., Any]) -> str:
    plain = inspect.unwrap(getattr(function, "func", function))
    return plain.__code__.co_filename if inspect.isfunction(plain) else ""


def _test_each_row(
    name: str, function: Callable[..., Any], expected: str, sample: Batch, *parameters: float
) -> Array:
    """A user's test on each sample, as numbers whose large values speak against the null."""
    values = []
    for kind, value in _answers(name, function, sample, parameters):
        if kind not in (expected, None):
            advice = f"It was taken to return {expected}, and must keep to one kind, or None."
            raise row_error(f"Your test {name} returned {kind}", advice)
        values.append(value)
    return np.array(values)


def _answers(
    name: str, function: Callable[..., Any], sample: Batch, parameters: tuple[float, ...]
) -> Iterator[tuple[str | None, float]]:
    """The kind and the value of what a user's test returns for each sample."""
    fits, who = sample.transformed, f"Your test {name}"
    for row in each_row(len(sample.y)):
        one = OneSample(
            y=sample.y[row].copy(),
            X=sample.regressors.X[row % len(sample.regressors.X)].copy(),
            residuals=fits.residuals[row].copy(),
            sigma_v=float(fits.sigma_v[row]),
            scale=float(fits.scale[row]),
            shape=None if np.isnan(fits.shape[row]) else float(fits.shape[row]),
            cdf=partial(_cdf, fits, row),
        )
        yield _answer(who, call_own(who, function, (one,), *parameters))


def _answer(who: str, returned: Any) -> tuple[str | None, float]:
    with calling(who, ""):  # a result may compute its p-value only now
        has_keys = isinstance(returned, Mapping)
        given = (
            returned.get("pvalue", returned) if has_keys else getattr(returned, "pvalue", returned)
        )
    if given is None:
        return None, UNDEFINED
    value, is_pvalue = finite_numbers(given), given is not returned
    if is_pvalue:
        if value is None or value.size != 1 or not 0 <= value.item() <= 1:
            advice = "It must be from 0 to 1. Where the test has no value, return None."
            raise row_error(f"{who} returned {in_words(given)} as its p-value", advice)
        return PVALUE, -value.item()
    if value is None or value.ndim:
        raise row_error(f"{who} returned {in_words(given)}", WHAT_TO_RETURN)
    return DECISION if np.asarray(given).dtype == bool else NUMBER, float(value)


def look_like_pvalues(values: ArrayLike) -> bool:
    """Whether a test's numbers fill much of the range from 0 to 1, and never leave it."""
    return bool(0 <= np.min(values) < 0.5 and 0.9 < np.max(values) <= 1)


def finite_numbers(returned: Any) -> Array | None:
    """What a user's function returned as an array, unless it holds anything but finite numbers."""
    try:
        values = np.asarray(returned)
    except (TypeError, ValueError):
        return None
    if values.dtype.kind in "biuf" and np.isfinite(values).all():
        return values.astype(float)
    return None


def in_words(returned: Any) -> str:
    """What a message calls a value that a user's function should not have returned."""
    try:
        values = np.asarray(returned)
    except (TypeError, ValueError):
        return f"a {type(returned).__name__} of {len(returned)} items"
    if not values.ndim:
        return reprlib.repr(values.item())
    if finite_numbers(values) is None:
        return "an array in which not all are finite numbers"
    return f"an array of shape {values.shape}"


def _cdf(fits: Fits, row: int, errors: ArrayLike) -> Array:
    """The distribution function of one sample's fitted null, at any errors."""
    if reason := no_density(fits.model):
        raise InputError(f"sample.cdf is not available: {reason}")
    w = np.clip(np.ravel(errors) / fits.sigma_v[row], -1e13, 1e13)  # the kernels need finite w
    order, values = np.argsort(w), np.empty(len(w))
    values[order] = fits.model.cdf(w[None, order], fits.ratio[[row]], fits.shape[[row]])[0]
    return np.clip(values, 0, 1).reshape(np.shape(errors))[()]
