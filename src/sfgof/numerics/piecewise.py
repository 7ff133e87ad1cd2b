"""Approximate a function by polynomials, on intervals that are halved wherever it needs that."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev

from sfgof.numerics import Array, Function
from sfgof.numerics.jit import kernel

_DEGREE = 11
_NODES = chebyshev.chebpts2(_DEGREE + 1)  # with both ends, so that no kink hides beside one
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_MAX_ROUNDS = 60
_MIN_WIDTH = 1e-13  # relative: a jump is then located as exactly as rounding allows


class Piecewise(NamedTuple):
    """This holds a piecewise polynomial, and the estimated error on each of its intervals."""

    polynomial: Any  # SciPy's PPoly
    errors: Array


def approximate(
    function: Function, edges: Array, tolerance: Callable[[Array, Array], Array], max_splits: int
) -> Piecewise:
    """Interpolate a real or complex function between these edges, adding edges as needed.

    `tolerance(x, values)` gives the error allowed on each interval, from the nodes in its row. Each
    round halves at most `max_splits` intervals, the worst first. So the work is bounded even for a
    noisy function, and the caller must judge the errors that remain.
    """

    def interpolate(low: Array, high: Array) -> tuple[Array, ...]:
        x = low[:, None] + (high - low)[:, None] * (_NODES + 1) / 2
        values = function(x)
        # Fitting the differences from the first value keeps rounding out of the higher terms.
        series = np.einsum("kj,ij->ik", _TO_SERIES, values - values[:, :1])
        series[:, 0] += values[:, 0]
        errors = np.abs(series[:, -2:]).sum(axis=1)
        can_split = high - low > _MIN_WIDTH * (np.abs(low) + np.abs(high))
        return low, high, series, errors, can_split * errors / tolerance(x, values)

    pieces = interpolate(edges[:-1], edges[1:])
    for _ in range(_MAX_ROUNDS):
        low, high, _, _, excess = pieces
        worst = np.argsort(-excess, kind="stable")[:max_splits]
        worst = worst[excess[worst] > 1]
        if not len(worst):
            break
        middle = (low[worst] + high[worst]) / 2
        halves = interpolate(np.append(low[worst], middle), np.append(middle, high[worst]))
        pairs = zip(pieces, halves, strict=True)
        pieces = tuple(np.concatenate([np.delete(old, worst, axis=0), new]) for old, new in pairs)
    order = np.argsort(pieces[0])
    low, high, series, errors, _ = (each[order] for each in pieces)
    return Piecewise(_as_polynomial(np.append(low, high[-1]), series), errors)


def evaluate(polynomial: Any, x: Array) -> Array:
    """Return a real `polynomial(x)`, several times as fast where neighbouring x lie near."""
    coefficients, flat = np.ascontiguousarray(polynomial.c.T), np.ravel(x).astype(float)
    return _horner(polynomial.x, coefficients, flat).reshape(np.shape(x))


@kernel
def _horner(edges: Array, coefficients: Array, x: Array) -> Array:
    values, piece = np.empty(len(x)), 0
    for i in range(len(x)):
        while piece > 0 and x[i] < edges[piece]:
            piece -= 1
        while piece < len(coefficients) - 1 and x[i] >= edges[piece + 1]:
            piece += 1
        value = 0.0
        for power in range(_DEGREE + 1):
            value = value * (x[i] - edges[piece]) + coefficients[piece, power]
        values[i] = value
    return values


def _as_polynomial(edges: Array, series: Array) -> Any:
    """Convert a Chebyshev series for each interval to powers of the distance from its start."""
    from scipy.interpolate import PPoly  # slow to import, and seldom needed

    powers = np.einsum("ik,kp->pi", series, _to_powers())
    powers /= np.diff(edges) ** np.arange(_DEGREE + 1)[:, None]
    return PPoly(powers[::-1], edges)


@cache
def _to_powers() -> Array:
    """Return the powers' coefficients in each Chebyshev polynomial of the interval (0, 1)."""
    matrix = np.zeros((_DEGREE + 1, _DEGREE + 1))
    for k in range(_DEGREE + 1):
        matrix[k, : k + 1] = Chebyshev.basis(k, domain=[0, 1]).convert(kind=Polynomial).coef
    return matrix
