"""Give SciPy's frozen distributions and its newer distribution objects one interface."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from sfgof.numerics import Array
from sfgof.numerics.univariate import TableError


class Frozen:
    """This wraps one SciPy distribution, whose parameters are all fixed."""

    def __init__(self, source: Any) -> None:
        self.source = source

    def call(self, method: str, *arguments: Any, **keywords: Any) -> Any:
        """Return the result of one of its methods. Far in a tail, it may overflow."""
        with np.errstate(all="ignore"):
            return getattr(self.source, method)(*arguments, **keywords)

    def quantile(self, probability: Any) -> Any:
        """Return its quantile function at these probabilities."""
        if self._lacks_quantiles:
            return np.interp(probability, *self._cdf_on_grid)
        return self.call("icdf" if self._is_newer else "ppf", np.asarray(probability))

    def mean(self) -> float:
        """Return its mean, which is NaN or infinite if it has none."""
        if not self._lacks_quantiles:
            return float(self.call("mean"))
        probabilities, x = self._cdf_on_grid
        return float(np.trapezoid(x, probabilities))

    def draw(self, rng: Generator, size: int) -> Array:
        """Draw by SciPy's own method if there is one, or else by inversion."""
        if self._is_newer:
            return self.call("sample", size, rng=rng)
        if self._lacks_quantiles:
            return self.quantile(rng.random(size))
        return self.call("rvs", size, random_state=rng)

    @property
    def _is_newer(self) -> bool:
        return hasattr(self.source, "icdf")

    @cached_property
    def _lacks_quantiles(self) -> bool:
        """Return whether SciPy would solve an equation, with an integral in it, for each draw."""
        from scipy.stats import rv_continuous

        family = type(getattr(self.source, "dist", None))
        hooks = "_rvs", "_ppf"
        return all(getattr(family, hook, None) is getattr(rv_continuous, hook) for hook in hooks)

    @cached_property
    def _cdf_on_grid(self) -> tuple[Array, Array]:
        """Return the distribution function, by the midpoint rule, and the fine grid that it has."""
        low, high = self.call("support")
        distances = np.exp(np.arange(-40, 25, 1e-3))  # from zero, and from each end
        x = np.unique(np.concatenate([-distances, distances, low + distances, high - distances]))
        x = x[(low < x) & (x < high)]
        # A formula that overflows far in a tail gives NaN, where the density is nil.
        density = np.nan_to_num(np.exp(self.call("logpdf", (x[1:] + x[:-1]) / 2)), posinf=0)
        cumulative = np.append(0, np.cumsum(density * np.diff(x)))
        if not abs(cumulative[-1] - 1) < 1e-5:
            raise TableError(f"its density integrates to {cumulative[-1]:.5g} in place of 1")
        return cumulative / cumulative[-1], x
