"""Define the designs of robustness.yaml, structure.yaml and panels.yaml."""

import numpy as np
from scipy import special


def omitted_input(rng, v, u, X, weight):
    """Add to the frontier a skewed input that the model leaves out."""
    return {"y": weight * rng.exponential(size=len(v)) + v - u}


def _determinants(rng, n, count):
    """Draw a dummy, a skewed variable and a normal one, each with mean 0 and variance about 1."""
    dummy = (rng.permutation(n) < 0.3 * n) / np.sqrt(0.21) - np.sqrt(3 / 7)
    return np.column_stack([dummy, rng.exponential(size=n) - 1, rng.normal(size=n)])[:, :count]


def _index(z):
    """Return a linear function of the determinants with a standard deviation of about one half."""
    return 0.5 * z.sum(axis=1) / np.sqrt(z.shape[1])


def in_scale(rng, v, u, X, count):
    """Make the scale of the inefficiency depend on `count` determinants."""
    z = _determinants(rng, len(v), count)
    return {"y": v - np.exp(_index(z)) * u, "scale_on": z}


def in_noise(rng, v, u, X, count):
    """Make the scale of the noise depend on `count` determinants."""
    z = _determinants(rng, len(v), count)
    return {"y": np.exp(_index(z)) * v - u, "noise_on": z}


def in_both(rng, v, u, X, count):
    """Make both scales depend on the same `count` determinants, in opposite directions."""
    z = _determinants(rng, len(v), count)
    return {"y": np.exp(-_index(z)) * v - np.exp(_index(z)) * u, "scale_on": z, "noise_on": z}


def in_mean(rng, v, u, X, count, scale, centre=0):
    """Replace u by a truncated normal whose mean, (centre +- 1) scales, has determinants."""
    z = _determinants(rng, len(v), count)
    mean = centre + 2 * _index(z)
    u = mean - special.ndtri(special.ndtr(mean) * (1 - rng.random(len(v))))
    return {"y": v - scale * u, "mean_on": z}


def _panel(rng, X, firm):
    """Return the firms, and regressors with a realistic correlation of 0.8 within a firm."""
    return {"cluster": firm, "X": np.sqrt(0.8) * X[firm] + np.sqrt(0.2) * rng.normal(size=X.shape)}


def kept(rng, v, u, X, periods, chance):
    """Make a panel in which a firm keeps its last u with the probability `chance`.

    At 1, u is time-invariant, and at 0 it is drawn anew in each period.
    """
    rows = np.arange(len(v))
    is_new = (rows % periods == 0) | (rng.random(len(v)) >= chance)
    return {"y": v - u[np.maximum.accumulate(rows * is_new)]} | _panel(rng, X, rows // periods)


def unequal(rng, v, u, X):
    """Make firms of 2 to 10 periods, each with one u and with a third of the noise's variance."""
    firm = np.repeat(np.arange(len(v)), rng.integers(2, 11, len(v)))[: len(v)]
    noise = np.sqrt(1 / 3) * rng.normal(size=len(v))[firm] + np.sqrt(2 / 3) * v
    return {"y": noise - u[firm]} | _panel(rng, X, firm)


def panel_in_scale(rng, v, u, X, periods):
    """Make a panel in which each firm has one u, which its determinants scale in each period."""
    firm, z = np.arange(len(v)) // periods, _determinants(rng, len(v), 3)
    return {"y": v - np.exp(_index(z)) * u[firm], "scale_on": z} | _panel(rng, X, firm)


def drifting(rng, v, u, X, periods, scale):
    """Make a panel with a new exponential u, whose normal scores are AR(1) with coefficient 0.8."""
    scores = rng.normal(size=(len(v) // periods, periods))
    for t in range(1, periods):
        scores[:, t] = 0.8 * scores[:, t - 1] + 0.6 * scores[:, t]
    u = -special.log_ndtr(scores.ravel())
    return {"y": v - scale * u} | _panel(rng, X, np.arange(len(v)) // periods)
