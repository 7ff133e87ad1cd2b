"""Compute the distribution function F of w = epsilon / sigma_v, for rows of sorted w."""

from functools import cache

import numpy as np
from scipy import special

from sfgof.numerics import Array
from sfgof.numerics.density import (
    CONVOLVED,
    G_W,
    G_WW,
    NORMAL_GAMMA,
    Density,
    G,
    fill_terms,
    fill_terms_at,
    gamma_curve,
    log_density,
)
from sfgof.numerics.interpolation import curve
from sfgof.numerics.jit import kernel, leaf
from sfgof.numerics.surface import anchor_positions

# Steps of 4% in w wherever a density can have its bulk, longer where only a power tail is left.
_GRID = np.sinh(np.r_[-32:-14:0.25, -14:14:0.04, 14:32:0.25])
_NEAR_KINK = np.sinh(np.arange(-7.5, 7.5, 0.1))  # further points, in units of a narrow width
_INTEGER_SHAPES = (1, 2, 3, 4)  # beyond these, the closed form is slower than integrating
_TAIL = 1e-3  # a probability below this is not taken from the cdf, whose error is absolute
_TAIL_STEP, _MAX_TAIL_STEPS = 0.4, 2000  # Hermite's rule then errs by about 1e-8
_NEWTON_TOLERANCE = 1e-3  # relative: the last step leaves an error near its square
_MAX_LOG_STEP, _MAX_NEWTON_STEPS = 12.0, 200


def cdf(density: Density, w: Array, rho: Array) -> Array:
    """Return F(w), in closed form for small integer gamma shapes and otherwise by integration."""
    if density.form == NORMAL_GAMMA and density.shape in _INTEGER_SHAPES:
        exponents = _exponents(_curves_up_to(int(density.shape)), w, rho)
        return np.exp(exponents, out=exponents).sum(axis=0)
    return cdf_by_integration(density, w, rho)


def log_tails(density: Density, w: Array, rho: Array, z: Array) -> Array:
    """Return log F(w) and log(1 - F(w)) along the second axis, given z = F(w)."""
    tails = np.stack([z, 1 - z], axis=1)
    row, upper, column = np.nonzero(tails < _TAIL)
    logs = np.log(np.maximum(tails, _TAIL, out=tails), out=tails)
    shape, outward = np.full(len(row), density.shape), np.where(upper, 1.0, -1.0)
    logs[row, upper, column] = _far_tails(density, w[row, column], rho[row], shape, outward)
    return logs


def log_odds(density: Density, w: Array, rho: Array, shape: Array) -> Array:
    """Return log(F / (1 - F)) at points that each have their own rho and shape."""
    if density.form == NORMAL_GAMMA:
        logs = log_tails(density, w[:, None], rho, cdf(density, w[:, None], rho))
        return logs[:, 0, 0] - logs[:, 1, 0]
    # A point beyond the mean has at most 63% of a log-concave distribution's mass beyond it.
    mean_u = shape + np.sqrt(2 / np.pi) / special.erfcx(-shape / np.sqrt(2))
    outward = np.where(w > -mean_u * np.exp(-rho), 1.0, -1.0)
    mass = np.zeros(len(w))
    if not shape.any():  # the skew-normal cdf has a closed form, though not for a far tail
        x = w / np.hypot(1, np.exp(-rho))
        mass = special.ndtr(-outward * x) - 2 * outward * special.owens_t(x, np.exp(-rho))
    far, beyond = ~(mass > _TAIL), np.log(np.maximum(mass, _TAIL))
    beyond[far] = _far_tails(density, w[far], rho[far], shape[far], outward[far])
    return outward * (np.log1p(-np.exp(beyond)) - beyond)


def quantiles(density: Density, odds: Array, rho: Array, start: Array) -> Array:
    """Return the w with these log-odds, for sorted rows that have one rho each; NaN on failure.

    Newton's method runs on the log of the nearer tail, which is concave.
    """
    w, upper, active = start.copy(), odds > 0, np.arange(len(odds))
    target = -np.logaddexp(0, np.abs(odds))
    for _ in range(_MAX_NEWTON_STEPS):
        at, active_rho, is_upper = w[active], rho[active], upper[active]
        logs = log_tails(density, at, active_rho, cdf(density, at, active_rho))
        tail = np.where(is_upper, logs[:, 1], logs[:, 0])
        error = target[active] - tail
        log_f = log_density(density, at, active_rho)
        step = error * np.exp(np.minimum(tail - log_f, _MAX_LOG_STEP))
        w[active] = np.sort(np.where(is_upper, at - step, at + step))
        active = active[(np.abs(error) > _NEWTON_TOLERANCE * -target[active]).any(axis=1)]
        if not len(active):
            break
    w[active] = np.nan
    return w


@kernel
def _far_tails(density: Density, w: Array, rho: Array, shape: Array, outward: Array) -> Array:
    """Return the log of the mass beyond each w, by steps that adapt to the density's decay."""
    logs, at, terms = np.empty(len(w)), np.empty(1), np.empty((6, 1))
    for j in range(len(w)):
        at[0] = w[j]
        total = h = start = 0.0
        before = 0.0, 0.0, 0.0
        for step in range(_MAX_TAIL_STEPS):
            fill_terms_at(density, shape[j], at, rho[j], terms)
            g, g_w, g_ww = terms[G, 0], outward[j] * terms[G_W, 0], terms[G_WW, 0]
            if step == 0:
                start = g
            if start < -1e9:  # rounding would swamp the steps, and only the first term counts
                total = 1 / abs(g_w)
                break
            here = _with_derivatives(np.exp(g - start), g_w, g_ww)
            total += _hermite(h, before, here)
            before = here
            distance = _distance_to_anchor(density, at[0], rho[j])
            h = _TAIL_STEP / max(abs(g_w), np.sqrt(abs(g_ww)), 4 / distance)
            if here[0] * h < 1e-11 * total:
                break
            at[0] += outward[j] * h
        logs[j] = start + np.log(total)
    return logs


@leaf
def _distance_to_anchor(density: Density, w: float, rho: float) -> float:
    """Return the distance from w to the nearest place where the density can change abruptly."""
    anchors, distance = density.frame.anchors, np.inf
    for j in range(len(anchors)):
        distance = min(distance, abs(w - anchors[j, 0] + anchors[j, 1] * np.exp(-rho)))
    return float(np.hypot(density.frame.width, distance))


@leaf
def _with_derivatives(f: float, g_w: float, g_ww: float) -> tuple[float, float, float]:
    """Return the density and its first two derivatives, from those of its logarithm."""
    return f, f * g_w, f * (g_ww + g_w**2)


@leaf
def _hermite(
    h: float, left: tuple[float, float, float], right: tuple[float, float, float]
) -> float:
    """Integrate over a step of length h, from the density and two derivatives at both ends."""
    correction = (left[1] - right[1]) / 10 + h * (left[2] + right[2]) / 120
    return h * ((left[0] + right[0]) / 2 + h * correction)


@cache
def _curves_up_to(shape: int) -> Array:
    return np.array([gamma_curve(k) for k in range(1, shape + 1)])


@kernel
def _exponents(curves: Array, w: Array, rho: Array) -> Array:
    """Return the logs of the terms of F = Phi + (f_1 + ... + f_k) / ratio, for integer shape k."""
    exponents = np.empty((1 + len(curves), *w.shape))
    for row in range(len(w)):
        r = np.exp(rho[row])
        for i in range(w.shape[1]):
            exponents[0, row, i] = curve(curves[0], w[row, i])[0] - min(w[row, i], 0.0) ** 2 / 2
        for j in range(len(curves)):
            table = curves[j]
            for i in range(w.shape[1]):
                m = min(r, -w[row, i])
                log_f = m * (w[row, i] + m / 2) + curve(table, -w[row, i] - r)[0]
                exponents[1 + j, row, i] = j * rho[row] + log_f
    return exponents


def cdf_by_integration(density: Density, w: Array, rho: Array) -> Array:
    """Return F(w) by integrating the density from each point to the next.

    Points of a grid around each of the density's anchors subdivide the long intervals.
    """
    if density.form != CONVOLVED:
        return _integrate_along(density, w, rho, _GRID[None])
    width = density.frame.width
    offsets = _GRID if width == 1 else np.append(_GRID, width * _NEAR_KINK)
    grids = anchor_positions(density.frame, rho)[..., None] + offsets
    return _integrate_along(density, w, rho, np.sort(grids.reshape(len(w), -1)))


@kernel
def _integrate_along(density: Density, w: Array, rho: Array, grids: Array) -> Array:
    """Do the work of `cdf_by_integration`, with one sorted grid for all rows or one for each."""
    samples, n = w.shape
    values, edges = np.empty(w.shape), np.empty(n + grids.shape[1])
    terms, positions = np.empty((6, len(edges))), np.empty(n, np.int64)
    for row in range(samples):
        # Normal noise leaves no mass this far out.
        start = -9 - (density.mean_u + 45 * max(density.sd_u, 1.0)) * np.exp(-rho[row])
        grid, count, at = grids[row % len(grids)], 0, 0
        for i in range(n):
            while at < len(grid) and grid[at] < w[row, i]:
                if density.form == CONVOLVED or grid[at] > start:
                    edges[count] = grid[at]
                    count += 1
                at += 1
            edges[count], positions[i] = w[row, i], count
            count += 1
        fill_terms(density, edges[:count], rho[row], terms)

        total, previous, before = 0.0, edges[0], (0.0, 0.0, 0.0)
        if density.form == CONVOLVED and terms[G, 0] > -700:  # the mass of a power tail beyond
            total = np.exp(terms[G, 0]) / (terms[G_W, 0] + 1 / edges[0])
        for j in range(count):  # `edges` takes the running sums
            here = _with_derivatives(np.exp(terms[G, j]), terms[G_W, j], terms[G_WW, j])
            total += _hermite(edges[j] - previous, before, here)
            previous, before, edges[j] = edges[j], here, total
        for i in range(n):
            values[row, i] = edges[positions[i]]
    return values
