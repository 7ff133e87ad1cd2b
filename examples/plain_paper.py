"""Reproduce Meintanis and Papadimitriou (2022) from draw to rejection rate, in NumPy and SciPy.

    python examples/plain_paper.py TABLE SCALE N [REPLICATIONS]

prints one row of one of the paper's tables: `2 5 200` takes about 15 seconds. Nothing here uses
sfgof. The tests compare the pipeline with this file on the same samples, and a benchmark times it.

The pipeline differs in its random numbers, and in its fit: it finds the global maximum of the
likelihood between two bounds, where `fit` below finds the nearest local maximum.
"""

import math
import sys
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

Array = NDArray[np.float64]

LAMBDAS = (0.5, 1, 2, 3, 4, 5)
TABLES = {  # the gamma shape of the null, and the true inefficiency at scale one
    1: (1, lambda rng, size: rng.exponential(size=size)),
    2: (1, lambda rng, size: np.abs(rng.normal(size=size))),
    3: (2, lambda rng, size: rng.gamma(2, size=size)),
    4: (2, lambda rng, size: rng.exponential(size=size)),
    5: (2, lambda rng, size: rng.gamma(3, size=size)),
    6: (2, lambda rng, size: rng.gamma(0.5, size=size)),
}


def log_density(errors: Array, sigma_v: float, theta: float, shape: int) -> Array:
    """Return the log-density of v - u, for normal v and for gamma u of shape 1 or 2."""
    ratio = sigma_v / theta
    z = -errors / sigma_v - ratio
    log_cdf = special.log_ndtr(z)
    log_f = errors / theta + ratio**2 / 2 + log_cdf - np.log(theta)
    if shape == 1:
        return log_f
    return log_f + np.log(ratio * (z + np.exp(-z * z / 2 - log_cdf) / np.sqrt(2 * np.pi)))


def fit(y: Array, shape: int) -> tuple[Array, float, float]:
    """Return the ML residuals, sigma_v and theta, found by BFGS from the moment estimates."""
    centred = y - y.mean()
    theta = np.cbrt(max(-np.mean(centred**3), 1e-3 * y.std() ** 3) / (2 * shape))
    sigma_v = np.sqrt(max(y.var() - shape * theta**2, 0.05 * y.var()))

    def loss(x: Array) -> float:
        return -log_density(y - x[0], np.exp(x[1]), np.exp(x[2]), shape).mean()

    start = [y.mean() + shape * theta, np.log(sigma_v), np.log(theta)]
    with np.errstate(all="ignore"):
        x = optimize.minimize(loss, start, method="BFGS").x
    return y - x[0], np.exp(x[1]), np.exp(x[2])


def double_sums(rows: Array, e: Array, lambdas: Sequence[float], shape: int) -> list[float]:
    """Return the paper's closed forms for T, summed over e_j in `rows` and e_k in `e`.

    With p = e_j + e_k and m = e_j - e_k, they are written in a = 1 / (lambda^2 + m^2) and
    b = 1 / (lambda^2 + p^2).
    """
    p = np.add.outer(rows, e)
    p2, m2 = p * p, np.subtract.outer(rows, e) ** 2
    values = []
    for lam in lambdas:
        l2 = lam * lam
        a, b = 1 / (l2 + m2), 1 / (l2 + p2)
        a2, b2 = a * a, b * b
        cubic_a, cubic_b = (l2 - 3 * m2) * a2 * a, (l2 - 3 * p2) * b2 * b
        if shape == 1:
            terms = a - b + 4 * p * b2 + 2 * (cubic_a + cubic_b)
        else:
            terms = a - b + 4 * cubic_a + 12 * cubic_b + 8 * p * b2 * (1 - 12 * (l2 - p2) * b2)
            terms += 24 * (l2 * l2 + m2 * (5 * m2 - 10 * l2)) * a2 * a2 * a
            terms -= 24 * (l2 * l2 + p2 * (5 * p2 - 10 * l2)) * b2 * b2 * b
        values.append(lam * terms.sum() / len(e))
    return values


def statistics(residuals: Array, sigma_v: float, theta: float, shape: int) -> list[float]:
    """Return T for each lambda, then the Kolmogorov-Smirnov and Cramér-von Mises statistics."""
    residuals, n = np.sort(residuals), len(residuals)
    e = residuals / theta
    blocks = np.array_split(e, 1 + n * n // 12_000)  # which fit the cache, as n-by-n arrays do not
    cf = np.sum([double_sums(rows, e, LAMBDAS, shape) for rows in blocks], axis=0)

    densities = sum(np.exp(log_density(residuals, sigma_v, theta, k + 1)) for k in range(shape))
    fitted_cdf = special.ndtr(residuals / sigma_v) + theta * densities
    d = fitted_cdf - (np.arange(n) + 0.5) / n
    return [*cf, np.abs(d).max() + 1 / (2 * n), d @ d + 1 / (12 * n)]


def warp_speed(samples: Array, v: Array, u: Array, shape: int) -> tuple[Array, Array]:
    """Return the statistics of each sample, and of one resample from its fit (steps B2 to B7).

    The rows of v and u are draws from the null's two distributions at scale one.
    """
    observed, resampled = [], []
    for y, noise, inefficiency in zip(samples, v, u, strict=True):
        residuals, sigma_v, theta = fit(y, shape)
        observed.append(statistics(residuals, sigma_v, theta, shape))
        resample = (y - residuals) + sigma_v * noise - theta * inefficiency
        resampled.append(statistics(*fit(resample, shape), shape))
    return np.array(observed), np.array(resampled)


def rejection_rates(observed: Array, resampled: Array, alpha: float = 0.05) -> Array:
    """Return the percentage of statistics above the bootstrap's 1 - alpha quantile (step B8)."""
    if not np.isfinite([observed, resampled]).all():
        raise ArithmeticError("A fit ran off to a bound, where these plain formulas overflow.")
    rank = math.ceil(round((1 - alpha) * len(resampled), 9))
    critical = np.sort(resampled, axis=0)[rank - 1]
    return 100 * (observed > critical).sum(axis=0) / len(observed)


def row_of_table(table: int, scale: float, n: int, replications: int = 1000) -> Array:
    """Draw the samples (step B1), and return the rejection rates in one row of a table.

    The true frontier is zero, and the noise has scale one.
    """
    shape, truth = TABLES[table]
    rng, size = np.random.default_rng(2022), (replications, n)
    samples = rng.normal(size=size) - scale * truth(rng, size)
    v, u = rng.normal(size=size), rng.gamma(shape, size=size)
    return rejection_rates(*warp_speed(samples, v, u, shape))


if __name__ == "__main__":
    if len(sys.argv) not in (4, 5):
        sys.exit(__doc__)
    table, scale, *sizes = sys.argv[1:]
    rates = row_of_table(int(table), float(scale), *map(int, sizes))
    for name, rate in zip(
        [*(f"lambda = {lam}" for lam in LAMBDAS), "KS", "CvM"], rates, strict=True
    ):
        print(f"{name:<13}{rate:5.1f}")
