"""What follows from one fit: standard errors, efficiency scores, and the test of u = 0."""

from collections.abc import Callable
from itertools import combinations_with_replacement, product
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from scipy import special

from sfgof.core.estimators import Fits
from sfgof.core.laws import Normal
from sfgof.numerics import Array
from sfgof.numerics.convolution import Laws, convolve
from sfgof.numerics.regression import Line, Regressors

_STEP = 1e-3  # of a second difference: its truncation and its rounding are then both near 1e-7


class LikelihoodRatio(NamedTuple):
    statistic: float
    pvalue: float


def standard_errors(fits: Fits, X: Array) -> Array:
    """Of the coefficients, sigma_v, the scale and any estimated shape, by the observed information.

    They are NaN where that is not positive definite.
    """
    regressors, sigma_v, scale = Regressors.of(X[None]), fits.sigma_v[0], fits.scale[0]
    basis, free = regressors.basis[0], bool(fits.model.free_shape)

    def loglik(move: Array) -> Array:
        """Of each row, when the frontier, log(sigma_v), log(scale) and the shape have moved."""
        w = (fits.residuals / sigma_v - move[0]) * np.exp(-move[1])
        ratio, shape = fits.ratio * np.exp(move[1] - move[2]), fits.shape + move[3:].sum()
        return fits.model.logpdf(w, ratio, shape)[0] - move[1]

    # A row's likelihood depends on all coefficients through one number, the frontier's height.
    second = _second_derivatives(loglik, 3 + free)
    cross = basis @ second[0, 1:].T
    hessian = np.block([[basis * second[0, 0] @ basis.T, cross], [cross.T, second[1:, 1:].sum(2)]])
    if not np.linalg.eigvalsh(hessian).max() < 0:
        return np.full(len(hessian), np.nan)
    covariance, count = np.linalg.inv(-hessian), len(basis)
    to_coefficients = sigma_v * regressors.coefficients(np.eye(count))
    of_coefficients = to_coefficients.T @ covariance[:count, :count] @ to_coefficients
    of_others = np.diag(covariance)[count:] * np.square([sigma_v, scale, 1.0][: 2 + free])
    return np.sqrt(np.append(np.diag(of_coefficients), of_others))


def conditional_means(fits: Fits) -> tuple[Array, Array]:
    """E[exp(-u) | residual], after Battese and Coelli, and E[u | residual], after Jondrow et al."""
    model, scale = fits.model, fits.scale[0]
    noise, u = Normal() if model.noise.is_normal else model.noise, model.u(fits.shape[0])

    def log_integral(log_weight: Callable[[Array], Array]) -> Array:
        weighted = SimpleNamespace(
            logpdf=lambda x: u.logpdf(x) + log_weight(x), cumulants=u.cumulants
        )
        return convolve(Laws(noise, weighted), fits.residuals[0] / fits.sigma_v, fits.ratio[0])

    log_density = log_integral(np.zeros_like)
    efficiency = np.exp(log_integral(lambda x: -scale * x) - log_density)
    return np.minimum(efficiency, 1), scale * np.exp(log_integral(np.log) - log_density)


def against_least_squares(fits: Fits, line: Line, loglik: float) -> LikelihoodRatio:
    """Twice the gain in log-likelihood, against an equal mixture of 0 and chi-square(1).

    Without inefficiency a free shape is not identified, and that limit law does not hold.
    """
    n, spread = line.residuals.shape[1], line.spread[0]
    statistic = 2 * loglik + n * np.log(2 * np.pi * np.e * spread**2)
    if statistic < 1e-4:  # the upper bound on the ratio leaves this much of a gain of zero
        return LikelihoodRatio(0.0, 1.0)
    pvalue = np.nan if fits.model.free_shape else special.chdtrc(1, statistic) / 2
    return LikelihoodRatio(float(statistic), float(pvalue))


def _second_derivatives(function: Callable[[Array], Array], arguments: int) -> Array:
    """At zero, by central differences."""
    steps = _STEP / 2 * np.eye(arguments)
    found = np.empty((arguments, arguments, len(function(0 * steps[0]))))
    for i, j in combinations_with_replacement(range(arguments), 2):
        corners = (
            a * b * function(a * steps[i] + b * steps[j]) for a, b in product((1, -1), repeat=2)
        )
        found[i, j] = found[j, i] = sum(corners) / _STEP**2
    return found
