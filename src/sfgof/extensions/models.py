"""The model that a text such as `t(5)/gamma(2)` names."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from sfgof.core.distributions import Distribution, Free, Inefficiency, Noise, Normal
from sfgof.core.models import Model
from sfgof.errors import InputError, suggestion
from sfgof.extensions.brackets import numbers_in, word_and_brackets
from sfgof.extensions.calls import calling
from sfgof.extensions.functions import DISTRIBUTION, UserFunction
from sfgof.extensions.resolver import NO_CODE, UserCode, resolve
from sfgof.extensions.returned import is_masked
from sfgof.numerics import Array
from sfgof.utils.sample_names import row_error


@dataclass(frozen=True)
class UserDistribution(Noise, Inefficiency):
    """A user's function `sampler(rng, size, *parameters)`, as the noise or the inefficiency."""

    function: UserFunction
    _passed: list[float] = field(compare=False)  # its parameters, in the form that it accepts
    draws_in_blocks = False  # it may rely on being asked for exactly one sample

    @property
    def name(self) -> str:
        return self.function.name

    def draw(self, rng: Generator, size: int) -> Array:
        returned = self._call(rng, size)
        with calling(self.function.who, ""):
            values = np.nan if is_masked(returned) else np.asarray(returned, dtype=float)
        if np.shape(values) != (size,) or not np.isfinite(values).all():
            raise row_error(f"{self.function.who} must return `size` finite numbers, and did not")
        return np.array(values)  # a copy, as it may return one buffer again and again

    def _call(self, rng: Generator, size: int) -> Any:
        """Pass whole numbers as floats or, once it has failed with those, as ints.

        Neither form serves all laws: `range(k)` needs an int, and `np.full(size, k)` would round
        every draw that a released law stores in it.
        """
        seed, state = self.function.seed(_entropy(rng)), rng.bit_generator.state
        try:
            return self.function.call(seed, rng, size, *self._passed)
        except InputError:
            if list(map(type, self._passed)) == list(map(type, self.function.numbers)):
                raise
        self._passed[:], rng.bit_generator.state = self.function.numbers, state
        return self.function.call(seed, rng, size, *self._passed)


def _entropy(rng: Any) -> int:
    """Return the seed of a stream, which tells the replication and the role of a law."""
    return int(rng.bit_generator.seed_seq.entropy)


def user_distributions_in(model: Model) -> list[UserFunction]:
    """Return the user's functions behind a model."""
    return [
        law.function
        for law in (model.noise, model.inefficiency)
        if isinstance(law, UserDistribution)
    ]


def parse_truth(text: str, code: UserCode) -> Model:
    """Read a model that samples are to be drawn from."""
    truth = parse_model(text, code)
    if truth.free_shape:
        raise InputError(
            f"Samples cannot be drawn from {truth.name}, which has no shape. "
            f"Name an alternative with one, such as {truth.inefficiency.name}(2)."
        )
    return truth


def parse_model(text: str, code: UserCode = NO_CODE, *, null: bool = False) -> Model:
    """Read a model such as `exponential` or `t(5) / Gamma(2)`. A null can use fewer laws."""
    compact = "".join(str(text).lower().split())
    *noise, inefficiency = re.split(r"/(?![^(]*\))", compact)  # at slashes outside brackets
    if len(noise) > 1:
        raise InputError(f"'{text}' is not a model: write noise/inefficiency, or inefficiency.")
    model = Model(
        _parse_law(noise[0], Noise, code, null) if noise else Normal(),
        _parse_law(inefficiency, Inefficiency, code, null),
    )
    if null and model.inefficiency.fitted_shapes:
        model.inefficiency.fitted_shapes.check(model.inefficiency.shape)
    if model.free_shape and not model.noise.is_normal:
        raise InputError(
            f"The shape can be estimated with normal noise only. Fix it, as in {model.name}(2)."
        )
    return model


def spellings(role: type[Distribution], null: bool) -> list[str]:
    """How each law of a role is written; with `null`, each that can be in a null."""
    families = [family for family in role.known.values() if family.defines("cf") or not null]
    return [spelling for family in families for spelling in _spellings_of(family)]


def _parse_law(text: str, role: type[Distribution], code: UserCode, null: bool) -> Any:
    """The law that a name stands for, as the noise or as the inefficiency."""
    base_name, numbers = word_and_brackets(text)[0], numbers_in(text)
    family: Any = role.known.get(_plain(base_name))
    function = resolve(DISTRIBUTION, text, code, lambda name: _plain(name) in role.known)
    usable = [*spellings(role, null), *(() if null else code.defined)]
    part = f"{role.__name__.lower()} of a null" if null else role.__name__.lower()
    listed = f"The {part} is one of {', '.join(usable)}."
    if not (family or function):
        hint = suggestion(base_name, (spelling.partition("(")[0] for spelling in usable))
        raise InputError(f"Unknown {role.__name__.lower()} distribution '{text}'.{hint} {listed}")
    if null and not (family and family.defines("cf")):
        raise InputError(f"{text} can be an alternative but not a null. {listed}")
    if function:
        return UserDistribution(function, list(numbers))
    if len(numbers) == (1 if family.parameter else 0):
        return family(*(family.parameter.check(number) for number in numbers))
    if not numbers and family.base_name in _spellings_of(family):
        return Free(family)
    raise InputError(f"Write '{text}' as {' or '.join(_spellings_of(family))}.")


def _plain(base_name: str) -> str:
    return re.sub("[-_]", "", base_name)


def _spellings_of(family: type[Distribution]) -> list[str]:
    """How a law is written. Leaving out a shape that can be sought means to estimate it."""
    if not family.parameter:
        return [family.base_name]
    with_parameter = f"{family.base_name}({family.parameter.label})"
    return (
        [with_parameter, family.base_name] if getattr(family, "search", None) else [with_parameter]
    )
