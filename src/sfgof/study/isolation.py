"""The surroundings in which a user's code runs, and the files of theirs that it reads."""

import os
import random
import sys
import sysconfig
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

_ONE_AT_A_TIME = threading.RLock()  # a user's function need not be safe for threads
_SYSTEM_FOLDERS = ("/dev", "/etc", "/proc", "/sys")
_opened: ContextVar[list[tuple[Any, bool]] | None] = ContextVar("opened", default=None)


@contextmanager
def fresh_start(seed: str) -> Iterator[None]:
    """A context in which a user's file knows nothing of earlier calls, and leaves nothing behind.

    Their own modules are imported anew, and the global random generators are seeded.
    """
    with _ONE_AT_A_TIME:
        modules, states = _take_out_own_modules(), (random.getstate(), np.random.get_state())  # noqa: NPY002
        random.seed(seed)
        np.random.seed(random.getrandbits(32))  # noqa: NPY002
        try:
            yield
        finally:
            for module in _take_out_own_modules().values():
                _note_opening("open", (module.__file__, "r", os.O_RDONLY))  # even if from its .pyc
            sys.modules.update(modules)
            random.setstate(states[0])
            np.random.set_state(states[1])  # noqa: NPY002


@contextmanager
def own_files_read() -> Iterator[set[Path]]:
    """A set that, at the context's end, has the user's modules and data that were read in it.

    A file that was also written to, such as a log, is no input.
    """
    _listen()
    opened: list[tuple[Any, bool]] = []
    files: set[Path] = set()
    token = _opened.set(opened)
    try:
        yield files
    finally:
        _opened.reset(token)
    paths = [(Path(os.fsdecode(name)).absolute(), writes) for name, writes in opened]
    only_read = {path for path, _ in paths} - {path for path, writes in paths if writes}
    files.update(path for path in only_read if path.is_file() and _is_own(str(path)))


@cache
def _listen() -> None:
    sys.addaudithook(_note_opening)


def _note_opening(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and (opened := _opened.get()) is not None:
        name, _, flags = arguments
        if not isinstance(name, int):  # which stands for a file that is open already
            opened.append((name, bool(flags & (os.O_WRONLY | os.O_RDWR))))


def _take_out_own_modules() -> dict[str, ModuleType]:
    """Remove the user's modules from those that Python has loaded, and return them."""
    own = {}
    for name, module in sys.modules.copy().items():
        path = getattr(module, "__dict__", {}).get("__file__") or ""
        if path.endswith(".py") and _is_own(path) and not name.endswith("main__"):
            own[name] = sys.modules.pop(name)
    return own


@cache
def _is_own(path: str) -> bool:
    """Whether a file is the user's: not the system's, Python's, ours, installed or a cache."""
    others = [*_SYSTEM_FOLDERS, sysconfig.get_path("stdlib"), Path(__file__).parents[1]]
    others += filter(_holds_installed_packages, sys.path)
    inside_other = path.startswith(tuple(f"{folder}{os.sep}" for folder in others))
    return not (inside_other or "-packages" in path or "__pycache__" in path)


@cache
def _holds_installed_packages(folder: str) -> bool:
    return any(Path(folder).glob("*.dist-info"))
