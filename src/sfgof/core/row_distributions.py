"""What follows from a fit in which each row has its own law."""

from collections.abc import Callable

import numpy as np

from sfgof.core.estimators import MIN_RATIO
from sfgof.core.fits import Fits, RowParameters
from sfgof.core.models import Model
from sfgof.numerics import Array, distribution_function
from sfgof.numerics.density import Density, log_density_of_points

_SHAPES_OF_COMMON_LAW = (-10, 3)


def with_common_distribution(fits: Fits) -> Fits:
    """The fit as if all rows had one law, which has the average of their parameters.

    Each residual is replaced by the value that has the same probability under that law. So under
    the null they are identically distributed, and every test of a plain sample applies to them.
    A fit without determinants has one law already, and comes back as it is.
    """
    if not fits.determined:
        return fits
    model, laws = fits.model, fits.row_parameters
    mean_u, variance_u = model.u(laws.shape).cumulants[:2]
    sd_u = laws.scale * np.sqrt(variance_u)
    shape = fits.shape
    if model.free_shape:
        shape = np.clip(laws.shape.mean(axis=1), *_SHAPES_OF_COMMON_LAW)
    common_mean_u, common_variance_u = model.u(shape).cumulants[:2]
    sigma_v = laws.sigma_v.mean(axis=1)
    ratio = sigma_v * np.sqrt(common_variance_u) / sd_u.mean(axis=1)
    ratio = np.clip(ratio, MIN_RATIO, 1 / MIN_RATIO)

    odds = _by_own_law(distribution_function.log_odds, model, fits.residuals, laws)
    standardised = (fits.residuals + laws.scale * mean_u) / np.hypot(laws.sigma_v, sd_u)
    spread_of_w = np.sqrt(1 + common_variance_u / ratio**2)
    start = np.sort(standardised) * spread_of_w[:, None] - (common_mean_u / ratio)[:, None]
    residuals = np.empty_like(start)
    order = np.argsort(odds)
    sorted_w = model.quantiles(np.take_along_axis(odds, order, 1), ratio, shape, start)
    np.put_along_axis(residuals, order, sigma_v[:, None] * sorted_w, 1)
    scales = sigma_v, sigma_v / ratio, ratio
    return Fits(model, fits.weights, residuals, *scales, shape, fits.boundary, fits.shape_on_bound)


def faint_rows(model: Model, laws: RowParameters, max_ratio: float) -> Array:
    """Whether each row's inefficiency is too small beside its noise to be seen."""
    mean_u = laws.scale * model.u(laws.shape).cumulants[0]
    return laws.sigma_v > max_ratio * mean_u


def row_logliks(model: Model, residuals: Array, laws: RowParameters) -> Array:
    """The log-density of each residual under its own law."""
    return _by_own_law(log_density_of_points, model, residuals, laws) - np.log(laws.sigma_v)


def _by_own_law(
    function: Callable[..., Array], model: Model, residuals: Array, laws: RowParameters
) -> Array:
    """Apply a function of the density to each residual, under that row's law."""
    density = row_density(model)
    shape = laws.shape if model.free_shape else density.shape
    w, rho = residuals / laws.sigma_v, np.log(laws.sigma_v / laws.scale)
    flat = (np.broadcast_to(values, w.shape).flatten() for values in (w, rho, shape))
    return function(density, *flat).reshape(w.shape)


def row_density(model: Model) -> Density:
    """The density for kernels that are given each row's shape, and so need none from it."""
    return model.density(0.0)
