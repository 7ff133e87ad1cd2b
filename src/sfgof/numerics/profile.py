"""Compute the profile log-likelihood: the maximum over all other parameters at one ratio.

`columns` holds a constant, the orthonormal regressors and a preliminary residual, and
w = theta' columns. So theta[-1] stands for 1 / sigma_v, and for a log-concave density the
log-likelihood n log(theta[-1]) + sum g(w) is concave in theta.
"""

from typing import NamedTuple

import numpy as np

from sfgof.numerics import Array
from sfgof.numerics.cholesky import dot, factorize, solve
from sfgof.numerics.density import CONVOLVED, G_R, G_RR, G_W, G_WR, G_WW, Density, G, fill_terms
from sfgof.numerics.jit import compiled, leaf

EXACT = 1e-10  # a Newton decrement this small leaves an error near its square
_MAX_STEPS = 20_000  # only ends a failure: near the lower bound a fit can need thousands
_ROUNDING = 1e-11  # relative: a smaller fall of the log-likelihood does not count as overshooting

# The standard safeguards of Newton's method. They change its path, and not where it ends.
_MIN_GAIN = 1e-4  # of the expected gain (Armijo's rule); without it, two steps can cycle
_MIN_SHRINK = 0.05  # a step that overshoots is cut to no less than this share
_TOWARDS_ZERO = 0.9  # the most that a step may take off 1 / sigma_v, which must stay positive
_MIN_PREDICTED = 0.2  # likewise, the least share of it that a prediction may leave

# Far from a maximum only the sign and rough size of the profile's slope matter. Tuned by trial.
_SHARE_OF_SLOPE, _ROUGH_VALUE = 0.1, 0.3


class Problem(NamedTuple):
    """A problem holds one sample, and the scratch space that its fit needs."""

    density: Density
    penalty: float  # the weight of log(ratio / (ratio + sd_u)) in the log-likelihood
    columns: Array
    w: Array
    terms: Array
    information: Array  # minus the Hessian in theta
    factor: Array
    vectors: Array


class Point(NamedTuple):
    """A point holds the profile at one rho. Its value is NaN if Newton's method failed."""

    rho: float
    value: float
    slope: float
    curvature: float
    decrement: float  # Newton's: twice what the last step expected to gain
    theta: Array
    tangent: Array  # d theta / d rho


@compiled
def new_problem(density: Density, penalty: float, columns: Array) -> Problem:
    """Return a problem with new scratch space, which can be reused for one sample after another."""
    d, n = columns.shape
    square, vectors = np.empty((d, d)), np.empty((3, d))
    return Problem(
        density, penalty, columns, np.empty(n), np.empty((6, n)), square, square.copy(), vectors
    )


@compiled
def profile_at(problem: Problem, rho: float, theta: Array, outward: float) -> Point:
    """Return the profile at `rho`, by Newton's method from `theta`, which it overwrites.

    It stops once the slope is known well enough to guide the search over rho. But a bound may be
    the final estimate, so it converges fully on one that the profile rises towards. With a table
    by convolution the upper bound wins a tie whatever its slope, so there it always does: the value
    of an early stop is a prediction, which can be far too high. `outward` is 1 on the upper bound,
    -1 on the lower, and 0 elsewhere.
    """
    d, n = problem.columns.shape
    gradient, cross, step = problem.vectors[0], problem.vectors[1], problem.vectors[2]
    tangent = np.empty(d)
    previous, expected = -np.inf, 0.0
    step[:] = 0
    for _ in range(_MAX_STEPS):
        value, slope, curvature = _evaluate(problem, rho, theta, gradient, cross)
        if not value >= previous + _MIN_GAIN * expected - _ROUNDING * (n + abs(previous)):
            # Go back to the top of the parabola through what is known along the step.
            shrink = expected / (2 * (expected + previous - value))
            shrink = shrink if shrink > _MIN_SHRINK else _MIN_SHRINK
            for a in range(d):
                theta[a] -= (1 - shrink) * step[a]
                step[a] *= shrink
            expected *= shrink
            continue

        concave = factorize(problem.information, problem.factor)
        solve(problem.factor, gradient, step)
        solve(problem.factor, cross, tangent)
        decrement = dot(gradient, step)
        slope += dot(cross, step)
        length = min(1.0, _TOWARDS_ZERO * theta[-1] / -step[-1]) if step[-1] < 0 else 1.0
        for a in range(d):
            step[a] *= length
            theta[a] += step[a]
        exact = slope * outward > 0 or (outward > 0 and problem.density.form == CONVOLVED)
        rough = min(_SHARE_OF_SLOPE * abs(slope), _ROUGH_VALUE + _SHARE_OF_SLOPE * slope**2 / n)
        tolerance = 0.0 if exact or not concave else rough
        if decrement < max(tolerance, EXACT) and length == 1:
            curvature += dot(cross, tangent)
            return Point(rho, value + decrement / 2, slope, curvature, decrement, theta, tangent)
        previous, expected = value, decrement * length
    return Point(rho, np.nan, np.nan, np.nan, np.nan, theta, tangent)


@compiled
def predict(density: Density, point: Point, rho: float, advance: float) -> Array:
    """Return a starting theta at `rho`: that of `point`, moved by `advance` times its tangent.

    The tangent is followed for the error in units of its own standard deviation and about its
    own mean, where the parameters hardly move with the ratio.
    """
    r, new_r = np.exp(point.rho), np.exp(rho)
    variance, new_variance = 1 + (density.sd_u / r) ** 2, 1 + (density.sd_u / new_r) ** 2
    rescale = np.sqrt(new_variance / variance)
    theta = np.empty(len(point.theta))
    for a in range(len(theta)):
        mean = density.mean_u / r if a == 0 else 0.0
        centred = point.theta[a] + mean
        drift = point.tangent[a] - mean + centred * (1 - 1 / variance)
        theta[a] = rescale * (centred + advance * drift) - mean * r / new_r
    if advance != 0 and not theta[-1] > _MIN_PREDICTED * rescale * point.theta[-1]:
        theta[-1] = _MIN_PREDICTED * rescale * point.theta[-1]
    return theta


@leaf
def _evaluate(
    problem: Problem, rho: float, theta: Array, gradient: Array, cross: Array
) -> tuple[float, float, float]:
    """Return the log-likelihood and its two derivatives by rho.

    The derivatives that involve theta go into `gradient`, `cross` and `problem.information`.
    """
    columns, w, terms = problem.columns, problem.w, problem.terms
    d, n = columns.shape
    for i in range(n):
        w[i] = theta[0]
    for a in range(1, d):
        weight = theta[a]
        for i in range(n):
            w[i] += weight * columns[a, i]
    fill_terms(problem.density, w, rho, terms)

    share = 1 / (1 + problem.density.sd_u * np.exp(-rho))
    value = n * np.log(theta[-1]) + problem.penalty * np.log(share)
    slope, curvature = problem.penalty * (1 - share), -problem.penalty * share * (1 - share)
    for i in range(n):
        value += terms[G, i]
        slope += terms[G_R, i]
        curvature += terms[G_RR, i]
    for a in range(d):
        first = mixed = 0.0
        for i in range(n):
            first += terms[G_W, i] * columns[a, i]
            mixed += terms[G_WR, i] * columns[a, i]
        gradient[a], cross[a] = first, mixed
        for b in range(a + 1):
            second = 0.0
            for i in range(n):
                second += terms[G_WW, i] * columns[a, i] * columns[b, i]
            problem.information[a, b] = -second
    gradient[-1] += n / theta[-1]
    problem.information[-1, -1] += n / theta[-1] ** 2
    return value, slope, curvature
