"""The model that a text such as `t(5)/gamma(2)` names."""

import re
from typing import Any

from sfgof.core.laws import Free, Inefficiency, Law, Noise, Normal
from sfgof.core.models import Model
from sfgof.errors import InputError, suggestion
from sfgof.extensions.brackets import numbers_in, word_and_brackets
from sfgof.extensions.own import NONE_OWN, OwnFunctions, OwnLaw, check_arguments


def parse_model(text: str, own_laws: OwnFunctions = NONE_OWN, *, null: bool = False) -> Model:
    """Read a model such as `exponential` or `t(5) / Gamma(2)`. A null can use fewer laws."""
    compact = "".join(str(text).lower().split())
    *noise, inefficiency = re.split(r"/(?![^(]*\))", compact)  # at slashes outside brackets
    if len(noise) > 1:
        raise InputError(f"'{text}' is not a model: write noise/inefficiency, or inefficiency.")
    model = Model(
        _parse_law(noise[0], Noise, own_laws, null) if noise else Normal(),
        _parse_law(inefficiency, Inefficiency, own_laws, null),
    )
    if null and model.inefficiency.fitted_shapes:
        model.inefficiency.fitted_shapes.check(model.inefficiency.shape)
    if model.free_shape and not model.noise.is_normal:
        raise InputError(
            f"The shape can be estimated with normal noise only. Fix it, as in {model.name}(2)."
        )
    return model


def spellings(role: type[Law], null: bool) -> list[str]:
    """How each law of a role is written; with `null`, each that can be in a null."""
    families = [family for family in role.known.values() if family.defines("cf") or not null]
    return [spelling for family in families for spelling in _spellings_of(family)]


def _parse_law(text: str, role: type[Law], own_laws: OwnFunctions, null: bool) -> Any:
    """The law that a name stands for, as the noise or as the inefficiency."""
    word, numbers = word_and_brackets(text)[0], numbers_in(text)
    family: Any = role.known.get(re.sub("[-_]", "", word))
    usable = [*spellings(role, null), *(() if null else own_laws)]
    part = f"{role.__name__.lower()} of a null" if null else role.__name__.lower()
    listed = f"The {part} is one of {', '.join(usable)}."
    if not family and word not in own_laws:
        hint = suggestion(word, (spelling.partition("(")[0] for spelling in usable))
        raise InputError(f"Unknown {role.__name__.lower()} law '{text}'.{hint} {listed}")
    if family and word in own_laws:
        raise InputError(f"Your law '{word}' has the name of a built-in one. Rename it.")
    if null and not (family and family.defines("cf")):
        raise InputError(f"{text} can be an alternative but not a null. {listed}")
    if not family:
        check_arguments(text, own_laws[word], "rng", "size", *numbers)
        return OwnLaw(word, numbers, own_laws[word])
    if len(numbers) == (1 if family.parameter else 0):
        return family(*(family.parameter.check(number) for number in numbers))
    if not numbers and family.word in _spellings_of(family):
        return Free(family)
    raise InputError(f"Write '{text}' as {' or '.join(_spellings_of(family))}.")


def _spellings_of(family: type[Law]) -> list[str]:
    """How a law is written. Leaving out a shape that can be sought means to estimate it."""
    if not family.parameter:
        return [family.word]
    with_parameter = f"{family.word}({family.parameter.label})"
    return [with_parameter, family.word] if getattr(family, "search", None) else [with_parameter]
