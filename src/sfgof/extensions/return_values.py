"""Convert the return value of a user's function to numbers, or describe it for a message."""

import reprlib
from typing import Any

import numpy as np

from sfgof.numerics import Array


def as_finite_array(returned: Any) -> Array | None:
    """Return a value as a float array, or None if it holds anything but finite numbers."""
    if is_masked(returned):
        return None
    try:
        values = np.asarray(returned)
    except (TypeError, ValueError):
        return None
    if values.dtype.kind in "biuf" and np.isfinite(values).all():
        return values.astype(float)
    return None


def is_masked(returned: Any) -> bool:
    """Return whether a value has masked entries, whose mask `np.asarray` would drop."""
    if isinstance(returned, list | tuple):
        return any(is_masked(item) for item in returned if not isinstance(item, float))
    return isinstance(returned, np.ma.MaskedArray) and bool(returned.mask.any())


def describe_value(returned: Any) -> str:
    """Describe an invalid return value for an error message."""
    if is_masked(returned):
        return "a masked value"
    try:
        values = np.asarray(returned)
    except (TypeError, ValueError):
        return f"a {type(returned).__name__} of {len(returned)} items"
    if not values.ndim:
        return reprlib.repr(values.item())
    if as_finite_array(values) is None:
        return "an array in which not all are finite numbers"
    return f"an array of shape {values.shape}"
