"""Errors that depend on each other within a cluster, such as the years of one firm.

Any two rows of a cluster have one correlation in u and one in v, through a normal copula. So each
row keeps the fitted law.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from sfgof.core.fits import Fits
from sfgof.core.laws import Normal
from sfgof.numerics import Array
from sfgof.numerics.streams import draw_rows

_WAVES = (3, 4, 5)  # half periods; the longer waves are taken up by the fit
_CORRELATIONS = np.sqrt(np.linspace(0, 1, 41))


class Correlations(NamedTuple):
    """The correlations between two rows of one cluster, for each sample of a batch."""

    residuals: Array
    u: Array
    v: Array


def correlations(fits: Fits, cluster: Array) -> Correlations:
    """The correlations within clusters that a fit's residuals show.

    Their correlation is put down to u first, and what is left of it to the noise. Residuals cannot
    tell the two apart, and dependence in u is what makes the tests reject.
    """
    model, laws = fits.model, fits.row_laws
    mean_u, variance_u = model.u(laws.shape).cumulants[:2]
    sd_u = laws.scale * np.sqrt(variance_u)
    sd_v = laws.sigma_v * model.v.from_normal(np.ones(1))  # a spread that needs no variance
    sd = np.hypot(sd_u, sd_v)
    e = (fits.residuals + laws.scale * mean_u) / sd
    ranks = (e.argsort().argsort() + 0.5) / e.shape[1]
    if model.noise.tail_index <= 4:  # then one outlier could decide
        e = special.ndtri(ranks)
    e = (e - e.mean(axis=1, keepdims=True)) / e.std(axis=1, keepdims=True)

    of_residuals = mean_product(e, cluster)
    most_from_u, most_from_v = (
        mean_product(np.broadcast_to(part / sd, e.shape), cluster) for part in (sd_u, sd_v)
    )
    # Noise hides the more of u's ties the larger its share is. The power was chosen by trial.
    positive = of_residuals.clip(0)
    excess = np.maximum(_by_near_ties(ranks, cluster) - positive, 0) / most_from_u**1.5
    of_u = np.clip((positive + excess) / most_from_u, 0, 1)
    of_v = np.clip((of_residuals - of_u * most_from_u) / most_from_v, 0, 1)
    return Correlations(of_residuals, of_u, of_v)


def _by_near_ties(ranks: Array, cluster: Array) -> Array:
    """The correlation at which a normal copula would have as many near ties within clusters.

    A firm that keeps its u for some years and then changes it has far more of them than its
    correlation implies, and they are what the tests notice. Short waves in the ranks measure them.
    """
    of_waves = np.mean([mean_product(_wave(k, ranks), cluster) for k in _WAVES], axis=0)
    return np.asarray(np.interp(of_waves, _waves_under_copula(), _CORRELATIONS))


def _wave(half_periods: int, ranks: Array) -> Array:
    """A function of uniform ranks with mean 0 and variance 1."""
    return np.sqrt(2) * np.cos(half_periods * np.pi * ranks)


@cache
def _waves_under_copula() -> Array:
    """The waves' mean correlation at each of _CORRELATIONS, by the trapezoidal rule."""
    x, r = np.linspace(-5, 5, 101), _CORRELATIONS[:, None, None]
    weights = np.exp(-(x[:, None] ** 2 + x**2) / 2)
    first, second = special.ndtr(x[:, None]), special.ndtr(r * x[:, None] + np.sqrt(1 - r**2) * x)
    products = np.mean([_wave(k, first) * _wave(k, second) for k in _WAVES], axis=0)
    return (products * weights).sum(axis=(1, 2)) / weights.sum()


def mean_product(values: Array, cluster: Array) -> Array:
    """The mean product of two rows of one cluster. Every row that has a partner counts equally."""
    samples, n = values.shape
    slots = (cluster + n * np.arange(samples)[:, None]).ravel()
    partners = np.bincount(slots)[slots].reshape(samples, n) - 1
    their_sum = np.bincount(slots, values.ravel())[slots].reshape(samples, n) - values
    products = values * their_sum / np.maximum(partners, 1)
    return products.sum(axis=1) / np.count_nonzero(partners, axis=1)


def correlated_normals(streams: str, numbers: range, cluster: Array, correlation: Array) -> Array:
    """Standard normal draws, with one correlation within the clusters of each sample."""
    n = cluster.shape[1]
    own = draw_rows(Normal(), streams, numbers, n)
    shared = np.take_along_axis(draw_rows(Normal(), f"{streams} shared", numbers, n), cluster, 1)
    return np.sqrt(correlation)[:, None] * shared + np.sqrt(1 - correlation)[:, None] * own
