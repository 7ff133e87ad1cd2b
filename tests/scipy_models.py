"""The distributions that the tests share with their reference values, without any code of sfgof."""

import numpy as np
from scipy import stats

NOISES = {
    "normal": stats.norm(),
    "logistic": stats.logistic(),
    "laplace": stats.laplace(),
    "cauchy": stats.cauchy(),
}
INEFFICIENCIES = {
    "exponential": stats.expon(),
    "rayleigh": stats.rayleigh(),
    "uniform": stats.uniform(),
    "weibull(0.5)": stats.weibull_min(0.5),
    "weibull(1.5)": stats.weibull_min(1.5),
    "lognormal(0.5)": stats.lognorm(0.5),
    "triangular": stats.triang(0.3),  # a kink
    "arcsine": stats.arcsine(),  # a pole at either end
    "halfcauchy": stats.halfcauchy(),  # no moment
    "pareto": stats.pareto(3),  # it starts at 1
}
_NOT_BUILT_IN = {"cauchy", "triangular", "arcsine", "halfcauchy", "pareto"}


def peers(model):
    """Return SciPy's noise and inefficiency for a name such as `laplace/uniform`."""
    noise, inefficiency = model.split("/")
    return NOISES[noise], INEFFICIENCIES[inefficiency]


def as_argument(model):
    """Return a model as `fit` takes it: by name where that is built in, or else from SciPy."""
    pairs = zip(model.split("/"), peers(model), strict=True)
    return tuple(peer if name in _NOT_BUILT_IN else name for name, peer in pairs)


def simulated_data(model, sd, n, regressors):
    """Return y and X from a model whose inefficiency has this standard deviation."""
    noise, u = peers(model)
    rng = np.random.default_rng(n)
    X = rng.normal(size=(n, regressors))
    errors = noise.ppf(rng.random(n)) - sd * u.ppf(rng.random(n)) / u.std()
    return 1 + X.sum(axis=1) / 2 + errors, X
