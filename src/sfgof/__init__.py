"""Goodness-of-fit tests for stochastic frontier models, Y = b'X + v - u.

The names in `__all__` are the public interface; the subpackages may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sfgof.errors import FitError, FrontierWarning, InputError

if TYPE_CHECKING:
    from sfgof.fitting import Fit, cf_statistic, fit
    from sfgof.goodness import GoodnessOfFit, goodness_of_fit

__version__ = "1.0.0"
__all__ = [
    "Fit",
    "FitError",
    "FrontierWarning",
    "GoodnessOfFit",
    "InputError",
    "cf_statistic",
    "fit",
    "goodness_of_fit",
]


def __getattr__(name: str) -> Any:
    """Load the numerical code on first use, so that `sfgof --help` answers at once."""
    if name in ("Fit", "cf_statistic", "fit"):
        return getattr(import_module("sfgof.fitting"), name)
    if name in ("GoodnessOfFit", "goodness_of_fit"):
        return getattr(import_module("sfgof.goodness"), name)
    raise AttributeError(f"module 'sfgof' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
