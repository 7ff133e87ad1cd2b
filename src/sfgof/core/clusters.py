"""Errors that depend on each other within a cluster, such as the years of one firm.

In a resample, some rows of a firm share one u, and their noise may be correlated. Each row keeps
the fitted law.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from sfgof.core.distributions import Normal
from sfgof.core.fits import Fits
from sfgof.numerics import Array
from sfgof.numerics.streams import draw_rows


class Correlations(NamedTuple):
    """The correlations between two rows of one cluster, for each sample of a batch."""

    residuals: Array  # as they are found
    u: Array  # this and the next are those of a resample
    v: Array


def correlations(fits: Fits, cluster: Array) -> Correlations:
    """The correlations within clusters that a fit's residuals show.

    The residuals' is raised by its standard error, as a sample in which it comes out low would
    reject too often. It is put down to u first, whose dependence is what makes the tests reject.
    """
    model, laws = fits.model, fits.row_parameters
    mean_u, variance_u = model.u(laws.shape).cumulants[:2]
    sd_u = laws.scale * np.sqrt(variance_u)
    sd_v = laws.sigma_v * model.v.from_normal(np.ones(1))  # a spread that needs no variance
    sd = np.hypot(sd_u, sd_v)
    e = (fits.residuals + laws.scale * mean_u) / sd
    if model.noise.tail_index <= 4:  # then one outlier could decide
        e = special.ndtri((e.argsort().argsort() + 0.5) / e.shape[1])
    e = (e - e.mean(axis=1, keepdims=True)) / e.std(axis=1, keepdims=True)

    terms = _terms_of_mean_product(e, cluster)
    found = terms.sum(axis=1)
    influence = terms - found[:, None] * e**2 / e.shape[1]  # of each row, as it is a ratio
    # Each row holds its cluster's sum, so this adds up the squares of those sums.
    raised = found + np.sqrt((influence * _cluster_sums(influence, cluster)).sum(axis=1).clip(0))
    most_from_u, most_from_v = (
        mean_product(np.broadcast_to(part / sd, e.shape), cluster) for part in (sd_u, sd_v)
    )
    of_u = np.clip(raised / most_from_u, 0, 1)
    return Correlations(found, of_u, np.clip((raised - of_u * most_from_u) / most_from_v, 0, 1))


def mean_product(values: Array, cluster: Array) -> Array:
    """The mean product of two rows of one cluster. Every row that has a partner counts equally."""
    return _terms_of_mean_product(values, cluster).sum(axis=1)


def _terms_of_mean_product(values: Array, cluster: Array) -> Array:
    partners = _cluster_sums(np.ones(values.shape), cluster) - 1
    products = values * (_cluster_sums(values, cluster) - values) / np.maximum(partners, 1)
    return products / np.count_nonzero(partners, axis=1, keepdims=True)


def _cluster_sums(values: Array, cluster: Array) -> Array:
    """For each row of each sample, the sum over its cluster."""
    samples, n = values.shape
    slots = cluster + n * np.arange(samples)[:, None]
    return np.bincount(slots.ravel(), values.ravel())[slots]


def correlated_normals(streams: str, numbers: range, cluster: Array, correlation: Array) -> Array:
    """Standard normal draws, with one correlation within the clusters of each sample."""
    own, of_cluster = _own_and_clusters(streams, numbers, cluster)
    return np.sqrt(correlation)[:, None] * of_cluster + np.sqrt(1 - correlation)[:, None] * own


def shared_normals(streams: str, numbers: range, cluster: Array, correlation: Array) -> Array:
    """Standard normal draws, each of which is its cluster's with the chance sqrt(correlation).

    So every function of them has that correlation, which a normal copula gives to few.
    """
    own, of_cluster = _own_and_clusters(streams, numbers, cluster)
    lots = draw_rows(Normal(), f"{streams} lots", numbers, cluster.shape[1])
    return np.where(lots < special.ndtri(np.sqrt(correlation))[:, None], of_cluster, own)


def _own_and_clusters(streams: str, numbers: range, cluster: Array) -> tuple[Array, Array]:
    """For each row, a normal draw of its own and the one of its cluster."""
    n = cluster.shape[1]
    of_clusters = draw_rows(Normal(), f"{streams} shared", numbers, n)
    return draw_rows(Normal(), streams, numbers, n), np.take_along_axis(of_clusters, cluster, 1)
