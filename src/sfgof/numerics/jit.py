"""Compile the kernels once for each version of this package, however many jobs start."""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock

from sfgof.utils import locks
from sfgof.utils.digests import texts_digest

Decorated = TypeVar("Decorated", bound=Callable[..., Any])

_LOCK_TIMEOUT = 180.0  # seconds, for another process that is compiling

# Sums may be reordered and fused, but infinities and NaN keep their meaning.
_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
    "no_cfunc_wrapper": True,
}


class _FaultTolerantCache(FunctionCache):  # type: ignore[misc]
    """This cache ignores errors, so a truncated file or a full quota only costs time."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def kernel(function: Decorated) -> Decorated:
    """Compile a function that Python calls; it is cached on disk and releases the GIL."""
    folder = cache_folder()
    dispatcher = numba.njit(function, nogil=True, **_OPTIONS)
    if folder is None or numba.config.DISABLE_JIT:
        return cast(Decorated, dispatcher)

    # Numba's own cache misses a change to a callee in another file; a folder per version does not.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher._cache = _FaultTolerantCache(function)
    finally:
        numba.config.CACHE_DIR = previous

    compile_or_load = dispatcher.compile

    def compile_with_lock(signature: Any) -> Any:
        with global_compiler_lock:
            try:
                lock = locks.acquire(folder / f"{function.__name__}.lock", _LOCK_TIMEOUT)
            except OSError:  # Numba's own writes are atomic, so it is safer to go on than to wait
                return compile_or_load(signature)
            try:
                return compile_or_load(signature)
            finally:
                lock.release()

    dispatcher.compile = compile_with_lock
    return cast(Decorated, dispatcher)


def compiled(function: Decorated) -> Decorated:
    """Compile a function that only kernels call; it is cached as part of them."""
    return cast(Decorated, numba.njit(function, no_cpython_wrapper=True, **_OPTIONS))


def leaf(function: Decorated) -> Decorated:
    """Compile and inline a function that only kernels call, and that makes and returns no array."""
    options = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True}
    return cast(Decorated, numba.njit(function, **options, **_OPTIONS))


def inline(function: Decorated) -> Decorated:
    """Mark a function that is compiled as part of its caller, and never on its own.

    Numba optimises a function again in each caller, so a long chain of calls compiles slowly.
    """
    return cast(Decorated, numba.njit(function, inline="always", **_OPTIONS))


@cache
def cache_folder() -> Path | None:
    """Return the first writable folder for compiled code, or None if there is none.

    Without one, each process compiles for itself.
    """
    version = texts_digest(Path(__file__).parent.glob("[!.]*.py"))
    roots = (os.environ.get("NUMBA_CACHE_DIR"), platformdirs.user_cache_dir(), ".snakemake")
    for root in roots:
        if root:
            folder = Path(root, "sfgof", version).absolute()
            try:
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            except OSError:
                continue
            return folder
    return None
