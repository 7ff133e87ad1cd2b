"""Tabulate the characteristic function (CF) of a tabulated distribution, on the real axis."""

from functools import lru_cache, partial
from typing import Any

import numpy as np

from sfgof.numerics import Array
from sfgof.numerics.fourier import panels, projected_waves
from sfgof.numerics.piecewise import approximate
from sfgof.numerics.univariate import Support, TableError, Univariate

_TOLERANCE, _MAX_ERROR, _MAX_SPLITS = 1e-11, 1e-7, 200
_MAX_FREQUENCY = 2.0**15  # times the spread


def tabulated_cf(distribution: Univariate, s: Array, derivative: bool = False) -> Array:
    """Return the CF at real s, or its derivative. It is NaN where s is huge."""
    low, spread = distribution.support.low, distribution.spread
    size = np.where(np.abs(s) * spread < _MAX_FREQUENCY, np.abs(s), np.nan)
    largest = np.fmax.reduce(size, axis=None, initial=0.0) * spread
    table = _table(distribution, int(np.log2(max(largest, 32))) + 1)
    values = table(size)
    if derivative:
        values = table(size, nu=1) + 1j * low * values
    if low:
        values *= np.exp(1j * low * size)
    # A CF is its own conjugate at -s, and its derivative is minus that.
    mirrored = values.real if derivative else values.imag
    mirrored *= np.where(s < 0, -1, 1)
    return values


@lru_cache(maxsize=64)
def _table(distribution: Univariate, octave: int) -> Any:
    """Return the CF of x - low up to 2^octave / spread. Its values do not depend on that end."""
    from scipy.interpolate import PPoly  # slow to import, and seldom needed

    edges = 2.0 ** np.array([octave - 1, octave])
    if octave == 0:  # a heavy tail puts a cusp at zero
        edges = np.append(0, 2.0 ** np.arange(-40, 1))
    polynomial, errors = approximate(
        partial(_by_quadrature, *_rule(distribution)),
        edges / distribution.spread,
        lambda *_: np.array(_TOLERANCE),
        _MAX_SPLITS,
    )
    if not errors.max() < _MAX_ERROR:
        raise TableError("its characteristic function cannot be tabulated accurately")
    if octave == 0:
        return polynomial
    lower = _table(distribution, octave - 1)
    return PPoly(np.hstack([lower.c, polynomial.c]), np.append(lower.x[:-1], polynomial.x))


def _by_quadrature(starts: Array, lengths: Array, masses: Array, s: Array) -> Array:
    """Return the CF at each row of frequencies, by Filon's method on the panels of `_rule`."""
    rows = []
    for row in s[..., None]:
        by_panel = np.einsum("spj,pj->sp", projected_waves(row * lengths), masses)
        rows.append((np.exp(1j * row * starts) * by_panel).sum(axis=1))
    return np.array(rows)


@lru_cache(maxsize=8)  # for all octaves of a table
def _rule(table: Univariate) -> tuple[Array, Array, Array]:
    """Return the starts and lengths of panels in x - low, and the mass at each of their nodes.

    The density is nearly a polynomial on each. What lies very near an end is put on that end.
    """
    support = Support(0.0, table.support.high - table.support.low)
    first, last = table.quantile_of_t(np.array([-8, 8]))
    first = max(first, float(support.to_t(np.array(1e-10 * table.spread))))
    if np.isfinite(support.high):
        last = min(last, 21.0)
    edges = np.union1d(table.edges, np.append(np.arange(first, last, 0.6), last))
    x_edges = np.unique(support.to_x(edges[(first <= edges) & (edges <= last)]))
    x, weights = panels(x_edges)
    t = support.to_t(x)
    masses = weights * np.exp(table.log_density(t) - support.log_slope(t))
    below = table.outer_masses[0] + table.masses(edges[edges <= first]).sum()
    above = table.outer_masses[1] + table.masses(edges[edges >= last]).sum()
    masses = np.vstack([masses, np.zeros((2, x.shape[1]))])
    masses[-2:, 0] = below, above
    starts = np.append(x_edges[:-1], x_edges[[0, -1]])
    return starts, np.append(np.diff(x_edges), [0, 0]), masses / masses.sum()
