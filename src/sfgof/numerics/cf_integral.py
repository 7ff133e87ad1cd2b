"""n times the integral of |D(t)|^2 exp(-lambda |t|), for a contrast D of the empirical CF phi_n.

A contrast is made of terms Im[c phi_n] - g. `ImaginaryPart` has one, with c = (1 + it)^shape and
g = 0. `Difference` has two, c = 1 and c = i, with g = Im[c phi] for another CF phi.

On the real axis the integrand oscillates as fast as the residuals are spread. On a ray into the
complex plane it decays, so about a hundred nodes serve any spread and every lambda. That sum can
cancel, as a double sum does; where it has, T is computed again on the real axis, where
all terms are positive. docs/internals.md has the derivation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from math import ceil, log2, sqrt
from typing import TypeAlias

import numpy as np
from numpy.polynomial.legendre import leggauss

from sfgof.numerics import Array
from sfgof.numerics.ecf import SERIES_TERMS, integrate, on_axis, on_ray
from sfgof.numerics.lanes import WIDTH, pack

_CANCELLED = 6e-6  # T as a share of its terms, below which rounding could reach 1e-9 of it
_MAX_PANELS = 100
_PANEL_NODES, _PANEL_WEIGHTS = np.add(leggauss(16), [[1], [0]]) / 2


@dataclass(frozen=True)
class ImaginaryPart:
    """D(t) = Im[(1 + it)^shape phi_n(t)]."""

    shape: float
    smooth = True

    @property
    def rows_per_octave(self) -> int:
        return 1 if self.shape <= 2 else 1 + ceil(sqrt(self.shape / 12))

    def multipliers(self, t: Array, damping: float = 0.0) -> Array:
        """c and its conjugate, continued from the real axis, times exp(-damping t)."""
        return (1 + np.array([[[1j], [-1j]]]) * t) ** self.shape * np.exp(-damping * t)

    def targets(self, t: Array, rows: Array) -> Array | None:
        return None


@dataclass(frozen=True)
class Difference:
    """D(t) = phi_n(t) - phi(t), where `model_cf(t, rows)` gives phi at t and at -t."""

    model_cf: Callable[[Array, Array], tuple[Array, Array]]
    smooth: bool  # heavy tails put a cusp at t = 0
    shape = 0.0
    rows_per_octave = 2

    def multipliers(self, t: Array, damping: float = 0.0) -> Array:
        return np.array([[1, 1], [1j, -1j]])[..., None] * np.exp(-damping * t)

    def targets(self, t: Array, rows: Array) -> Array | None:
        forward, backward = self.model_cf(t, rows)
        return np.stack([(backward - forward) * 0.5j, (forward + backward) * 0.5], axis=1)


Contrast: TypeAlias = ImaginaryPart | Difference


def weighted_integral(residuals: Array, contrast: Contrast, lambdas: Array) -> Array:
    """The integral T for each row of sorted, standardised, finite residuals and each lambda."""
    reach = np.maximum(-residuals[:, 0], residuals[:, -1])
    # The nodes depend on the row alone, never on the batch that it came in.
    frequency = 2 * reach + lambdas.max() + 2 * contrast.shape
    levels = np.maximum(np.ceil(np.log2(frequency / 2.5)), 3).astype(int)
    values, terms = np.empty((2, len(residuals), len(lambdas)))
    for level in np.unique(levels):
        rows = np.flatnonzero(levels == level)
        values[rows], terms[rows] = _along_ray(residuals, rows, lambdas, contrast, int(level))

    cancelled = values < _CANCELLED * terms
    bands = np.floor(np.log2(lambdas / 2.6))  # lambdas within an octave share their nodes
    for band in np.unique(bands[cancelled.any(axis=0)]):
        columns = np.flatnonzero(bands == band)
        panels = np.ceil((2 * reach + lambdas[columns].max()) / 16)  # for each unit of t
        # Only a far outlier needs more, and it keeps T well above zero.
        redo = cancelled[:, columns].any(axis=1) & (panels < _MAX_PANELS * lambdas[columns].min())
        for count in np.unique(panels[redo]):
            rows = np.flatnonzero(redo & (panels == count))
            mended = _along_axis(residuals, rows, lambdas[columns], contrast, 1 / count)
            values[np.ix_(rows, columns)] = mended
    return values


def contrast_curves(residuals: Array, contrast: Contrast, step: float, count: int) -> Array:
    """D at t = 0, step, 2 step, ... for each row of sorted residuals and each contrast."""
    t = step * np.arange(count)
    ecf = on_axis(residuals, 8 / t[-1], np.zeros(1), step, count)
    return _contrasts(ecf[..., 0], t, np.arange(len(residuals)), contrast, 0.0)


def _along_ray(
    residuals: Array, rows: Array, lambdas: Array, contrast: Contrast, level: int
) -> tuple[Array, Array]:
    """T, and the size of the terms that were summed to get it."""
    lowest = lambdas.min()
    t, weights, series = _ray_rule(
        level if contrast.smooth else level + 16,
        contrast.rows_per_octave,
        (29 + 5.5 * contrast.shape) / lowest,
    )
    # Part of exp(-lambda t) goes into the contrast, which would overflow at a large shape.
    c, conjugate = contrast.multipliers(t, lowest / 2).transpose(1, 0, 2)
    factors = np.stack([pack(factor) for factor in (c, -conjugate, conjugate, -c)], axis=2)
    linear, quadratic = on_ray(residuals[rows], _width(lowest, contrast), series, factors)
    g = contrast.targets(t, rows)
    targets = np.empty((0, 0, 0), complex) if g is None else g * np.exp(-lowest / 2 * t)
    rules = residuals.shape[1] * weights * np.exp((lowest - lambdas)[:, None] * t)
    return integrate(linear, quadratic, targets, rules)


@lru_cache(maxsize=256)
def _ray_rule(level: int, rows_per_octave: int, end: float) -> tuple[Array, Array, Array]:
    """The trapezoidal rule in log t, from |t| = 2^-level until Re t = `end`, and below that."""
    angle, per_octave = np.pi / (4 * rows_per_octave), WIDTH * rows_per_octave
    octaves = max(1, ceil(level + log2(end / np.cos(angle))))
    above = np.outer(2.0 ** np.arange(octaves), 2 ** (np.arange(per_octave) / per_octave)).ravel()
    below, below_weights = _rule_below_one(per_octave)
    start = 2.0**-level * np.exp(1j * angle)
    t = start * np.concatenate([below, above])
    weights = start * np.log(2) / per_octave * np.concatenate([below_weights, above])
    powers = np.arange(1, SERIES_TERMS + 1)[:, None]
    series = pack(np.cumprod(1j * t[: WIDTH + per_octave] / powers, axis=0))
    return t, weights, np.ascontiguousarray(series.transpose(1, 0, 2))


@cache
def _rule_below_one(per_octave: int) -> tuple[Array, Array]:
    """The Gauss rule that sums the infinitely many trapezoidal nodes towards zero."""
    nodes = 2 ** (-np.arange(1, 60 * per_octave) / per_octave)
    legendre = np.polynomial.legendre.legvander(2 * nodes - 1, WIDTH - 1)
    orthonormal, _ = np.linalg.qr(np.sqrt(nodes)[:, None] * legendre)
    gauss_nodes, vectors = np.linalg.eigh(orthonormal.T @ (nodes[:, None] * orthonormal))
    return gauss_nodes, vectors[0] ** 2 * nodes.sum()


def _along_axis(
    residuals: Array, rows: Array, lambdas: Array, contrast: Contrast, step: float
) -> Array:
    """T by Gauss-Legendre panels of length `step`."""
    lowest, chosen = lambdas.min(), residuals[rows]
    count, width = ceil((48 + 4 * contrast.shape) / (lowest * step)), _width(lowest, contrast)
    t = step * (np.arange(count)[:, None] + _PANEL_NODES)
    weights = np.broadcast_to(step * _PANEL_WEIGHTS, t.shape)
    ecf = on_axis(chosen, width, t[0], step, count)
    if not contrast.smooth:  # halve the first panel again and again towards the cusp
        lengths = step * 2.0 ** np.arange(-24, 0)[:, None]
        near = lengths * (1 + _PANEL_NODES)
        t, weights = np.vstack([near, t[1:]]), np.vstack([lengths * _PANEL_WEIGHTS, weights[1:]])
        near_ecf = on_axis(chosen, width, near.ravel(), 0.0, 1).reshape(len(rows), *near.shape)
        ecf = np.concatenate([near_ecf, ecf[:, 1:]], axis=1)
    d = _contrasts(ecf.reshape(len(rows), -1), t.ravel(), rows, contrast, lowest / 2)
    rules = weights.ravel() * np.exp(np.outer(lowest - lambdas, t))
    return 2 * residuals.shape[1] * ((d * d).sum(axis=1)[:, None] * rules).sum(axis=2)


def _contrasts(ecf: Array, t: Array, rows: Array, contrast: Contrast, damping: float) -> Array:
    """D exp(-damping t) on the real axis."""
    d = (contrast.multipliers(t, damping)[:, 0] * ecf[:, None]).imag
    g = contrast.targets(t, rows)
    return d if g is None else d - g.real * np.exp(-damping * t)


def _width(lam: float, contrast: Contrast) -> float:
    """How long a stretch of residuals may be condensed without changing T beyond rounding."""
    return float(lam / (1.5 + contrast.shape / 4))
