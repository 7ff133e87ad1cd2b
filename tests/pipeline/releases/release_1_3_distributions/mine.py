from scipy import stats
from scipy.stats import logistic, rayleigh  # noqa: F401

halfnormal = stats.halfnorm()


def uniform(rng, size):
    return 2 * halfnormal.cdf(abs(rng.normal(size=size)))


def laplace(rng, size):
    return logistic.rvs(size=size, random_state=rng)
