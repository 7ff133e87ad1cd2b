"""Integrate a smooth function times exp(i w x) at any frequency w, by Filon's method."""

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from sfgof.numerics import Array

ORDER = 16
_NODES, _WEIGHTS = leggauss(ORDER)
NODES, WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2  # the Gauss rule on (0, 1)
MAX_PLAIN_PHASE = 16.0  # across one panel; up to here, the Gauss rule itself is exact to rounding
_DEGREES = np.arange(ORDER)
_BESSELS_TO_VALUES = (2 * _DEGREES + 1) * 1j**_DEGREES * legvander(_NODES, ORDER - 1)


def panels(edges: Array) -> tuple[Array, Array]:
    """Return the nodes and the weights of a Gauss rule, with a row for each interval."""
    lengths = np.diff(edges)[:, None]
    return edges[:-1, None] + lengths * NODES, lengths * WEIGHTS


def projected_waves(phase: Array) -> Array:
    """Return the polynomial that best fits exp(i phase x) on (0, 1), at `NODES` on a last axis.

    In place of the wave, it makes the Gauss rule exact for the wave times any polynomial of degree
    below `ORDER`, however fast the wave is.
    """
    waves = np.empty((*phase.shape, ORDER), complex)
    is_fast = np.abs(phase) > MAX_PLAIN_PHASE
    waves[~is_fast] = np.exp(1j * phase[~is_fast, None] * NODES)
    # The Legendre series of a wave has spherical Bessel functions, whose recurrence is stable here.
    half = phase[is_fast] / 2
    bessels = [np.sin(half) / half, (np.sin(half) / half - np.cos(half)) / half]
    for k in range(1, ORDER - 1):
        bessels.append((2 * k + 1) / half * bessels[k] - bessels[k - 1])
    series = np.einsum("ki,jk->ij", np.array(bessels), _BESSELS_TO_VALUES)
    waves[is_fast] = np.exp(1j * half)[:, None] * series
    return waves
