from functools import singledispatch

import helper
import numpy as np
import pandas as pd


def helped(rng, size):
    u = rng.gamma(helper.SHAPE, size=size)
    return np.minimum(u, np.loadtxt("limit.txt"))


def pooled(rng, size):
    return rng.choice(pd.read_parquet("pool.parquet")["u"].to_numpy(), size)


def shifted(rng, size, least):
    u = np.full(size, least)
    u += rng.exponential(size=size)
    return u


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


@singledispatch
def threshold(x):
    raise TypeError


@threshold.register
def _(x: float):
    return 1.25


def outlier(sample):
    e = sample.residuals
    return bool((e.max() - e.mean()) / e.std() > threshold(0.0))
