"""Orthogonalise the regressors, and compute the linear fits from which every estimator starts."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from sfgof.numerics import Array

_HUBER = 1.345  # Huber's constant: 95% efficiency at the normal distribution
_REWEIGHTINGS = 30  # a fixed number, so that a sample's line does not depend on its batch


@dataclass(frozen=True)
class Regressors:
    """Regressors hold a constant and the columns of X, made orthogonal and of mean square one.

    Every array starts with an axis that has one entry for each sample, or one for all of them.
    Working in this basis makes the fits independent of the units of X.
    """

    X: Array  # (samples, n, p), without a constant column
    basis: Array  # (samples, 1 + p, n)
    triangle: Array  # (samples, p, p): X - means = basis[1:]' triangle
    means: Array  # (samples, p)

    @classmethod
    def of(cls, X: Array) -> Self:
        """Build the basis for X, which has the shape (samples, n, p) and no constant column."""
        samples, n, p = X.shape
        means = X.mean(axis=1)
        basis, triangle = np.ones((samples, 1 + p, n)), np.empty((samples, p, p))
        if p:
            orthonormal, triangle = np.linalg.qr(X - means[:, None])
            basis[:, 1:] = np.sqrt(n) * orthonormal.mT
        return cls(X, basis, triangle / np.sqrt(n), means)

    @classmethod
    def none(cls, n: int) -> Self:
        """Build the basis of a constant alone, for samples of size n."""
        return cls.of(np.empty((1, n, 0)))

    @property
    def count(self) -> int:
        """Return the number of columns of X, which excludes the constant."""
        return int(self.X.shape[2])

    @property
    def size(self) -> int:
        """Return the number of weights: one for each column of X, and one for any constant."""
        return int(self.basis.shape[1])

    def of_rows(self, rows: Array) -> Self:
        """Return the regressors of these samples. If all are the same sample, it is held once."""
        if len(self.X) == 1 or np.array_equal(rows, np.arange(len(self.X))):
            return self
        chosen = rows[:1] if (rows == rows[0]).all() else rows
        return type(self)(*(array[chosen] for array in vars(self).values()))

    def fitted(self, weights: Array) -> Array:
        """Return the fitted values for these weights of the basis; one column if X is empty."""
        if not self.count:
            return weights
        return np.asarray(weights[:, None] @ self.basis)[:, 0]

    def coefficients(self, weights: Array) -> Array:
        """Convert weights of the basis to the intercept and the slopes."""
        if not self.count:
            return weights
        slopes = np.linalg.solve(self.triangle, weights[:, 1:, None])[..., 0]
        return np.column_stack([weights[:, 0] - (slopes * self.means).sum(axis=1), slopes])

    def weights(self, coefficients: Array) -> Array:
        """Convert the intercept and the slopes to weights of the basis."""
        slopes = coefficients[:, 1:]
        level = coefficients[:, 0] + (slopes * self.means).sum(axis=1)
        return np.column_stack([level, (self.triangle @ slopes[..., None])[..., 0]])


class ThroughOrigin(Regressors):
    """These regressors are the columns of X without a constant: X = basis' triangle."""

    @classmethod
    def of(cls, X: Array) -> Self:
        """Build the basis for X, without centring its columns."""
        root = np.sqrt(X.shape[1])
        orthonormal, triangle = np.linalg.qr(X)
        return cls(X, root * orthonormal.mT, triangle / root, X.mean(axis=1))

    def coefficients(self, weights: Array) -> Array:
        """Convert weights of the basis to the slopes."""
        return np.asarray(np.linalg.solve(self.triangle, weights[..., None])[..., 0])


class Line(NamedTuple):
    """A line is a linear fit to each sample: y = weights' basis + spread * residuals.

    `spread` is the standard deviation of the errors, or a robust estimate of it.
    """

    weights: Array
    spread: Array
    residuals: Array

    def shift_up(self, height: Array) -> "Line":
        """Return the parallel line that lies higher by `height` times `spread`."""
        weights = self.weights.copy()
        weights[:, 0] += self.spread * height
        return Line(weights, self.spread, self.residuals - height[:, None])


def least_squares(y: Array, regressors: Regressors) -> Line:
    """Return the least-squares line of each sample. Its residuals have a mean square of one."""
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
    """Return the line with Huber's slopes, the median as its level, and a robust `spread`.

    None of these needs the errors to have a moment. With `resist_leverage`, rows of high leverage
    get less weight.
    """
    basis = weighted_basis = regressors.basis
    if resist_leverage:
        leverage = (basis * basis).sum(axis=1, keepdims=True)
        median_leverage = np.median(leverage, axis=2, keepdims=True)
        weighted_basis = basis * np.minimum(1, 3 * median_leverage / leverage) ** 2
    weights = np.zeros((len(y), basis.shape[1]))
    if regressors.count:
        weights = least_squares(y, regressors).weights
        for _ in range(_REWEIGHTINGS):
            residuals = y - regressors.fitted(weights)
            limit = _HUBER * _robust_sd(residuals)[:, None]
            weighted = weighted_basis * (limit / np.maximum(np.abs(residuals), limit))[:, None]
            step = np.linalg.solve(weighted @ basis.mT, weighted @ residuals[..., None])
            weights += step[..., 0]
    weights[:, 0] += np.median(y - regressors.fitted(weights), axis=1)
    residuals = y - regressors.fitted(weights)
    spread = _robust_sd(residuals)
    return Line(weights, spread, residuals / spread[:, None])


def _robust_sd(residuals: Array) -> Array:
    """Estimate the standard deviation from the interquartile range, as for normal residuals.

    Where most of them are tied, a wider range keeps it from shrinking to nothing.
    """
    bottom, low, high, top = np.quantile(residuals, [0.02, 0.25, 0.75, 0.98], axis=1)
    return np.maximum((high - low) / 1.349, (top - bottom) / 1000)
