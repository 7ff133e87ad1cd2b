"""A user's own functions as laws and tests. Whatever they do wrong ends in one message."""

import inspect
import reprlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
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
from sfgof.core.statistics.definition import TESTS, HypothesisTest, Sample
from sfgof.errors import InputError, RowError
from sfgof.numerics import Array

OwnFunctions: TypeAlias = Mapping[str, Callable[..., Any]]  # by lower-case name
NONE_OWN: OwnFunctions = MappingProxyType({})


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
        try:
            values = np.asarray(self.sampler(rng, size, *self.parameters), dtype=float)
        except Exception as error:
            raise InputError(f"The law {self.name} failed with {error!r}.") from error
        if values.shape != (size,) or not np.isfinite(values).all():
            raise InputError(f"The law {self.name} must return `size` finite numbers.")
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
    """The test whose statistic is a user's function."""
    if name.lower() in TESTS:
        raise InputError(f"Your test '{name}' has the name of a built-in one. Rename it.")
    check_arguments(name, function, "sample", *parameters)
    statistic = partial(_test_each_row, name, function)
    return HypothesisTest(
        name, "", "", statistic, parameters=parameters, brackets=spell("", parameters), own=function
    )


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
    who: str, function: Callable[..., Any], row: int, given: tuple[Any, ...], *parameters: float
) -> Any:
    """What a user's function returns for one sample of a batch."""
    numbers = [int(p) if p.is_integer() else p for p in parameters]  # a count must be an int
    try:
        return function(*given, *numbers)
    except (Exception, SystemExit) as error:
        raise RowError(row, f"{who} raised {error!r}") from error


def _test_each_row(
    name: str, function: Callable[..., Any], sample: Sample, *parameters: float
) -> Array:
    """Call a user's test on each sample."""
    fits, values = sample.alike, np.empty(len(sample.y))
    for row in range(len(values)):
        one = OneSample(
            y=sample.y[row].copy(),
            X=sample.regressors.X[row % len(sample.regressors.X)].copy(),
            residuals=fits.residuals[row].copy(),
            sigma_v=float(fits.sigma_v[row]),
            scale=float(fits.scale[row]),
            shape=None if np.isnan(fits.shape[row]) else float(fits.shape[row]),
            cdf=partial(_cdf, fits, row),
        )
        returned = call_own(f"Your test {name}", function, row, (one,), *parameters)
        value = finite_numbers(returned)
        if value is None or value.ndim:
            fault = f"Your test {name} returned {in_words(returned)}"
            raise RowError(row, fault, "It must return one finite number.")
        values[row] = value
    return values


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
