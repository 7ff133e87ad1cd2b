"""Maximum likelihood: the highest point of the profile over the ratio sigma_v / scale.

The profile can have several peaks, and often ends highest on a bound. So it is scanned from the
largest ratio down, and every peak that the scan reveals is climbed. Steps are taken in
tau = (1 + ratio / sd_u)^-3, in which the profile is close to a parabola at both ends.
"""

import numpy as np

from sfgof.core.density import Density
from sfgof.core.jit import compiled, kernel, leaf
from sfgof.core.laws import Array
from sfgof.core.profile import EXACT, Point, Problem, new_problem, predict, profile_at

# The stops, as ratio / sd_u. Short steps keep to one branch of maxima where the density is not
# log-concave, and save Newton steps where the regressors are many.
_SCAN = np.log([150, 12, 4, 2.2, 1.3, 0.8, 0.48, 0.27, 0.14, 0.065, 0.026, 0.009, 0.003])
_CLOSE_SCAN = np.log(np.append([150, 12, 5], np.geomspace(3, 0.0004, 24)))
_STEEP = 8  # the stops before this one may be passed where the profile rises steeply
_GUESSES, _MAX_CLIMB = 15, 80  # steps of a climb before it turns to bisection, and in all


@kernel
def maximize(
    density: Density, basis: Array, residuals: Array, bounds: tuple[float, float], floor: bool
) -> tuple[Array, Array, Array]:
    """For each row of preliminary residuals: theta, rho and the log-likelihood, NaN on failure.

    `basis` has one matrix for all rows or one for each, and `bounds` are those of rho. Without
    `floor` the lower bound does not compete, which shows the peak that it would hide.
    """
    samples, n = residuals.shape
    design = np.empty((basis.shape[1] + 1, n))
    problem = new_problem(density, design)
    theta, rho, value = np.empty((samples, len(design))), np.empty(samples), np.empty(samples)
    for sample in range(samples):
        if sample < len(basis):
            for a in range(basis.shape[1]):
                _copy(basis[sample, a], design[a])
        _copy(residuals[sample], design[-1])
        best = _summit(problem, bounds[0], bounds[1], floor)
        _copy(best.theta, theta[sample])
        rho[sample], value[sample] = best.rho, best.value
    return theta, rho, value


@compiled
def _summit(problem: Problem, lowest: float, highest: float, floor: bool) -> Point:
    density = problem.density
    d, n = problem.design.shape
    start = np.zeros(d)
    start[0] = -density.mean_u * np.exp(-highest)
    start[-1] = np.hypot(1.0, density.sd_u * np.exp(-highest))
    best = upper = profile_at(problem, highest, start, 1.0)
    if np.isnan(upper.value):
        return upper
    # Differences within rounding leave the fit on the bound, unless the profile rises from it.
    rounding = 1e-13 * n if upper.slope >= 0 or highest > 5 else -np.inf

    scan, offset = _SCAN if density.log_concave and d < 12 else _CLOSE_SCAN, np.log(density.sd_u)
    for stop in range(len(scan) + 1):
        rho = scan[stop] + offset if stop < len(scan) else lowest
        if stop < len(scan) and not lowest + 0.3 < rho < highest - 0.3:
            continue
        if stop < _STEEP and _steep_until(density, upper, scan[stop + 1] + offset):
            continue
        lower = _move(problem, upper, rho, -1.0 * (rho == lowest))
        if np.isnan(lower.value):
            return lower
        if floor and rho == lowest and lower.slope <= 0 and lower.value > best.value + rounding:
            best, rounding = lower, 0.0
        found, peak = _climb(problem, lower, upper)
        if found and np.isnan(peak.value):
            return peak
        if found and peak.value > best.value + rounding:
            best, rounding = peak, 0.0
        if lower.slope > 0 and lower.value < best.value - _out_of_reach(density, d, n, rho):
            break
        upper = lower
    return best


@leaf
def _steep_until(density: Density, point: Point, rho: float) -> bool:
    """Whether the parabola at a point still rises steeply at `rho`, not far below it."""
    tau, slope, curvature = _parabola(density, point)
    distance = _tau(density, rho)[0] - tau
    return distance < 0.33 and min(slope, slope + curvature * distance) > 10


@leaf
def _out_of_reach(density: Density, d: int, n: int, rho: float) -> float:
    """How far the profile must have fallen for the scan to end.

    It can recover by a few units for each observation that a noiseless frontier can touch (more
    below shape 1, where the density has a pole), and by a share of n that shrinks with the ratio.
    """
    pole = 7 * max(0.0, 1 - (density.mean_u / density.sd_u) ** 2)
    return float(4 + (3 + pole) * d + 0.1 * n * min(np.exp(rho) / density.sd_u, 0.5))


@compiled
def _climb(problem: Problem, lower: Point, upper: Point) -> tuple[bool, Point]:
    """Find the peak between two points of the profile, if their values and slopes imply one."""
    density = problem.density
    rho = _cubic_peak(density, lower, upper)
    for attempt in range(_MAX_CLIMB):
        if np.isnan(rho):
            return False, lower
        nearer = lower if rho - lower.rho < upper.rho - rho else upper
        point = _move(problem, nearer, rho, 0.0)
        if np.isnan(point.value):
            return True, point

        rho = _newton_peak(density, point)
        step = rho - point.rho
        if point.decrement < EXACT:
            if abs(step) < 1e-5 and lower.rho <= rho <= upper.rho:
                theta = predict(density, point, rho, step)
                value = point.value + point.slope * step / 2
                return True, Point(rho, value, 0.0, point.curvature, 0.0, theta, point.tangent)
            if abs(point.slope) < 1e-15 * len(problem.w):
                return True, point
        if upper.rho - lower.rho < 1e-7:  # a corner, where two branches of maxima cross
            point, other = (lower, upper) if lower.value > upper.value else (upper, lower)
            return True, _move(problem, point, other.rho, np.sign(point.slope))

        if lower.slope > 0 >= point.slope:
            upper = point
        elif point.slope > 0 >= upper.slope or np.isnan(_cubic_peak(density, lower, point)):
            lower = point
        else:
            upper = point
        if not lower.slope > 0 >= upper.slope:
            rho = _cubic_peak(density, lower, upper)
        elif not lower.rho < rho < upper.rho:
            rho = (lower.rho + upper.rho) / 2
        if attempt > _GUESSES and not np.isnan(rho):
            rho = (lower.rho + upper.rho) / 2
    return True, Point(rho, np.nan, np.nan, np.nan, np.nan, lower.theta, lower.tangent)


@compiled
def _move(problem: Problem, point: Point, rho: float, outward: float) -> Point:
    tau, tau_rho = _tau(problem.density, point.rho)
    advance = max((_tau(problem.density, rho)[0] - tau) / tau_rho, -3.0)
    return profile_at(problem, rho, predict(problem.density, point, rho, advance), outward)


@leaf
def _cubic_peak(density: Density, lower: Point, upper: Point) -> float:
    """The peak of the cubic in tau with the points' values and slopes; NaN if not between them."""
    start, start_rho = _tau(density, lower.rho)
    end, end_rho = _tau(density, upper.rho)
    first, last = lower.slope * (end - start) / start_rho, upper.slope * (end - start) / end_rho
    rise = upper.value - lower.value
    a, b = 3 * (first + last - 2 * rise), 3 * rise - 2 * first - last
    root = np.sqrt(b * b - a * first)  # the slope is a x^2 + 2 b x + first
    x = first / (root - b) if b < 0 else -(b + root) / a
    jump = not density.log_concave and abs(rise) > 1e-3
    if first > 0 >= last:
        x = min(max(x, 1e-3), 1 - 1e-3) if 0 <= x <= 1 else 0.5
    elif not 0 < x < 1 or (upper.rho - lower.rho < 0.05 and not jump):
        return np.nan
    else:
        x = min(max(x, 0.1), 0.9)
    return _rho(density, start + x * (end - start))


@leaf
def _newton_peak(density: Density, point: Point) -> float:
    tau, slope, curvature = _parabola(density, point)
    return _rho(density, tau - slope / curvature) if curvature < 0 else np.nan


@leaf
def _parabola(density: Density, point: Point) -> tuple[float, float, float]:
    """tau at a point, and the profile's first two derivatives by tau."""
    tau, tau_rho = _tau(density, point.rho)
    curvature = point.curvature - point.slope * (1 + 4 * tau_rho / (3 * tau))
    return tau, point.slope / tau_rho, curvature / tau_rho**2


@leaf
def _tau(density: Density, rho: float) -> tuple[float, float]:
    """tau and its derivative by rho."""
    x = np.exp(rho) / density.sd_u
    tau = 1 / (1 + x) ** 3
    return tau, -3 * tau * x / (1 + x)


@leaf
def _rho(density: Density, tau: float) -> float:
    return float(np.log(density.sd_u * (1 / np.cbrt(tau) - 1)))


@leaf
def _copy(source: Array, target: Array) -> None:
    """What `target[:] = source` does, at a fraction of its compile time."""
    for i in range(len(source)):
        target[i] = source[i]
