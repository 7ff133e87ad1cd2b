"""Recognise a user's SciPy distribution, check it, and make it a noise or an inefficiency."""

import warnings
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.random import Generator

from sfgof.core.distributions import Distribution, Noise
from sfgof.core.frozen import Frozen
from sfgof.core.scipy_distributions import FromSciPy, SciPyInefficiency, SciPyNoise
from sfgof.errors import InputError
from sfgof.extensions.calls import guard_user_call
from sfgof.numerics import Array
from sfgof.numerics.streams import seed_of
from sfgof.utils.sample_names import row_error

_OFF_CENTRE = 1e-3  # of the interquartile range; a shift that was typed to four digits is centred


def is_scipy_distribution(value: Any) -> bool:
    """Return whether a value is one of SciPy's univariate distributions, or a family of them."""
    return bool(_scipy_classes(value) & {"rv_generic", "rv_frozen", "_ProbabilityDistribution"})


def _scipy_classes(value: Any) -> set[str]:
    """Return the names of its base classes in SciPy. Most are not public, so cannot be imported."""
    bases = (value if isinstance(value, type) else type(value)).__mro__
    return {base.__name__ for base in bases if str(base.__module__).startswith("scipy.stats")}


class _GuardedFrozen(Frozen):
    """This is a user's distribution, whose errors are reported like those of any user code."""

    def __init__(self, source: Any, name: str, file: str) -> None:
        super().__init__(source)
        self._subject, self._file = f"The distribution {name}", file

    def call(self, method: str, *arguments: Any, **keywords: Any) -> Any:
        with guard_user_call(self._subject, self._file):
            if method != "logpdf":
                return super().call(method, *arguments, **keywords)
            with warnings.catch_warnings(action="ignore"):  # it is asked far into both tails
                return super().call(method, *arguments, **keywords)


@dataclass(frozen=True)
class UserSciPy(FromSciPy):
    """This is a user's SciPy distribution, under the name that it has in results."""

    label: str
    given: Frozen
    function: Any = field(default=None, compare=False)  # the `UserFunction`, if a file has it

    name = property(lambda self: self.label)
    frozen = property(lambda self: self.given)

    def draw(self, rng: Generator, size: int) -> Array:
        """Draw with all generators seeded, and check the draws: a subclass may do anything."""
        if self.function:
            self.function.generators.seed(self.function.seed(seed_of(rng)))
        values, (low, high) = super().draw(rng, size), self.given.call("support")
        if not (np.isfinite(values) & (low <= values) & (values <= high)).all():
            raise row_error(f"The distribution {self.name} drew a value outside its support")
        return values


class UserSciPyNoise(UserSciPy, SciPyNoise):
    """This is a user's SciPy distribution as the noise."""


class UserSciPyInefficiency(UserSciPy, SciPyInefficiency):
    """This is a user's SciPy distribution as the inefficiency."""


def from_scipy(source: Any, role: type[Distribution], function: Any = None) -> UserSciPy:
    """Return a SciPy object as a noise or an inefficiency, or raise InputError if it cannot be one.

    `function` is the `UserFunction` under which a file has it, with any shapes from its brackets.
    """
    if function:
        name = function.name
        frozen = _cached(source, function.parameters, name, function.source.name)
    else:  # a session may change the object between two calls, so it is looked at anew
        name = _describe(source)
        frozen = _checked(source, (), name, "")
    kind = UserSciPyNoise if role is Noise else UserSciPyInefficiency
    distribution = kind(name, frozen, function)
    with distribution.naming_errors():
        check = _check_centred if role is Noise else _check_positive
        check(frozen, f"The distribution {name}")
    return distribution


def _describe(source: Any) -> str:
    """Return a name for an object that has none, which no built-in distribution can have."""
    if "rv_frozen" in _scipy_classes(source):
        arguments = [*map(str, source.args), *(f"{k}={v}" for k, v in source.kwds.items())]
        return _describe(source.dist) + (f"({','.join(arguments)})" if arguments else "")
    if isinstance(source, type):
        text = source.__name__
    elif "rv_generic" in _scipy_classes(source):
        text = type(source).__name__ if source.name == "Distribution" else source.name
    else:
        text = str(source)
    return "scipy." + " ".join(text.split()).replace("/", ":")  # a slash would end the noise's name


def _checked(source: Any, shapes: tuple[float, ...], name: str, file: str) -> Frozen:
    """Return the distribution at these shapes, or raise InputError if that is no continuous one."""
    subject = f"The distribution {name}"
    classes = _scipy_classes(source) | _scipy_classes(getattr(source, "dist", None))
    if classes & {"rv_discrete", "DiscreteDistribution"}:
        raise InputError(f"{subject} is discrete, but the errors of a frontier must be continuous.")
    frozen = _GuardedFrozen(_freeze(source, shapes, subject, bool(file)), name, file)
    low, high = frozen.call("support")
    if np.ndim(low) or np.ndim(high):
        raise InputError(f"{subject} has an array as a parameter. Give each parameter one number.")
    if not low < high:
        raise InputError(f"{subject} has parameters that SciPy does not allow. See its manual.")
    return frozen


_cached = lru_cache(maxsize=256)(_checked)  # a study names one many times, and it keeps its tables


def _freeze(source: Any, shapes: tuple[float, ...], subject: str, is_named: bool) -> Any:
    """Return one distribution: a family's member with these shapes, or else the given object."""
    if isinstance(source, type):
        raise InputError(
            f"{subject} is a class. Make an object of it with its parameters, as in "
            "stats.Uniform(a=0, b=1)."
        )
    if "rv_generic" not in _scipy_classes(source):
        if shapes:
            raise InputError(f"{subject} has its parameters already. Name it without brackets.")
        return source
    if len(shapes) != source.numargs:
        if not source.numargs:
            raise InputError(f"{subject} has no shape. Name it without brackets.")
        remedy = "Put them in brackets after its name" if is_named else "Call it with them"
        raise InputError(f"{subject} needs the shapes ({source.shapes}). {remedy}.")
    with guard_user_call(subject, ""):
        return source(*shapes)


def _check_positive(frozen: Frozen, subject: str) -> None:
    """Raise InputError if an inefficiency can be negative."""
    if (low := frozen.call("support")[0]) < 0:
        raise InputError(
            f"{subject} has values down to {low:g}, but an inefficiency cannot be negative. "
            "Shift or truncate it, or use it as the noise, which stands before a slash."
        )


def _check_centred(frozen: Frozen, subject: str) -> None:
    """Raise InputError unless a noise has a median or a mean of zero."""
    low, median, high = frozen.quantile([0.25, 0.5, 0.75])
    tolerance = _OFF_CENTRE * (high - low)
    if not (abs(median) < tolerance or abs(frozen.mean()) < tolerance):
        raise InputError(
            f"{subject} has a median of {median:.4g}, but a noise must be centred on zero."
        )
