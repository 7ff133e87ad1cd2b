"""Turn a name such as `t(5)/gamma(2)` into a model, whose distributions may be the user's."""

import re
import reprlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from sfgof.core.distributions import Distribution, Free, Inefficiency, Noise, Normal
from sfgof.core.models import Model
from sfgof.errors import InputError, suggestion
from sfgof.extensions.brackets import parse_parameters, split_name
from sfgof.extensions.calls import guard_user_call
from sfgof.extensions.functions import DISTRIBUTION, UserFunction
from sfgof.extensions.resolver import NO_CODE, UserCode, resolve
from sfgof.extensions.return_values import is_masked
from sfgof.extensions.scipy_objects import UserSciPy, from_scipy, is_scipy_distribution
from sfgof.numerics import Array
from sfgof.numerics.streams import seed_of
from sfgof.utils.sample_names import row_error


@dataclass(frozen=True)
class UserDistribution(Noise, Inefficiency):
    """A user's function `sampler(rng, size, *parameters)` serves as noise or as inefficiency."""

    function: UserFunction
    _arguments: list[float] = field(compare=False)  # its parameters, as the types that it accepts
    draws_in_blocks = False  # it may rely on being asked for exactly one sample

    @property
    def name(self) -> str:
        """Return the function's canonical name with its parameters."""
        return self.function.name

    def draw(self, rng: Generator, size: int) -> Array:
        """Draw `size` values from the user's function, and check that they are finite numbers."""
        returned = self._call(rng, size)
        with guard_user_call(self.function.subject, ""):
            values = np.nan if is_masked(returned) else np.asarray(returned, dtype=float)
        if np.shape(values) != (size,) or not np.isfinite(values).all():
            raise row_error(
                f"{self.function.subject} must return `size` finite numbers, and did not"
            )
        return np.array(values)  # a copy, as it may return one buffer again and again

    def _call(self, rng: Generator, size: int) -> Any:
        """Call the function with whole parameters as floats or, once that has failed, as ints.

        Neither type suits every function: `range(k)` needs an int, whereas with an int
        `np.full(size, k)` would round the draws stored in it, and so change released results.
        """
        seed, state = self.function.seed(seed_of(rng)), rng.bit_generator.state
        try:
            return self.function.call(seed, rng, size, *self._arguments)
        except InputError:
            if list(map(type, self._arguments)) == list(map(type, self.function.extra_arguments)):
                raise
        self._arguments[:], rng.bit_generator.state = self.function.extra_arguments, state
        return self.function.call(seed, rng, size, *self._arguments)


def user_distributions_in(*models: Model) -> list[UserFunction]:
    """Return what the user's files contribute to these models' noise and inefficiency."""
    return [
        distribution.function
        for model in models
        for distribution in (model.noise, model.inefficiency)
        if isinstance(distribution, UserDistribution | UserSciPy) and distribution.function
    ]


def notes_on_ignored_names(model: Model, code: UserCode) -> list[str]:
    """Return a note for each built-in distribution whose name a file gives to one from SciPy.

    That is no error, as a released study may have such a helper.
    """
    names = [name.partition("(")[0] for name in model.name.split("/")]
    return [
        f"The built-in {name} is used, not the one in {member.source.name}. Rename that to use it."
        for name, distribution in zip(names, (model.noise, model.inefficiency), strict=True)
        if (member := code.only_scipy.members.get(name))
        and not (member.is_imported or isinstance(distribution, UserSciPy))
    ]


def parse_truth(text: str, code: UserCode) -> Model:
    """Parse the name of a true model, which must fix its shape so that it can be sampled."""
    truth = parse_model(text, code)
    if truth.free_shape:
        raise InputError(
            f"Samples cannot be drawn from {truth.name}, which has no shape. "
            f"Name an alternative with one, such as {truth.inefficiency.name}(2)."
        )
    return truth


def parse_model(requested: Any, code: UserCode = NO_CODE, *, null: bool = False) -> Model:
    """Parse a model: a name such as `t(5) / Gamma(2)`, a SciPy distribution, or a pair of either.

    With `null`, accept only the distributions that a null can have.
    """
    *noise, inefficiency = _parts_of(requested)
    model = Model(
        _parse_distribution(noise[0], Noise, code, null) if noise else Normal(),
        _parse_distribution(inefficiency, Inefficiency, code, null),
    )
    if null:
        _check_null(model)
    if model.free_shape and not model.noise.is_normal:
        raise InputError(
            f"The shape can be estimated with normal noise only. Fix it, as in {model.name}(2)."
        )
    return model


def _parts_of(model: Any) -> list[Any]:
    """Return a model's noise, if it names one, and its inefficiency."""
    parts = list(model) if isinstance(model, tuple | list) else [model]
    parts = ["".join(part.lower().split()) if isinstance(part, str) else part for part in parts]
    if isinstance(model, str):
        parts = re.split(r"/(?![^(]*\))", parts[0])  # at slashes outside brackets
        if len(parts) > 2:
            raise InputError(
                f"'{model}' is not a model: write noise/inefficiency, or inefficiency."
            )
    if len(parts) in (1, 2) and all(isinstance(p, str) or is_scipy_distribution(p) for p in parts):
        return parts
    raise InputError(
        "A model is a name, a univariate SciPy distribution, or a pair of the noise's and the "
        f"inefficiency's, and not {reprlib.repr(model)}."
    )


def _check_null(model: Model) -> None:
    """Raise InputError unless some estimator can fit both of a model's distributions."""
    if model.inefficiency.fitted_shapes:
        model.inefficiency.fitted_shapes.check(model.inefficiency.shape)
    for distribution in model.noise, model.inefficiency:
        if reason := distribution.unfit_reason:
            raise InputError(f"{distribution.name} cannot be in a null: it {reason}.")


def spellings(role: type[Distribution]) -> list[str]:
    """Return how each built-in distribution of a role is written, such as `gamma(SHAPE)`."""
    return [spelling for family in role.registry.values() for spelling in _spellings_of(family)]


def _parse_distribution(text: Any, role: type[Distribution], code: UserCode, null: bool) -> Any:
    """Return the noise or inefficiency distribution that a name or a SciPy object stands for."""
    if not isinstance(text, str):
        return from_scipy(text, role)
    base_name, parameters = split_name(text)[0], parse_parameters(text)
    family: Any = role.registry.get(_strip_separators(base_name))
    member = code.members.get(base_name)
    if family and family.yields_to_user and member and not member.is_imported:
        family = None
    function = resolve(DISTRIBUTION, text, code, lambda _: family is not None)
    if function and is_scipy_distribution(function.function):
        return from_scipy(function.function, role, function)
    if not (family or function):
        raise _unknown_distribution_error(text, role, code, null)
    if function and null:
        raise InputError(
            f"Your function {function.base_name} only draws, so it can be an alternative but not "
            "a null. A null is a built-in distribution, or one from scipy.stats in your file."
        )
    if function:
        return UserDistribution(function, list(parameters))
    if len(parameters) == (1 if family.parameter else 0):
        return family(*(family.parameter.check(value) for value in parameters))
    if not parameters and family.base_name in _spellings_of(family):
        return Free(family)
    raise InputError(f"Write '{text}' as {' or '.join(_spellings_of(family))}.")


def _unknown_distribution_error(
    text: str, role: type[Distribution], code: UserCode, null: bool
) -> InputError:
    """Return the error for a name that is no distribution of this role, with those that are."""
    base_name, noun = split_name(text)[0], role.__name__.lower()
    own = [*(() if null else code.defined_names), *code.only_scipy.members]
    usable = [*spellings(role), *(name for name in dict.fromkeys(own) if name not in role.registry)]
    if base_name in Noise.registry:
        hint = f" That is a noise, as in {text}/exponential."
    else:
        hint = suggestion(base_name, (spelling.partition("(")[0] for spelling in usable))
    part = f"{noun} of a null" if null else noun
    return InputError(
        f"Unknown {noun} distribution '{text}'.{hint} The {part} is one of {', '.join(usable)}."
    )


def _strip_separators(base_name: str) -> str:
    return re.sub("[-_]", "", base_name)


def _spellings_of(family: type[Distribution]) -> list[str]:
    """Return the ways to write a family. Leaving out an estimable shape means to estimate it."""
    if not family.parameter:
        return [family.base_name]
    with_parameter = f"{family.base_name}({family.parameter.label})"
    return (
        [with_parameter, family.base_name] if getattr(family, "search", None) else [with_parameter]
    )
