"""The random generators that a user's code can draw from, and how each call seeds them."""

import gc
import pickle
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
from numpy.random import MT19937, BitGenerator, RandomState

from sfgof.extensions.ownership import is_user_file, is_user_module

numba_random = import_module("numba._helperlib")  # Numba has no public way to save a generator
LOADING = "loading"  # names the fixed seed under which every file is loaded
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
        self._remembered: dict[object, bytes] = {}
        for name, function in ("random", random.seed), ("numpy", np.random.get_state):
            instance = function.__self__  # type: ignore[union-attr]
            self._add(instance, _adapted(instance), name)

    def find_in(self, root: object, name: str) -> None:
        """Add the generators that a module or a function can reach."""
        # A module's generator is named by its first variable, so that no later line renames it.
        # The globals of its functions are variables of this or another module in any case.
        is_module = isinstance(root, ModuleType)
        seen: dict[int, object] = {}
        for variable, value in list(vars(root).items()) if is_module else [("", root)]:
            found = list(_reachable(value, seen, with_globals=not is_module))
            new = [x for x in found if issubclass(type(x), _SEEDABLE) and x not in self._named]
            for position, instance in enumerate(new):
                self._add(instance, _adapted(instance), f"{name}|{variable}|{position}")
            if any(issubclass(type(each), Dispatcher) for each in found):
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

    def states(self) -> bytes:
        """Return a copy of all states, which is equal to an earlier one if nothing has drawn."""
        return pickle.dumps([generator.get_state() for generator, _ in self._named.values()])

    def remember(self, file: object) -> None:
        """Note the states in which the loading of a file has left the generators."""
        self._remembered[file] = self.states()

    def rewind(self, file: object) -> None:
        """Put the generators back in those states, and any that came later in a fixed one."""
        self.seed(LOADING)
        self._last_seed, states = None, pickle.loads(self._remembered[file])
        for (generator, _), state in zip(self._named.values(), states, strict=False):
            generator.set_state(state)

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
    # Unlike `state`, these include the seed sequence, from which `spawn` makes further generators.
    seed = partial(_seed_bit_generator, instance)
    return _Generator(seed, instance.__getstate__, instance.__setstate__)


def _seed_legacy(generator: RandomState, kind: str, bits: int) -> None:
    if kind == MT19937.__name__:
        generator.seed(bits % 2**32)
    else:  # which `seed` refuses
        generator.set_state(RandomState(getattr(np.random, kind)(bits)).get_state(legacy=False))


def _seed_bit_generator(generator: Any, bits: int) -> None:
    generator.__setstate__(type(generator)(bits).__getstate__())


def _of_numba(pointer: Callable[[], int]) -> _Generator:
    """Return one of Numba's generators. Each thread has its own, which `pointer` finds."""
    return _Generator(
        seed=lambda bits: numba_random.rnd_seed(pointer(), bits % 2**32),
        get_state=lambda: numba_random.rnd_get_state(pointer()),
        set_state=lambda state: numba_random.rnd_set_state(pointer(), state),
    )


def _reachable(root: object, seen: dict[int, object], with_globals: bool) -> Iterator[object]:
    """Yield what an object refers to and is not yet in `seen`, but not the insides of libraries."""
    waiting = [root]
    while waiting:
        value = waiting.pop()
        if id(value) not in seen and type(value) is not random.SystemRandom:  # which has no state
            seen[id(value)] = value
            yield value
            waiting += filter(gc.is_tracked, _parts(value))
            if with_globals and type(value) is FunctionType:
                waiting += _globals_of(value)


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
    return gc.get_referents(value)


def _globals_of(function: FunctionType) -> list[object]:
    """Return the global variables that a function names, if it is the user's."""
    if not is_user_file(function.__code__.co_filename):
        return []
    return [function.__globals__.get(name) for name in _names_in(function.__code__)]


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
