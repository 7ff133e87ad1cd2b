import helper
import numpy as np


def helped(rng, size):
    return rng.gamma(helper.SHAPE, size=size)


def omitted(rng, v, u, X, weight):
    return {"y": weight * rng.exponential(size=len(v)) + v - u}


def two_moments(y, X):
    with_constant = np.column_stack([np.ones(len(y)), X])
    coefficients = np.linalg.lstsq(with_constant, y)[0]
    residuals = y - with_constant @ coefficients
    scale = np.cbrt(max(-np.mean(residuals**3) / 2, 0))
    sigma_v = np.sqrt(max(np.mean(residuals**2) - scale**2, 0))
    coefficients[0] += scale
    return coefficients, sigma_v, scale


def top(sample):
    return sample.residuals.max() / sample.sigma_v


def decision(sample):
    return sample.residuals.min() < -4.5 * sample.scale
