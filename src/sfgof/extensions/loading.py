"""Run a user's files in isolation: under a fixed seed, watched, and with no lasting effect."""

import logging
import os
import symtable
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from sfgof.errors import InputError
from sfgof.extensions.calls import guard_user_call, record_warnings
from sfgof.extensions.ownership import USER_MODULE_PREFIX, is_user_file, user_modules
from sfgof.extensions.resolver import Member, UserCode
from sfgof.extensions.scipy_objects import is_scipy_distribution
from sfgof.extensions.seeding import LOADING_SEED, Generators
from sfgof.extensions.user_inputs import Source, Sources
from sfgof.extensions.watching import OpenedFiles, recorded_path, watch_files
from sfgof.utils.digests import digest
from sfgof.utils.sample_names import naming_rows


class Loader(MetaPathFinder):
    """A loader runs a user's files, and the modules that they import later, in a fresh state."""

    def __init__(self, opened: OpenedFiles) -> None:
        self.opened = opened
        self._generators = Generators()
        self._modules: dict[Source, ModuleType] = {}
        self._is_loading = False

    def load(self, sources: Sources) -> UserCode:
        """Run these files, each only once, and return their callables."""
        return UserCode(_public_members(sources, self.module), self._generators)

    def module(self, source: Source) -> ModuleType:
        """Run a file's text once and return its module. Later edits of the file have no effect."""
        if source not in self._modules:
            module = ModuleType(USER_MODULE_PREFIX + digest(source.text))
            sys.modules[module.__name__] = self._modules[source] = module
            # Editing a comment changes the module's name, so that must not name its generators.
            with (
                self.loading_module(module, ""),
                naming_rows(None),
                guard_user_call("Your file", source.name),
            ):
                exec(compile(source.text, source.name, "exec"), vars(module))
            self._generators.save_after_loading(source)
        return self._modules[source]

    @contextmanager
    def loading_module(self, module: ModuleType, name: str) -> Iterator[None]:
        """Seed the global generators while a module runs, then register the generators it made.

        Those in the user's modules that it imported are registered too.
        """
        before = set(sys.modules)
        _global_generators().seed(LOADING_SEED)
        self._is_loading = True
        try:
            yield
        finally:
            self._is_loading = False
        for other_name, other in user_modules(exclude=before).items():
            self._generators.register_reachable(other, other_name)
        self._generators.register_reachable(module, name)

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Intercept the import of a user's module from inside one of their functions."""
        spec = None if self._is_loading else PathFinder.find_spec(name, path)
        if spec and isinstance(spec.loader, SourceFileLoader) and is_user_file(spec.loader.path):
            spec.loader = _LateImportLoader(name, spec.loader.path, self)
        return spec


class _LateImportLoader(SourceFileLoader):
    """This loader imports a module during a call, independently of that call's sample."""

    def __init__(self, name: str, path: str, loader: Loader) -> None:
        super().__init__(name, path)
        self._loader = loader

    def exec_module(self, module: ModuleType) -> None:
        with _global_generators().preserve_states(), self._loader.loading_module(module, self.name):
            super().exec_module(module)


@contextmanager
def fresh_loader() -> Iterator[Loader]:
    """Yield a loader whose code sees no state from earlier calls, and leaves none behind."""
    with _global_generators().preserve_states(), ExitStack() as cleanup, np.errstate():
        callers_modules = {name: sys.modules.pop(name) for name in user_modules()}
        cleanup.callback(_restore_modules, callers_modules, set(sys.modules))
        cleanup.callback(_restore_environment, dict(os.environ), sys.path[:], Path.cwd())
        loader = Loader(cleanup.enter_context(watch_files()))
        sys.meta_path.insert(sys.meta_path.index(PathFinder), loader)
        cleanup.callback(sys.meta_path.remove, loader)
        cleanup.callback(_close_logs, loader.opened, Path.cwd())
        yield loader


def _global_generators() -> Generators:
    """Return the global generators of Python, NumPy and Numba."""
    generators = Generators()
    generators.add_numba()
    return generators


def _close_logs(opened: OpenedFiles, folder: Path) -> None:
    """Close the code's log files. The next start then opens them, and so shows them as outputs."""
    for logger in logging.root, *logging.root.manager.loggerDict.copy().values():
        if isinstance(logger, logging.Logger):
            for handler in [h for h in logger.handlers if isinstance(h, logging.FileHandler)]:
                if recorded_path(handler.baseFilename, folder) in opened.outputs:
                    logger.removeHandler(handler)
                    handler.close()


def _restore_modules(callers_modules: dict[str, ModuleType], loaded_before: set[str]) -> None:
    for name in user_modules(exclude=loaded_before):
        del sys.modules[name]
    sys.modules.update(callers_modules)


def _restore_environment(variables: dict[str, str], search_path: list[str], folder: Path) -> None:
    for name in os.environ.keys() - variables.keys():
        del os.environ[name]
    os.environ.update(variables.items() - os.environ.items())
    sys.path[:] = search_path
    os.chdir(folder)


def read_source(path: Path, role: str) -> Source:
    """Read a user's Python file, and run it once to check that it loads."""
    try:
        source = Source(str(path), decode_source(path.read_bytes()))
    except (OSError, SyntaxError, UnicodeError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"Cannot read the {role} file {path}: {reason}.") from None
    try:
        load_cached((source,))
    except InputError as error:
        if isinstance(error.__cause__, ModuleNotFoundError):
            advice = "Install it or, if it is a file of yours, add its folder to PYTHONPATH."
            raise InputError(f"{error} {advice}") from None
        raise
    return source


@cache
def load_cached(sources: Sources) -> UserCode:
    """Return the callables of these files for looking up names. A simulation loads them afresh."""
    return UserCode(_public_members(sources, lambda source: _load_once(source)[0]))


def files_read_by(source: Source) -> dict[str, str]:
    """Return the digest of each of the user's files that running this one reads or imports."""
    opened = _load_once(source)[1]
    inputs = opened.inputs.items()
    return {path: content for path, content in inputs if content and path not in opened.outputs}


@cache
def _load_once(source: Source) -> tuple[ModuleType, OpenedFiles]:
    with fresh_loader() as loader, record_warnings():  # the jobs report them
        return loader.module(source), loader.opened


def _public_members(sources: Sources, load: Callable[[Source], ModuleType]) -> dict[str, Member]:
    """Return the files' public callables and SciPy distributions by lower-case name.

    If names clash, the highest `Member.precedence` wins, and then the first file.
    """
    found: list[tuple[str, Member]] = []
    for source in reversed(sources):
        module = load(source)
        public: dict[str, Any] = {k: v for k, v in vars(module).items() if not k.startswith("_")}
        for name, value in public.items():
            if callable(value) or is_scipy_distribution(value):
                is_defined = getattr(value, "__module__", None) == module.__name__
                is_imported = not is_defined and name not in _assigned_names(source)
                found.append((name.lower(), Member(value, source, is_defined, is_imported)))
    members: dict[str, Member] = {}
    for name, member in sorted(found, key=lambda pair: pair[1].precedence):
        is_ambiguous = name in members and member.clashes_with(members[name])
        members[name] = member._replace(is_ambiguous=is_ambiguous)
    return members


@cache
def _assigned_names(source: Source) -> set[str]:
    """Return the names that a file binds at its top level other than by an import."""
    with warnings.catch_warnings(action="ignore"):  # running it has given any of its syntax
        symbols = symtable.symtable(source.text, source.name, "exec").get_symbols()
    return {symbol.get_name() for symbol in symbols if symbol.is_assigned()}
