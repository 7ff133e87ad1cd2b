"""Evaluate and transform a fit in which each row has its own error distribution."""

from collections.abc import Callable

import numpy as np

from sfgof.core.estimators import MIN_RATIO
from sfgof.core.fits import Fits, RowParameters
from sfgof.core.models import Model
from sfgof.numerics import Array, distribution_function
from sfgof.numerics.density import Density, log_density_of_points

_COMMON_SHAPE_RANGE = (-10, 3)


def with_common_distribution(fits: Fits) -> Fits:
    """Return the fit transformed so that all rows have one distribution.

    That distribution has the average of the rows' parameters. Each residual is replaced by the
    value that has the same probability under it. So under the null they are identically
    distributed, and every test of a plain sample applies to them. A fit without determinants is
    returned unchanged.
    """
    if not fits.determinant_fit:
        return fits
    model, parameters = fits.model, fits.row_parameters
    mean_u, variance_u = model.u(parameters.shape).cumulants[:2]
    sd_u = parameters.scale * np.sqrt(variance_u)
    shape = fits.shape
    if model.free_shape:
        shape = np.clip(parameters.shape.mean(axis=1), *_COMMON_SHAPE_RANGE)
    common_mean_u, common_variance_u = model.u(shape).cumulants[:2]
    sigma_v = parameters.sigma_v.mean(axis=1)
    ratio = sigma_v * np.sqrt(common_variance_u) / sd_u.mean(axis=1)
    ratio = np.clip(ratio, MIN_RATIO, 1 / MIN_RATIO)

    odds = _apply_by_row(distribution_function.log_odds, model, fits.residuals, parameters)
    standardised = (fits.residuals + parameters.scale * mean_u) / np.hypot(parameters.sigma_v, sd_u)
    sd_w = np.sqrt(1 + common_variance_u / ratio**2)
    start = np.sort(standardised) * sd_w[:, None] - (common_mean_u / ratio)[:, None]
    residuals = np.empty_like(start)
    order = np.argsort(odds)
    sorted_w = model.quantiles(np.take_along_axis(odds, order, 1), ratio, shape, start)
    np.put_along_axis(residuals, order, sigma_v[:, None] * sorted_w, 1)
    scales = sigma_v, sigma_v / ratio, ratio
    return Fits(model, fits.weights, residuals, *scales, shape, fits.boundary, fits.shape_on_bound)


def has_negligible_inefficiency(model: Model, parameters: RowParameters, max_ratio: float) -> Array:
    """Return whether each row's inefficiency is negligible beside its noise."""
    mean_u = parameters.scale * model.u(parameters.shape).centre_and_spread[0]
    return parameters.sigma_v > max_ratio * mean_u


def row_logliks(model: Model, residuals: Array, parameters: RowParameters) -> Array:
    """Return the log-density of each residual under its row's distribution."""
    return _apply_by_row(log_density_of_points, model, residuals, parameters) - np.log(
        parameters.sigma_v
    )


def _apply_by_row(
    function: Callable[..., Array], model: Model, residuals: Array, parameters: RowParameters
) -> Array:
    """Apply a function of the density to each residual, under its row's distribution."""
    density = row_density(model)
    shape = parameters.shape if model.free_shape else density.shape
    w, rho = residuals / parameters.sigma_v, np.log(parameters.sigma_v / parameters.scale)
    flat = (np.broadcast_to(values, w.shape).flatten() for values in (w, rho, shape))
    return function(density, *flat).reshape(w.shape)


def row_density(model: Model) -> Density:
    """Return the density for kernels that are given each row's shape, and so ignore its own."""
    return model.density(0.0)
