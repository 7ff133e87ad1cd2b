"""What a user's function returned, as numbers or as words for a message."""

import reprlib
from typing import Any

import numpy as np

from sfgof.numerics import Array


def finite_numbers(returned: Any) -> Array | None:
    """Return a value as an array, unless it holds anything but finite numbers."""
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


def in_words(returned: Any) -> str:
    """Return what a message calls a value that a user's function should not have returned."""
    if is_masked(returned):
        return "a masked value"
    try:
        values = np.asarray(returned)
    except (TypeError, ValueError):
        return f"a {type(returned).__name__} of {len(returned)} items"
    if not values.ndim:
        return reprlib.repr(values.item())
    if finite_numbers(values) is None:
        return "an array in which not all are finite numbers"
    return f"an array of shape {values.shape}"
