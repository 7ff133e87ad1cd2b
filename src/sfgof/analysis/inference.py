"""Compute the standard errors and the efficiency scores of one fit."""

from collections.abc import Callable
from functools import partial
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np
from scipy import special

from sfgof.core.distributions import TruncatedNormal
from sfgof.core.fits import Fits, RowParameters
from sfgof.core.row_distributions import row_logliks
from sfgof.core.structure import Structure
from sfgof.numerics import Array
from sfgof.numerics.convolution import convolve
from sfgof.numerics.regression import Regressors

_STEP = 1e-3  # of a second difference: its truncation and its rounding are then both near 1e-7


class StandardErrors(NamedTuple):
    """This record holds the standard errors of one fit's estimates."""

    coefficients: Array
    sigma_v: float
    scale: float
    shape: float
    determinants: dict[str, Array]  # of the intercept and the slopes of each


class EfficiencyScores(NamedTuple):
    """Efficiency scores are conditional means, given each row's residual."""

    efficiency: Array  # E[exp(-u) | residual], after Battese and Coelli
    inefficiency: Array  # E[u | residual], after Jondrow et al.


def standard_errors(fits: Fits, X: Regressors, structure: Structure) -> StandardErrors | None:
    """Return the standard errors of a fit, or None unless its Hessian is negative definite.

    They come from the observed information or, with clusters, from the sandwich estimator.
    """
    constant = Regressors.none(fits.residuals.shape[1])
    bases = {"frontier": X, "noise_on": constant, "scale_on": constant}
    if fits.model.free_shape:
        bases["mean_on"] = constant
    bases |= structure.determinants
    covariance = _covariance(fits, bases, structure.cluster)
    if covariance is None:
        return None
    sigma_v, scale, shape = fits.sigma_v[0], fits.scale[0], fits.shape[0]
    units = {"frontier": sigma_v, "noise_on": 1.0, "scale_on": 1.0, "mean_on": scale}
    blocks, errors, position = {}, {}, 0
    for key, basis in bases.items():
        block = blocks[key] = slice(position, position + basis.size)
        to_coefficients = units[key] * basis.coefficients(np.eye(basis.size))
        variances = np.diag(to_coefficients.T @ covariance[block, block] @ to_coefficients)
        errors[key], position = np.sqrt(variances), block.stop

    def delta_method(**slopes: float) -> float:
        """Return the standard error of a function of the linear indices' means.

        `slopes` are its derivatives with respect to those means.
        """
        gradient = np.zeros(position)
        for key, slope in slopes.items():
            gradient[blocks[key]] = slope * bases[key].basis[0].mean(axis=1)
        return float(np.sqrt(gradient @ covariance @ gradient))

    shape_error = np.nan
    if fits.model.free_shape:  # with determinants, the parameter is the mean and not the shape
        shape_error = delta_method(mean_on=1, scale_on=-shape if fits.determinant_fit else 0)
    determinant_errors = {key: errors[key] for key in structure.determinants}
    scale_errors = delta_method(noise_on=sigma_v), delta_method(scale_on=scale)
    return StandardErrors(errors["frontier"], *scale_errors, shape_error, determinant_errors)


def _covariance(fits: Fits, bases: dict[str, Regressors], cluster: Array | None) -> Array | None:
    """Return the covariance matrix of the weights in these bases, or None if there is none.

    The weights of the frontier are in units of sigma_v, and those of the mean in units of the
    scale.
    """
    parameters, count = fits.row_parameters, len(bases)

    # A row's likelihood depends on the parameters only through one linear index per basis.
    def loglik(shift: Array) -> Array:
        """Return each row's log-likelihood with its frontier, log scales and shape shifted."""
        residuals = fits.residuals - shift[0] * parameters.sigma_v
        sigma_v, scale = parameters.sigma_v * np.exp(shift[1]), parameters.scale * np.exp(shift[2])
        shape = parameters.shape + shift[3:].sum()
        if fits.determinant_fit:
            shifted = RowParameters(sigma_v, scale, shape * np.exp(-shift[2]))
            return row_logliks(fits.model, residuals, shifted)[0]
        logs = fits.model.logpdf(residuals / sigma_v, (sigma_v / scale)[0], shape[0])
        return logs[0] - shift[1]

    shift_per_weight = {
        "frontier": fits.sigma_v / parameters.sigma_v,
        "mean_on": fits.scale / parameters.scale,
    }
    columns = [basis.basis[0] * shift_per_weight.get(key, 1.0) for key, basis in bases.items()]
    second = _second_derivatives(loglik, count)
    hessian = np.block(
        [[a * second[i, j] @ b.T for j, b in enumerate(columns)] for i, a in enumerate(columns)]
    )
    if not np.linalg.eigvalsh(hessian).max() < 0:
        return None
    inverse = np.linalg.inv(-hessian)
    if cluster is None:
        return inverse
    first = ((loglik(step) - loglik(-step)) / _STEP for step in _STEP / 2 * np.eye(count))
    scores = np.vstack([block * slope for block, slope in zip(columns, first, strict=True)])
    sums = np.array([np.bincount(cluster[0], row) for row in scores])
    clusters = sums.shape[1]
    return inverse @ sums @ sums.T @ inverse * clusters / (clusters - 1)


def _second_derivatives(function: Callable[[Array], Array], arguments: int) -> Array:
    """Return the second derivatives of a function at zero, by central differences."""
    steps = _STEP / 2 * np.eye(arguments)
    derivatives = np.empty((arguments, arguments, len(function(0 * steps[0]))))
    for i, j in combinations_with_replacement(range(arguments), 2):
        corners = (
            a * b * function(a * steps[i] + b * steps[j]) for a, b in product((1, -1), repeat=2)
        )
        derivatives[i, j] = derivatives[j, i] = sum(corners) / _STEP**2
    return derivatives


def efficiency_scores(fits: Fits) -> EfficiencyScores:
    """Return each row's efficiency scores, by quadrature or, with determinants, in closed form."""
    if fits.determinant_fit:
        return _closed_form_scores(fits)
    model, scale = fits.model, fits.scale[0]
    w = fits.residuals[0] / fits.sigma_v
    log_integral = partial(convolve, model.tables(fits.shape[0]), w, fits.ratio[0])
    log_density = log_integral()
    efficiency = np.exp(log_integral(lambda x: -scale * x) - log_density)
    inefficiency = scale * np.exp(log_integral(np.log) - log_density)
    return EfficiencyScores(np.minimum(efficiency, 1), inefficiency)


def _closed_form_scores(fits: Fits) -> EfficiencyScores:
    """Return the efficiency scores of the nulls that take determinants.

    Under them, u given the residual is s times truncnormal(k).
    """
    residuals, (sigma_v, scale, shape) = fits.residuals[0], (row[0] for row in fits.row_parameters)
    u = fits.model.u(shape)
    if isinstance(u, TruncatedNormal):
        total = np.hypot(sigma_v, scale)
        s = sigma_v * scale / total
        k = (u.mean * sigma_v - residuals * scale / sigma_v) / total
    else:
        s, k = sigma_v, -residuals / sigma_v - sigma_v / scale
    # Each of two forms is kept on the side of zero where it does not cancel.
    above, below = np.maximum(k, 0), np.minimum(k, 0)
    if_above = np.exp(s * (s / 2 - above) + special.log_ndtr(above - s) - special.log_ndtr(above))
    if_below = special.erfcx((s - below) / np.sqrt(2)) / special.erfcx(-below / np.sqrt(2))
    with np.errstate(all="ignore"):
        mean = np.where(k < -1e4, -1 / k, TruncatedNormal(k).cumulants[0])
    return EfficiencyScores(np.minimum(np.where(k > 0, if_above, if_below), 1), s * mean)
