"""Find a local maximum of the likelihood where each row has its own scales, by Newton's method.

A row's likelihood depends on the parameters through four linear indices: the frontier,
log(sigma_v), log(scale), and the mean of a truncated normal distribution. Each parameter belongs to
one index, and has one column of regressors. Throughout, rho = log(sigma_v / scale) and
shape = mean / scale.
"""

from typing import NamedTuple

import numpy as np

from sfgof.numerics import Array
from sfgof.numerics.cholesky import dot, factorize, solve
from sfgof.numerics.density import (
    G_R,
    G_RR,
    G_W,
    G_WR,
    G_WW,
    Density,
    G,
    derivatives_by_mean,
    fill_terms_at,
)
from sfgof.numerics.jit import inline, kernel, leaf

FRONTIER, NOISE, SCALE, MEAN = range(4)

# Beyond these soft bounds a row's log-likelihood has a quadratic penalty, so a maximum exists.
MIN_RHO, MAX_RHO, MAX_SHAPE = -12.0, 18.0, 100.0
MIN_LOG_NOISE = -25.0  # in units of the residuals' standard deviation

_EXACT = 1e-10  # a Newton decrement this small means convergence
_MAX_LENGTH = 2.0  # for any parameter; all are in standard deviations or in logs
_LARGE = 5.0  # the step of a parameter larger than this is measured relative to it
_SHRINK, _MIN_LENGTH = 0.3, 1e-13
_MAX_STEPS = 5000  # only ends a failure: on the way to a soft bound a fit can need hundreds


class Penalty(NamedTuple):
    """A penalty holds the weights of the terms that are added to the log-likelihood."""

    noise: float  # the weight of the rows' mean log(sigma_v / (sigma_v + sd_u scale))
    shape: float  # that of the rows' mean -shape^2 / 2
    ridge: Array  # for each parameter, that of its -square / 2


class _Workspace(NamedTuple):
    """A workspace holds one sample, and the scratch space that its fit needs."""

    density: Density
    penalty: Penalty
    index_of: Array  # the index of each parameter, in rising order
    columns: Array  # (parameters, n)
    y: Array
    indices: Array  # (4, n)
    first: Array  # (4, n): the derivatives of each row's log-likelihood by the indices
    second: Array  # (4, 4, n), in the lower triangle
    w: Array
    terms: Array


@kernel
def maximize_locally(
    density: Density, penalty: Penalty, index_of: Array, columns: Array, y: Array, starts: Array
) -> tuple[Array, Array, Array]:
    """Maximise the penalised likelihood for each row of y, from that row's start.

    Return the parameters, the value, and the length of the last Newton step. That length is near
    zero at a local maximum, near one where the likelihood levels off without one, and NaN on
    failure. `columns` has one matrix for all rows, or one for each.
    """
    samples, n = y.shape
    theta, values, last_steps = starts.copy(), np.empty(samples), np.empty(samples)
    indices, first, second = np.empty((4, n)), np.zeros((4, n)), np.zeros((4, 4, n))
    w, terms = np.empty(1), np.empty((6, 1))
    for row in range(samples):
        X = columns[row % len(columns)]
        work = _Workspace(density, penalty, index_of, X, y[row], indices, first, second, w, terms)
        values[row], last_steps[row] = _newton(work, theta[row])
    return theta, values, last_steps


@inline
def _newton(work: _Workspace, theta: Array) -> tuple[float, float]:
    """Move theta to a maximum. Return its value, and the length of the last step."""
    d = len(theta)
    gradient, step, trial = np.empty(d), np.empty(d), np.empty(d)
    information, factor = np.empty((d, d)), np.empty((d, d))
    value, length = -np.inf, 1.0
    step[:] = 0
    for _ in range(_MAX_STEPS):
        for a in range(d):
            trial[a] = theta[a] + length * step[a]
        trial_value = _evaluate(work, trial)
        if not trial_value > value:
            length *= _SHRINK
            if length > _MIN_LENGTH:
                continue
            if not np.isfinite(value):
                return value, np.nan
            return value, _length(step, theta)  # only rounding is left
        value = trial_value
        for a in range(d):
            theta[a] = trial[a]
        _assemble(work, theta, gradient, information)
        factorize(information, factor)
        solve(factor, gradient, step)
        if dot(gradient, step) < _EXACT:
            return value, _length(step, theta)
        length = min(1.0, _MAX_LENGTH / _length(step, theta))
    return value, np.nan


@leaf
def _length(step: Array, theta: Array) -> float:
    """Return a step's largest change in a parameter.

    The change in a large parameter, such as a mean on a ridge, is measured relative to its size.
    """
    largest = 0.0
    for a in range(len(step)):
        largest = max(largest, abs(step[a]) / max(1.0, abs(theta[a]) / _LARGE))
    return largest


@leaf
def _evaluate(work: _Workspace, theta: Array) -> float:
    """Return the penalised log-likelihood, and write its rows' derivatives to the workspace."""
    indices, n = work.indices, len(work.y)
    for index in range(4):
        for i in range(n):
            indices[index, i] = 0.0
    value = 0.0
    for a in range(len(theta)):
        value -= work.penalty.ridge[a] * theta[a] ** 2 / 2
        index, weight, column = indices[work.index_of[a]], theta[a], work.columns[a]
        for i in range(n):
            index[i] += weight * column[i]
    for i in range(n):
        value += _evaluate_row(work, i)
    return value


@leaf
def _evaluate_row(work: _Workspace, i: int) -> float:
    """Return one row's g(w, rho, k) - log(sigma_v), with k the shape, and write its derivatives."""
    indices, first, second, terms = work.indices, work.first, work.second, work.terms
    density, n, has_mean = work.density, len(work.y), work.index_of[-1] == MEAN
    per_noise = np.exp(-indices[NOISE, i])
    per_scale = np.exp(-indices[SCALE, i])
    rho = indices[NOISE, i] - indices[SCALE, i]
    w = work.w[0] = (work.y[i] - indices[FRONTIER, i]) * per_noise
    k = indices[MEAN, i] * per_scale if has_mean else density.shape
    fill_terms_at(density, k, work.w, rho, terms)
    g, g_w, g_ww = terms[G, 0], terms[G_W, 0], terms[G_WW, 0]
    g_r, g_wr, g_rr = terms[G_R, 0], terms[G_WR, 0], terms[G_RR, 0]

    bound, bound_slope, bound_curvature = _bound_penalty(rho, MIN_RHO, MAX_RHO)
    g, g_r, g_rr = g + bound, g_r + bound_slope, g_rr + bound_curvature
    if work.penalty.noise:
        weight, share = work.penalty.noise / n, 1 / (1 + density.sd_u * per_noise / per_scale)
        g += weight * np.log(share)
        g_r += weight * (1 - share)
        g_rr -= weight * share * (1 - share)

    g_k = g_kk = g_wk = g_rk = 0.0
    if has_mean:
        g_k, g_kk, g_wk, g_rk = derivatives_by_mean(density.table, k, w, rho)
        bound, bound_slope, bound_curvature = _bound_penalty(k, -MAX_SHAPE, MAX_SHAPE)
        weight = work.penalty.shape / n
        g += bound - weight * k * k / 2
        g_k += bound_slope - weight * k
        g_kk += bound_curvature - weight
        first[MEAN, i] = per_scale * g_k
        second[MEAN, FRONTIER, i] = -per_noise * per_scale * g_wk
        second[MEAN, NOISE, i] = per_scale * (g_rk - w * g_wk)
        second[MEAN, SCALE, i] = -per_scale * (g_k + g_rk + k * g_kk)
        second[MEAN, MEAN, i] = per_scale**2 * g_kk

    bound, bound_slope, bound_curvature = _bound_penalty(indices[NOISE, i], MIN_LOG_NOISE, np.inf)
    first[FRONTIER, i] = -per_noise * g_w
    first[NOISE, i] = g_r - w * g_w - 1 + bound_slope
    first[SCALE, i] = -g_r - k * g_k
    second[FRONTIER, FRONTIER, i] = per_noise**2 * g_ww
    second[NOISE, FRONTIER, i] = per_noise * (g_w + w * g_ww - g_wr)
    second[NOISE, NOISE, i] = w * (g_w + w * g_ww - 2 * g_wr) + g_rr + bound_curvature
    second[SCALE, FRONTIER, i] = per_noise * (g_wr + k * g_wk)
    second[SCALE, NOISE, i] = w * (g_wr + k * g_wk) - g_rr - k * g_rk
    second[SCALE, SCALE, i] = g_rr + k * (g_k + 2 * g_rk + k * g_kk)
    return float(g - indices[NOISE, i] + bound)


@leaf
def _bound_penalty(x: float, low: float, high: float) -> tuple[float, float, float]:
    """Return minus half the squared distance from the interval, and its two derivatives."""
    beyond = x - min(max(x, low), high)
    return -beyond * beyond / 2, -beyond, -1.0 if beyond else 0.0


@leaf
def _assemble(work: _Workspace, theta: Array, gradient: Array, information: Array) -> None:
    """Write the gradient and the information, from the rows' derivatives by the indices."""
    columns, index_of, ridge = work.columns, work.index_of, work.penalty.ridge
    for a in range(len(theta)):
        gradient[a] = dot(work.first[index_of[a]], columns[a]) - ridge[a] * theta[a]
        for b in range(a + 1):
            second, total = work.second[index_of[a], index_of[b]], 0.0
            for i in range(len(second)):
                total += second[i] * columns[a, i] * columns[b, i]
            information[a, b] = -total
        information[a, a] += ridge[a]
