"""How a user's files are run: afresh, under one seed, watched, and without leaving a trace."""

import logging
import os
import sys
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
from sfgof.extensions.calls import calling, recorded_warnings
from sfgof.extensions.ownership import USER_MODULE, is_user_file, user_modules
from sfgof.extensions.resolver import Member, UserCode
from sfgof.extensions.seeding import LOADING, Generators
from sfgof.extensions.user_inputs import Source, Sources
from sfgof.extensions.watching import Opened, recorded_path, watching
from sfgof.utils.digests import digest
from sfgof.utils.sample_names import naming_rows


class Loader(MetaPathFinder):
    """The loader of a user's files during one fresh start, and of what they import later."""

    def __init__(self, opened: Opened) -> None:
        self.opened = opened
        self._generators = Generators()
        self._modules: dict[Source, ModuleType] = {}
        self._is_loading = False

    def load(self, sources: Sources) -> UserCode:
        """Run these files, each only once, and return their callables."""
        return UserCode(_members(sources, self.module), self._generators)

    def module(self, source: Source) -> ModuleType:
        """Return the module of a file's text. Jobs have no path, so no edit can reach them."""
        if source not in self._modules:
            module = ModuleType(USER_MODULE + digest(source.text))
            sys.modules[module.__name__] = self._modules[source] = module
            # Its name changes with a comment, and so must not name its generators.
            with self.top_level(module, ""), naming_rows(None), calling("Your file", source.name):
                exec(compile(source.text, source.name, "exec"), vars(module))
            self._generators.remember(source)
        return self._modules[source]

    @contextmanager
    def top_level(self, module: ModuleType, name: str) -> Iterator[None]:
        """Run a module under the fixed seed, then find its imports' generators and its own."""
        before = set(sys.modules)
        _global_generators().seed(LOADING)
        self._is_loading = True
        try:
            yield
        finally:
            self._is_loading = False
        for other_name, other in user_modules(besides=before).items():
            self._generators.find_in(other, other_name)
        self._generators.find_in(module, name)

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Take over an import of a user's module that one of their functions makes."""
        spec = None if self._is_loading else PathFinder.find_spec(name, path)
        if spec and isinstance(spec.loader, SourceFileLoader) and is_user_file(spec.loader.path):
            spec.loader = _LateImport(name, spec.loader.path, self)
        return spec


class _LateImport(SourceFileLoader):
    """An import in the middle of a call, which must not depend on the sample of that call."""

    def __init__(self, name: str, path: str, loader: Loader) -> None:
        super().__init__(name, path)
        self._loader = loader

    def exec_module(self, module: ModuleType) -> None:
        with _global_generators().preserved(), self._loader.top_level(module, self.name):
            super().exec_module(module)


@contextmanager
def fresh_loader() -> Iterator[Loader]:
    """Run user code so that it knows nothing of earlier calls, and leaves nothing behind."""
    with _global_generators().preserved(), ExitStack() as at_end, np.errstate():
        callers_modules = {name: sys.modules.pop(name) for name in user_modules()}
        at_end.callback(_restore_modules, callers_modules, set(sys.modules))
        at_end.callback(_restore_environment, dict(os.environ), sys.path[:], Path.cwd())
        loader = Loader(at_end.enter_context(watching()))
        sys.meta_path.insert(sys.meta_path.index(PathFinder), loader)
        at_end.callback(sys.meta_path.remove, loader)
        at_end.callback(_close_logs, loader.opened, Path.cwd())
        yield loader


def _global_generators() -> Generators:
    generators = Generators()
    generators.add_numba()
    return generators


def _close_logs(opened: Opened, folder: Path) -> None:
    """Close the code's log files. The next start then opens them, and so shows them as outputs."""
    for logger in logging.root, *logging.root.manager.loggerDict.copy().values():
        if isinstance(logger, logging.Logger):
            for handler in [h for h in logger.handlers if isinstance(h, logging.FileHandler)]:
                if recorded_path(handler.baseFilename, folder) in opened.outputs:
                    logger.removeHandler(handler)
                    handler.close()


def _restore_modules(callers: dict[str, ModuleType], libraries: set[str]) -> None:
    for name in user_modules(besides=libraries):
        del sys.modules[name]
    sys.modules.update(callers)


def _restore_environment(variables: dict[str, str], search_path: list[str], folder: Path) -> None:
    for name in os.environ.keys() - variables.keys():
        del os.environ[name]
    os.environ.update(variables.items() - os.environ.items())
    sys.path[:] = search_path
    os.chdir(folder)


def read_source(path: Path, role: str) -> Source:
    """Read a user's Python file, and run it once to see that it can be."""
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
    """Return the callables of these files, to look names up. A simulation loads its own."""
    return UserCode(_members(sources, _loaded_once))


@cache
def _loaded_once(source: Source) -> ModuleType:
    with fresh_loader() as loader, recorded_warnings():  # the jobs report them
        return loader.module(source)


def _members(sources: Sources, load: Callable[[Source], ModuleType]) -> dict[str, Member]:
    """Return the public callables by lower-case name. Defined ones win, then the first file."""
    found: list[tuple[str, Member]] = []
    for source in reversed(sources):
        module = load(source)
        public: dict[str, Any] = {k: v for k, v in vars(module).items() if not k.startswith("_")}
        for name, value in public.items():
            if callable(value):
                is_defined = getattr(value, "__module__", None) == module.__name__
                found.append((name.lower(), Member(value, source, is_defined)))
    return dict(sorted(found, key=lambda pair: pair[1].is_defined))
