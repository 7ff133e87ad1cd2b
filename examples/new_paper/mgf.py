"""A test of the exponential null that uses the moment generating function."""

import numpy as np

GRID = np.linspace(0.05, 1.5, 30)


def mgf(sample, gamma):
    """Compare E exp(t e) with its value under the null, with the weight exp(-gamma t^2)."""
    t = GRID / np.hypot(sample.sigma_v, sample.scale)
    observed = np.exp(t[:, None] * sample.residuals).mean(axis=1)
    expected = np.exp((sample.sigma_v * t) ** 2 / 2) / (1 + sample.scale * t)
    return len(sample.y) * np.mean((observed / expected - 1) ** 2 * np.exp(-gamma * GRID**2))
