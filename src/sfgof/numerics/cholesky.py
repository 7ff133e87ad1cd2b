"""Solve the linear system of a Newton step in compiled code."""

import numpy as np

from sfgof.numerics import Array
from sfgof.numerics.jit import leaf

_FIRST_RIDGE, _RIDGE_GROWTH, _MAX_RIDGES = 1e-6, 4, 40


@leaf
def factorize(matrix: Array, factor: Array) -> bool:
    """Write a matrix's Cholesky factor, and return whether the matrix is positive definite.

    If it is not, its diagonal is raised until it is, so that the step still leads uphill. The
    matrices are too small to be worth LAPACK's overhead.
    """
    d, ridge = len(matrix), 0.0
    for _ in range(_MAX_RIDGES):
        definite = True
        for a in range(d):
            for b in range(a + 1):
                rest = matrix[a, b]
                if a == b:
                    rest += ridge * (abs(matrix[a, a]) + 1e-6)
                for c in range(b):
                    rest -= factor[a, c] * factor[b, c]
                if a == b:
                    definite &= rest > 1e-14 * abs(matrix[a, a]) + (1e-7 if a == 0 else 0.0)
                    factor[a, a] = np.sqrt(rest)
                else:
                    factor[a, b] = rest / factor[b, b]
        if definite:
            break
        ridge = max(_RIDGE_GROWTH * ridge, _FIRST_RIDGE)
    return ridge == 0


@leaf
def solve(factor: Array, right: Array, solution: Array) -> None:
    """Write the solution x of L L' x = `right`, where L is the Cholesky `factor`."""
    d = len(right)
    for a in range(d):
        rest = right[a]
        for b in range(a):
            rest -= factor[a, b] * solution[b]
        solution[a] = rest / factor[a, a]
    for a in range(d - 1, -1, -1):
        rest = solution[a]
        for b in range(a + 1, d):
            rest -= factor[b, a] * solution[b]
        solution[a] = rest / factor[a, a]


@leaf
def dot(left: Array, right: Array) -> float:
    """Return the inner product of two vectors, without a call to BLAS."""
    total = 0.0
    for a in range(len(left)):
        total += left[a] * right[a]
    return total
