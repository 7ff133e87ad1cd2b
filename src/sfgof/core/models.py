"""A model is the law of the error sigma_v v - scale u. It is written `noise/inefficiency`.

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
    """A law of the noise together with a law of the inefficiency."""

    noise: Noise
    inefficiency: Inefficiency

    @property
    def name(self) -> str:
        return f"{self.noise.name}/{self.inefficiency.name}"

    @property
    def free_shape(self) -> Interval | None:
        """Where the shape is sought, if the model leaves it to be estimated."""
        return self.inefficiency.family.search if isinstance(self.inefficiency, Free) else None

    @property
    def without_density(self) -> Distribution | None:
        """The first of its laws that has no density, if there is one."""
        if not (self.noise.is_normal or self.noise.defines("logpdf")):
            return self.noise
        return None if self.u(np.nan).defines("logpdf") else self.inefficiency

    @property
    def has_density(self) -> bool:
        return self.without_density is None

    @property
    def v(self) -> Noise:
        """The law of the noise, under its simplest name."""
        return Normal() if self.noise.is_normal else self.noise

    def holds(self, other: "Model") -> bool:
        """Whether the other model is this one, a member of its family, or that family's limit."""
        limits = self.u(np.nan).limits if self.free_shape else ()
        is_limit = any(f"{self.noise.name}/{law}" in names_of(other.name) for law in limits)
        return is_limit or is_true_null(self.name, other.name)

    def u(self, shape: Any) -> Inefficiency:
        """The law of the inefficiency; `shape` is used where the model leaves it open."""
        law = self.inefficiency
        return law.family(shape) if isinstance(law, Free) else law  # type: ignore[call-arg]

    def density(self, shape: float = np.nan) -> density.Density:
        """The log-density of w as a table, which is what the fit and the cdf work with."""
        u = self.u(shape)
        closed = u.with_normal_noise(bool(self.free_shape)) if self.noise.is_normal else None
        return closed or density.convolved(convolution.Laws(self.v, u))

    def logpdf(self, w: Array, ratio: Array, shape: Array) -> Array:
        """The log-density of each row of w, at that row's ratio and shape, from that table."""
        return self._by_row(density.log_density, w, ratio, shape)

    def exact_logpdf(self, w: Array, ratio: float, shape: float) -> Array:
        """The log-density of one sample, by quadrature where the table would be less exact."""
        if self.density(shape).form == density.CONVOLVED:
            return convolution.convolve(convolution.Laws(self.noise, self.u(shape)), w, ratio)
        return self.logpdf(w[None], np.array([ratio]), np.array([shape]))[0]

    def cdf(self, w: Array, ratio: Array, shape: Array) -> Array:
        """The distribution function at each row of sorted w."""
        return self._by_row(distribution_function.cdf, w, ratio, shape)

    def log_tails(self, w: Array, ratio: Array, shape: Array, z: Array) -> Array:
        """log F and log(1 - F), each to relative accuracy however small, given z = F(w)."""
        return self._by_row(distribution_function.log_tails, w, ratio, shape, z).swapaxes(0, 1)

    def quantiles(self, odds: Array, ratio: Array, shape: Array, start: Array) -> Array:
        """The w at each row of sorted log(F / (1 - F)), from sorted guesses."""
        return self._by_row(distribution_function.quantiles, odds, ratio, shape, start)

    def _by_row(
        self, function: Callable[..., Array], w: Array, ratio: Array, shape: Array, *more: Array
    ) -> Array:
        """Apply a function of the density. With a free shape, each row has its own density."""
        arrays = w, np.log(ratio), *more
        if not self.free_shape:
            return function(self.density(), *arrays)
        results = []
        for row, own_shape in enumerate(shape):
            results.append(function(self.density(own_shape), *(array[[row]] for array in arrays)))
        return np.concatenate(results)


@cache
def names_of(model: str) -> frozenset[str]:
    """All the names of one model, such as normal/exponential and normal/gamma(1)."""
    v, u = map(_synonyms, model.split("/"))
    return frozenset(f"{noise}/{inefficiency}" for noise in v for inefficiency in u)


def _synonyms(law: str) -> set[str]:
    """All the names of one law."""
    for family in (*Noise.known.values(), *Inefficiency.known.values()):
        if law == family.base_name or law in family.also:
            return {family.base_name, *family.also}
    return {law}


def is_true_null(null: str, truth: str) -> bool:
    """Whether rejections are the test's size. A null with a free shape holds its whole family."""
    return any(name == null or name.startswith(f"{null}(") for name in names_of(truth))
