"""The laws of the noise v and of the inefficiency u, each at scale one.

A class with a `word` is a law that users can name. With `draw` alone it can be an alternative; with
a characteristic function (CF) it can be a null too. A CF must accept complex t with
|Im t| < |Re t|, because the test statistics are integrated along such a ray.
"""

from collections.abc import Callable
from dataclasses import astuple, dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from scipy import special

from sfgof.core.names import Parameter, spell
from sfgof.errors import InputError
from sfgof.numerics import LOG_ROOT_2PI, Array, density
from sfgof.numerics.search import Interval
from sfgof.numerics.special import faddeeva, student_cf


@dataclass(frozen=True)
class Law:
    word: ClassVar[str]
    known: ClassVar[dict[str, type["Law"]]]  # the laws of its role, by word
    parameter: ClassVar[Parameter | None] = None
    also: ClassVar[tuple[str, ...]] = ()  # its names as a member of other families
    draws_in_blocks = True  # several samples may be cut from one call of `draw`

    def __init_subclass__(cls) -> None:
        if "word" in vars(cls):
            cls.known[cls.word] = cls

    @property
    def name(self) -> str:
        return spell(self.word, astuple(self) if self.parameter else ())

    @classmethod
    def defines(cls, method: str) -> bool:
        return getattr(cls, method) is not getattr(Law, method)

    def draw(self, rng: Generator, size: int) -> Array:
        raise NotImplementedError

    def logpdf(self, x: Array) -> Array:
        raise NotImplementedError

    def cf(self, t: Array) -> Array:
        raise NotImplementedError


class Noise(Law):
    """A law that is symmetric about zero. Its CF is asked for at Re t > 0 only."""

    known: ClassVar[dict[str, type[Law]]] = {}
    is_normal = False
    variance = 1.0
    tail_index = np.inf  # moments exist below this order


class Inefficiency(Law):
    """A law on the positive numbers. Its parameter, if it has one, is called its shape."""

    known: ClassVar[dict[str, type[Law]]] = {}
    scale_symbol = "s"
    is_gamma = False
    shape: Any = np.nan  # a number, or an array with one for each sample of a batch
    as_null: ClassVar[Parameter | None] = None  # the shapes of a null, if fewer are allowed
    search: ClassVar[Interval | None] = None  # where the shape is sought, if it can be estimated

    @property
    def cumulants(self) -> tuple[float, ...]:
        """The mean, the variance and the third cumulant."""
        raise NotImplementedError

    def with_normal_noise(self, estimated: bool) -> density.Density | None:
        """The density of the error in closed form. Without one, it is found by quadrature."""
        return None


class Normal(Noise):
    word = "normal"
    also = ("stable(2)",)
    is_normal = True

    def draw(self, rng: Generator, size: int) -> Array:
        return rng.standard_normal(size)

    def logpdf(self, v: Array) -> Array:
        return -0.5 * v * v - LOG_ROOT_2PI

    def cf(self, t: Array) -> Array:
        return np.exp(-0.5 * t * t)


@dataclass(frozen=True)
class StudentT(Noise):
    df: float
    word = "t"
    parameter = Parameter("DF", 1, 1e12)
    variance = property(lambda self: self.df / (self.df - 2) if self.df > 2 else np.inf)
    tail_index = property(lambda self: self.df)

    def draw(self, rng: Generator, size: int) -> Array:
        return rng.standard_t(self.df, size)

    def logpdf(self, v: Array) -> Array:
        constant = np.log(special.poch(self.df / 2, 0.5) / np.sqrt(np.pi * self.df))
        return constant - (self.df + 1) / 2 * np.log1p(v * v / self.df)

    def cf(self, t: Array) -> Array:
        return student_cf(self.df, t)


@dataclass(frozen=True)
class Stable(Noise):
    """The symmetric stable law with CF exp(-|t|^index / 2). Index 2 is the normal law."""

    index: float
    word = "stable"
    parameter = Parameter("INDEX", 0.5, 2)
    is_normal = property(lambda self: self.index == 2)
    variance = property(lambda self: 1.0 if self.is_normal else np.inf)
    tail_index = property(lambda self: np.inf if self.is_normal else self.index)

    def draw(self, rng: Generator, size: int) -> Array:
        # The method of Chambers, Mallows and Stuck.
        index, angle = self.index, rng.uniform(-np.pi / 2, np.pi / 2, size)
        radius = np.cos((1 - index) * angle) / rng.standard_exponential(size)
        return np.sin(index * angle) * (radius ** (1 - index) / (2 * np.cos(angle))) ** (1 / index)

    def cf(self, t: Array) -> Array:
        return np.exp(-0.5 * t**self.index)


@dataclass(frozen=True)
class Gamma(Inefficiency):
    shape: Any
    word = "gamma"
    scale_symbol = r"\theta"
    is_gamma = True
    parameter: ClassVar[Parameter | None] = Parameter("SHAPE", 0.01, 1000)
    as_null: ClassVar[Parameter] = Parameter("The shape of a gamma null", 0.2, 50)
    search = Interval(0.2, 20, grid=(0.35, 0.6, 1, 1.7, 3, 5.5, 10), logarithmic=True)

    @property
    def cumulants(self) -> tuple[float, ...]:
        return self.shape, self.shape, 2 * self.shape

    def draw(self, rng: Generator, size: int) -> Array:
        return rng.standard_gamma(self.shape, size)

    def logpdf(self, u: Array) -> Array:
        return (self.shape - 1) * np.log(u) - u - special.gammaln(self.shape)

    def cf(self, t: Array) -> Array:
        return (1 - 1j * t) ** -self.shape

    def with_normal_noise(self, estimated: bool) -> density.Density:
        return density.normal_gamma(self.shape, self.search if estimated else None)


@dataclass(frozen=True)
class Exponential(Gamma):
    shape: float = 1.0
    word = "exponential"
    also = ("gamma(1)", "weibull(1)")
    parameter = None


class HalfNormal(Inefficiency):
    word = "halfnormal"
    also = ("truncnormal(0)",)
    scale_symbol = r"\sigma_u"

    @property
    def cumulants(self) -> tuple[float, ...]:
        mean = np.sqrt(2 / np.pi)
        return mean, 1 - mean**2, mean * (2 * mean**2 - 1)

    def draw(self, rng: Generator, size: int) -> Array:
        return np.abs(rng.standard_normal(size))

    def logpdf(self, u: Array) -> Array:
        return np.log(2) + Normal().logpdf(u)

    def cf(self, t: Array) -> Array:
        return faddeeva(t * np.sqrt(0.5))

    def with_normal_noise(self, estimated: bool) -> density.Density:
        return density.normal_halfnormal(*self.cumulants[:2])


@dataclass(frozen=True)
class TruncatedNormal(Inefficiency):
    """The normal law with mean `shape` and variance one, cut off below zero."""

    shape: Any
    word = "truncnormal"
    scale_symbol = r"\sigma_u"
    parameter = Parameter("MEAN", -30, 30)

    def draw(self, rng: Generator, size: int) -> Array:
        # Inverting in logs stays exact when nearly all of the normal law is cut off.
        log_survival = special.log_ndtr(self.shape) - rng.standard_exponential(size)
        return self.shape - special.ndtri_exp(log_survival)


@dataclass(frozen=True)
class LogNormal(Inefficiency):
    shape: float
    word = "lognormal"
    parameter = Parameter("SIGMA", 0.01, 5)

    def draw(self, rng: Generator, size: int) -> Array:
        return rng.lognormal(0.0, self.shape, size)


@dataclass(frozen=True)
class Weibull(Inefficiency):
    shape: float
    word = "weibull"
    parameter = Parameter("SHAPE", 0.1, 100)

    def draw(self, rng: Generator, size: int) -> Array:
        return rng.weibull(self.shape, size)


@dataclass(frozen=True)
class Free(Inefficiency):
    """A family whose shape is estimated. It is written as the family's word without brackets."""

    family: type[Inefficiency]

    @property
    def name(self) -> str:
        return self.family.word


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
