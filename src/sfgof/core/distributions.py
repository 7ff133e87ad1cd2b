"""Define the distributions of the noise v and of the inefficiency u, each at scale one.

A class with a `base_name` is a distribution that users can name. It needs `draw`, and as a null
a characteristic function (CF). The distributions here have closed forms, and `scipy_distributions`
has all others.
"""

from dataclasses import astuple, dataclass, field
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from scipy import special

from sfgof.core.names import Parameter, canonical_name
from sfgof.numerics import LOG_ROOT_2PI, Array, density
from sfgof.numerics.search import Interval
from sfgof.numerics.special import faddeeva, student_cf
from sfgof.numerics.tabulation import tabulate
from sfgof.numerics.univariate import Support, Univariate


@dataclass(frozen=True)
class Distribution:
    """This is the base of all distributions. A subclass defines the methods that it can."""

    base_name: ClassVar[str]
    registry: ClassVar[
        dict[str, type["Distribution"]]
    ]  # all noises or all inefficiencies, by base name
    parameter: ClassVar[Parameter | None] = None
    aliases: ClassVar[tuple[str, ...]] = ()  # its names as a member of other families
    rescaled_aliases: ClassVar[tuple[str, ...]] = ()  # likewise, but at another scale
    draws_in_blocks = True  # several samples may be cut from one call of `draw`
    # Its CF takes complex t with |Im t| < |Re t|, along which the statistics are computed fastest.
    has_analytic_cf = True
    yields_to_user = False  # a user's own distribution of its name is used in its place
    tail_index = np.inf  # moments exist below this order

    def __init_subclass__(cls) -> None:
        if "base_name" in vars(cls):
            cls.registry[cls.base_name] = cls

    @property
    def name(self) -> str:
        """Return the name with its parameter, such as `gamma(2)`."""
        return canonical_name(self.base_name, astuple(self) if self.parameter else ())

    @classmethod
    def defines(cls, method: str) -> bool:
        """Return whether this distribution implements an optional method, such as `cf`."""
        return getattr(cls, method) is not getattr(Distribution, method)

    @property
    def unfit_reason(self) -> str | None:
        """Return words to follow its name that say why no estimator can fit it, or None."""
        return None

    @property
    def no_likelihood_reason(self) -> str | None:
        """Return words to follow its name that say why it gives no likelihood, or None."""
        return self.unfit_reason if self.defines("logpdf") else "has no density in closed form"

    def draw(self, rng: Generator, size: int) -> Array:
        """Return `size` independent draws."""
        raise NotImplementedError

    def logpdf(self, x: Array) -> Array:
        """Return the log-density at x."""
        raise NotImplementedError

    def cf(self, t: Array) -> Array:
        """Return the characteristic function E exp(i t x)."""
        raise NotImplementedError

    def from_normal(self, x: Array) -> Array:
        """Return the quantile at Phi(x), which turns normal draws into draws of this one."""
        raise NotImplementedError


class Noise(Distribution):
    """A noise distribution is symmetric about zero. Its CF is evaluated at Re t > 0 only."""

    registry: ClassVar[dict[str, type[Distribution]]] = {}
    is_normal = False
    variance = excess_kurtosis = np.nan
    kinks: ClassVar[tuple[float, ...]] = ()  # of its density

    @property
    def table(self) -> Any:
        """Return what a convolution needs of it, which a closed form is already."""
        return self


class Inefficiency(Distribution):
    """An inefficiency distribution is positive. Its parameter, if any, is called its shape."""

    registry: ClassVar[dict[str, type[Distribution]]] = {}
    scale_symbol = "s"
    is_gamma = False
    skew_sign = 1  # -1 if it is skewed to the left, and 0 if it has no skew
    shape: Any = np.nan  # a number, or an array with one for each sample of a batch
    fitted_shapes: ClassVar[Parameter | None] = None  # those that can be fitted, if not all
    rival_shapes: ClassVar[tuple[float, float] | None] = None  # those that `lr` fits, if fewer
    search: ClassVar[Interval | None] = None  # the range of the shape, if it can be estimated
    limits = ("", "")  # its limiting distributions below and above that range

    @property
    def cumulants(self) -> tuple[float, ...]:
        """Return the first four cumulants. They are NaN if unknown."""
        return (np.nan,) * 4

    @property
    def centre_and_spread(self) -> tuple[Any, Any]:
        """Return the mean and the standard deviation or, without a variance, their robust forms.

        Those are the median, and half the distance between the quantiles at Phi(-1) and Phi(1).
        """
        if self.tail_index > 2:
            mean, variance = self.cumulants[:2]
            return mean, np.sqrt(variance)
        return self.from_normal(np.zeros(1))[0], self.table.spread

    @property
    def table(self) -> Univariate:
        """Return the table of its density, which a convolution needs."""
        return _table_of_closed_form(self)

    def cf_derivative(self, t: Array) -> Array:
        """Return the derivative of the CF."""
        raise NotImplementedError

    def with_normal_noise(self, estimated: bool) -> density.Density | None:
        """Return the error's density under normal noise, or None if it has no closed form.

        Without one, it is found by quadrature. `estimated` says that a search tries many shapes.
        """
        return None


@lru_cache(maxsize=64)
def _table_of_closed_form(u: Inefficiency) -> Univariate:
    return tabulate(u.logpdf, Support(), u.from_normal(special.ndtri([0.25, 0.5, 0.75])))


class Normal(Noise):
    """This is the standard normal distribution."""

    base_name = "normal"
    aliases = ("stable(2)",)
    is_normal = True
    variance, excess_kurtosis = 1.0, 0.0

    def draw(self, rng: Generator, size: int) -> Array:
        """Draw from N(0, 1)."""
        return rng.standard_normal(size)

    def logpdf(self, v: Array) -> Array:
        """Return -v^2 / 2 - log(2 pi) / 2."""
        return -0.5 * v * v - LOG_ROOT_2PI

    def cf(self, t: Array) -> Array:
        """Return exp(-t^2 / 2)."""
        return np.exp(-0.5 * t * t)

    def from_normal(self, x: Array) -> Array:
        """Return x, which is normal already."""
        return x


@dataclass(frozen=True)
class StudentT(Noise):
    """This is Student's t distribution, with `df` degrees of freedom."""

    df: float
    base_name = "t"
    parameter = Parameter("DF", 1, 1e12)
    variance = property(lambda self: self.df / (self.df - 2) if self.df > 2 else np.inf)
    excess_kurtosis = property(lambda self: 6 / (self.df - 4) if self.df > 4 else np.inf)
    tail_index = property(lambda self: self.df)

    def draw(self, rng: Generator, size: int) -> Array:
        """Draw from the t distribution, which is not rescaled to variance one."""
        return rng.standard_t(self.df, size)

    def logpdf(self, v: Array) -> Array:
        """Return the log of a constant times (1 + v^2 / df)^(-(df + 1) / 2)."""
        constant = np.log(special.poch(self.df / 2, 0.5) / np.sqrt(np.pi * self.df))
        return constant - (self.df + 1) / 2 * np.log1p(v * v / self.df)

    def cf(self, t: Array) -> Array:
        """Return the CF, which is a Bessel function; see `student_cf`."""
        return student_cf(self.df, t)

    def from_normal(self, x: Array) -> Array:
        """Return the quantile at Phi(x), by symmetry from the lower tail, where Phi is accurate."""
        return -np.sign(x) * special.stdtrit(self.df, special.ndtr(-np.abs(x)))


@dataclass(frozen=True)
class Stable(Noise):
    """This is the symmetric stable distribution. At index 2 it is the standard normal."""

    index: float
    base_name = "stable"
    parameter = Parameter("INDEX", 0.5, 2)
    is_normal = property(lambda self: self.index == 2)
    variance = property(lambda self: 1.0 if self.is_normal else np.inf)
    excess_kurtosis = property(lambda self: 0.0 if self.is_normal else np.inf)
    tail_index = property(lambda self: np.inf if self.is_normal else self.index)

    def draw(self, rng: Generator, size: int) -> Array:
        """Draw by the method of Chambers, Mallows and Stuck."""
        index, angle = self.index, rng.uniform(-np.pi / 2, np.pi / 2, size)
        radius = np.cos((1 - index) * angle) / rng.standard_exponential(size)
        return np.sin(index * angle) * (radius ** (1 - index) / (2 * np.cos(angle))) ** (1 / index)

    def cf(self, t: Array) -> Array:
        """Return exp(-|t|^index / 2)."""
        return np.exp(-0.5 * t**self.index)


@dataclass(frozen=True)
class Gamma(Inefficiency):
    """This is the gamma distribution with a given shape."""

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
        """Return the first four cumulants, of which number j is (j - 1)! shape."""
        return self.shape, self.shape, 2 * self.shape, 6 * self.shape

    def draw(self, rng: Generator, size: int) -> Array:
        """Draw from the gamma distribution at scale one."""
        return rng.standard_gamma(self.shape, size)

    def logpdf(self, u: Array) -> Array:
        """Return the log of u^(shape - 1) exp(-u) / Gamma(shape)."""
        return (self.shape - 1) * np.log(u) - u - special.gammaln(self.shape)

    def cf(self, t: Array) -> Array:
        """Return (1 - it)^-shape."""
        return (1 - 1j * t) ** -self.shape

    def from_normal(self, x: Array) -> Array:
        """Return the quantile at Phi(x), by inverting the survival function."""
        return special.gammainccinv(self.shape, special.ndtr(-x))

    def cf_derivative(self, t: Array) -> Array:
        """Return the CF's derivative, i shape (1 - it)^(-shape - 1)."""
        return 1j * self.shape * self.cf(t) / (1 - 1j * t)

    def with_normal_noise(self, estimated: bool) -> density.Density:
        """Return the normal/gamma density, interpolated between shapes if it is estimated."""
        return density.normal_gamma(self.shape, self.search if estimated else None)


@dataclass(frozen=True)
class Exponential(Gamma):
    """This is the exponential distribution, which is the gamma of shape 1."""

    shape: float = 1.0
    base_name = "exponential"
    aliases = ("gamma(1)", "weibull(1)")
    parameter = None

    def from_normal(self, x: Array) -> Array:
        """Return the quantile at Phi(x), which is -log Phi(-x)."""
        return -special.log_ndtr(-x)


@dataclass(frozen=True)
class TruncatedNormal(Inefficiency):
    """This is the normal distribution with a given mean and variance one, truncated below zero.

    As the mean falls, it tends to an exponential distribution of scale 1 / |mean|; as it rises, to
    a normal one.
    """

    shape: Any
    base_name = "truncnormal"
    scale_symbol = r"\sigma_u"
    parameter: ClassVar[Parameter | None] = Parameter("MEAN", -30, 30)
    fitted_shapes: ClassVar[Parameter | None] = Parameter("The mean of a truncnormal null", -20, 5)
    # Above a mean of 1, a fit without noise often makes a second, narrow local maximum.
    search = Interval(-10, 3, grid=(-3, -1, 0, 0.5, 1, 1.25, 1.5, 1.75, 2, 2.25, 2.5, 2.75))
    limits = ("exponential", "normal")
    mean = property(lambda self: self.shape)

    @property
    def _density_at_zero(self) -> Any:
        """Return the density at zero, which is the inverse Mills ratio phi(mean) / Phi(mean)."""
        return np.sqrt(2 / np.pi) / special.erfcx(-self.mean / np.sqrt(2))

    @property
    def cumulants(self) -> tuple[float, ...]:
        """Return the first four cumulants, each the derivative by the mean of the one before."""
        h = self._density_at_zero
        c1 = self.mean + h
        c2 = 1 - h * c1
        c3 = h * (c1**2 - c2)
        return c1, c2, c3, h * (2 * c1 * c2 - c3) - c1 * c3

    def draw(self, rng: Generator, size: int) -> Array:
        """Draw by inverting the survival function, so that no draw is rejected."""
        return self._inverse_log_survival(-rng.standard_exponential(size))

    def from_normal(self, x: Array) -> Array:
        """Return the quantile at Phi(x), by inverting the survival function."""
        return self._inverse_log_survival(special.log_ndtr(-x))

    def _inverse_log_survival(self, log_survival: Array) -> Array:
        """Return the u with this log P(U > u). Logs stay accurate far in the normal's tail."""
        return self.mean - special.ndtri_exp(special.log_ndtr(self.mean) + log_survival)

    def logpdf(self, u: Array) -> Array:
        """Return the log of phi(u - mean) / Phi(mean)."""
        return Normal().logpdf(u - self.mean) - special.log_ndtr(self.mean)

    def cf(self, t: Array) -> Array:
        """Return the CF through Faddeeva's function, which avoids overflow at large t."""
        return faddeeva((t - 1j * self.mean) * np.sqrt(0.5)) * (
            self._density_at_zero * np.sqrt(np.pi / 2)
        )

    def cf_derivative(self, t: Array) -> Array:
        """Return the CF's derivative, (i mean - t) cf(t) + i f(0), with f the density."""
        return (1j * self.mean - t) * self.cf(t) + 1j * self._density_at_zero

    def with_normal_noise(self, estimated: bool) -> density.Density:
        """Return the normal/truncated-normal density, whose one table serves every mean."""
        mean_u, variance_u, *_ = self.cumulants
        return density.normal_truncated(self.mean, mean_u, variance_u)


@dataclass(frozen=True)
class HalfNormal(TruncatedNormal):
    """This is the distribution of |z| for a standard normal z: the truncated normal with mean 0."""

    shape: float = field(default=np.nan, compare=False)
    base_name = "halfnormal"
    aliases = ("truncnormal(0)",)
    parameter = fitted_shapes = None
    mean = property(lambda _: 0.0)

    def draw(self, rng: Generator, size: int) -> Array:
        """Draw the absolute values of standard normals."""
        return np.abs(rng.standard_normal(size))


@dataclass(frozen=True)
class Free(Inefficiency):
    """This stands for a family whose shape is estimated."""

    family: type[Inefficiency]

    @property
    def name(self) -> str:
        """Return the family's base name, without brackets, such as `gamma`."""
        return self.family.base_name
