"""The regressors, and the linear fits from which every estimator starts."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from sfgof.numerics import Array

_HUBER = 1.345  # Huber's constant: 95% efficiency at the normal law
_REWEIGHTINGS = 30  # a fixed number, so that a sample's line does not depend on its batch


@dataclass(frozen=True)
class Regressors:
    """A constant and the columns of X, made orthogonal and of mean square one.

    Every array starts with an axis that has one entry for each sample, or one for all of them.
    Working in this basis makes the fits independent of the units of X.
    """

    X: Array  # (samples, n, p), without a constant column
    basis: Array  # (samples, 1 + p, n)
    triangle: Array  # (samples, p, p): X - means = basis[1:]' triangle
    means: Array  # (samples, p)

    @classmethod
    def of(cls, X: Array) -> Self:
        samples, n, p = X.shape
        means = X.mean(axis=1)
        basis, triangle = np.ones((samples, 1 + p, n)), np.empty((samples, p, p))
        if p:
            orthonormal, triangle = np.linalg.qr(X - means[:, None])
            basis[:, 1:] = np.sqrt(n) * orthonormal.mT
        return cls(X, basis, triangle / np.sqrt(n), means)

    @classmethod
    def none(cls, n: int) -> Self:
        """A constant alone, for samples of n."""
        return cls.of(np.empty((1, n, 0)))

    @property
    def count(self) -> int:
        return int(self.X.shape[2])

    @property
    def size(self) -> int:
        """The number of weights: one for each column of X, and one for any constant."""
        return int(self.basis.shape[1])

    def of_rows(self, rows: Array) -> Self:
        """The regressors of these samples; of a sample that is repeated, they are held once."""
        if len(self.X) == 1 or np.array_equal(rows, np.arange(len(self.X))):
            return self
        chosen = rows[:1] if (rows == rows[0]).all() else rows
        return type(self)(*(array[chosen] for array in vars(self).values()))

    def fitted(self, weights: Array) -> Array:
        """The line with these weights of the basis, at each row; without regressors, one column."""
        if not self.count:
            return weights
        return np.asarray(weights[:, None] @ self.basis)[:, 0]

    def coefficients(self, weights: Array) -> Array:
        """From weights of the basis to the intercept and the slopes."""
        if not self.count:
            return weights
        slopes = np.linalg.solve(self.triangle, weights[:, 1:, None])[..., 0]
        return np.column_stack([weights[:, 0] - (slopes * self.means).sum(axis=1), slopes])

    def weights(self, coefficients: Array) -> Array:
        """From the intercept and the slopes to weights of the basis."""
        slopes = coefficients[:, 1:]
        level = coefficients[:, 0] + (slopes * self.means).sum(axis=1)
        return np.column_stack([level, (self.triangle @ slopes[..., None])[..., 0]])


class ThroughOrigin(Regressors):
    """The columns of X without a constant: X = basis' triangle."""

    @classmethod
    def of(cls, X: Array) -> Self:
        root = np.sqrt(X.shape[1])
        orthonormal, triangle = np.linalg.qr(X)
        return cls(X, root * orthonormal.mT, triangle / root, X.mean(axis=1))

    def coefficients(self, weights: Array) -> Array:
        """From weights of the basis to the slopes."""
        return np.asarray(np.linalg.solve(self.triangle, weights[..., None])[..., 0])


class Line(NamedTuple):
    """A linear fit to each sample: y = weights' basis + spread * residuals."""

    weights: Array
    spread: Array
    residuals: Array

    def raised(self, height: Array) -> "Line":
        """The parallel line that lies higher by `height` times the spread."""
        weights = self.weights.copy()
        weights[:, 0] += self.spread * height
        return Line(weights, self.spread, self.residuals - height[:, None])


def least_squares(y: Array, regressors: Regressors) -> Line:
    """The least-squares line of each sample. Its residuals have a mean square of one."""
    mean = y.mean(axis=1, keepdims=True)
    residuals, weights = y - mean, mean
    if regressors.count:
        weights = (regressors.basis @ residuals[..., None])[..., 0] / y.shape[1]
        residuals -= regressors.fitted(weights)
        weights[:, :1] += mean
    spread = np.sqrt(np.einsum("ij,ij->i", residuals, residuals) / y.shape[1])
    residuals /= spread[:, None]
    return Line(weights, spread, residuals)


def robust_line(y: Array, regressors: Regressors, resist_leverage: bool = False) -> Line:
    """Huber's slopes, the median and the interquartile spread: none of them needs a moment."""
    basis = trusted = regressors.basis
    if resist_leverage:
        leverage = (basis * basis).sum(axis=1, keepdims=True)
        usual_leverage = np.median(leverage, axis=2, keepdims=True)
        trusted = basis * np.minimum(1, 3 * usual_leverage / leverage) ** 2
    weights = np.zeros((len(y), basis.shape[1]))
    if regressors.count:
        weights = least_squares(y, regressors).weights
        for _ in range(_REWEIGHTINGS):
            residuals = y - regressors.fitted(weights)
            limit = _HUBER * _quartile_spread(residuals)[:, None]
            weighted = trusted * (limit / np.maximum(np.abs(residuals), limit))[:, None]
            step = np.linalg.solve(weighted @ basis.mT, weighted @ residuals[..., None])
            weights += step[..., 0]
    weights[:, 0] += np.median(y - regressors.fitted(weights), axis=1)
    residuals = y - regressors.fitted(weights)
    spread = _quartile_spread(residuals)
    return Line(weights, spread, residuals / spread[:, None])


def _quartile_spread(residuals: Array) -> Array:
    """The standard deviation if the residuals are normal.

    Where most of them are tied, a wider range keeps it from shrinking to nothing.
    """
    bottom, low, high, top = np.quantile(residuals, [0.02, 0.25, 0.75, 0.98], axis=1)
    return np.maximum((high - low) / 1.349, (top - bottom) / 1000)
