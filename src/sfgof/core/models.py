"""Define a model: the distribution of the error sigma_v v - scale u, named `noise/inefficiency`.

In units of the noise the error is w = v - u / ratio, where ratio = sigma_v / scale.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from sfgof.core import scipy_distributions  # noqa: F401 (importing registers their names)
from sfgof.core.distributions import Free, Inefficiency, Noise, Normal
from sfgof.errors import InputError
from sfgof.numerics import Array, convolution, distribution_function
from sfgof.numerics.density import Density, log_density
from sfgof.numerics.general_density import by_convolution
from sfgof.numerics.search import Interval
from sfgof.numerics.univariate import TableError


@dataclass(frozen=True)
class Model:
    """A model pairs a distribution of the noise with one of the inefficiency."""

    noise: Noise
    inefficiency: Inefficiency

    @property
    def name(self) -> str:
        """Return the full name, such as `normal/gamma(2)`."""
        return f"{self.noise.name}/{self.inefficiency.name}"

    @property
    def free_shape(self) -> Interval | None:
        """Return the interval in which the shape is estimated, or None if the shape is fixed."""
        return self.inefficiency.family.search if isinstance(self.inefficiency, Free) else None

    @property
    def no_density_reason(self) -> str | None:
        """Return why it has no density that a likelihood can use, or None if it has one."""
        for distribution in self.v, self.u(np.nan):
            if reason := distribution.no_likelihood_reason:
                return f"{distribution.name} {reason}"
        return None

    @property
    def has_density(self) -> bool:
        """Return whether both distributions have a density, which a likelihood needs."""
        return self.no_density_reason is None

    @property
    def tail_index(self) -> float:
        """Return the order below which the error has moments."""
        return min(self.v.tail_index, self.u(np.nan).tail_index)

    @property
    def has_heavy_tails(self) -> bool:
        """Return whether the noise is not normal, or the inefficiency lacks a fourth moment."""
        return not self.noise.is_normal or self.tail_index <= 4

    @property
    def has_analytic_cf(self) -> bool:
        """Return whether its characteristic function is known off the real axis."""
        return self.v.has_analytic_cf and self.u(np.nan).has_analytic_cf

    @property
    def v(self) -> Noise:
        """Return the distribution of the noise, with any other name for the normal resolved."""
        return Normal() if self.noise.is_normal else self.noise

    def contains(self, other: "Model") -> bool:
        """Return whether the other model is this one, a member of its family, or its limit."""
        limits = self.u(np.nan).limits if self.free_shape else ()
        is_limit = any(f"{self.noise.name}/{limit}" in names_of(other.name) for limit in limits)
        return is_limit or is_true_null(self.name, other.name)

    def u(self, shape: Any) -> Inefficiency:
        """Return the distribution of the inefficiency. `shape` is used only if it is estimated."""
        if isinstance(self.inefficiency, Free):
            return self.inefficiency.family(shape)  # type: ignore[call-arg]
        return self.inefficiency

    def density(self, shape: float = np.nan) -> Density:
        """Return the tabulated log-density of w, which the fit and the cdf use."""
        if closed_form := self._closed_form(shape):
            return closed_form
        try:
            return by_convolution(self.tables(shape), *map(float, self.u(shape).centre_and_spread))
        except TableError as error:
            raise InputError(
                f"The model {self.name} cannot be used with a likelihood or a distribution "
                f"function: {error}. The estimator cf and the test cf_general need neither."
            ) from None

    def tables(self, shape: float) -> convolution.Distributions:
        """Return its two distributions in the form that a convolution takes."""
        return convolution.Distributions(self.v.table, self.u(shape).table)

    def _closed_form(self, shape: float) -> Density | None:
        u = self.u(shape)
        return u.with_normal_noise(bool(self.free_shape)) if self.noise.is_normal else None

    def logpdf(self, w: Array, ratio: Array, shape: Array) -> Array:
        """Return the tabulated log-density of each row of w, at that row's ratio and shape."""
        return self._by_row(log_density, w, ratio, shape)

    def exact_logpdf(self, w: Array, ratio: float, shape: float) -> Array:
        """Return the log-density of one sample, by quadrature where the table is less exact."""
        if not self._closed_form(shape):
            return convolution.convolve(self.tables(shape), w, ratio)
        return self.logpdf(w[None], np.array([ratio]), np.array([shape]))[0]

    def cdf(self, w: Array, ratio: Array, shape: Array) -> Array:
        """Return the distribution function F at each row of sorted w."""
        return self._by_row(distribution_function.cdf, w, ratio, shape)

    def log_tails(self, w: Array, ratio: Array, shape: Array, z: Array) -> Array:
        """Return log F and log(1 - F), each to relative accuracy however small, given z = F(w)."""
        return self._by_row(distribution_function.log_tails, w, ratio, shape, z).swapaxes(0, 1)

    def quantiles(self, odds: Array, ratio: Array, shape: Array, start: Array) -> Array:
        """Return the w at each row of sorted log(F / (1 - F)), from sorted starting values."""
        return self._by_row(distribution_function.quantiles, odds, ratio, shape, start)

    def _by_row(
        self, function: Callable[..., Array], w: Array, ratio: Array, shape: Array, *more: Array
    ) -> Array:
        """Apply a function of the density. With a free shape, each row has its own density."""
        arrays = w, np.log(ratio), *more
        if not self.free_shape:
            return function(self.density(), *arrays)
        results = []
        for row, row_shape in enumerate(shape):
            results.append(function(self.density(row_shape), *(array[[row]] for array in arrays)))
        return np.concatenate(results)


@cache
def names_of(model: str, any_scale: bool = False) -> frozenset[str]:
    """Return all the names of one model, such as normal/exponential and normal/gamma(1).

    With `any_scale`, include those under which the same samples have another scale.
    """
    v, u = (_synonyms(name, any_scale) for name in model.split("/"))
    return frozenset(f"{noise}/{inefficiency}" for noise in v for inefficiency in u)


def _synonyms(name: str, any_scale: bool) -> set[str]:
    """Return all the names of one distribution."""
    for family in (*Noise.registry.values(), *Inefficiency.registry.values()):
        names = {family.base_name, *family.aliases, *(family.rescaled_aliases if any_scale else ())}
        if name in names:
            return names
    return {name}


def is_true_null(null: str, truth: str) -> bool:
    """Return whether the true model satisfies the null, so that a rejection rate is a size.

    A null with a free shape contains its whole family.
    """
    names = names_of(truth, any_scale=True)
    return any(name == null or name.startswith(f"{null}(") for name in names)
