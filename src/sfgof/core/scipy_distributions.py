"""Let any continuous SciPy distribution serve as the noise or the inefficiency.

All that a null needs comes from a table of its log-density. The named ones at the end differ from a
user's only in having a name.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from sfgof.core.distributions import Distribution, Inefficiency, Noise, Normal
from sfgof.core.frozen import Frozen
from sfgof.core.names import Parameter
from sfgof.errors import InputError
from sfgof.numerics import Array
from sfgof.numerics.cf_table import tabulated_cf
from sfgof.numerics.symmetric import Symmetric
from sfgof.numerics.tabulation import tabulate
from sfgof.numerics.univariate import Support, TableError, Univariate

# The fit bounds sigma_v / scale, which means little unless both spreads are near one.
_NOISE_SPREAD, _INEFFICIENCY_SPREAD = (0.1, 10), (0.02, 20)
_NO_SKEW = 1e-6  # a smaller skewness is rounding


class FromSciPy(Distribution):
    """This is the base of the distributions that a SciPy object defines."""

    scipy_name: ClassVar[str]
    has_analytic_cf = False
    yields_to_user = True  # released studies may have a function of its name

    @property
    def frozen(self) -> Frozen:
        """Return SciPy's distribution, at this one's parameter if it has any."""
        return _frozen(self.scipy_name, *([self.shape] if self.parameter else []))  # type: ignore[attr-defined]

    def draw(self, rng: Generator, size: int) -> Array:
        """Draw from SciPy's distribution."""
        with self.naming_errors():
            return self.frozen.draw(rng, size)

    @contextmanager
    def naming_errors(self) -> Iterator[None]:
        """Put this distribution's name before the clause with which a table reports a failure."""
        try:
            yield
        except TableError as error:
            raise InputError(f"The distribution {self.name} cannot be used: {error}.") from None


class SciPyInefficiency(FromSciPy, Inefficiency):
    """This inefficiency is a SciPy distribution without negative values."""

    tail_index = property(lambda self: self.table.tail_index)

    @property
    def table(self) -> Univariate:
        """Return the table of its density."""
        with self.naming_errors():
            return _table(self.frozen, folded=False)

    @property
    def cumulants(self) -> tuple[float, ...]:
        """Return the first four cumulants, of which some may be infinite."""
        return self.table.cumulants

    @property
    def skew_sign(self) -> int:  # type: ignore[override]
        """Return the sign of its third cumulant, or 0 if that is only rounding."""
        _, variance, third, _ = self.cumulants
        return 0 if abs(third) < _NO_SKEW * variance**1.5 else int(np.sign(third))

    @property
    def unfit_reason(self) -> str | None:
        """Return why it cannot be fitted, or None."""
        return _spread_reason(self.centre_and_spread[1], *_INEFFICIENCY_SPREAD)

    def logpdf(self, u: Array) -> Array:
        """Return the tabulated log-density."""
        return self.table.logpdf(u)

    def cf(self, t: Array) -> Array:
        """Return the tabulated CF, at real t."""
        with self.naming_errors():
            return tabulated_cf(self.table, t)

    def cf_derivative(self, t: Array) -> Array:
        """Return the derivative of the tabulated CF, at real t."""
        with self.naming_errors():
            return tabulated_cf(self.table, t, derivative=True)

    def from_normal(self, x: Array) -> Array:
        """Return the tabulated quantile at Phi(x)."""
        return self.table.quantile(x)


class SciPyNoise(FromSciPy, Noise):
    """This noise is a SciPy distribution that is centred on zero, and as a null symmetric."""

    variance = property(lambda self: self.table.half.moment(2))
    excess_kurtosis = property(lambda self: self.table.half.moment(4) / self.variance**2 - 3)
    tail_index = property(lambda self: self.table.half.tail_index)

    @property
    def table(self) -> Symmetric:
        """Return the table of its density, which takes it to be symmetric."""
        with self.naming_errors():
            return Symmetric(_table(self.frozen, folded=True))

    @property
    def is_normal(self) -> bool:  # type: ignore[override]
        """Return whether this is the standard normal distribution under another name."""
        return bool(np.allclose(_probe(self.frozen), Normal().logpdf(_PROBES), 1e-12, 0))

    @property
    def is_symmetric(self) -> bool:
        """Return whether its density is the same on both sides of zero."""
        density = np.nan_to_num(np.exp(_probe(self.frozen)))
        return bool(np.allclose(density, density[::-1], 1e-7, 1e-12))

    @property
    def unfit_reason(self) -> str | None:
        """Return why it cannot be fitted, or None."""
        if not self.is_symmetric:
            return "is not symmetric, as the noise of a null must be"
        return _spread_reason(self.from_normal(np.ones(1))[0], *_NOISE_SPREAD)

    @property
    def no_likelihood_reason(self) -> str | None:
        """Return why no likelihood can be maximised with it, or None."""
        if reason := self.unfit_reason:
            return reason
        if np.isfinite(self.table.half.support.high):
            return "noise is bounded, so the likelihood is zero for most frontiers"
        return "noise has an infinite density at zero" if self.table.has_pole else None

    def logpdf(self, v: Array) -> Array:
        """Return the tabulated log-density."""
        return self.table.logpdf(v)

    def cf(self, t: Array) -> Array:
        """Return the tabulated CF, at real t."""
        with self.naming_errors():
            return tabulated_cf(self.table.half, t).real

    def from_normal(self, x: Array) -> Array:
        """Return the tabulated quantile at Phi(x)."""
        return self.table.from_normal(x)


def _spread_reason(spread: float, low: float, high: float) -> str | None:
    if low <= spread <= high:
        return None
    return (
        f"has a spread of {spread:.3g}, where a fit needs one from {low:g} to {high:g}; the fit "
        "estimates its scale anyway, so rescale it to a spread near 1"
    )


_PROBES = np.sinh(np.linspace(-6, 6, 80))


@lru_cache(maxsize=256)
def _probe(frozen: Frozen) -> Array:
    return frozen.call("logpdf", _PROBES)


@lru_cache(maxsize=256)
def _frozen(name: str, *shapes: float) -> Frozen:
    from scipy import stats  # slow to import, and seldom needed

    return Frozen(getattr(stats, name)(*shapes))


@lru_cache(maxsize=256)
def _table(frozen: Frozen, folded: bool) -> Univariate:
    """Return the table of a distribution or, if `folded`, of a symmetric one's absolute value."""
    low, high = map(float, frozen.call("support"))
    quartiles = np.array([0.25, 0.5, 0.75])
    if folded:
        low, quartiles = 0.0, (1 + quartiles) / 2
    return tabulate(
        lambda x: frozen.call("logpdf", x) + folded * np.log(2),
        Support(low, high),
        frozen.quantile(quartiles),
    )


@dataclass(frozen=True)
class LogNormal(SciPyInefficiency):
    """This is the distribution of exp(shape z), for a standard normal z."""

    shape: float
    base_name, scipy_name = "lognormal", "lognorm"
    parameter = Parameter("SIGMA", 0.01, 5)
    fitted_shapes = Parameter("The SIGMA of a lognormal null", 0.1, 1.7)
    rival_shapes = (0.2, 1.5)
    yields_to_user = False

    def draw(self, rng: Generator, size: int) -> Array:
        """Draw by NumPy's method, on which stored shards rest."""
        return rng.lognormal(0.0, self.shape, size)


@dataclass(frozen=True)
class Weibull(SciPyInefficiency):
    """This is the Weibull distribution, whose survival function is exp(-u^shape)."""

    shape: float
    base_name, scipy_name = "weibull", "weibull_min"
    parameter = Parameter("SHAPE", 0.1, 100)
    fitted_shapes = Parameter("The shape of a weibull null", 0.4, 10)
    rival_shapes = (0.5, 3)
    yields_to_user = False

    def draw(self, rng: Generator, size: int) -> Array:
        """Draw by NumPy's method, on which stored shards rest."""
        return rng.weibull(self.shape, size)


@dataclass(frozen=True)
class Rayleigh(SciPyInefficiency):
    """This is the Rayleigh distribution, whose survival function is exp(-u^2 / 2)."""

    base_name = scipy_name = "rayleigh"
    rescaled_aliases = ("weibull(2)",)


@dataclass(frozen=True)
class Uniform(SciPyInefficiency):
    """This is the uniform distribution on (0, 1)."""

    base_name = scipy_name = "uniform"


@dataclass(frozen=True)
class Logistic(SciPyNoise):
    """This is the logistic distribution, whose variance is pi^2 / 3."""

    base_name = scipy_name = "logistic"


@dataclass(frozen=True)
class Laplace(SciPyNoise):
    """This is the Laplace distribution, whose density is exp(-|v|) / 2."""

    base_name = scipy_name = "laplace"
