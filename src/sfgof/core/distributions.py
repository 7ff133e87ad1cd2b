"""The laws of the noise v and of the inefficiency u, each at scale one.

A class with a `word` is a law that users can name. With `draw` alone it can be an alternative; with
a characteristic function (CF) it can be a null too. A CF must accept complex t with
|Im t| < |Re t|, because the test statistics are integrated along such a ray.
"""

from dataclasses import astuple, dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from scipy import special

from sfgof.core.names import Parameter, canonical_name
from sfgof.numerics import LOG_ROOT_2PI, Array, density
from sfgof.numerics.search import Interval
from sfgof.numerics.special import faddeeva, student_cf


@dataclass(frozen=True)
class Distribution:
    """A probability law at scale one. A subclass defines the methods that it can."""

    base_name: ClassVar[str]
    known: ClassVar[dict[str, type["Distribution"]]]  # the laws of its role, by word
    parameter: ClassVar[Parameter | None] = None
    also: ClassVar[tuple[str, ...]] = ()  # its names as a member of other families
    draws_in_blocks = True  # several samples may be cut from one call of `draw`

    def __init_subclass__(cls) -> None:
        if "base_name" in vars(cls):
            cls.known[cls.base_name] = cls

    @property
    def name(self) -> str:
        return canonical_name(self.base_name, astuple(self) if self.parameter else ())

    @classmethod
    def defines(cls, method: str) -> bool:
        """Whether this law has its own version of an optional method, such as `cf`."""
        return getattr(cls, method) is not getattr(Distribution, method)

    def draw(self, rng: Generator, size: int) -> Array:
        raise NotImplementedError

    def logpdf(self, x: Array) -> Array:
        raise NotImplementedError

    def cf(self, t: Array) -> Array:
        raise NotImplementedError

    def from_normal(self, x: Array) -> Array:
        """The quantile function at Phi(x), which turns normal draws into draws of this law."""
        raise NotImplementedError


class Noise(Distribution):
    """A law that is symmetric about zero. Its CF is asked for at Re t > 0 only."""

    known: ClassVar[dict[str, type[Distribution]]] = {}
    is_normal = False
    variance = excess_kurtosis = np.nan
    tail_index = np.inf  # moments exist below this order


class Inefficiency(Distribution):
    """A law on the positive numbers. Its parameter, if it has one, is called its shape."""

    known: ClassVar[dict[str, type[Distribution]]] = {}
    scale_symbol = "s"
    is_gamma = False
    shape: Any = np.nan  # a number, or an array with one for each sample of a batch
    fitted_shapes: ClassVar[Parameter | None] = None  # those that can be fitted, if not all
    search: ClassVar[Interval | None] = None  # where the shape is sought, if it can be estimated
    limits = ("", "")  # the laws that it tends to below and above that interval

    @property
    def cumulants(self) -> tuple[float, ...]:
        """The mean and the variance; for a null, the third and fourth cumulants too."""
        raise NotImplementedError

    def cf_slope(self, t: Array) -> Array:
        """The derivative of the CF."""
        raise NotImplementedError

    def with_normal_noise(self, estimated: bool) -> density.Density | None:
        """The density of the error in closed form. Without one, it is found by quadrature."""
        return None


class Normal(Noise):
    """The standard normal law."""

    base_name = "normal"
    also = ("stable(2)",)
    is_normal = True
    variance, excess_kurtosis = 1.0, 0.0

    def draw(self, rng: Generator, size: int) -> Array:
        return rng.standard_normal(size)

    def logpdf(self, v: Array) -> Array:
        return -0.5 * v * v - LOG_ROOT_2PI

    def cf(self, t: Array) -> Array:
        return np.exp(-0.5 * t * t)

    def from_normal(self, x: Array) -> Array:
        return x


@dataclass(frozen=True)
class StudentT(Noise):
    """Student's t law, with `df` degrees of freedom."""

    df: float
    base_name = "t"
    parameter = Parameter("DF", 1, 1e12)
    variance = property(lambda self: self.df / (self.df - 2) if self.df > 2 else np.inf)
    excess_kurtosis = property(lambda self: 6 / (self.df - 4) if self.df > 4 else np.inf)
    tail_index = property(lambda self: self.df)

    def draw(self, rng: Generator, size: int) -> Array:
        return rng.standard_t(self.df, size)

    def logpdf(self, v: Array) -> Array:
        constant = np.log(special.poch(self.df / 2, 0.5) / np.sqrt(np.pi * self.df))
        return constant - (self.df + 1) / 2 * np.log1p(v * v / self.df)

    def cf(self, t: Array) -> Array:
        return student_cf(self.df, t)

    def from_normal(self, x: Array) -> Array:
        return -np.sign(x) * special.stdtrit(self.df, special.ndtr(-np.abs(x)))


@dataclass(frozen=True)
class Stable(Noise):
    """The symmetric stable law with CF exp(-|t|^index / 2). Index 2 is the normal law."""

    index: float
    base_name = "stable"
    parameter = Parameter("INDEX", 0.5, 2)
    is_normal = property(lambda self: self.index == 2)
    variance = property(lambda self: 1.0 if self.is_normal else np.inf)
    excess_kurtosis = property(lambda self: 0.0 if self.is_normal else np.inf)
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
    """The gamma law with this shape."""

    shape: Any
    base_name = "gamma"
    scale_symbol = r"\theta"
    is_gamma = True
    parameter: ClassVar[Parameter | None] = Parameter("SHAPE", 0.01, 1000)
    fitted_shapes: ClassVar[Parameter] = Parameter("The shape of a gamma null", 0.2, 50)
    search = Interval(0.2, 20, grid=(0.35, 0.6, 1, 1.7, 3, 5.5, 10), logarithmic=True)
    limits = ("", "normal")

    @property
    def cumulants(self) -> tuple[float, ...]:
        return self.shape, self.shape, 2 * self.shape, 6 * self.shape

    def draw(self, rng: Generator, size: int) -> Array:
        return rng.standard_gamma(self.shape, size)

    def logpdf(self, u: Array) -> Array:
        return (self.shape - 1) * np.log(u) - u - special.gammaln(self.shape)

    def cf(self, t: Array) -> Array:
        return (1 - 1j * t) ** -self.shape

    def from_normal(self, x: Array) -> Array:
        return special.gammainccinv(self.shape, special.ndtr(-x))

    def cf_slope(self, t: Array) -> Array:
        return 1j * self.shape * self.cf(t) / (1 - 1j * t)

    def with_normal_noise(self, estimated: bool) -> density.Density:
        return density.normal_gamma(self.shape, self.search if estimated else None)


@dataclass(frozen=True)
class Exponential(Gamma):
    """The exponential law, which is the gamma law of shape 1."""

    shape: float = 1.0
    base_name = "exponential"
    also = ("gamma(1)", "weibull(1)")
    parameter = None

    def from_normal(self, x: Array) -> Array:
        return -special.log_ndtr(-x)


@dataclass(frozen=True)
class TruncatedNormal(Inefficiency):
    """The normal law with this mean and variance one, cut off below zero.

    As the mean falls, it tends to an exponential law of scale 1 / |mean|; as it rises, to a normal.
    """

    shape: Any
    base_name = "truncnormal"
    scale_symbol = r"\sigma_u"
    parameter: ClassVar[Parameter | None] = Parameter("MEAN", -30, 30)
    fitted_shapes: ClassVar[Parameter | None] = Parameter("The mean of a truncnormal null", -20, 5)
    # Above a mean of 1, a fit without noise often makes a second, narrow peak.
    search = Interval(-10, 3, grid=(-3, -1, 0, 0.5, 1, 1.25, 1.5, 1.75, 2, 2.25, 2.5, 2.75))
    limits = ("exponential", "normal")
    mean = property(lambda self: self.shape)

    @property
    def _at_zero(self) -> Any:
        """The density at zero, phi(mean) / Phi(mean)."""
        return np.sqrt(2 / np.pi) / special.erfcx(-self.mean / np.sqrt(2))

    @property
    def cumulants(self) -> tuple[float, ...]:
        h = self._at_zero
        c1 = self.mean + h
        c2 = 1 - h * c1
        c3 = h * (c1**2 - c2)
        return c1, c2, c3, h * (2 * c1 * c2 - c3) - c1 * c3

    def draw(self, rng: Generator, size: int) -> Array:
        return self._with_log_survival(-rng.standard_exponential(size))

    def from_normal(self, x: Array) -> Array:
        return self._with_log_survival(special.log_ndtr(-x))

    def _with_log_survival(self, log_survival: Array) -> Array:
        """The u at which log P(U > u) is as given. Logs stay exact far in the normal's tail."""
        return self.mean - special.ndtri_exp(special.log_ndtr(self.mean) + log_survival)

    def logpdf(self, u: Array) -> Array:
        return Normal().logpdf(u - self.mean) - special.log_ndtr(self.mean)

    def cf(self, t: Array) -> Array:
        return faddeeva((t - 1j * self.mean) * np.sqrt(0.5)) * (self._at_zero * np.sqrt(np.pi / 2))

    def cf_slope(self, t: Array) -> Array:
        return (1j * self.mean - t) * self.cf(t) + 1j * self._at_zero

    def with_normal_noise(self, estimated: bool) -> density.Density:
        mean_u, variance_u, *_ = self.cumulants
        return density.normal_truncated(self.mean, mean_u, variance_u)


@dataclass(frozen=True)
class HalfNormal(TruncatedNormal):
    """The law of |z| for a standard normal z: the truncated normal law with mean 0."""

    shape: float = field(default=np.nan, compare=False)
    base_name = "halfnormal"
    also = ("truncnormal(0)",)
    parameter = fitted_shapes = None
    mean = property(lambda _: 0.0)

    def draw(self, rng: Generator, size: int) -> Array:
        return np.abs(rng.standard_normal(size))


@dataclass(frozen=True)
class LogNormal(Inefficiency):
    """The law of exp(shape z), for a standard normal z."""

    shape: float
    base_name = "lognormal"
    parameter = Parameter("SIGMA", 0.01, 5)
    fitted_shapes = Parameter("SIGMA", 0.2, 1.5)

    @property
    def cumulants(self) -> tuple[float, ...]:
        return np.exp(self.shape**2 / 2), np.exp(self.shape**2) * np.expm1(self.shape**2)

    def draw(self, rng: Generator, size: int) -> Array:
        return rng.lognormal(0.0, self.shape, size)

    def logpdf(self, u: Array) -> Array:
        return Normal().logpdf(np.log(u) / self.shape) - np.log(self.shape * u)

    def from_normal(self, x: Array) -> Array:
        return np.exp(self.shape * x)


@dataclass(frozen=True)
class Weibull(Inefficiency):
    """The Weibull law with this shape."""

    shape: float
    base_name = "weibull"
    parameter = Parameter("SHAPE", 0.1, 100)
    fitted_shapes = Parameter("SHAPE", 0.5, 3)

    @property
    def cumulants(self) -> tuple[float, ...]:
        mean, square = special.gamma([1 + 1 / self.shape, 1 + 2 / self.shape])
        return mean, square - mean**2

    def draw(self, rng: Generator, size: int) -> Array:
        return rng.weibull(self.shape, size)

    def logpdf(self, u: Array) -> Array:
        return np.log(self.shape) + (self.shape - 1) * np.log(u) - u**self.shape

    def from_normal(self, x: Array) -> Array:
        return (-special.log_ndtr(-x)) ** (1 / self.shape)


@dataclass(frozen=True)
class Free(Inefficiency):
    """A family whose shape is estimated. It is written as the family's word without brackets."""

    family: type[Inefficiency]

    @property
    def name(self) -> str:
        return self.family.base_name
