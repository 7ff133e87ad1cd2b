"""Evaluate the empirical characteristic function (CF) in time linear in the sample size."""

import numpy as np
from numpy.polynomial import chebyshev

from sfgof.numerics import Array
from sfgof.numerics.jit import compiled, inline, kernel, leaf
from sfgof.numerics.lanes import WIDTH, load, pack, store, zeros

SERIES_TERMS = 28
_ONE = pack(np.ones(WIDTH, complex))
_ORDER = 24
_NODES = chebyshev.chebpts1(_ORDER)
_MOMENTS_TO_WEIGHTS = np.linalg.inv(chebyshev.chebvander(_NODES, _ORDER - 1))


@compiled
def _condense(points: Array, width: float) -> tuple[Array, Array]:
    """Return fewer points, with weights, that can replace sorted points of equal weight.

    The points in each crowded interval of length `width` are replaced by 24. These have the same
    moments up to order 23, and so the same CF wherever t * width is small.
    """
    n = len(points)
    new_points, weights = np.empty(n), np.empty(n)
    scratch = np.empty((3, 256))
    start = count = 0
    while start < n:
        stop = start + _ORDER + _ORDER // 2
        if stop >= n or points[stop] > points[start] + width:
            new_points[count], weights[count] = points[start], 1 / n
            start, count = start + 1, count + 1
            continue
        while stop < n and points[stop] <= points[start] + width:
            stop += 1
        first, last = points[start], points[stop - 1]
        middle, half = (last + first) / 2, (last - first) / 2
        moments = _moments(points[start:stop], middle, half, scratch)
        for node in range(_ORDER):
            new_points[count + node], weights[count + node] = middle + half * _NODES[node], 0
        for degree in range(_ORDER):
            for node in range(_ORDER):
                weights[count + node] += moments[degree] / n * _MOMENTS_TO_WEIGHTS[degree, node]
        start, count = stop, count + _ORDER
    return new_points[:count], weights[:count]


@compiled
def _moments(points: Array, middle: float, half: float, scratch: Array) -> Array:
    """Sum the Chebyshev polynomials over the points, which are mapped to (-1, 1).

    It works in blocks, which fit the processor's cache and keep rounding error small.
    """
    moments = np.zeros(_ORDER)
    x, even, odd = scratch[0], scratch[1], scratch[2]
    stretch = 2 / half if half > 1e-13 * max(1.0, abs(middle)) else 0.0  # ties have no width
    for start in range(0, len(points), len(x)):
        block = points[start : start + len(x)]
        for i in range(len(block)):
            x[i] = (block[i] - middle) * stretch
            even[i], odd[i] = 1.0, x[i] / 2
        for degree in range(0, _ORDER, 2):
            even_sum = odd_sum = 0.0
            for i in range(len(block)):
                even_sum, odd_sum = even_sum + even[i], odd_sum + odd[i]
                even[i] = x[i] * odd[i] - even[i]
                odd[i] = x[i] * even[i] - odd[i]
            moments[degree] += even_sum
            moments[degree + 1] += odd_sum
    return moments


@kernel
def on_axis(residuals: Array, width: float, starts: Array, step: float, count: int) -> Array:
    """Return the CF of each row of sorted residuals at t = start + step * (0, ..., count - 1)."""
    samples, n = residuals.shape
    values = np.empty((samples, count, len(starts)), np.complex128)
    real, imaginary, cosine, sine = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    for sample in range(samples):
        points, weights = _condense(residuals[sample], width)
        for j in range(len(points)):
            cosine[j], sine[j] = np.cos(step * points[j]), np.sin(step * points[j])
        for column in range(len(starts)):
            for j in range(len(points)):
                angle = starts[column] * points[j]
                real[j], imaginary[j] = weights[j] * np.cos(angle), weights[j] * np.sin(angle)
            for row in range(count):
                real_sum = imaginary_sum = 0.0
                for j in range(len(points)):
                    a, b = real[j], imaginary[j]
                    real_sum, imaginary_sum = real_sum + a, imaginary_sum + b
                    real[j], imaginary[j] = a * cosine[j] - b * sine[j], a * sine[j] + b * cosine[j]
                values[sample, row, column] = complex(real_sum, imaginary_sum)
    return values


@kernel
def on_ray(residuals: Array, width: float, series: Array, factors: Array) -> tuple[Array, Array]:
    """Return two weighted sums of exp(i t a) over sorted residuals a, at each node t of a ray.

        Z = sum_j w_j alpha_j exp(i t a_j)
        W = sum_jk w_j w_k alpha_j beta_k exp(i t (a_j - a_k)), with j the larger of the pair

    where a = |e|, and `factors` holds alpha and beta for either sign of e. All the exponentials
    decay, so one running sum from the largest a down to zero gives both.

    `series` has the Taylor coefficients of exp(i t x) - 1 for the first rows of nodes. Row 0
    is used once; each later row is used again with t doubled, which only takes a squaring.
    """
    samples, rows = len(residuals), len(factors)
    linear, quadratic = np.empty((samples, rows, 2 * WIDTH)), np.empty((samples, rows, 2 * WIDTH))
    for sample in range(samples):
        points, weights = _condense(residuals[sample], width)
        gaps, weights, negative = _fold(points, weights)
        change = np.empty((len(gaps), 2 * WIDTH))  # exp(i t gap) - 1
        for first in range(len(series)):
            _expm1(series[first], gaps, change)
            for row in _doublings(first, rows, len(series)):
                z, w = _sweep(weights, negative, factors[row], change)
                store(linear[sample], row, z)
                store(quadratic[sample], row, w)
    return linear, quadratic


@kernel
def sides_on_ray(residuals: Array, width: float, series: Array, rows: int) -> tuple[Array, Array]:
    """Return the sums of `on_ray` with alpha = beta = 1, for each sign of the residuals.

    The first axis has the negative residuals, then the others.
    """
    dimensions = 2, len(residuals), rows, 2 * WIDTH
    linear, quadratic = np.empty(dimensions), np.empty(dimensions)
    for sample in range(len(residuals)):
        points, all_weights = _condense(residuals[sample], width)
        for side in range(2):
            gaps, weights = _one_side(points, all_weights, side == 0)
            change = np.empty((len(gaps), 2 * WIDTH))
            for first in range(len(series)):
                _expm1(series[first], gaps, change)
                for row in _doublings(first, rows, len(series)):
                    z, w = _plain_sweep(weights, change)
                    store(linear[side, sample], row, z)
                    store(quadratic[side, sample], row, w)
    return linear, quadratic


@kernel
def integrate(linear: Array, quadratic: Array, rules: Array) -> tuple[Array, Array]:
    """Return each quadrature rule's integral of Re(W - Z^2), and the size of its terms.

    Z and W are the linear and the quadratic sum of `on_ray`. On the real axis the integrand is
    2 (Im Z)^2.
    """
    samples, rows, _ = linear.shape
    values, sizes = np.empty((samples, len(rules))), np.empty((samples, len(rules)))
    real, imaginary, size = np.empty(rows * WIDTH), np.empty(rows * WIDTH), np.empty(rows * WIDTH)
    for sample in range(samples):
        for node in range(rows * WIDTH):
            at = (sample, node // WIDTH)
            z, w = _lane(linear[at], node % WIDTH), _lane(quadratic[at], node % WIDTH)
            f = w - z * z
            real[node], imaginary[node] = f.real, f.imag
            size[node] = abs(w.real) + abs(w.imag) + z.real**2 + z.imag**2
        for rule in range(len(rules)):
            value = total = 0.0
            for node in range(rows * WIDTH):
                weight = rules[rule, node]
                value += weight.real * real[node] - weight.imag * imaginary[node]
                total += (abs(weight.real) + abs(weight.imag)) * size[node]
            values[sample, rule], sizes[sample, rule] = value, total
    return values, sizes


@inline
def _doublings(first: int, rows: int, rows_with_series: int) -> range:
    """Return one of the first rows of nodes, and the rows that lie whole octaves above it."""
    if first == 0:  # the nodes nearest zero, which are never doubled
        return range(0, 1, 1)
    return range(first, rows, rows_with_series - 1)


@leaf
def _lane(row: Array, lane: int) -> complex:
    return complex(row[lane], row[WIDTH + lane])


@compiled
def _fold(points: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Order sorted points by decreasing magnitude, and return their gaps, weights and signs.

    A gap is the distance in magnitude to the next point, or from the last to zero.
    """
    n = len(points)
    gaps, folded, negative = np.empty(n), np.empty(n), np.empty(n, np.int64)
    left, right = 0, n - 1
    for j in range(n):
        from_left = -points[left] > points[right]
        taken = left if from_left else right
        left, right = left + from_left, right - (not from_left)  # a branch would be mispredicted
        gaps[j], folded[j], negative[j] = abs(points[taken]), weights[taken], points[taken] < 0
    for j in range(n - 1):
        gaps[j] -= gaps[j + 1]
    return gaps, folded, negative


@compiled
def _one_side(points: Array, weights: Array, negative: bool) -> tuple[Array, Array]:
    """Return the gaps and weights of `_fold` for the points of one sign."""
    n, count = len(points), 0
    gaps, taken = np.empty(n), np.empty(n)
    for j in range(n):
        at = j if negative else n - 1 - j
        if (points[at] < 0) == negative:
            gaps[count], taken[count] = abs(points[at]), weights[at]
            count += 1
    for j in range(count - 1):
        gaps[j] -= gaps[j + 1]
    return gaps[:count], taken[:count]


@leaf
def _expm1(series: Array, gaps: Array, change: Array) -> None:
    """Write exp(i t gap) - 1 for each gap and one row of nodes t, by its Taylor series."""
    max_t = abs(series[0, WIDTH - 1]) + abs(series[0, -1])  # no less than the largest |t|
    for j in range(len(gaps)):
        x = gaps[j] * max_t
        total = zeros()
        terms = SERIES_TERMS
        if x < 0.2:  # a short gap needs few
            terms = 7 if x < 0.01 else 12
        for power in range(terms, 0, -1):
            total = load(series, power - 1) + gaps[j] * total
        store(change, j, gaps[j] * total)


@leaf
def _sweep(weights: Array, negative: Array, factors: Array, change: Array) -> tuple[Array, Array]:
    """Return Z and W for one row of nodes, and update `change` for the row an octave higher."""
    running, pairs, diagonal = zeros(), zeros(), 0.0
    for j in range(len(weights)):
        running = running + weights[j] * load(factors, negative[j])
        pairs = pairs + weights[j] * load(factors, 2 + negative[j]) * running
        diagonal += weights[j] ** 2
        step = load(change, j)
        running = running + running * step
        store(change, j, 2.0 * step + step * step)
    return running, 2.0 * pairs + -diagonal * load(factors, 0) * load(factors, 2)


@leaf
def _plain_sweep(weights: Array, change: Array) -> tuple[Array, Array]:
    """Do the work of `_sweep` where all factors are one."""
    running, pairs, diagonal, one = zeros(), zeros(), 0.0, load(_ONE, 0)
    for j in range(len(weights)):
        running = running + weights[j] * one
        pairs = pairs + weights[j] * running
        diagonal += weights[j] ** 2
        step = load(change, j)
        running = running + running * step
        store(change, j, 2.0 * step + step * step)
    return running, 2.0 * pairs + -diagonal * one
