"""The laws of the noise v and of the inefficiency u, each at scale one.

A `Law` can be drawn from, which is all that an alternative needs. A `Noise` or an `Inefficiency`
can also be part of a null. Characteristic functions take complex t with |Im t| < |Re t|, because
the test statistics are integrated along such a ray.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import astuple, dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import special

from sfgof.core.faddeeva import faddeeva
from sfgof.errors import InputError

Array: TypeAlias = NDArray[Any]
Sampler: TypeAlias = Callable[..., Any]

LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)


@dataclass(frozen=True)
class Law(ABC):
    word: ClassVar[str]
    parameter: ClassVar[tuple[str, float, float] | None] = None  # its name and its range

    @property
    def name(self) -> str:
        return _spell(self.word, astuple(self))

    @abstractmethod
    def draw(self, rng: Generator, size: int) -> Array: ...


class Noise(Law):
    """A law that is symmetric about zero."""

    is_normal = False
    has_density = True
    has_third_moment = True

    @property
    @abstractmethod
    def variance(self) -> float: ...

    @abstractmethod
    def logpdf(self, v: Array) -> Array: ...

    @abstractmethod
    def cf(self, t: Array) -> Array:
        """The characteristic function, for Re t > 0."""


class Inefficiency(Law):
    """A law on the positive numbers."""

    @property
    @abstractmethod
    def cumulants(self) -> tuple[float, float, float]:
        """The mean, the variance and the third central moment."""

    @abstractmethod
    def logpdf(self, u: Array) -> Array: ...

    @abstractmethod
    def cf(self, t: Array) -> Array: ...


@dataclass(frozen=True)
class Normal(Noise):
    word = "normal"
    is_normal = True

    @property
    def variance(self) -> float:
        return 1.0

    def draw(self, rng: Generator, size: int) -> Array:
        return rng.standard_normal(size)

    def logpdf(self, v: Array) -> Array:
        return np.asarray(-0.5 * v * v - LOG_ROOT_2PI)

    def cf(self, t: Array) -> Array:
        return np.asarray(np.exp(-0.5 * t * t))


@dataclass(frozen=True)
class StudentT(Noise):
    df: float
    word = "t"
    parameter = ("DF", 1, 1e12)

    @property
    def has_third_moment(self) -> bool:  # type: ignore[override]
        return self.df > 3

    @property
    def variance(self) -> float:
        return self.df / (self.df - 2) if self.df > 2 else np.inf

    def draw(self, rng: Generator, size: int) -> Array:
        return rng.standard_t(self.df, size)

    def logpdf(self, v: Array) -> Array:
        constant = np.log(special.poch(self.df / 2, 0.5) / np.sqrt(np.pi * self.df))
        return np.asarray(constant - (self.df + 1) / 2 * np.log1p(v * v / self.df))

    def cf(self, t: Array) -> Array:
        half = self.df / 2
        if self.df > 50:
            # The Bessel function would overflow: average normal laws over their log precision.
            log_precision = np.linspace(-12, 8, 41) / np.sqrt(half)
            weight = np.exp(half * (log_precision - np.expm1(log_precision)))
            normals = np.exp(-0.5 * t[..., None] ** 2 * np.exp(-log_precision))
            return np.asarray((normals * weight).sum(axis=-1) / weight.sum())
        x = np.sqrt(self.df) * t
        with np.errstate(all="ignore"):
            value = 2 * (x / 2) ** half * special.kv(half, x) / special.gamma(half)
        # What is not finite is infinity times zero, at either end.
        return np.asarray(np.where(np.isfinite(value), value, np.abs(x) < 1))


@dataclass(frozen=True)
class Stable(Noise):
    """The symmetric stable law with characteristic function exp(-|t|^index / 2)."""

    index: float
    word = "stable"
    parameter = ("INDEX", 0.5, 2)

    @property
    def is_normal(self) -> bool:  # type: ignore[override]
        return self.index == 2

    has_density = has_third_moment = is_normal

    @property
    def variance(self) -> float:
        return 1.0 if self.is_normal else np.inf

    def draw(self, rng: Generator, size: int) -> Array:
        # The method of Chambers, Mallows and Stuck.
        index, angle = self.index, rng.uniform(-np.pi / 2, np.pi / 2, size)
        radius = np.cos((1 - index) * angle) / rng.standard_exponential(size)
        return np.asarray(
            np.sin(index * angle) * (radius ** (1 - index) / (2 * np.cos(angle))) ** (1 / index)
        )

    def logpdf(self, v: Array) -> Array:
        if not self.is_normal:
            raise NotImplementedError(f"{self.name} has no density in closed form")
        return Normal().logpdf(v)

    def cf(self, t: Array) -> Array:
        return np.asarray(np.exp(-0.5 * t**self.index))


@dataclass(frozen=True)
class Gamma(Inefficiency):
    shape: Any  # a number, or an array with one shape for each sample of a batch
    word = "gamma"
    parameter = ("SHAPE", 0.01, 1000)

    @property
    def cumulants(self) -> tuple[float, float, float]:
        return self.shape, self.shape, 2 * self.shape

    def draw(self, rng: Generator, size: int) -> Array:
        return rng.standard_gamma(self.shape, size)

    def logpdf(self, u: Array) -> Array:
        return np.asarray((self.shape - 1) * np.log(u) - u - special.gammaln(self.shape))

    def cf(self, t: Array) -> Array:
        return np.asarray((1 - 1j * t) ** -self.shape)


@dataclass(frozen=True)
class Exponential(Gamma):
    shape: float = 1.0
    word = "exponential"
    parameter = None  # type: ignore[assignment]

    @property
    def name(self) -> str:
        return self.word


@dataclass(frozen=True)
class FreeGamma(Law):
    """The gamma law with its shape left to be estimated."""

    word = "gamma"
    bounds: ClassVar = (0.2, 20.0)

    def draw(self, rng: Generator, size: int) -> Array:
        raise NotImplementedError("a gamma law needs a shape to be drawn from")


@dataclass(frozen=True)
class HalfNormal(Inefficiency):
    word = "halfnormal"

    @property
    def cumulants(self) -> tuple[float, float, float]:
        mean = np.sqrt(2 / np.pi)
        return mean, 1 - mean**2, mean * (2 * mean**2 - 1)

    def draw(self, rng: Generator, size: int) -> Array:
        return np.abs(rng.standard_normal(size))

    def logpdf(self, u: Array) -> Array:
        return np.asarray(np.log(2) + Normal().logpdf(u))

    def cf(self, t: Array) -> Array:
        return faddeeva(np.ravel(t * complex(np.sqrt(0.5)))).reshape(t.shape)


@dataclass(frozen=True)
class TruncatedNormal(Law):
    mean: float
    word = "truncnormal"
    parameter = ("MEAN", -30, 30)

    def draw(self, rng: Generator, size: int) -> Array:
        # Inverting in logs stays exact when nearly all of the normal law is cut off.
        log_survival = special.log_ndtr(self.mean) - rng.standard_exponential(size)
        return np.asarray(self.mean - special.ndtri_exp(log_survival))


@dataclass(frozen=True)
class LogNormal(Law):
    sigma: float
    word = "lognormal"
    parameter = ("SIGMA", 0.01, 5)

    def draw(self, rng: Generator, size: int) -> Array:
        return rng.lognormal(0.0, self.sigma, size)


@dataclass(frozen=True)
class Weibull(Law):
    shape: float
    word = "weibull"
    parameter = ("SHAPE", 0.1, 100)

    def draw(self, rng: Generator, size: int) -> Array:
        return rng.weibull(self.shape, size)


@dataclass(frozen=True)
class OwnLaw(Law):
    """A user's function `sampler(rng, size, *parameters)`."""

    label: str
    sampler: Sampler
    parameters: tuple[float, ...]

    @property
    def name(self) -> str:
        return _spell(self.label, self.parameters)

    def draw(self, rng: Generator, size: int) -> Array:
        try:
            values = np.asarray(self.sampler(rng, size, *self.parameters), dtype=float)
        except Exception as error:
            raise InputError(f"The law {self.name} failed with {error!r}.") from error
        if values.shape != (size,) or not np.isfinite(values).all():
            raise InputError(f"The law {self.name} must return `size` finite numbers.")
        return values


NOISE_LAWS: tuple[type[Law], ...] = (Normal, StudentT, Stable)
INEFFICIENCY_LAWS: tuple[type[Law], ...] = (
    Exponential,
    Gamma,
    FreeGamma,
    HalfNormal,
    TruncatedNormal,
    LogNormal,
    Weibull,
)


def _spell(word: str, parameters: tuple[float, ...]) -> str:
    numbers = ",".join(repr(value + 0.0).removesuffix(".0") for value in parameters)
    return f"{word}({numbers})" if numbers else word
