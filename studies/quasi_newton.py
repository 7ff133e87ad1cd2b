"""Define the estimator that the paper describes: an unconstrained quasi-Newton search.

The paper gives no starting point, so each public function here uses a different one. They take the
null's shape, 1 or 2, and samples without regressors. The true intercept is 0.
"""

import math

import numpy as np
from numba import njit


def least_squares(y, X, shape):
    """Search from the mean of y, with half of its variance attributed to the noise."""
    return _search(y, shape, [y.mean(), y.std() / np.sqrt(2), y.std() / np.sqrt(2 * shape)])


def three_moments(y, X, shape):
    """Search from the moment estimates, with each scale at least 0.1 standard deviations of y."""
    least = y.std() / 10
    theta = max(np.cbrt(-np.mean((y - y.mean()) ** 3) / (2 * shape)), least)
    sigma_v = np.sqrt(max(y.var() - shape * theta**2, least**2))
    return _search(y, shape, [y.mean() + shape * theta, sigma_v, theta])


def ones(y, X, shape):
    """Search from the true intercept, and 1 for both scales."""
    return _search(y, shape, [0, 1, 1])


def searched(y, X, shape):
    """Search from an artificial starting point: the best of ten that were tried on table 5."""
    return _search(y, shape, [-0.5, 0.5, 0.1])


def _search(y, shape, start):
    intercept, sigma_v, theta = _bfgs(y, shape, np.array(start, float))
    return [intercept], abs(sigma_v), abs(theta)


# Compiled, as SciPy's search would make the study take hours.
@njit(cache=True, error_model="numpy")
def _bfgs(y, shape, point):
    """Minimise by BFGS with step halving, tolerances of 1e-6 and at most 75 iterations."""
    value = _minus_loglik(y, shape, point)
    gradient = _forward_differences(y, shape, point, value)
    inverse = np.eye(3) / max(np.abs(gradient).max(), 1.0)  # of the Hessian
    for _ in range(75):
        step = -(inverse * gradient).sum(axis=1)
        new_value = _minus_loglik(y, shape, point + step)
        while not new_value <= value + 1e-4 * (step * gradient).sum() and np.abs(step).max() > 1e-6:
            step = step / 2
            new_value = _minus_loglik(y, shape, point + step)
        if not new_value < value:
            break
        point, value = point + step, new_value
        change = _forward_differences(y, shape, point, value) - gradient
        gradient = gradient + change
        if not (np.abs(step).max() > 1e-6 and 1e-6 < np.abs(gradient).max() < np.inf):
            break
        curvature = (step * change).sum()
        if curvature > 0:
            turn = np.eye(3) - np.outer(step, change) / curvature
            inverse = turn @ inverse @ turn.T + np.outer(step, step) / curvature
    return point


@njit(cache=True, error_model="numpy")
def _forward_differences(y, shape, point, value):
    gradient = np.empty(3)
    for j in range(3):
        moved = point.copy()
        moved[j] += 1.5e-8 * max(abs(point[j]), 1.0)
        gradient[j] = (_minus_loglik(y, shape, moved) - value) / (moved[j] - point[j])
    return gradient


@njit(cache=True, error_model="numpy")
def _minus_loglik(y, shape, point):
    """Return the negative log-likelihood in its textbook form, for scales of either sign.

    It is infinite where Phi underflows.
    """
    sigma_v, theta = abs(point[1]), abs(point[2])
    total = len(y) * (sigma_v**2 / (2 * theta**2) - shape * np.log(theta))
    for e in y - point[0]:
        z = -e / sigma_v - sigma_v / theta
        integral = math.erfc(-z / np.sqrt(2)) / 2
        if shape == 2:
            integral = sigma_v * (z * integral + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
        total += e / theta + np.log(integral)
    return -total if np.isfinite(total) else np.inf
