"""Tell the user's files and modules from those of the system, Python, libraries and sfgof."""

import os
import sys
from collections.abc import Container
from functools import cache
from pathlib import Path
from types import ModuleType

from sfgof.numerics.jit import cache_folder

USER_MODULE_PREFIX = "sfgof_own_"  # of the modules that `loading` makes from a user's files
_SYSTEM_FOLDERS = ("/dev", "/etc", "/proc", "/sys")
_SFGOF_FOLDERS = (Path(__file__).parents[1], cache_folder())  # kernels load while user code runs
_LIBRARY_FOLDERS = {"site-packages", "dist-packages", "__pycache__"}
_CACHE_SUFFIXES = (".pyc", ".nbc", ".nbi")  # Python's and Numba's, wherever they are kept


@cache
def is_user_file(path: str) -> bool:
    """Return whether a file is the user's: no system file, installed code or compiler cache."""
    excluded = [*_SYSTEM_FOLDERS, Path(os.__file__).parent, *filter(None, _SFGOF_FOLDERS)]
    excluded += filter(_holds_installed_packages, sys.path)
    if os.path.normpath(path).startswith(tuple(f"{folder}{os.sep}" for folder in excluded)):
        return False
    return _LIBRARY_FOLDERS.isdisjoint(Path(path).parts) and not path.endswith(_CACHE_SUFFIXES)


def is_user_module(module: object) -> bool:
    """Return whether a module was made from the user's Python source."""
    namespace = getattr(module, "__dict__", {})
    if str(namespace.get("__name__")).startswith(USER_MODULE_PREFIX):
        return True
    path = namespace.get("__file__")
    return isinstance(path, str) and path.endswith(".py") and is_user_file(path)


def user_modules(exclude: Container[str] = ()) -> dict[str, ModuleType]:
    """Return the user's modules that Python has loaded, each after those that it imports."""
    return {
        name: module
        for name, module in sys.modules.copy().items()
        if name not in exclude and is_user_module(module) and not name.endswith("main__")
    }


@cache
def _holds_installed_packages(folder: str) -> bool:
    return any(Path(folder).glob("*.dist-info"))
