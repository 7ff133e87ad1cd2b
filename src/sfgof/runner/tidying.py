"""The one place that takes anything away under results/, and the lock under which it does so."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sfgof import locks
from sfgof.errors import InputError
from sfgof.runner.console import say
from sfgof.runner.engine import Engine
from sfgof.runner.recipes import Recipes
from sfgof.store.results import outdated_files
from sfgof.store.reuse import StoredShards
from sfgof.store.root import Root
from sfgof.store.shards import is_damaged

_locked: set[Path] = set()  # by this process, whose Snakefile may use the module twice


@contextmanager
def locked(root: Root, recipes: Recipes, engine: Engine) -> Iterator[None]:
    """A context in which no other run uses the root. A remote one's lock is in our folder."""
    folder = recipes.folder.parent if engine.is_remote else root.path.resolve()
    if folder in _locked:
        yield
        return
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = locks.acquire(folder / ".lock", seconds=0)
    except TimeoutError:
        place = engine.root_name if engine.is_remote else folder
        raise InputError(
            f"Another run is using {place}. Wait for it to end, or use another folder."
        ) from None
    _locked.add(folder)
    try:
        yield
    finally:
        _locked.remove(folder)
        lock.release()


def tidy(root: Root, stored: StoredShards, recipes: Recipes) -> None:
    """Take away all that is out of date, so that none of it is left if the run stops early."""
    outdated = outdated_files(root.fetch(recipes.study), recipes.digests)
    names = [f"{recipes.study}/{file}" for file in outdated]
    names += [f".work/{path.name}" for path in root.fetch(".work").glob("*")]
    names += [f"shards/{path}" for path in stored.unfinished]
    for name in names:
        root.remove(name)
    set_aside_damaged(root, stored.damaged)
    for file in recipes.earlier_files():
        file.unlink(missing_ok=True)


def set_aside_damaged(root: Root, paths: Iterable[str]) -> set[str]:
    """Read these shards in full. Hide the damaged ones, and return their paths."""
    damaged = set()
    for path in paths:
        if (file := root.fetch(f"shards/{path}")).exists() and is_damaged(file):
            say(f"shards/{path} is damaged. It is set aside, to be made again.")
            root.set_aside(f"shards/{path}")
            damaged.add(path)
    return damaged
