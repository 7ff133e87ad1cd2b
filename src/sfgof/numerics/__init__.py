"""Compute the core's quantities fast, from plain arrays and functions.

Nothing here knows a test, an estimator or a study. docs/algorithms.md explains the methods.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Function: TypeAlias = Callable[[Array], Array]

LOG_ROOT_2PI = 0.9189385332046727
