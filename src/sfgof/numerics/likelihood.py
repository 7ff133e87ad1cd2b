"""Find the global maximum of the likelihood, by a search over the ratio sigma_v / scale.

The profile log-likelihood (see `profile`) can have several local maxima, and is often highest on a
bound. So it is scanned from the largest ratio down, and every local maximum that the scan reveals
is refined. Steps are taken in tau = (1 + ratio / sd_u)^-3, in which the profile is close to a
parabola at both ends.

The constants of the scan were tuned by trial, for the fewest Newton steps at which a dense search
still found no higher point on hard samples. They decide where the search looks, and never how
exactly it ends; tests/core/test_estimation.py compares it with a multi-start search.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sfgof.numerics import Array
from sfgof.numerics.density import CONVOLVED, Density
from sfgof.numerics.jit import inline, kernel, leaf
from sfgof.numerics.profile import EXACT, Point, Problem, new_problem, predict, profile_at
from sfgof.numerics.regression import Line, Regressors

# The scan. Its grids hold values of ratio / sd_u. The fine one keeps to one branch of maxima where
# the density is not log-concave, and saves Newton steps where there are many parameters.
_SCAN = np.log([150, 12, 4, 2.2, 1.3, 0.8, 0.48, 0.27, 0.14, 0.065, 0.026, 0.009, 0.003])
_FINE_SCAN = np.log(np.append([150, 12, 5], np.geomspace(3, 0.0004, 24)))
_MANY_PARAMETERS = 12
_BOUND_MARGIN = 0.3  # in rho: a grid point nearer to a bound adds nothing to the bound itself
_SKIPPABLE_POINTS = 8  # the first grid points may be skipped while the profile rises steeply
_STEEP_SLOPE = 10  # for each unit of tau: a rise counts as steep from here on
_STEEP_REACH = 0.33  # in tau: how far ahead a parabola is trusted to show that
_RECOVERY, _RECOVERY_PER_POINT, _RECOVERY_AT_POLE, _RECOVERY_SHARE = 4, 3, 7, 0.1  # `_max_recovery`
_NARROW = 0.05  # in rho: a smooth profile has no hidden maximum between points this near
_JUMP = 1e-3  # a larger change of value between such points reveals two branches of maxima
_MAX_ADVANCE = 3.0  # in rho: a tangent predicts nothing further off

# The stopping rules for refining a local maximum, set by rounding error.
_LAST_STEP = 1e-5  # in rho: Newton's method leaves an error near the square of its last step
_KINK = 1e-7  # in rho: a bracket this narrow without a root contains a kink
_FLAT, _TIED = 1e-15, 1e-13  # rounding in the slope and in the value, for each observation
_TIED_IN_TABLE = 2e-9  # likewise, the error of a table by convolution near the upper bound
_FLAT_RHO = 5  # beyond a ratio of e^5, the sign of the slope is rounding too
_STEPS_BEFORE_BISECTION, _MAX_STEPS = 15, 80  # steps before bisection takes over, and in all


class Bounds(NamedTuple):
    """The bounds limit the range of rho = log(sigma_v / scale)."""

    low: float
    high: float
    allow_lower_bound: bool = True  # if not, the best other local maximum wins, even if lower


def maximize_from(
    start: Line,
    rows: Array,
    density_at: Callable[[float], Density],
    shapes: Array,
    regressors: Regressors,
    bounds: Bounds,
    penalty: float,
) -> tuple[Line, Array, Array, Array]:
    """Maximise the likelihood for some rows of a batch, from a starting line.

    Return the frontier, the scale, rho and the log-likelihood, with NaN on failure. Each row uses
    the density at its shape. The scale is in units of `start.spread`.
    """
    weights, spread, residuals = (array[rows] for array in start)
    regressors = regressors.of_rows(rows)
    basis = regressors.basis
    # Neighbours with one shape, or with none, are fitted in one call.
    changes = 1 + np.flatnonzero(np.diff(np.nan_to_num(shapes)))
    fits = []
    for first, end in pairwise([0, *changes, len(rows)]):
        group_basis = basis[first:end] if len(basis) > 1 else basis
        density = density_at(shapes[first])
        fits.append(maximize(density, group_basis, residuals[first:end], *bounds, penalty))
    theta, rho, value = map(np.concatenate, zip(*fits, strict=True))
    sigma_v = np.where(np.isnan(value), np.nan, 1 / theta[:, -1])
    shift = -theta[:, :-1] * sigma_v[:, None]
    residuals -= regressors.fitted(shift)
    line = Line(weights + spread[:, None] * shift, spread, residuals)
    return line, sigma_v * np.exp(-rho), rho, value - residuals.shape[1] * np.log(spread)


@kernel
def maximize(
    density: Density,
    basis: Array,
    residuals: Array,
    low: float,
    high: float,
    allow_lower_bound: bool,
    penalty: float,
) -> tuple[Array, Array, Array]:
    """Return theta, rho and the log-likelihood at each row's global maximum.

    `basis` has one matrix for all rows, or one for each.
    """
    samples, n = residuals.shape
    columns = np.empty((basis.shape[1] + 1, n))
    problem = new_problem(density, penalty, columns)
    theta, rho, value = np.empty((samples, len(columns))), np.empty(samples), np.empty(samples)
    for sample in range(samples):
        if sample < len(basis):
            for a in range(basis.shape[1]):
                _copy(basis[sample, a], columns[a])
        _copy(residuals[sample], columns[-1])
        best = _maximize_profile(problem, low, high, allow_lower_bound)
        _copy(best.theta, theta[sample])
        rho[sample], value[sample] = best.rho, best.value
    return theta, rho, value


@inline
def _maximize_profile(
    problem: Problem, lowest: float, highest: float, allow_lower_bound: bool
) -> Point:
    """Return the highest point of one sample's profile between two values of rho."""
    density = problem.density
    d, n = problem.columns.shape
    start = np.zeros(d)
    start[0] = -density.mean_u * np.exp(-highest)
    start[-1] = np.hypot(1.0, density.sd_u * np.exp(-highest))
    best = upper = profile_at(problem, highest, start, 1.0)
    if np.isnan(upper.value):
        return upper
    # Differences within rounding leave the fit on the bound, unless the profile rises from it.
    rounding = _TIED * n if upper.slope >= 0 or highest > _FLAT_RHO else -np.inf
    if density.form == CONVOLVED:  # without skew, the profile is flatter there than its errors
        rounding = _TIED_IN_TABLE * n

    scan = _SCAN if density.log_concave and d < _MANY_PARAMETERS else _FINE_SCAN
    offset = np.log(density.sd_u)
    for i in range(len(scan) + 1):
        rho = scan[i] + offset if i < len(scan) else lowest
        if i < len(scan) and not lowest + _BOUND_MARGIN < rho < highest - _BOUND_MARGIN:
            continue
        if i < _SKIPPABLE_POINTS and _is_steep_until(density, upper, scan[i + 1] + offset):
            continue
        outward = -1.0 if rho == lowest else 0.0
        lower = _profile_from(problem, upper, rho, outward)
        if np.isnan(lower.value):
            return lower
        bound_is_maximum = allow_lower_bound and rho == lowest and lower.slope <= 0
        if bound_is_maximum and lower.value > best.value + rounding:
            best, rounding = lower, 0.0
        found, maximum = _local_maximum_between(problem, lower, upper)
        if found and np.isnan(maximum.value):
            return maximum
        if found and maximum.value > best.value + rounding:
            best, rounding = maximum, 0.0
        if lower.slope > 0 and lower.value < best.value - _max_recovery(density, d, n, rho):
            break
        upper = lower
    return best


@leaf
def _is_steep_until(density: Density, point: Point, rho: float) -> bool:
    """Return whether the profile's parabola at `point` rises steeply all the way down to `rho`."""
    tau, slope, curvature = _parabola(density, point)
    distance = _tau(density, rho)[0] - tau
    return distance < _STEEP_REACH and min(slope, slope + curvature * distance) > _STEEP_SLOPE


@leaf
def _max_recovery(density: Density, d: int, n: int, rho: float) -> float:
    """Return the most that the log-likelihood could gain below `rho`. A larger fall ends the scan.

    It can recover by a few units for each observation that a noiseless frontier can touch (more
    below shape 1, where the density has a pole), and by a share of n that shrinks with the ratio.
    """
    pole = _RECOVERY_AT_POLE * max(0.0, 1 - (density.mean_u / density.sd_u) ** 2)
    share = _RECOVERY_SHARE * min(np.exp(rho) / density.sd_u, 0.5)
    return float(_RECOVERY + (_RECOVERY_PER_POINT + pole) * d + share * n)


@inline
def _local_maximum_between(problem: Problem, lower: Point, upper: Point) -> tuple[bool, Point]:
    """Return whether two points' values and slopes imply a local maximum between them.

    The second value is that maximum, if they do.
    """
    density = problem.density
    rho = _cubic_maximum(density, lower, upper)
    for attempt in range(_MAX_STEPS):
        if np.isnan(rho):
            return False, lower
        nearer = lower if rho - lower.rho < upper.rho - rho else upper
        point = _profile_from(problem, nearer, rho, 0.0)
        if np.isnan(point.value):
            return True, point

        rho = _parabola_maximum(density, point)
        step = rho - point.rho
        if point.decrement < EXACT:
            if abs(step) < _LAST_STEP and lower.rho <= rho <= upper.rho:
                theta = predict(density, point, rho, step)
                value = point.value + point.slope * step / 2
                return True, Point(rho, value, 0.0, point.curvature, 0.0, theta, point.tangent)
            if abs(point.slope) < _FLAT * len(problem.w):
                return True, point
        if upper.rho - lower.rho < _KINK:  # two branches of maxima cross
            point, other = (lower, upper) if lower.value > upper.value else (upper, lower)
            return True, _profile_from(problem, point, other.rho, np.sign(point.slope))

        if lower.slope > 0 >= point.slope:
            upper = point
        elif point.slope > 0 >= upper.slope or np.isnan(_cubic_maximum(density, lower, point)):
            lower = point
        else:
            upper = point
        if not lower.slope > 0 >= upper.slope:
            rho = _cubic_maximum(density, lower, upper)
        elif not lower.rho < rho < upper.rho:
            rho = (lower.rho + upper.rho) / 2
        if attempt > _STEPS_BEFORE_BISECTION and not np.isnan(rho):
            rho = (lower.rho + upper.rho) / 2
    return True, Point(rho, np.nan, np.nan, np.nan, np.nan, lower.theta, lower.tangent)


@inline
def _profile_from(problem: Problem, point: Point, rho: float, outward: float) -> Point:
    """Return the profile at `rho`, with Newton's method started from what `point` predicts."""
    tau, tau_rho = _tau(problem.density, point.rho)
    advance = max((_tau(problem.density, rho)[0] - tau) / tau_rho, -_MAX_ADVANCE)
    return profile_at(problem, rho, predict(problem.density, point, rho, advance), outward)


@leaf
def _cubic_maximum(density: Density, lower: Point, upper: Point) -> float:
    """Return rho at the maximum of the cubic in tau with the two points' values and slopes.

    It is NaN if the cubic has no maximum between them.
    """
    start, start_rho = _tau(density, lower.rho)
    end, end_rho = _tau(density, upper.rho)
    first, last = lower.slope * (end - start) / start_rho, upper.slope * (end - start) / end_rho
    rise = upper.value - lower.value
    a, b = 3 * (first + last - 2 * rise), 3 * rise - 2 * first - last
    root = np.sqrt(b * b - a * first)  # the slope is a x^2 + 2 b x + first
    x = first / (root - b) if b < 0 else -(b + root) / a
    jump = not density.log_concave and abs(rise) > _JUMP
    if first > 0 >= last:  # a maximum is certain; avoid the ends, so that the bracket shrinks
        x = min(max(x, 1e-3), 1 - 1e-3) if 0 <= x <= 1 else 0.5
    elif not 0 < x < 1 or (upper.rho - lower.rho < _NARROW and not jump):
        return np.nan
    else:
        x = min(max(x, 0.1), 0.9)
    return _rho(density, start + x * (end - start))


@leaf
def _parabola_maximum(density: Density, point: Point) -> float:
    """Return rho at the top of the profile's parabola at a point; NaN if that opens upwards."""
    tau, slope, curvature = _parabola(density, point)
    return _rho(density, tau - slope / curvature) if curvature < 0 else np.nan


@leaf
def _parabola(density: Density, point: Point) -> tuple[float, float, float]:
    """Return tau at a point, and the profile's first two derivatives by tau."""
    tau, tau_rho = _tau(density, point.rho)
    curvature = point.curvature - point.slope * (1 + 4 * tau_rho / (3 * tau))
    return tau, point.slope / tau_rho, curvature / tau_rho**2


@leaf
def _tau(density: Density, rho: float) -> tuple[float, float]:
    """Return tau = (1 + ratio / sd_u)^-3 and its derivative by rho."""
    x = np.exp(rho) / density.sd_u
    tau = 1 / (1 + x) ** 3
    return tau, -3 * tau * x / (1 + x)


@leaf
def _rho(density: Density, tau: float) -> float:
    """Return the rho that belongs to a value of tau."""
    return float(np.log(density.sd_u * (1 / np.cbrt(tau) - 1)))


@leaf
def _copy(source: Array, target: Array) -> None:
    """Do `target[:] = source`, at a fraction of that statement's compile time."""
    for i in range(len(source)):
        target[i] = source[i]
