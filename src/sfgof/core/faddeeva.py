"""Faddeeva's function w(z) = exp(-z^2) erfc(-iz), which gives the half-normal law's CF.

SciPy's takes half the time of a half-normal replication. This is Weideman's rational series,
which vectorises and is as accurate.
"""

import numpy as np

from sfgof.core.jit import kernel

_TERMS = 40
_POLE = np.sqrt(_TERMS / np.sqrt(2))
_ANGLES = np.pi * np.arange(1 - 2 * _TERMS, 2 * _TERMS) / (2 * _TERMS)
_X = _POLE * np.tan(_ANGLES / 2)
_COEFFICIENTS = (
    np.cos(np.outer(np.arange(_TERMS, 0, -1), _ANGLES)) * np.exp(-(_X**2)) * (_POLE**2 + _X**2)
).sum(axis=1) / (4 * _TERMS)


@kernel
def faddeeva(z: np.ndarray) -> np.ndarray:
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
            if block[i].imag < 0:
                square = block[i] * block[i]
                out[i] = (2 * np.exp(-square) if square.real < 45 else 0) - out[i]
    return values
