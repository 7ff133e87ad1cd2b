"""A model is a noise law and an inefficiency law, spelled `noise/inefficiency`."""

import inspect
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

from sfgof.core.laws import (
    INEFFICIENCY_LAWS,
    NOISE_LAWS,
    Array,
    FreeGamma,
    Gamma,
    Inefficiency,
    Law,
    Noise,
    Normal,
    OwnLaw,
    Sampler,
)
from sfgof.errors import InputError, suggestion

NULL_SHAPE_RANGE = (0.2, 50.0)


@dataclass(frozen=True)
class Model:
    noise: Law
    inefficiency: Law

    @property
    def name(self) -> str:
        return f"{self.noise.name}/{self.inefficiency.name}"

    @property
    def estimates_shape(self) -> bool:
        return isinstance(self.inefficiency, FreeGamma)

    def laws(self, shape: float | Array = math.nan) -> tuple[Noise, Inefficiency]:
        """The two laws of a null; `shape` is used where the model leaves it open."""
        inefficiency = Gamma(shape) if self.estimates_shape else self.inefficiency
        assert isinstance(self.noise, Noise) and isinstance(inefficiency, Inefficiency)
        return self.noise, inefficiency

    def check_drawable(self) -> None:
        if self.estimates_shape:
            raise InputError(
                f"Samples cannot be drawn from {self.name}, which has no shape. "
                "Name an alternative with one, such as gamma(2)."
            )

    def check_null(self) -> None:
        for law in (self.noise, self.inefficiency):
            if not isinstance(law, Noise | Inefficiency | FreeGamma):
                nulls = [
                    kind for kind in INEFFICIENCY_LAWS if issubclass(kind, Inefficiency | FreeGamma)
                ]
                raise InputError(
                    f"{law.name} can be an alternative but not a null. "
                    f"The inefficiency of a null is one of {', '.join(map(_usage, nulls))}."
                )
        low, high = NULL_SHAPE_RANGE
        if isinstance(self.inefficiency, Gamma) and not low <= self.inefficiency.shape <= high:
            raise InputError(f"The shape of a gamma null must lie between {low:g} and {high:g}.")
        if self.estimates_shape and not self.laws()[0].is_normal:
            raise InputError(
                f"The shape can be estimated with normal noise only. Fix it, as in {self.name}(2)."
            )


def parse_model(text: str, own_laws: Mapping[str, Sampler] = MappingProxyType({})) -> Model:
    """Read a model such as `exponential` or `t(5) / Gamma(2)`."""
    *noise, inefficiency = re.split(r"/(?![^(]*\))", "".join(str(text).lower().split()))
    if len(noise) > 1:
        raise InputError(f"'{text}' is not a model: write noise/inefficiency, or inefficiency.")
    return Model(
        _parse_law(noise[0], "noise", NOISE_LAWS, own_laws) if noise else Normal(),
        _parse_law(inefficiency, "inefficiency", INEFFICIENCY_LAWS, own_laws),
    )


def _parse_law(
    text: str, role: str, kinds: tuple[type[Law], ...], own_laws: Mapping[str, Sampler]
) -> Law:
    word, parameters = _split(text)
    matches = [kind for kind in kinds if kind.word == re.sub("[-_]", "", word)]
    if word in own_laws:
        if matches:
            raise InputError(f"Your law '{word}' has the name of a built-in one. Rename it.")
        try:
            inspect.signature(own_laws[word]).bind("rng", "size", *parameters)
        except TypeError as error:
            raise InputError(f"'{text}' does not fit your function {word}: {error}.") from None
        return OwnLaw(word, own_laws[word], parameters)
    if not matches:
        hint = suggestion(word, [*(kind.word for kind in kinds), *own_laws])
        known = ", ".join([*map(_usage, kinds), *own_laws])
        raise InputError(f"Unknown {role} law '{text}'.{hint} The {role} laws are {known}.")
    for kind in matches:
        if kind.parameter is None and not parameters:
            return kind()
        if kind.parameter is not None and len(parameters) == 1:
            label, low, high = kind.parameter
            if not low <= parameters[0] <= high:
                raise InputError(f"In '{text}', {label} must lie between {low:g} and {high:g}.")
            return kind(*parameters)  # type: ignore[call-arg]
    raise InputError(f"Write '{text}' as {' or '.join(map(_usage, matches))}.")


def _split(text: str) -> tuple[str, tuple[float, ...]]:
    """Take `gamma(2)` apart into its word and its numbers."""
    match = re.fullmatch(r"([^()]*)(?:\((.*)\))?", text)
    try:
        if match:
            numbers = tuple(map(float, match[2].split(","))) if match[2] else ()
            if all(map(math.isfinite, numbers)):
                return match[1], numbers
    except ValueError:
        pass
    raise InputError(f"Cannot read the law '{text}'. Write it like exponential or gamma(0.5).")


def _usage(kind: type[Law]) -> str:
    return f"{kind.word}({kind.parameter[0]})" if kind.parameter else kind.word
