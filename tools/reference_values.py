"""Compute the slow reference values that the tests of the core and the numerics compare with.

They come from mpmath, SciPy's quadrature and multi-start searches, and none from sfgof.
`python -m tools.reference_values` writes them beside the tests, in about half a minute.

Each row is tied to its inputs: it holds either the point w, or the sum of the sample y, which
the test compares with that of its own sample.
"""

from itertools import product
from pathlib import Path

import mpmath as mp
import numpy as np
import pandas as pd
from scipy import integrate, optimize, special, stats

from tests import textbook

TESTS = Path(__file__).parents[1] / "tests"

# Each model's noise and inefficiency, as `textbook.mp_log_density` takes them.
NORMAL = ("normal", None)
DENSITY_MODELS = {
    "exponential": (NORMAL, ("gamma", 1)),
    "gamma(2)": (NORMAL, ("gamma", 2)),
    "gamma(0.2)": (NORMAL, ("gamma", 0.2)),
    "gamma(7.5)": (NORMAL, ("gamma", 7.5)),
    "gamma(50)": (NORMAL, ("gamma", 50)),
    "halfnormal": (NORMAL, ("halfnormal", None)),
    "t(5)/exponential": (("t", 5), ("gamma", 1)),
    "t(1)/gamma(0.2)": (("t", 1), ("gamma", 0.2)),
    "t(3)/gamma(20)": (("t", 3), ("gamma", 20)),
    "t(30)/halfnormal": (("t", 30), ("halfnormal", None)),
}
QUADRATURE_MODELS = {
    "gamma(0.5)": (stats.norm(), stats.gamma(0.5)),
    "truncnormal(-8)": (stats.norm(), stats.truncnorm(8, np.inf, loc=-8)),
    "truncnormal(3)": (stats.norm(), stats.truncnorm(-3, np.inf, loc=3)),
    "gamma(20)": (stats.norm(), stats.gamma(20)),
    "t(5)/exponential": (stats.t(5), stats.expon()),
    "t(1)/halfnormal": (stats.t(1), stats.halfnorm()),
}
LR_MODELS = {"lognormal(0.7)": stats.lognorm(0.7), "weibull(2)": stats.weibull_min(2)}

# The fitted model, the true model, the scale, n, the number of regressors and the seed.
MULTISTART_CASES = [
    ("exponential", "exponential", 0.5, 15, 0, 0),
    ("halfnormal", "exponential", 0.5, 15, 0, 0),
    ("halfnormal", "t(3)/exponential", 3, 15, 0, 676),
    ("gamma(2)", "exponential", 0.5, 15, 0, 0),
    ("gamma(2)", "exponential", 10, 30, 2, 328),
    ("gamma(2)", "t(3)/exponential", 10, 30, 2, 15263),
    ("exponential", "t(3)/exponential", 0.5, 100, 0, 2774),
    ("gamma(2)", "halfnormal", 10, 100, 0, 100000),
    ("halfnormal", "halfnormal", 0.5, 15, 0, 865),
    ("gamma(2)", "exponential", 10, 15, 0, 92),
    ("gamma(2)", "halfnormal", 0.5, 30, 2, 1000),
    ("gamma(2)", "exponential", 0.5, 30, 2, 1000),
    ("gamma(2)", "exponential", 0.5, 15, 0, 1000),
    ("gamma(2)", "exponential", 3, 15, 0, 1000),
    ("gamma(2)", "gamma(2)", 3, 15, 0, 1000),
    ("gamma(2)", "gamma(2)", 3, 100, 0, 1000),
    ("exponential", "gamma(0.5)", 0.5, 100, 0, 337),
    ("exponential", "gamma(0.5)", 0.5, 15, 0, 337),
    ("exponential", "exponential", 0.5, 15, 0, 337),
    ("gamma(2)", "gamma(0.5)", 10, 100, 0, 747657),
    ("gamma(2)", "halfnormal", 10, 100, 0, 747657),
    ("gamma(2)", "gamma(2)", 10, 100, 0, 747657),
    ("gamma(2)", "halfnormal", 10, 30, 2, 747657),
    ("gamma(2)", "halfnormal", 3, 30, 2, 747657),
    ("gamma(2)", "gamma(2)", 3, 30, 2, 747657),
    ("halfnormal", "gamma(2)", 3, 30, 2, 747657),
    ("exponential", "gamma(2)", 0.5, 100, 0, 115132),
    ("exponential", "exponential", 0.5, 100, 0, 115132),
    ("exponential", "exponential", 0.5, 15, 0, 115132),
    ("gamma(2)", "exponential", 0.5, 30, 2, 1000000),
    ("exponential", "exponential", 0.5, 30, 2, 1000000),
    ("exponential", "exponential", 0.5, 15, 0, 1000000),
    ("gamma(2)", "t(3)/exponential", 3, 30, 2, 2311),
    ("gamma(2)", "halfnormal", 3, 30, 2, 2311),
    ("gamma(2)", "gamma(2)", 3, 30, 2, 2311),
    ("gamma(2)", "halfnormal", 10, 30, 2, 2311),
    ("halfnormal", "halfnormal", 10, 30, 2, 2311),
    ("exponential", "t(3)/exponential", 10, 15, 0, 5165),
    ("exponential", "t(3)/exponential", 10, 30, 2, 5165),
    ("halfnormal", "t(3)/exponential", 10, 15, 0, 5165),
]


def draw(distribution, rng, n):
    """Draw n values from a distribution that is named as in sfgof, such as `gamma(2)`."""
    base_name, _, parameter = distribution.removesuffix(")").partition("(")
    match base_name:
        case "normal":
            return rng.standard_normal(n)
        case "t":
            return rng.standard_t(float(parameter), n)
        case "exponential" | "gamma":
            return rng.standard_gamma(float(parameter or 1), n)
        case "halfnormal":
            return np.abs(rng.standard_normal(n))
        case "truncnormal":
            mean = float(parameter)
            return mean - special.ndtri_exp(special.log_ndtr(mean) - rng.standard_exponential(n))
        case "lognormal":
            return rng.lognormal(0, float(parameter), n)
        case "weibull":
            return rng.weibull(float(parameter), n)
    raise ValueError(f"Unknown distribution: {distribution}")


def draw_errors(model, rng, n, scale):
    """Draw n errors v - scale u from a model that is named `noise/inefficiency`."""
    noise, _, inefficiency = model.rpartition("/")
    return draw(noise or "normal", rng, n) - scale * draw(inefficiency, rng, n)


def log_densities():
    """Yield mpmath's log-densities in both tails, at ratios from one bound to the other."""
    for model, ratio in product(DENSITY_MODELS, [0.001, 0.4, 100]):
        for w in -70 / ratio - 45, -3 / ratio, -1, 45:
            value = textbook.mp_log_density(*DENSITY_MODELS[model], w, ratio)
            yield {"model": model, "ratio": ratio, "w": w, "value": value}


def mpmath_cdf(shape, w, ratio):
    """Return F(w) for normal noise and gamma inefficiency, to 30 digits."""

    def integrand(v):  # P(u > ratio (v - w)), weighted by the density of the noise v
        return mp.npdf(v) * mp.gammainc(shape, ratio * (v - w), regularized=True)

    with mp.workdps(30):
        size = max(integrand(max(w, -ratio)), integrand(w))
        candidates = -ratio - 10, -ratio, 10 - ratio, w + 0.2, w + 2
        cuts = sorted({w, *(cut for cut in candidates if cut > w)})
        return float(mp.ncdf(w) + size * mp.quad(lambda v: integrand(v) / size, [*cuts, mp.inf]))


def mpmath_cdfs():
    """Yield mpmath's distribution functions, far into both tails."""
    for shape, ratio in product([1, 2, 3], [0.01, 1, 100]):
        for w in -200 / ratio - 20, -2 / ratio, 0.5, 6:
            value = mpmath_cdf(shape, w, ratio)
            yield {"model": f"gamma({shape})", "ratio": ratio, "w": w, "value": value}


def scipy_cdf(noise, u, w, ratio):
    """Return F(w) by SciPy's quadrature over u."""
    cuts = np.clip(-w * ratio + ratio * np.array([-30, -3, 0, 3, 30]), 1e-3, 99)
    return integrate.quad(lambda x: noise.cdf(w + x / ratio) * u.pdf(x), 0, 100, points=cuts)[0]


def scipy_cdfs():
    """Yield SciPy's distribution functions at the minimum, median and maximum of 300 draws."""
    for model, ratio in product(QUADRATURE_MODELS, [0.002, 0.5, 50]):
        sample = np.sort(draw_errors(model, np.random.default_rng(3), 300, 1 / ratio))
        for w in sample[[0, 150, 299]]:
            value = scipy_cdf(*QUADRATURE_MODELS[model], w, ratio)
            yield {"model": model, "ratio": ratio, "w": w, "value": value}


def multistart_logliks():
    """Yield the highest log-likelihood that a multi-start search finds in each case."""
    for case in MULTISTART_CASES:
        model, truth, scale, n, regressors, seed = case
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(n, regressors))
        y = 1 + X.sum(axis=1) / 2 + draw_errors(truth, rng, n, scale)
        row = dict(zip(["model", "truth", "scale", "n", "regressors", "seed"], case, strict=True))
        yield row | {"sum_of_y": y.sum(), "loglik": textbook.multistart_loglik(model, y, X)}


def quadrature_loglik(inefficiency, y):
    """Return the maximised log-likelihood under normal noise, by quadrature over u."""
    u, weights = np.polynomial.legendre.leggauss(1500)
    u, weights = 20 * (u + 1), 20 * weights * inefficiency.pdf(20 * (u + 1))

    def loss(x):
        return -np.log(stats.norm.pdf((y - x[0])[:, None] + x[2] * u, scale=x[1]) @ weights).sum()

    return -optimize.minimize(loss, [0, 1.7, 3], method="Nelder-Mead", tol=1e-6).fun


def lr_logliks():
    """Yield the maximised log-likelihoods of the models that only the LR test can fit."""
    for model, inefficiency in LR_MODELS.items():
        rng = np.random.default_rng(0)
        y = rng.normal(size=(200, 2)).sum(axis=1) + draw_errors(model, rng, 200, 3)
        yield {"model": model, "sum_of_y": y.sum(), "loglik": quadrature_loglik(inefficiency, y)}


FILES = {
    "numerics/reference_log_densities.csv": log_densities,
    "numerics/reference_mpmath_cdfs.csv": mpmath_cdfs,
    "numerics/reference_scipy_cdfs.csv": scipy_cdfs,
    "core/reference_multistart_logliks.csv": multistart_logliks,
    "core/reference_lr_logliks.csv": lr_logliks,
}

if __name__ == "__main__":
    for name, rows in FILES.items():
        pd.DataFrame(rows()).to_csv(TESTS / name, index=False, lineterminator="\n")
