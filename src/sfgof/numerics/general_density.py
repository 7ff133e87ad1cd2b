"""Tabulate the density of the error for any noise and inefficiency, and check that table."""

from functools import lru_cache, partial
from itertools import product

import numpy as np
from scipy import special

from sfgof.numerics import Array
from sfgof.numerics.convolution import Distributions, convolve
from sfgof.numerics.density import CONVOLVED, Density, log_density
from sfgof.numerics.distribution_function import cdf
from sfgof.numerics.surface import first_grid, refine, spline_table
from sfgof.numerics.univariate import TableError

MEAN_ERROR, MAX_ERROR = 1e-6, 1e-3  # of the log-density, on samples from the model at any ratio
_MIN_HALVINGS, _MAX_HALVINGS = 3, 5  # of the grid's step; each costs four times the memory
_MAX_POINTS = 6_000_000
_NARROW_WIDTH = 1e-3  # a kink in the noise then leaves no error that matters
_CHECKED_RHO = np.linspace(-6.9, 6.9, 14)
_CHECKED_POINTS = 144, 89  # a Fibonacci lattice, which covers the unit square evenly


@lru_cache(maxsize=32)
def by_convolution(distributions: Distributions, mean_u: float, sd_u: float) -> Density:
    """Return the density for any noise and inefficiency, by quadrature of their densities.

    Raise TableError if the table cannot reach its accuracy.
    """
    exact = partial(convolve, distributions)
    width = _NARROW_WIDTH if len(distributions.noise.kinks) else 1.0
    frame, values = first_grid(exact, _anchors(distributions), width)
    w = _typical_errors(distributions)
    expected = exact(w.ravel(), np.exp(_CHECKED_RHO).repeat(w.shape[1])).reshape(w.shape)
    for halvings in range(1, _MAX_HALVINGS + 1):
        frame, values = refine(exact, frame, values)
        if halvings < _MIN_HALVINGS:
            continue
        table = spline_table(frame, values)
        density = Density(CONVOLVED, table, np.nan, mean_u, sd_u, False, frame)
        errors = np.abs(log_density(density, w, _CHECKED_RHO) - expected)
        # The total probability also shows a peak that the quadrature has missed.
        total = cdf(density, np.full((len(w), 1), 1e13), _CHECKED_RHO)
        mean_error = np.maximum(errors.mean(axis=1), np.abs(total[:, 0] - 1)).max()
        if mean_error < MEAN_ERROR and errors.max() < MAX_ERROR:
            return density
        if 4 * values.size > _MAX_POINTS:
            break
    raise TableError(
        f"the table of its log-density errs by {mean_error:.1g} on average and {errors.max():.1g} "
        f"at worst, where {MEAN_ERROR:g} and {MAX_ERROR:g} are allowed"
    )


def _anchors(distributions: Distributions) -> Array:
    """Return each pair of a kink of the noise, or else zero, with an end or a kink of u."""
    noise, u = distributions
    points = [end for end in u.support if np.isfinite(end)] + list(u.support.to_x(u.kinks))
    return np.array(list(product(np.union1d(noise.kinks, [0.0]), points)))


def _typical_errors(distributions: Distributions) -> Array:
    """Return a sample of w for each checked ratio. It reaches further out than a random one."""
    count, stride = _CHECKED_POINTS
    z = 1.3 * special.ndtri((np.arange(count) + 0.5) / count)
    v = distributions.noise.from_normal(z[np.arange(1, count + 1) * stride % count])
    return v - distributions.u.quantile(z) * np.exp(-_CHECKED_RHO[:, None])
