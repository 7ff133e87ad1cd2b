"""Compute T, which is n times the integral of |D(t)|^2 exp(-lambda |t|).

D is a contrast of the empirical characteristic function (CF) phi_n. On the real axis, the wider the
range of the residuals, the faster the integrand oscillates. On a ray into the complex plane it
decays, so about a hundred nodes serve any range and every lambda. That sum can cancel, as a double
sum does; where it has, T is computed again on the real axis, where all terms are positive.
docs/algorithms.md has the derivation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from math import ceil, log2, sqrt
from typing import NamedTuple, TypeAlias

import numpy as np

from sfgof.numerics import Array, fourier
from sfgof.numerics.ecf import SERIES_TERMS, integrate, on_axis, on_ray, sides_on_ray
from sfgof.numerics.lanes import WIDTH, pack, unpack

_CANCELLATION = 6e-6  # below this share of its terms, T could have a rounding error of 1e-9
_MAX_PANELS = 100


Sums: TypeAlias = tuple[Array, Array]  # T, and the size of the terms that were added to get it


class Ray(NamedTuple):
    """A ray holds a quadrature rule along a ray from zero into the complex plane."""

    nodes: Array
    weights: Array
    series: Array  # see `on_ray`


@dataclass(frozen=True)
class ImaginaryPart:
    """This contrast, the paper's, is D(t) = Im[(1 + it)^shape phi_n(t)]."""

    shape: float
    smooth = True

    @property
    def rows_per_octave(self) -> int:
        """Return how many rows of nodes the ray needs for each doubling of |t|."""
        return 1 if self.shape <= 2 else 1 + ceil(sqrt(self.shape / 12))

    def parts(self, ecf: Array, t: Array, rows: Array, damping: float) -> Array:
        """Return D exp(-damping t) at real t, with an axis for its single part."""
        return ((1 + 1j * t) ** self.shape * np.exp(-damping * t) * ecf[:, None]).imag

    def along_ray(self, residuals: Array, rows: Array, ray: Ray, lambdas: Array) -> Sums:
        """Return T for these rows and each lambda, and the size of the terms of its sum."""
        # Part of exp(-lambda t) goes into the contrast, which would overflow at a large shape.
        t, lowest = ray.nodes, lambdas.min()
        c, conjugate = (1 + np.array([[1j], [-1j]]) * t) ** self.shape * np.exp(-lowest / 2 * t)
        factors = np.stack([pack(factor) for factor in (c, -conjugate, conjugate, -c)], axis=1)
        linear, quadratic = on_ray(
            residuals[rows], condensing_width(lowest, self), ray.series, factors
        )
        rules = residuals.shape[1] * ray.weights * np.exp((lowest - lambdas)[:, None] * t)
        return integrate(linear, quadratic, rules)


@dataclass(frozen=True)
class Difference:
    """This contrast is the empirical CF minus the model's: D(t) = phi_n(t) - phi(t).

    phi(t) is `noise_cf(t, rows)` times `u_cf(-t, rows)`, and the former is even.
    """

    noise_cf: Callable[[Array, Array], Array]
    u_cf: Callable[[Array, Array], Array]
    smooth: bool  # heavy tails put a cusp at t = 0
    shape = 0.0
    rows_per_octave = 2

    def model_cf(self, t: Array, rows: Array) -> Array:
        """Return phi(t) for these rows."""
        return self.noise_cf(t, rows) * self.u_cf(-t, rows)

    def parts(self, ecf: Array, t: Array, rows: Array, damping: float) -> Array:
        """Return the imaginary and the real part of D exp(-damping t) at real t."""
        d = (ecf - self.model_cf(t, rows)) * np.exp(-damping * t)
        return np.stack([d.imag, d.real], axis=1)

    def along_ray(self, residuals: Array, rows: Array, ray: Ray, lambdas: Array) -> Sums:
        """Return T for these rows and each lambda, and the size of the terms of its sum.

        |D|^2 is the real part of |phi_n|^2 - 2 phi_n(t) phi(-t) + phi(t) phi(-t).
        """
        t, width = ray.nodes, condensing_width(lambdas.min(), self)
        sums = sides_on_ray(residuals[rows], width, ray.series, len(t) // WIDTH)
        (below, above), within_sides = map(unpack, sums)
        noise = self.noise_cf(t, rows)
        forward, backward = noise * self.u_cf(-t, rows), noise * self.u_cf(t, rows)
        square = within_sides[0] + within_sides[1] + 2 * below * above
        f = square + (forward - 2 * above) * backward - 2 * below * forward
        rules = 2 * residuals.shape[1] * ray.weights * np.exp(-lambdas[:, None] * t)
        values = np.einsum("ij,kj->ik", f.view(float), rules.conj().view(float))
        return values, np.einsum("ij,kj->ik", 2 * np.abs(square), np.abs(rules))


Contrast: TypeAlias = ImaginaryPart | Difference


def weighted_integral(residuals: Array, contrast: Contrast, lambdas: Array) -> Array:
    """Return T for each row of sorted, standardised, finite residuals and each lambda."""
    # The nodes depend on the row alone, never on the batch that it came in.
    frequency = 2 * _max_magnitude(residuals) + lambdas.max() + 2 * contrast.shape
    depths = np.maximum(np.ceil(np.log2(frequency / 2.5)), 3).astype(int)
    values, terms = np.empty((2, len(residuals), len(lambdas)))
    for depth in np.unique(depths):
        rows = np.flatnonzero(depths == depth)
        ray = _ray(contrast, int(depth), lambdas.min())
        values[rows], terms[rows] = contrast.along_ray(residuals, rows, ray, lambdas)

    _recompute_on_axis(values, values < _CANCELLATION * terms, residuals, contrast, lambdas)
    return values


def _recompute_on_axis(
    values: Array, cancelled: Array, residuals: Array, contrast: Contrast, lambdas: Array
) -> None:
    """Overwrite the values whose sum along the ray has cancelled with those from the real axis."""
    magnitude = _max_magnitude(residuals)
    bands = np.floor(np.log2(lambdas / 2.6))  # lambdas within an octave share their nodes
    for band in np.unique(bands[cancelled.any(axis=0)]):
        columns = np.flatnonzero(bands == band)
        panels = np.ceil((2 * magnitude + lambdas[columns].max()) / 16)  # for each unit of t
        # Only a far outlier needs more, and it keeps T well above zero.
        redo = cancelled[:, columns].any(axis=1) & (panels < _MAX_PANELS * lambdas[columns].min())
        for count in np.unique(panels[redo]):
            rows = np.flatnonzero(redo & (panels == count))
            recomputed = _along_axis(residuals, rows, lambdas[columns], contrast, 1 / count)
            values[np.ix_(rows, columns)] = recomputed


def _max_magnitude(residuals: Array) -> Array:
    """Return the largest absolute value in each row of sorted residuals."""
    return np.maximum(-residuals[:, 0], residuals[:, -1])


def contrast_curves(residuals: Array, contrast: Contrast, step: float, count: int) -> Array:
    """Return the parts of D at t = 0, step, 2 step, ... for each row of sorted residuals."""
    t = step * np.arange(count)
    ecf = on_axis(residuals, 8 / t[-1], np.zeros(1), step, count)
    return contrast.parts(ecf[..., 0], t, np.arange(len(residuals)), 0.0)


def _ray(contrast: Contrast, depth: int, lowest_lambda: float) -> Ray:
    """Return the quadrature rule for a contrast. It ends where the integrand is negligible."""
    end = (29 + 5.5 * contrast.shape) / lowest_lambda
    if not contrast.smooth:  # a cusp needs nodes much nearer to zero
        depth += 16
    return _ray_rule(depth, contrast.rows_per_octave, end)


@lru_cache(maxsize=256)
def _ray_rule(depth: int, rows_per_octave: int, end: float) -> Ray:
    """Return the trapezoidal rule in log t from |t| = 2^-depth until Re t = `end`.

    A Gauss rule covers the rest of the ray, down to zero.
    """
    angle, per_octave = np.pi / (4 * rows_per_octave), WIDTH * rows_per_octave
    octaves = max(1, ceil(depth + log2(end / np.cos(angle))))
    above = np.outer(2.0 ** np.arange(octaves), 2 ** (np.arange(per_octave) / per_octave)).ravel()
    below, below_weights = _rule_below_one(per_octave)
    start = 2.0**-depth * np.exp(1j * angle)
    t = start * np.concatenate([below, above])
    weights = start * np.log(2) / per_octave * np.concatenate([below_weights, above])
    powers = np.arange(1, SERIES_TERMS + 1)[:, None]
    series = pack(np.cumprod(1j * t[: WIDTH + per_octave] / powers, axis=0))
    return Ray(t, weights, np.ascontiguousarray(series.transpose(1, 0, 2)))


@cache
def _rule_below_one(per_octave: int) -> tuple[Array, Array]:
    """Return the Gauss rule that replaces the infinitely many trapezoidal nodes towards zero."""
    nodes = 2 ** (-np.arange(1, 60 * per_octave) / per_octave)
    legendre = np.polynomial.legendre.legvander(2 * nodes - 1, WIDTH - 1)
    orthonormal, _ = np.linalg.qr(np.sqrt(nodes)[:, None] * legendre)
    gauss_nodes, vectors = np.linalg.eigh(orthonormal.T @ (nodes[:, None] * orthonormal))
    return gauss_nodes, vectors[0] ** 2 * nodes.sum()


def _along_axis(
    residuals: Array, rows: Array, lambdas: Array, contrast: Contrast, step: float
) -> Array:
    """Return T from the real axis, by Gauss-Legendre panels of length `step`."""
    lowest, chosen = lambdas.min(), residuals[rows]
    count = ceil((48 + 4 * contrast.shape) / (lowest * step))
    width = condensing_width(lowest, contrast)
    t = step * (np.arange(count)[:, None] + fourier.NODES)
    weights = np.broadcast_to(step * fourier.WEIGHTS, t.shape)
    ecf = on_axis(chosen, width, t[0], step, count)
    if not contrast.smooth:  # halve the first panel again and again towards the cusp
        lengths = step * 2.0 ** np.arange(-24, 0)[:, None]
        near = lengths * (1 + fourier.NODES)
        t, weights = np.vstack([near, t[1:]]), np.vstack([lengths * fourier.WEIGHTS, weights[1:]])
        near_ecf = on_axis(chosen, width, near.ravel(), 0.0, 1).reshape(len(rows), *near.shape)
        ecf = np.concatenate([near_ecf, ecf[:, 1:]], axis=1)
    d = contrast.parts(ecf.reshape(len(rows), -1), t.ravel(), rows, lowest / 2)
    rules = weights.ravel() * np.exp(np.outer(lowest - lambdas, t))
    return 2 * residuals.shape[1] * ((d * d).sum(axis=1)[:, None] * rules).sum(axis=2)


def condensing_width(lam: float, contrast: Contrast) -> float:
    """Return the width of the intervals in which `ecf` may condense residuals.

    At this width, condensing changes T by no more than rounding error.
    """
    return float(lam / (1.5 + contrast.shape / 4))
