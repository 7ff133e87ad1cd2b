"""Evaluate the special functions in characteristic functions (CFs) at complex arguments."""

import numpy as np
from scipy import special

from sfgof.numerics import Array
from sfgof.numerics.jit import kernel

_TERMS = 40
_POLE = np.sqrt(_TERMS / np.sqrt(2))
_ANGLES = np.pi * np.arange(1 - 2 * _TERMS, 2 * _TERMS) / (2 * _TERMS)
_X = _POLE * np.tan(_ANGLES / 2)
_COEFFICIENTS = (
    np.cos(np.outer(np.arange(_TERMS, 0, -1), _ANGLES)) * np.exp(-(_X**2)) * (_POLE**2 + _X**2)
).sum(axis=1) / (4 * _TERMS)


def student_cf(df: float, t: Array) -> Array:
    """Return the CF of Student's t distribution.

    It is 2 (x / 2)^h K_h(x) / Gamma(h), with h = df / 2 and x = sqrt(df) t.
    """
    half = df / 2
    if df > 50:
        # The Bessel function would overflow: average normal CFs over their log precision.
        log_precision = np.linspace(-12, 8, 41) / np.sqrt(half)
        weight = np.exp(half * (log_precision - np.expm1(log_precision)))
        normals = np.exp(-0.5 * t[..., None] ** 2 * np.exp(-log_precision))
        return (normals * weight).sum(axis=-1) / weight.sum()
    x = np.sqrt(df) * t
    with np.errstate(all="ignore"):
        value = 2 * (x / 2) ** half * special.kv(half, x) / special.gamma(half)
    # What is not finite is infinity times zero, at either end.
    return np.where(np.isfinite(value), value, np.abs(x) < 1)


def faddeeva(z: Array) -> Array:
    """Return Faddeeva's function w(z) = exp(-z^2) erfc(-iz), by Weideman's rational series.

    SciPy's `wofz` is no more accurate, and would take half the time of a half-normal replication.
    """
    return _weideman(np.asarray(z, complex).ravel()).reshape(np.shape(z))


@kernel
def _weideman(z: Array) -> Array:
    """Sum Weideman's series in blocks, so that Horner's rule is vectorised over the points."""
    values = np.empty(len(z), np.complex128)
    x, y, real, imaginary = np.empty(256), np.empty(256), np.empty(256), np.empty(256)
    for start in range(0, len(z), len(x)):
        block, out = z[start : start + len(x)], values[start : start + len(x)]
        for i in range(len(block)):
            denominator = _POLE - 1j * (-block[i] if block[i].imag < 0 else block[i])
            out[i] = denominator.conjugate() * (1 / (denominator.real**2 + denominator.imag**2))
            x[i], y[i] = 2 * _POLE * out[i].real - 1, 2 * _POLE * out[i].imag
            real[i] = imaginary[i] = 0
        for coefficient in _COEFFICIENTS:
            for i in range(len(block)):
                a, b = real[i], imaginary[i]
                real[i], imaginary[i] = a * x[i] - b * y[i] + coefficient, a * y[i] + b * x[i]
        for i in range(len(block)):
            out[i] *= 2 * complex(real[i], imaginary[i]) * out[i] + 1 / np.sqrt(np.pi)
            if block[i].imag < 0:  # w(z) = 2 exp(-z^2) - w(-z)
                square = block[i] * block[i]
                out[i] = (2 * np.exp(-square) if square.real < 45 else 0) - out[i]
    return values
