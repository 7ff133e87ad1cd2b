"""Estimate and reproduce the dependence of errors within a cluster, such as one firm's years.

In a resample, some rows of a firm share one u, and their noise may be correlated. Each row keeps
the fitted distribution.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from sfgof.core.distributions import Normal
from sfgof.core.fits import Fits
from sfgof.numerics import Array
from sfgof.numerics.streams import draw_rows


class Correlations(NamedTuple):
    """These are the correlations between two rows of one cluster, for each sample of a batch."""

    residuals: Array  # as estimated
    u: Array  # this and the next are those of a resample
    v: Array


def correlations(fits: Fits, cluster: Array) -> Correlations:
    """Estimate the correlations within clusters from a fit's residuals.

    The residuals' correlation is raised by its standard error, because a sample in which it is
    underestimated would reject too often. It is attributed to u first, whose dependence is what
    makes the tests reject.
    """
    model, parameters = fits.model, fits.row_parameters
    mean_u, spread_u = model.u(parameters.shape).centre_and_spread
    sd_u = parameters.scale * spread_u
    # A quantile, as v may have no variance.
    sd_v = parameters.sigma_v * model.v.from_normal(np.ones(1))
    sd = np.hypot(sd_u, sd_v)
    e = (fits.residuals + parameters.scale * mean_u) / sd
    if model.tail_index <= 4:  # use normal scores, or one outlier could dominate
        e = special.ndtri((e.argsort().argsort() + 0.5) / e.shape[1])
    e = (e - e.mean(axis=1, keepdims=True)) / e.std(axis=1, keepdims=True)

    terms = _terms_of_mean_product(e, cluster)
    estimate = terms.sum(axis=1)
    influence = terms - estimate[:, None] * e**2 / e.shape[1]  # of each row on this ratio
    # Each row holds its cluster's sum, so this adds up the squares of those sums.
    inflated = estimate + np.sqrt(
        (influence * _cluster_sums(influence, cluster)).sum(axis=1).clip(0)
    )
    max_from_u, max_from_v = (
        mean_product(np.broadcast_to(part / sd, e.shape), cluster) for part in (sd_u, sd_v)
    )
    of_u = np.clip(inflated / max_from_u, 0, 1)
    return Correlations(estimate, of_u, np.clip((inflated - of_u * max_from_u) / max_from_v, 0, 1))


def mean_product(values: Array, cluster: Array) -> Array:
    """Return the mean product of the values in two rows of one cluster.

    Every row that shares its cluster with another has equal weight.
    """
    return _terms_of_mean_product(values, cluster).sum(axis=1)


def _terms_of_mean_product(values: Array, cluster: Array) -> Array:
    partners = _cluster_sums(np.ones(values.shape), cluster) - 1
    products = values * (_cluster_sums(values, cluster) - values) / np.maximum(partners, 1)
    return products / np.count_nonzero(partners, axis=1, keepdims=True)


def _cluster_sums(values: Array, cluster: Array) -> Array:
    """Return the sum over each row's cluster, for each sample."""
    samples, n = values.shape
    slots = cluster + n * np.arange(samples)[:, None]
    return np.bincount(slots.ravel(), values.ravel())[slots]


def correlated_normals(streams: str, numbers: range, cluster: Array, correlation: Array) -> Array:
    """Draw standard normals that are equicorrelated within the clusters of each sample."""
    of_row, of_cluster = _draw_row_and_cluster_normals(streams, numbers, cluster)
    return np.sqrt(correlation)[:, None] * of_cluster + np.sqrt(1 - correlation)[:, None] * of_row


def shared_normals(streams: str, numbers: range, cluster: Array, correlation: Array) -> Array:
    """Draw standard normals, each equal to its cluster's draw with probability sqrt(correlation).

    So every function of them has that correlation, which holds for few under a normal copula.
    """
    of_row, of_cluster = _draw_row_and_cluster_normals(streams, numbers, cluster)
    selectors = draw_rows(Normal(), f"{streams} lots", numbers, cluster.shape[1])
    return np.where(selectors < special.ndtri(np.sqrt(correlation))[:, None], of_cluster, of_row)


def _draw_row_and_cluster_normals(
    streams: str, numbers: range, cluster: Array
) -> tuple[Array, Array]:
    """Draw two standard normals for each row: an independent one, and its cluster's."""
    n = cluster.shape[1]
    of_clusters = draw_rows(Normal(), f"{streams} shared", numbers, n)
    return draw_rows(Normal(), streams, numbers, n), np.take_along_axis(of_clusters, cluster, 1)
