"""The surroundings in which a user's code runs, and the files of theirs that it reads."""

import os
import random
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

OWN_MODULE = "sfgof_own_"  # begins the name of a module that we make of a user's file
_ONE_AT_A_TIME = threading.RLock()  # a user's function need not be safe for threads
_SYSTEM_FOLDERS = ("/dev", "/etc", "/proc", "/sys")
_OTHERS_FOLDERS = {"site-packages", "dist-packages", "__pycache__"}
_opened: ContextVar[list[tuple[Path, bool]] | None] = ContextVar("opened", default=None)


@contextmanager
def fresh_start(seed: str) -> Iterator[None]:
    """A context in which a user's file knows nothing of earlier calls, and leaves nothing behind.

    Their own modules are imported anew, and the global random generators are seeded.
    """
    with _ONE_AT_A_TIME, ExitStack() as at_end, np.errstate():
        at_end.callback(_restore_modules, _take_out_own_modules())
        at_end.callback(_restore_environment, dict(os.environ), sys.path[:], Path.cwd())
        at_end.callback(random.setstate, random.getstate())
        at_end.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        random.seed(seed)
        np.random.seed(random.getrandbits(32))  # noqa: NPY002
        yield


def _restore_modules(callers: dict[str, ModuleType]) -> None:
    for module in _take_out_own_modules().values():
        if path := vars(module).get("__file__"):  # noted even if Python read only its .pyc
            _note_opening("open", (path, "r", os.O_RDONLY))
    sys.modules.update(callers)


def _restore_environment(variables: dict[str, str], search_path: list[str], folder: Path) -> None:
    for name in os.environ.keys() - variables.keys():
        del os.environ[name]
    os.environ.update(variables.items() - os.environ.items())
    sys.path[:] = search_path
    os.chdir(folder)


@contextmanager
def own_files_read() -> Iterator[set[Path]]:
    """A set that, at the context's end, has the user's modules and data that were read in it.

    A file that was also written to, such as a log, is no input.
    """
    _listen()
    opened: list[tuple[Path, bool]] = []
    files: set[Path] = set()
    token = _opened.set(opened)
    try:
        yield files
    finally:
        _opened.reset(token)
    only_read = {path for path, _ in opened} - {path for path, writes in opened if writes}
    files.update(path for path in only_read if path.is_file() and _is_own(str(path)))


@cache
def _listen() -> None:
    sys.addaudithook(_note_opening)


def _note_opening(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and (opened := _opened.get()) is not None:
        name, _, flags = arguments
        if not isinstance(name, int):  # which stands for a file that is open already
            opened.append(
                (Path(os.fsdecode(name)).absolute(), bool(flags & (os.O_WRONLY | os.O_RDWR)))
            )


def _take_out_own_modules() -> dict[str, ModuleType]:
    """Remove the user's modules from those that Python has loaded, and return them."""
    own = {}
    for name, module in sys.modules.copy().items():
        path = getattr(module, "__dict__", {}).get("__file__") or ""
        is_imported = path.endswith(".py") and _is_own(path) and not name.endswith("main__")
        if is_imported or name.startswith(OWN_MODULE):
            own[name] = sys.modules.pop(name)
    return own


@cache
def _is_own(path: str) -> bool:
    """Whether a file is the user's: not the system's, Python's, ours, installed or a cache."""
    others = [*_SYSTEM_FOLDERS, Path(os.__file__).parent, Path(__file__).parents[1]]
    others += filter(_holds_installed_packages, sys.path)
    inside_other = path.startswith(tuple(f"{folder}{os.sep}" for folder in others))
    return not inside_other and _OTHERS_FOLDERS.isdisjoint(Path(path).parts)


@cache
def _holds_installed_packages(folder: str) -> bool:
    return any(Path(folder).glob("*.dist-info"))
