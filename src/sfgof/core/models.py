"""A model is the law of the error sigma_v v - scale u. It is written `noise/inefficiency`.

In units of the noise the error is w = v - u / ratio, where ratio = sigma_v / scale.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np

from sfgof.core.laws import Free, Inefficiency, Law, Noise, Normal, OwnLaw
from sfgof.core.names import check_arguments, numbers_in, split
from sfgof.errors import InputError, suggestion
from sfgof.numerics import Array, convolution, density, distribution
from sfgof.numerics.search import Interval

OwnFunctions: TypeAlias = Mapping[str, Callable[..., Any]]  # a user's, by lower-case name
NONE_OWN: OwnFunctions = MappingProxyType({})


@dataclass(frozen=True)
class Model:
    noise: Noise
    inefficiency: Inefficiency

    @property
    def name(self) -> str:
        return f"{self.noise.name}/{self.inefficiency.name}"

    @property
    def free_shape(self) -> Interval | None:
        """Where the shape is sought, if the model leaves it to be estimated."""
        return self.inefficiency.family.search if isinstance(self.inefficiency, Free) else None

    @property
    def has_density(self) -> bool:
        noise = self.noise.is_normal or self.noise.defines("logpdf")
        return noise and self.u(np.nan).defines("logpdf")

    def u(self, shape: Any) -> Inefficiency:
        """The law of the inefficiency; `shape` is used where the model leaves it open."""
        law = self.inefficiency
        return law.family(shape) if isinstance(law, Free) else law  # type: ignore[call-arg]

    def density(self, shape: float = np.nan) -> density.Density:
        """The log-density of w as a table, which is what the fit and the cdf work with."""
        u = self.u(shape)
        closed = u.with_normal_noise(bool(self.free_shape)) if self.noise.is_normal else None
        noise = Normal() if self.noise.is_normal else self.noise
        return closed or density.convolved(convolution.Laws(noise, u))

    def logpdf(self, w: Array, ratio: Array, shape: Array) -> Array:
        """The log-density of each row of w, at that row's ratio and shape, from that table."""
        return self._by_row(density.log_density, w, ratio, shape)

    def exact_logpdf(self, w: Array, ratio: float, shape: float) -> Array:
        """That of one sample, by quadrature where the table would be less exact."""
        if self.density(shape).form == density.CONVOLVED:
            return convolution.convolve(convolution.Laws(self.noise, self.u(shape)), w, ratio)
        return self.logpdf(w[None], np.array([ratio]), np.array([shape]))[0]

    def cdf(self, w: Array, ratio: Array, shape: Array) -> Array:
        """The distribution function at each row of sorted w."""
        return self._by_row(distribution.cdf, w, ratio, shape)

    def log_tails(self, w: Array, ratio: Array, shape: Array, z: Array) -> Array:
        """log F and log(1 - F), each to relative accuracy however small, given z = F(w)."""
        return self._by_row(distribution.log_tails, w, ratio, shape, z).swapaxes(0, 1)

    def _by_row(
        self, function: Callable[..., Array], w: Array, ratio: Array, shape: Array, *more: Array
    ) -> Array:
        arrays = w, np.log(ratio), *more
        if not self.free_shape:
            return function(self.density(), *arrays)
        each = (
            function(self.density(k), *(a[[row]] for a in arrays)) for row, k in enumerate(shape)
        )
        return np.concatenate(list(each))


def parse_model(text: str, own_laws: OwnFunctions = NONE_OWN, *, null: bool = False) -> Model:
    """Read a model such as `exponential` or `t(5) / Gamma(2)`. A null can use fewer laws."""
    *noise, inefficiency = re.split(r"/(?![^(]*\))", "".join(str(text).lower().split()))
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


@cache
def names_of(model: str) -> frozenset[str]:
    """All the names of one model, such as normal/exponential and normal/gamma(1)."""
    kinds = (*Noise.known.values(), *Inefficiency.known.values())
    families = [{kind.word, *kind.also} for kind in kinds if kind.also]
    v, u = (next((f for f in families if law in f), {law}) for law in model.split("/"))
    return frozenset(f"{noise}/{inefficiency}" for noise in v for inefficiency in u)


def is_true_null(null: str, truth: str) -> bool:
    """Whether rejections are the test's size. A null with a free shape holds its whole family."""
    return any(name == null or name.startswith(f"{null}(") for name in names_of(truth))


def spellings(role: type[Law], null: bool) -> list[str]:
    """How each law of a role is written."""
    return [s for kind in role.known.values() if kind.defines("cf") or not null for s in _of(kind)]


def _parse_law(text: str, role: type[Law], own_laws: OwnFunctions, null: bool) -> Any:
    word, numbers = split(text)[0], numbers_in(text)
    kind: Any = role.known.get(re.sub("[-_]", "", word))
    usable = [*spellings(role, null), *(() if null else own_laws)]
    listed = f"The {role.__name__.lower()} {'of a null ' * null}is one of {', '.join(usable)}."
    if not kind and word not in own_laws:
        hint = suggestion(word, (spelling.partition("(")[0] for spelling in usable))
        raise InputError(f"Unknown {role.__name__.lower()} law '{text}'.{hint} {listed}")
    if kind and word in own_laws:
        raise InputError(f"Your law '{word}' has the name of a built-in one. Rename it.")
    if null and not (kind and kind.defines("cf")):
        raise InputError(f"{text} can be an alternative but not a null. {listed}")
    if not kind:
        check_arguments(text, own_laws[word], "rng", "size", *numbers)
        return OwnLaw(word, numbers, own_laws[word])
    if len(numbers) == bool(kind.parameter):
        return kind(*(kind.parameter.check(number) for number in numbers))
    if not numbers and kind.word in _of(kind):
        return Free(kind)
    raise InputError(f"Write '{text}' as {' or '.join(_of(kind))}.")


def _of(kind: type[Law]) -> list[str]:
    bare = [kind.word] if not kind.parameter or getattr(kind, "search", None) else []
    return [f"{kind.word}({kind.parameter.label})", *bare] if kind.parameter else bare
