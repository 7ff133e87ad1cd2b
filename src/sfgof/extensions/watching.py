"""Record which of the user's files their code opens, by way of Python's audit events."""

import inspect
import os
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from sfgof.extensions.code_digests import module_digest
from sfgof.extensions.ownership import is_user_file
from sfgof.utils.digests import file_digest

_EVENTS = {"open", "sqlite3.connect", "ctypes.dlopen"}  # each has the path as its first argument


@dataclass
class OpenedFiles:
    """This record lists the files that a user's code has opened, each by its `recorded_path`."""

    inputs: dict[str, str] = field(default_factory=dict)  # with the digest when first opened
    read_only: set[str] = field(default_factory=set)  # the inputs that were opened read-only
    outputs: set[str] = field(default_factory=set)  # created, overwritten or appended to


# Each active record, with its working folder and the threads that it ignores.
_watches: list[tuple[OpenedFiles, Path, set[threading.Thread]]] = []


@contextmanager
def watch_files() -> Iterator[OpenedFiles]:
    """Record the files that this thread opens, or any thread that it starts."""
    _install_audit_hook()
    other_threads = set(threading.enumerate()) - {threading.current_thread()}
    _watches.append((opened := OpenedFiles(), Path.cwd(), other_threads))
    try:
        yield opened
    finally:
        _watches.pop()


def recorded_path(path: str | Path, folder: Path | None = None) -> str:
    """Return a path as a shard stores it: relative to the working folder if it is inside.

    That folder can then be moved.
    """
    absolute, folder = Path(path).absolute(), folder or Path.cwd()
    return (
        absolute.relative_to(folder) if absolute.is_relative_to(folder) else absolute
    ).as_posix()


def input_digest(path: str | Path) -> str:
    """Return the digest of a file, or "" if there is none. A module's comments do not count."""
    if Path(path).suffix == ".py" and Path(path).is_file():
        with suppress(SyntaxError, ValueError):  # it is then a text like any other
            return module_digest(Path(path).read_bytes())
    return file_digest(Path(path))


@cache
def _install_audit_hook() -> None:
    """Install the audit hook, once only, as Python cannot remove it."""
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if not (_watches and event in _EVENTS and isinstance(arguments[0], str | bytes | os.PathLike)):
        return
    name = os.fsdecode(arguments[0])
    if event == "sqlite3.connect" and name.startswith("file:"):
        name = unquote(name.removeprefix("file:").partition("?")[0])
    path = os.path.join(os.getcwd(), name)  # noqa: PTH109, PTH118 (quicker, for every call)
    if path.endswith(f".{sys.implementation.cache_tag}.pyc"):
        _reject_bytecode(path)
    if is_user_file(path):
        _record_open(path, arguments[2] if event == "open" else os.O_RDWR)


def _reject_bytecode(path: str) -> None:
    """Make Python compile a user's module. It would trust old bytecode by size and time alone."""
    with suppress(ValueError):  # which says that the file is in no cache
        if is_user_file(source_from_cache(path)):
            raise FileNotFoundError(path)


def _record_open(path: str, flags: int) -> None:
    """Add a file to each active record, as an input or an output according to its open flags."""
    for opened, folder, other_threads in _watches:
        if threading.current_thread() in other_threads:
            continue
        name = recorded_path(path, folder)
        if flags & (os.O_WRONLY | os.O_CREAT):
            opened.outputs.add(name)
        elif name not in opened.inputs and not _library_is_loading():
            opened.inputs[name] = ""  # the next line opens the file, which must not recurse
            opened.inputs[name] = input_digest(path)
            if not flags & os.O_RDWR:
                opened.read_only.add(name)


def _library_is_loading() -> bool:
    """Return whether a library is being imported. Its caches and settings are not inputs."""
    for frame, _ in traceback.walk_stack(inspect.currentframe()):
        if frame.f_code.co_name == "<module>":
            is_imported = frame.f_back and "importlib" in frame.f_back.f_code.co_filename
            return bool(is_imported) and not is_user_file(frame.f_code.co_filename)
    return False
