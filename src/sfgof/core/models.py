"""Define a model: the distribution of the error sigma_v v - scale u, named `noise/inefficiency`.

In units of the noise the error is w = v - u / ratio, where ratio = sigma_v / scale.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from sfgof.core.distributions import Distribution, Free, Inefficiency, Noise, Normal
from sfgof.numerics import Array, convolution, density, distribution_function
from sfgof.numerics.search import Interval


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
    def without_density(self) -> Distribution | None:
        """Return the first of its two distributions that has no density, or None."""
        if not (self.noise.is_normal or self.noise.defines("logpdf")):
            return self.noise
        return None if self.u(np.nan).defines("logpdf") else self.inefficiency

    @property
    def has_density(self) -> bool:
        """Return whether both distributions have a density, which a likelihood needs."""
        return self.without_density is None

    @property
    def v(self) -> Noise:
        """Return the distribution of the noise, with `stable(2)` simplified to the normal."""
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

    def density(self, shape: float = np.nan) -> density.Density:
        """Return the tabulated log-density of w, which the fit and the cdf use."""
        u = self.u(shape)
        closed = u.with_normal_noise(bool(self.free_shape)) if self.noise.is_normal else None
        return closed or density.by_convolution(convolution.Distributions(self.v, u))

    def logpdf(self, w: Array, ratio: Array, shape: Array) -> Array:
        """Return the tabulated log-density of each row of w, at that row's ratio and shape."""
        return self._by_row(density.log_density, w, ratio, shape)

    def exact_logpdf(self, w: Array, ratio: float, shape: float) -> Array:
        """Return the log-density of one sample, by quadrature where the table is less exact."""
        if self.density(shape).form == density.CONVOLVED:
            return convolution.convolve(
                convolution.Distributions(self.noise, self.u(shape)), w, ratio
            )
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
def names_of(model: str) -> frozenset[str]:
    """Return all the names of one model, such as normal/exponential and normal/gamma(1)."""
    v, u = map(_synonyms, model.split("/"))
    return frozenset(f"{noise}/{inefficiency}" for noise in v for inefficiency in u)


def _synonyms(name: str) -> set[str]:
    """Return all the names of one distribution."""
    for family in (*Noise.registry.values(), *Inefficiency.registry.values()):
        if name == family.base_name or name in family.aliases:
            return {family.base_name, *family.aliases}
    return {name}


def is_true_null(null: str, truth: str) -> bool:
    """Return whether the true model satisfies the null, so that a rejection rate is a size.

    A null with a free shape contains its whole family.
    """
    return any(name == null or name.startswith(f"{null}(") for name in names_of(truth))
