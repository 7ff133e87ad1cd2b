"""The plain script that the pipeline is measured against: NumPy double sums and a SciPy fit."""

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

Array = NDArray[np.float64]


def log_density(errors: Array, sigma_v: float, theta: float, shape: int) -> Array:
    ratio = sigma_v / theta
    z = -errors / sigma_v - ratio
    log_cdf = special.log_ndtr(z)
    log_f = errors / theta + ratio**2 / 2 + log_cdf - np.log(theta)
    if shape == 1:
        return log_f
    return log_f + np.log(ratio * (z + np.exp(-z * z / 2 - log_cdf) / np.sqrt(2 * np.pi)))


def fit(y: Array, shape: int) -> tuple[Array, float, float]:
    """One run of BFGS from the moment estimates: the residuals, sigma_v and theta."""
    centred = y - y.mean()
    theta = np.cbrt(max(-np.mean(centred**3), 1e-3 * y.std() ** 3) / (2 * shape))
    sigma_v = np.sqrt(max(y.var() - shape * theta**2, 0.05 * y.var()))

    def loss(x: Array) -> float:
        return -log_density(y - x[0], np.exp(x[1]), np.exp(x[2]), shape).mean()

    start = [y.mean() + shape * theta, np.log(sigma_v), np.log(theta)]
    with np.errstate(all="ignore"):
        x = optimize.minimize(loss, start, method="BFGS").x
    return y - x[0], np.exp(x[1]), np.exp(x[2])


def cf_statistics(e: Array, lambdas: tuple[float, ...], shape: int) -> list[float]:
    """In blocks of rows that fit the cache, which is faster than whole n-by-n arrays."""
    blocks = np.array_split(e, 1 + len(e) ** 2 // 12_000)
    return list(np.sum([double_sums(rows, e, lambdas, shape) for rows in blocks], axis=0))


def double_sums(rows: Array, e: Array, lambdas: tuple[float, ...], shape: int) -> list[float]:
    """The paper's closed forms, with what does not depend on lambda computed once."""
    plus = np.add.outer(rows, e)
    p2, m2 = plus * plus, np.subtract.outer(rows, e) ** 2
    values = []
    for lam in lambdas:
        l2 = lam * lam
        a, b = 1 / (l2 + m2), 1 / (l2 + p2)
        a2, b2 = a * a, b * b
        cubic_a, cubic_b = (l2 - 3 * m2) * a2 * a, (l2 - 3 * p2) * b2 * b
        if shape == 1:
            terms = a - b + 4 * plus * b2 + 2 * (cubic_a + cubic_b)
        else:
            terms = a - b + 4 * cubic_a + 12 * cubic_b + 8 * plus * b2 * (1 - 12 * (l2 - p2) * b2)
            terms += 24 * (l2 * l2 + m2 * (5 * m2 - 10 * l2)) * a2 * a2 * a
            terms -= 24 * (l2 * l2 + p2 * (5 * p2 - 10 * l2)) * b2 * b2 * b
        values.append(lam * terms.sum() / len(e))
    return values


def fit_and_test(y: Array, lambdas: tuple[float, ...], shape: int) -> list[float]:
    """T for each lambda, then KS and CvM."""
    errors, sigma_v, theta = fit(y, shape)
    errors, n = np.sort(errors), len(y)
    densities = sum(np.exp(log_density(errors, sigma_v, theta, k)) for k in range(1, shape + 1))
    d = special.ndtr(errors / sigma_v) + theta * densities - (np.arange(n) + 0.5) / n
    edf = [np.abs(d).max() + 1 / (2 * n), d @ d + 1 / (12 * n)]
    return cf_statistics(errors / theta, lambdas, shape) + edf
