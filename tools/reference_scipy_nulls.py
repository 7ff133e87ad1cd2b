"""Compute the reference values for the nulls that come from SciPy, without any code of sfgof.

`python -m tools.reference_scipy_nulls` writes them beside the tests, in about five minutes. The
densities, tails and characteristic functions are mpmath's, and the fits are SciPy's optimiser's.
"""

from itertools import product
from pathlib import Path

import mpmath as mp
import numpy as np
import pandas as pd
from scipy import optimize

from tests.scipy_models import INEFFICIENCIES, NOISES, peers, simulated_data

TESTS = Path(__file__).parents[1] / "tests"

# The density and the distribution function of each noise.
MP_NOISES = {
    "normal": (mp.npdf, mp.ncdf),
    "logistic": (lambda v: mp.sech(v / 2) ** 2 / 4, lambda v: 1 / (1 + mp.exp(-v))),
    "laplace": (
        lambda v: mp.exp(-abs(v)) / 2,
        lambda v: mp.exp(v) / 2 if v < 0 else 1 - mp.exp(-v) / 2,
    ),
    "cauchy": (lambda v: 1 / (mp.pi * (1 + v * v)), lambda v: mp.atan2(1, -v) / mp.pi),
}
MP_DENSITIES = {
    "exponential": lambda u: mp.exp(-u),
    "rayleigh": lambda u: u * mp.exp(-u * u / 2),
    "uniform": lambda u: mp.mpf(1),
    "weibull(0.5)": lambda u: mp.exp(-mp.sqrt(u)) / (2 * mp.sqrt(u)),
    "weibull(1.5)": lambda u: 1.5 * mp.sqrt(u) * mp.exp(-(u**1.5)),
    "lognormal(0.5)": lambda u: mp.npdf(mp.log(u), 0, 0.5) / u,
    "triangular": lambda u: 2 * min(u / mp.mpf(0.3), (1 - u) / (1 - mp.mpf(0.3))),
    "arcsine": lambda u: 1 / (mp.pi * mp.sqrt(u * (1 - u))) if u < 1 else 0,
    "halfcauchy": lambda u: 2 / (mp.pi * (1 + u * u)),
    "pareto": lambda u: 3 / u**4,
}
DENSITY_MODELS = [
    *(f"normal/{name}" for name in MP_DENSITIES if name != "exponential"),
    *("logistic/exponential", "laplace/exponential", "laplace/uniform", "cauchy/rayleigh"),
]
FITTED_MODELS = [
    *("normal/rayleigh", "normal/uniform", "normal/weibull(1.5)", "normal/lognormal(0.5)"),
    *("logistic/exponential", "laplace/exponential"),
]


def cuts(name, further):
    """Return the ends of an inefficiency's support, with its kink and further points between."""
    low, high = INEFFICIENCIES[name].support()
    inner = {0.3, *(low + 4.0**power for power in range(-12, 16)), *further}
    return [mp.mpf(point) for point in (low, *sorted(p for p in inner if low < p < high), high)]


def expectation(name, function, w, ratio):
    """Return the log of E function(w + u / ratio). mpmath's tolerance is absolute, so it scales."""
    steps = np.array([0, 0.1, 0.5, 2, 5, 10, 40, 400, 4000])
    points = cuts(name, ratio * (np.append(steps, -steps) - w))

    def integrand(u):
        return MP_DENSITIES[name](u) * function(mp.mpf(w) + u / mp.mpf(ratio))

    size = max(integrand(u) * min(u, 1) for u in points[1:-1])
    return float(mp.log(size * mp.quad(lambda u: integrand(u) / size, points)))


def densities_and_tails():
    """Yield the logs of the density and of both tails, from one end of each model to the other."""
    for model, ratio, p in product(DENSITY_MODELS, [0.001, 0.4, 100], [1e-4, 0.1, 0.6, 1 - 1e-4]):
        noise, name = model.split("/")
        w = float(NOISES[noise].ppf(p) - INEFFICIENCIES[name].isf(p) / ratio)
        density, cdf = MP_NOISES[noise]
        functions = {"density": density, "below": cdf, "above": lambda v, cdf=cdf: cdf(-v)}
        logs = {key: expectation(name, f, w, ratio) for key, f in functions.items()}
        yield {"model": model, "ratio": ratio, "w": w} | logs


def characteristic_functions():
    """Yield each inefficiency's CF. An infinite tail is integrated upwards, where waves decay."""
    for (name, density), t in product(MP_DENSITIES.items(), [0.01, 1.0, 7.0, 60.0]):
        low, high = INEFFICIENCIES[name].support()
        end = min(high, low + 2)

        def integrand(u, t=t, density=density):
            return density(u) * mp.expj(t * u)

        points = [p for p in cuts(name, np.linspace(low, end, 41)) if p <= end]
        value = mp.quad(integrand, points)
        if end < high:
            direction = mp.expjpi(0.125)  # all these densities decay along it
            along = [0, *(2.0**power for power in range(-4, 16))]
            value += direction * mp.quad(lambda x, a=end, d=direction: integrand(a + x * d), along)
        yield {"inefficiency": name, "t": t, "real": float(value.real), "imag": float(value.imag)}


def log_density(noise, u, errors, sigma_v, scale):
    """Return the errors' log-density, by a Gauss rule on either side of the noise's mode."""
    nodes, weights = np.polynomial.legendre.leggauss(64)
    nodes, weights = ((nodes + 1) / 2) ** 2, weights * (nodes + 1) / 2  # dense at the lower end
    mode, reach = -errors[:, None] / scale, noise.isf(1e-15) * sigma_v / scale
    edges = np.clip(mode + reach * np.array([-1, 0, 1]), 0, min(u.support()[1], u.isf(1e-12)))
    lengths = np.diff(edges)[..., None]
    x = edges[:, :-1, None] + lengths * nodes
    f = u.pdf(x) * noise.pdf((errors[:, None, None] + scale * x) / sigma_v) / sigma_v
    return np.log((f * lengths * weights).sum(axis=(1, 2)) + 1e-300)


def multistart_loglik(model, y, X, starts=7):
    """Return the best log-likelihood that SciPy finds from starts along the range of ratios."""
    noise, u = peers(model)
    design = np.column_stack([np.ones(len(y)), X])
    basis = np.linalg.qr(design)[0] * np.sqrt(len(y))
    residuals = y - basis @ (basis.T @ y) / len(y)
    sd, limits = residuals.std(), np.log([0.001, 100])

    def loss(x):
        ratio = np.exp(x[1])
        scale = sd * np.exp(x[0]) / np.sqrt(u.var() + noise.var() * ratio**2)
        errors = residuals - sd * basis @ x[2:] - scale * u.mean()
        return -log_density(noise, u, errors, scale * ratio, scale).sum()

    bounds = [(-3, 3), limits] + [(None, None)] * design.shape[1]
    found = []
    for rho in np.linspace(*limits, starts):
        start = np.r_[1.0 if rho < -2 else 0.0, rho, np.zeros(design.shape[1])]
        found.append(optimize.minimize(loss, start, method="SLSQP", bounds=bounds, tol=1e-10).fun)
    return -min(found)


def multistart_logliks():
    """Yield the highest log-likelihood that a multi-start search finds in simulated samples."""
    for model, (sd, n, regressors) in product(
        FITTED_MODELS, [(0.5, 40, 0), (2, 80, 2), (9, 30, 1)]
    ):
        y, X = simulated_data(model, sd, n, regressors)
        row = {"model": model, "sd": sd, "n": n, "regressors": regressors, "sum_of_y": y.sum()}
        yield row | {"loglik": multistart_loglik(model, y, X)}


FILES = {
    "numerics/reference_scipy_cfs.csv": characteristic_functions,
    "numerics/reference_scipy_densities.csv": densities_and_tails,
    "core/reference_scipy_logliks.csv": multistart_logliks,
}

if __name__ == "__main__":
    mp.mp.dps = 25
    for file, rows in FILES.items():
        pd.DataFrame(rows()).to_csv(TESTS / file, index=False, lineterminator="\n")
