"""Test the goodness of fit of stochastic frontier models, Y = b'X + v - u.

The names in `__all__` are the public interface; the subpackages may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sfgof.errors import FitError, FrontierWarning, InputError

if TYPE_CHECKING:
    from sfgof.analysis.fit_result import Fit
    from sfgof.analysis.fitting import cf_statistic, fit
    from sfgof.analysis.goodness import goodness_of_fit
    from sfgof.analysis.goodness_result import GoodnessOfFit
    from sfgof.pipeline.study.samples import sample

__version__ = "1.4.0"
__all__ = [
    "Fit",
    "FitError",
    "FrontierWarning",
    "GoodnessOfFit",
    "InputError",
    "cf_statistic",
    "fit",
    "goodness_of_fit",
    "sample",
]


_HOMES = {
    "Fit": "analysis.fit_result",
    "GoodnessOfFit": "analysis.goodness_result",
    "cf_statistic": "analysis.fitting",
    "fit": "analysis.fitting",
    "goodness_of_fit": "analysis.goodness",
    "sample": "pipeline.study.samples",
}


def __getattr__(name: str) -> Any:
    """Load the numerical code on first use, so that `sfgof --help` answers at once."""
    if name in _HOMES:
        return getattr(import_module(f"sfgof.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'sfgof' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
