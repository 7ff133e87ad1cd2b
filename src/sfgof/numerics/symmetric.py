"""Describe a symmetric distribution by the table of its absolute value."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from sfgof.numerics import Array
from sfgof.numerics.piecewise import approximate
from sfgof.numerics.univariate import Univariate


@dataclass(frozen=True)
class Symmetric:
    """This is a tabulated distribution that is symmetric about zero."""

    half: Univariate

    def logpdf(self, v: Array) -> Array:
        """Return the log-density."""
        return self.half.logpdf(np.maximum(np.abs(v), 1e-30)) - np.log(2)

    def from_normal(self, x: Array) -> Array:
        """Return the quantile at Phi(x)."""
        return np.sign(x) * self.half.quantile(-special.ndtri(2 * special.ndtr(-np.abs(x))))

    @property
    def has_pole(self) -> bool:
        """Return whether the density is infinite at zero."""
        nearer, near = self.logpdf(np.array([1e-25, 1e-15]))
        return bool(nearer > near + 0.01)

    @cached_property
    def kinks(self) -> Array:
        """Return the points at which the density is not smooth."""
        beside = self.half.support.to_x(self.half.kinks)
        around_zero = self.half.quantile(np.zeros(1)) * np.array([-0.04, 0.05])
        errors = approximate(self.logpdf, around_zero, lambda *_: np.ones(1), max_splits=0).errors
        return np.concatenate([-beside, [0.0] if errors[0] > 1e-9 else [], beside])
