"""Define corrected least squares, as an example of a user-defined estimator."""

import numpy as np


def corrected_ols(y, X):
    """Fit by least squares, with the exponential model's scales from two residual moments."""
    with_constant = np.column_stack([np.ones(len(y)), X])
    coefficients = np.linalg.lstsq(with_constant, y)[0]
    residuals = y - with_constant @ coefficients
    scale = np.cbrt(max(-np.mean(residuals**3) / 2, 0))
    sigma_v = np.sqrt(max(np.mean(residuals**2) - scale**2, 0))
    coefficients[0] += scale
    return coefficients, sigma_v, scale
