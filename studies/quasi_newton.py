"""The estimator that the paper describes: an unconstrained quasi-Newton search, from a start.

The paper gives no start, so each public function here has another. They take the null's shape, 1 for
the exponential law or 2, and samples without regressors. The true intercept is 0.
"""

import numpy as np
from scipy import optimize, special


def least_squares(y, X, shape):
    """From the mean of y, with half of its variance put down to the noise."""
    return _search(y, shape, [y.mean(), y.std() / np.sqrt(2), y.std() / np.sqrt(2 * shape)])


def three_moments(y, X, shape):
    """From the moment estimates. A scale that they leave too small is a tenth of y's spread."""
    least = y.std() / 10
    theta = max(np.cbrt(-np.mean((y - y.mean()) ** 3) / (2 * shape)), least)
    sigma_v = np.sqrt(max(y.var() - shape * theta**2, least**2))
    return _search(y, shape, [y.mean() + shape * theta, sigma_v, theta])


def ones(y, X, shape):
    """From the true intercept, and 1 for both scales."""
    return _search(y, shape, [0, 1, 1])


def searched(y, X, shape):
    """From a start that is not natural: it was the best of ten that were tried on table 5."""
    return _search(y, shape, [-0.5, 0.5, 0.1])


def _search(y, shape, start):
    """BFGS with forward differences. It stops as it may: within 75 steps, or where Phi underflows."""

    def value_and_gradient(point):
        steps = 1.5e-8 * np.maximum(np.abs(point), 1)
        values = -_logliks(y, shape, np.vstack([point, point + np.diag(steps)]))
        if not np.isfinite(values).all():
            return np.inf, np.zeros(3)
        return values[0], (values[1:] - values[0]) / steps

    options = {"maxiter": 75, "gtol": 1e-6, "xrtol": 1e-6}
    found = optimize.minimize(value_and_gradient, start, jac=True, method="BFGS", options=options)
    return found.x[:1], abs(found.x[1]), abs(found.x[2])


def _logliks(y, shape, points):
    """The textbook log-likelihood at each row of (intercept, sigma_v, theta), whatever their signs."""
    e, sigma_v, theta = y - points[:, :1], np.abs(points[:, 1:2]), np.abs(points[:, 2:])
    z = -e / sigma_v - sigma_v / theta
    integral = special.ndtr(z)
    if shape == 2:
        integral = sigma_v * (z * integral + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
    logs = e / theta + sigma_v**2 / (2 * theta**2) + np.log(integral) - shape * np.log(theta)
    return logs.sum(axis=1)
