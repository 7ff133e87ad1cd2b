"""Find the random generators that a user's code can draw from, and seed them for each call."""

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
LOADING_SEED = "loading"  # the fixed seed under which every file is loaded
_LOCK = threading.RLock()  # all threads share the global generators
_SEEDABLE = (BitGenerator, RandomState, random.Random)  # a NumPy Generator holds a BitGenerator


class _Adapter(NamedTuple):
    """An adapter gives the generators of Python, NumPy and Numba one interface."""

    seed: Callable[[int], object]  # with 256 random bits
    get_state: Callable[[], Any]
    set_state: Callable[[Any], object]


class Generators:
    """This registry holds the global generators and those found in a user's code.

    Each generator's seeds derive from its name, which does not depend on what else was loaded. To
    change how a generator is named is to change users' results.
    """

    def __init__(self) -> None:
        # For each generator, its adapter and the hash of its name.
        self._registered: dict[object, tuple[_Adapter, int]] = {}
        self._last_seed: int | None = None
        self._saved_states: dict[object, bytes] = {}
        for name, function in ("random", random.seed), ("numpy", np.random.get_state):
            instance = function.__self__  # type: ignore[union-attr]
            self._add(instance, _adapt(instance), name)

    def register_reachable(self, root: object, name: str) -> None:
        """Register the generators that a module or a function can reach."""
        # A module's generator is named by its first variable, so that no later line renames it.
        # The globals of its functions are variables of this or another module in any case.
        is_module = isinstance(root, ModuleType)
        seen: dict[int, object] = {}
        for variable, value in list(vars(root).items()) if is_module else [("", root)]:
            found = list(_reachable(value, seen, with_globals=not is_module))
            new = [x for x in found if issubclass(type(x), _SEEDABLE) and x not in self._registered]
            for position, instance in enumerate(new):
                self._add(instance, _adapt(instance), f"{name}|{variable}|{position}")
            if any(issubclass(type(each), Dispatcher) for each in found):
                self.add_numba()

    def add_numba(self) -> None:
        """Register the two generators that compiled code uses in place of the global ones."""
        for pointer in numba_random.rnd_get_py_state_ptr, numba_random.rnd_get_np_state_ptr:
            if pointer not in self._registered:
                self._add(pointer, _adapt_numba(pointer), pointer.__name__)

    def seed(self, name: str) -> None:
        """Seed each generator from this string and from its own name."""
        self._last_seed = bits = _hash_bits(name)
        for generator, name_bits in self._registered.values():
            generator.seed(bits ^ name_bits)

    def states(self) -> bytes:
        """Return a snapshot of all states, which equals an earlier one if nothing was drawn."""
        return pickle.dumps([generator.get_state() for generator, _ in self._registered.values()])

    def save_after_loading(self, file: object) -> None:
        """Save the states in which loading a file has left the generators."""
        self._saved_states[file] = self.states()

    def restore_after_loading(self, file: object) -> None:
        """Restore the states saved for a file, and give later generators a fixed seed."""
        self.seed(LOADING_SEED)
        self._last_seed, states = None, pickle.loads(self._saved_states[file])
        for (generator, _), state in zip(self._registered.values(), states, strict=False):
            generator.set_state(state)

    @contextmanager
    def preserve_states(self) -> Iterator[None]:
        """Lock the generators against other threads, and restore their states on exit."""
        with _LOCK, ExitStack() as cleanup:
            for generator, _ in self._registered.values():
                cleanup.callback(generator.set_state, generator.get_state())
            yield

    def _add(self, key: object, generator: _Adapter, name: str) -> None:
        self._registered[key] = generator, _hash_bits(name)
        if self._last_seed is not None:  # its module was imported in the middle of a call
            generator.seed(self._last_seed ^ _hash_bits(name))


def _hash_bits(name: str) -> int:
    """Return a 256-bit hash of a string."""
    return int.from_bytes(sha256(name.encode()).digest())


def _adapt(instance: Any) -> _Adapter:
    """Return the adapter for a generator of Python or NumPy."""
    if isinstance(instance, random.Random):
        return _Adapter(instance.seed, instance.getstate, instance.setstate)
    if isinstance(instance, RandomState):
        get_state = partial(instance.get_state, legacy=False)
        kind = get_state()["bit_generator"]
        return _Adapter(partial(_seed_legacy, instance, kind), get_state, instance.set_state)
    # Unlike `state`, these include the seed sequence, from which `spawn` makes further generators.
    seed = partial(_seed_bit_generator, instance)
    return _Adapter(seed, instance.__getstate__, instance.__setstate__)


def _seed_legacy(generator: RandomState, kind: str, bits: int) -> None:
    if kind == MT19937.__name__:
        generator.seed(bits % 2**32)
    else:  # `seed` rejects any other bit generator
        generator.set_state(RandomState(getattr(np.random, kind)(bits)).get_state(legacy=False))


def _seed_bit_generator(generator: Any, bits: int) -> None:
    generator.__setstate__(type(generator)(bits).__getstate__())


def _adapt_numba(pointer: Callable[[], int]) -> _Adapter:
    """Return the adapter for a Numba generator. `pointer` finds the current thread's copy."""
    return _Adapter(
        seed=lambda bits: numba_random.rnd_seed(pointer(), bits % 2**32),
        get_state=lambda: numba_random.rnd_get_state(pointer()),
        set_state=lambda state: numba_random.rnd_set_state(pointer(), state),
    )


def _reachable(root: object, seen: dict[int, object], with_globals: bool) -> Iterator[object]:
    """Yield the unseen objects that are reachable from `root`, without entering libraries."""
    stack = [root]
    while stack:
        value = stack.pop()
        if id(value) not in seen and type(value) is not random.SystemRandom:  # which has no state
            seen[id(value)] = value
            yield value
            stack += filter(gc.is_tracked, _referents(value))
            if with_globals and type(value) is FunctionType:
                stack += _globals_of(value)


def _referents(value: Any) -> Iterable[object]:
    """Return the objects that a value refers to directly."""
    kind = type(value)
    if issubclass(kind, (*_SEEDABLE, Dispatcher)):
        return ()
    if kind is dict and "__spec__" in value:  # a module's namespace, as a frame holds it
        return ()
    if issubclass(kind, ModuleType):
        return vars(value).values() if is_user_module(value) else ()
    if issubclass(kind, type):
        is_user_class = value.__module__ == "__main__" or is_user_module(
            sys.modules.get(value.__module__)
        )
        return [*vars(value).values(), *value.__bases__] if is_user_class else ()
    return gc.get_referents(value)


def _globals_of(function: FunctionType) -> list[object]:
    """Return the global variables that a function names, if it is the user's."""
    if not is_user_file(function.__code__.co_filename):
        return []
    return [function.__globals__.get(name) for name in _names_in(function.__code__)]


def _names_in(code: CodeType) -> Iterator[str]:
    """Yield the global and attribute names that compiled code uses, in nested functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
