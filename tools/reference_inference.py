"""Compute reference standard errors and p-values with SciPy and mpmath alone.

They are too slow to compute in every test run. `python -m tools.reference_inference` writes them
to tests/analysis/reference_inference.json. The tests take their samples from here too.
"""

import json
from functools import partial
from itertools import product
from pathlib import Path

import mpmath as mp
import numpy as np
from scipy import optimize, special, stats

from tools.reference_values import draw_errors

OUTPUT = Path(__file__).parents[1] / "tests/analysis/reference_inference.json"


def frontier_sample(truth, n=150, seed=1, scale=2.5):
    """Return y and one regressor X, with a slope of 1, sigma_v = 0.2 and a ratio of 1 / scale."""
    rng = np.random.default_rng(seed)
    X = 5 + rng.lognormal(size=(n, 1))
    return X[:, 0] + 0.2 * draw_errors(truth, rng, n, scale), X


def location_sample():
    """Return a normal/exponential sample without regressors, which SciPy can test too."""
    rng = np.random.default_rng(4)
    return rng.normal(size=150) - rng.exponential(2, size=150)


def exponential_density(e, sigma_v, theta):
    """Return the normal/exponential density of one error, in mpmath."""
    tail = mp.ncdf(-e / sigma_v - sigma_v / theta)
    return mp.exp(e / theta + (sigma_v / theta) ** 2 / 2) * tail / theta


def truncated_density(e, sigma_v, sigma_u, shape=0):
    """Return the normal/truncated normal density of one error, in mpmath."""
    total = mp.hypot(sigma_v, sigma_u)
    tail = mp.ncdf((shape * sigma_v - e * sigma_u / sigma_v) / total)
    return mp.npdf(e, -shape * sigma_u, total) * tail / mp.ncdf(shape)


def closed_form_loglik(density, e, *parameters):
    """Return the log-likelihood of the errors under a density that is written in mpmath."""
    return mp.fsum(mp.log(density(error, *parameters)) for error in e)


def quadrature_loglik(noise, e, sigma_v, scale, shape=1):
    """Return the log-likelihood of the errors with a gamma inefficiency, by Gauss-Legendre.

    The substitution u = x^4 smooths the gamma density at zero, and u stops at 16.
    """
    nodes, weights = special.roots_legendre(600)
    x = nodes + 1
    log_weights = np.log(weights * 4 * x**3) + stats.gamma.logpdf(x**4, shape, scale=scale)
    log_noise = noise.logpdf((e[:, None] + x**4) / sigma_v) - np.log(sigma_v)
    return special.logsumexp(log_noise + log_weights, axis=1).sum()


# For each model: its sample, its log-likelihood, and a start for sigma_v, the scale and any shape.
_TRUNCATED_SAMPLE = frontier_sample("truncnormal(0.5)", 200, seed=4, scale=4)
CLOSED_FORMS = {
    "exponential": (
        _TRUNCATED_SAMPLE,
        partial(closed_form_loglik, exponential_density),
        [0.3, 0.6],
    ),
    "halfnormal": (_TRUNCATED_SAMPLE, partial(closed_form_loglik, truncated_density), [0.2, 1]),
    "truncnormal": (
        _TRUNCATED_SAMPLE,
        partial(closed_form_loglik, truncated_density),
        [0.2, 1, 0.5],
    ),
}
QUADRATURES = {
    "gamma": (
        frontier_sample("gamma(1.5)", 1000),
        partial(quadrature_loglik, stats.norm()),
        [0.2, 0.5, 1.5],
    ),
    "t(5)/exponential": (
        frontier_sample("t(5)/exponential", 1000),
        partial(quadrature_loglik, stats.t(5)),
        [0.2, 0.5],
    ),
}


def standard_errors(sample, loglik_of_errors, start, number, step):
    """Return the standard errors of the coefficients, sigma_v and the scale at the maximum.

    The Hessian is found by central differences of this `step`, in the type `number`.
    """
    y, X = sample

    def loglik(theta):
        return loglik_of_errors(y - theta[0] - theta[1] * X[:, 0], *theta[2:])

    bounds = [(-1, 1), (0.9, 1.1)] + [(0.1, 3)] * len(start)  # none binds at the maximum
    maximum = optimize.minimize(
        lambda theta: -float(loglik(theta)),
        [0, 1, *start],
        jac="3-point",
        bounds=bounds,
        options={"ftol": 1e-15, "gtol": 1e-7},
    ).x
    at, steps = np.array([number(value) for value in maximum]), step * np.eye(len(maximum))
    hessian = np.zeros_like(steps)
    for i, j in zip(*np.triu_indices(len(at)), strict=True):
        signs = product((1, -1), repeat=2)
        corners = (a * b * loglik(at + a * steps[i] + b * steps[j]) for a, b in signs)
        hessian[i, j] = hessian[j, i] = sum(corners) / (2 * step) ** 2
    return np.sqrt(np.diag(np.linalg.inv(-hessian)))[:4].tolist()


def scipy_test(name):
    """Return SciPy's statistic and bootstrap p-value of one test on the location sample."""
    y = location_sample()
    result = stats.goodness_of_fit(stats.exponnorm, -y, statistic=name, n_mc_samples=299, rng=1)
    return {"statistic": float(result.statistic), "pvalue": float(result.pvalue)}


def main():
    """Write all the references."""
    errors = {}
    with mp.workdps(25):
        for model, problem in CLOSED_FORMS.items():
            errors[model] = standard_errors(*problem, mp.mpf, 2.0**-20)
    for model, problem in QUADRATURES.items():
        errors[model] = standard_errors(*problem, float, 2.0**-14)
    tests = {name: scipy_test(name) for name in ("ks", "cvm")}
    references = {"standard_errors": errors, "scipy_tests": tests}
    OUTPUT.write_text(json.dumps(references, indent=2) + "\n", newline="\n")


if __name__ == "__main__":
    main()
