"""The random generators that a user's code can draw from, and how each call seeds them."""

import gc
import random
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from hashlib import sha256
from importlib import import_module
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from numba.core.dispatcher import Dispatcher
from numpy.random import MT19937, PCG64, BitGenerator, RandomState

from sfgof.extensions.ownership import is_user_file, is_user_module

numba_random = import_module("numba._helperlib")  # Numba has no public way to save a generator
_ONE_AT_A_TIME = threading.RLock()  # all threads share the global generators
_SEEDABLE = (BitGenerator, RandomState, random.Random)  # a NumPy Generator holds a BitGenerator


class _Generator(NamedTuple):
    """A generator of any library, as the three things that we do with it."""

    seed: Callable[[int], object]  # with 256 random bits
    get_state: Callable[[], Any]
    set_state: Callable[[Any], object]


class Generators:
    """The global generators, and those that were found in a user's code.

    Each has a name that does not depend on what else was loaded, and from it its own seeds.
    """

    def __init__(self) -> None:
        self._named: dict[object, tuple[_Generator, int]] = {}
        self._last_seed: int | None = None
        for name, function in ("random", random.seed), ("numpy", np.random.get_state):
            instance = function.__self__  # type: ignore[union-attr]
            self._add(instance, _adapted(instance), name)

    def find_in(self, root: object, name: str) -> None:
        """Add the generators that a module or a function can reach."""
        found = list(_reachable(root))
        new = [x for x in found if issubclass(type(x), _SEEDABLE) and x not in self._named]
        for position, instance in enumerate(new):
            self._add(instance, _adapted(instance), f"{name}|{position}")
        if any(issubclass(type(value), Dispatcher) for value in found):
            self.add_numba()

    def add_numba(self) -> None:
        """Add the two generators that compiled code draws from in place of the global ones."""
        for pointer in numba_random.rnd_get_py_state_ptr, numba_random.rnd_get_np_state_ptr:
            if pointer not in self._named:
                self._add(pointer, _of_numba(pointer), pointer.__name__)

    def seed(self, name: str) -> None:
        """Put each generator in the state that belongs to this name."""
        self._last_seed = bits = _bits(name)
        for generator, own_bits in self._named.values():
            generator.seed(bits ^ own_bits)

    @contextmanager
    def preserved(self) -> Iterator[None]:
        """Keep other threads away from the generators, and then give them their states back."""
        with _ONE_AT_A_TIME, ExitStack() as at_end:
            for generator, _ in self._named.values():
                at_end.callback(generator.set_state, generator.get_state())
            yield

    def _add(self, key: object, generator: _Generator, name: str) -> None:
        self._named[key] = generator, _bits(name)
        if self._last_seed is not None:  # its module was imported in the middle of a call
            generator.seed(self._last_seed ^ _bits(name))


def _bits(name: str) -> int:
    return int.from_bytes(sha256(name.encode()).digest())


def _adapted(instance: Any) -> _Generator:
    """Return a generator of Python or NumPy in the common form."""
    if isinstance(instance, random.Random):
        return _Generator(instance.seed, instance.getstate, instance.setstate)
    if isinstance(instance, RandomState):
        get_state = partial(instance.get_state, legacy=False)
        kind = get_state()["bit_generator"]
        return _Generator(partial(_seed_legacy, instance, kind), get_state, instance.set_state)
    get_state, set_state = partial(getattr, instance, "state"), partial(setattr, instance, "state")
    return _Generator(partial(_seed_bit_generator, instance), get_state, set_state)


def _seed_legacy(generator: RandomState, kind: str, bits: int) -> None:
    if kind == MT19937.__name__:
        generator.seed(bits % 2**32)
    else:  # which `seed` refuses
        generator.set_state(RandomState(getattr(np.random, kind)(bits)).get_state(legacy=False))


def _seed_bit_generator(generator: Any, bits: int) -> None:
    if type(generator) is PCG64:  # NumPy's default. A new one would take ten times as long.
        state: Any = {"state": bits % 2**128, "inc": (bits >> 128) | 1}
        generator.state = {"bit_generator": "PCG64", "state": state, "has_uint32": 0, "uinteger": 0}
    else:
        generator.state = type(generator)(bits).state


def _of_numba(pointer: Callable[[], int]) -> _Generator:
    """Return one of Numba's generators. Each thread has its own, which `pointer` finds."""
    return _Generator(
        seed=lambda bits: numba_random.rnd_seed(pointer(), bits % 2**32),
        get_state=lambda: numba_random.rnd_get_state(pointer()),
        set_state=lambda state: numba_random.rnd_set_state(pointer(), state),
    )


def _reachable(root: object) -> Iterator[object]:
    """Yield what an object refers to, at any depth, but not the insides of libraries."""
    seen: dict[int, object] = {}
    waiting = list(vars(root).values()) if isinstance(root, ModuleType) else [root]
    while waiting:
        value = waiting.pop()
        if id(value) not in seen and type(value) is not random.SystemRandom:  # which has no state
            seen[id(value)] = value
            yield value
            waiting += filter(gc.is_tracked, _parts(value))


def _parts(value: Any) -> Iterable[object]:
    """Return the objects that a value holds directly."""
    kind = type(value)
    if issubclass(kind, (*_SEEDABLE, Dispatcher)):
        return ()
    if kind is dict and "__spec__" in value:  # a module's namespace, as a frame holds it
        return ()
    if issubclass(kind, ModuleType):
        return vars(value).values() if is_user_module(value) else ()
    if issubclass(kind, type):
        is_users = value.__module__ == "__main__" or is_user_module(
            sys.modules.get(value.__module__)
        )
        return [*vars(value).values(), *value.__bases__] if is_users else ()
    if kind is FunctionType and is_user_file(value.__code__.co_filename):
        used = [value.__globals__.get(name) for name in _names_in(value.__code__)]
        return [*gc.get_referents(value), *used]
    return gc.get_referents(value)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
