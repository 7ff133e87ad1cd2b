"""Compute T on the real axis, for a model whose characteristic function (CF) is known only there.

Gauss panels of a fixed length serve the bulk of the residuals. An outlier would need shorter ones
in proportion to its size, so Filon's method takes its product with the model's CF, and the ray of
`cf_integral` takes its product with the other residuals. So no outlier can make this slow.
"""

from math import ceil, log2

import numpy as np

from sfgof.numerics import Array
from sfgof.numerics.cf_integral import Difference, condensing_width, weighted_integral
from sfgof.numerics.ecf import on_axis
from sfgof.numerics.fourier import MAX_PLAIN_PHASE, NODES, panels, projected_waves

_STEP = 0.5  # the length of a panel
_MAX_RESIDUAL = MAX_PLAIN_PHASE / (2 * _STEP)  # a pair of these has the highest plain frequency
_END = 26.0  # of lambda t, beyond which the weight is negligible
_HALVINGS = 14  # of the first panel, towards the cusp that a heavy tail has at zero
_CHUNK = 100_000  # numbers in an array
_NO_MODEL = Difference(lambda t, _: 0 * t, lambda t, _: 0 * t, smooth=True)


def integral_on_axis(
    residuals: Array, centres: Array, contrast: Difference, lambdas: Array
) -> Array:
    """Return what `weighted_integral` does. `centres` has the middle of each row's model."""
    halvings = _HALVINGS + max(0, ceil(log2(lambdas.max())))
    near = np.append(0, _STEP * 2.0 ** np.arange(-halvings, 0))
    edges = np.append(near, _STEP * np.arange(1, 2 + ceil(_END / lambdas.min() / _STEP)))
    t, weights = (each.ravel() for each in panels(edges))
    rules = 2 * residuals.shape[1] * weights * np.exp(-lambdas[:, None] * t)
    width = condensing_width(lambdas.min(), contrast)

    def integral_of_square(values: Array) -> Array:
        return np.einsum("ij,kj->ik", values.real**2 + values.imag**2, rules)

    values, size = np.empty((len(residuals), len(lambdas))), max(1, _CHUNK // len(t))
    for start in range(0, len(residuals), size):
        rows = np.arange(start, min(start + size, len(residuals)))
        centred = residuals[rows] - centres[rows, None]
        is_far = np.abs(centred) > _MAX_RESIDUAL
        ecf = _ecf_of_bulk(centred, is_far, edges, len(near), width)
        with_outliers = np.flatnonzero(is_far.any(axis=1))
        for row in with_outliers:
            ecf[row] += _sum_of_projected_waves(centred[row, is_far[row]], edges) / is_far.shape[1]
        model = contrast.model_cf(t, rows) * np.exp(-1j * centres[rows, None] * t)
        values[rows] = integral_of_square(ecf - model)
        if len(with_outliers):  # the projection leaves out a part of the ECF's own square
            whole = weighted_integral(centred[with_outliers], _NO_MODEL, lambdas)
            values[rows[with_outliers]] += whole - integral_of_square(ecf[with_outliers])
    return values


def _ecf_of_bulk(residuals: Array, is_far: Array, edges: Array, near: int, width: float) -> Array:
    """Return the empirical CF without the outliers' terms. The first `near` panels are short."""
    bulk = np.sort(np.where(is_far, 0.0, residuals))  # each zero adds 1 / n, which is taken off
    on_short = on_axis(bulk, 6 / _STEP, panels(edges[: near + 1])[0].ravel(), 0.0, 1)
    on_long = on_axis(bulk, width, _STEP * (1 + NODES), _STEP, len(edges) - near - 1)
    ecf = np.hstack([part.reshape(len(bulk), -1) for part in (on_short, on_long)])
    return ecf - is_far.mean(axis=1, keepdims=True)


def _sum_of_projected_waves(outliers: Array, edges: Array) -> Array:
    """Return the sum of exp(i t e) over the outliers e, as Filon's method has it at each node."""
    lengths, kind = np.unique(np.diff(edges), return_inverse=True)
    total = np.zeros((len(kind), len(NODES)), complex)
    for chunk in np.array_split(outliers[:, None], ceil(len(outliers) * total.size / _CHUNK)):
        waves = projected_waves(chunk * lengths)[:, kind]
        total += np.einsum("ip,ipj->pj", np.exp(1j * chunk * edges[:-1]), waves)
    return total.ravel()
