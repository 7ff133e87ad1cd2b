"""The one place that takes anything away under results/, and the lock under which it does so."""

import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from sfgof.errors import InputError
from sfgof.pipeline.runner import results
from sfgof.pipeline.runner.console import say
from sfgof.pipeline.runner.recipes import Recipes
from sfgof.pipeline.runner.snakemake_api import Engine
from sfgof.pipeline.shards.reuse import Pair, StoredShards
from sfgof.pipeline.shards.root import MADE_FROM, Root
from sfgof.pipeline.shards.shard import is_damaged
from sfgof.utils import locks
from sfgof.utils.digests import file_digest
from sfgof.utils.formatting import join_first, join_words

_SET_ASIDE, _SHELTER = ".set_aside", ".sheltered"  # in a study's folder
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


def tidy_results(root: Root, recipes: Recipes, current: Collection[str], shown_as: str) -> None:
    """Take away all that is out of date, so that none of it is left if the run stops early."""
    study = recipes.study
    outdated = results.outdated(root.fetch(study), recipes.digests, current)
    if others := sorted(outdated.study_files - {recipes.study_file}):
        say(
            f"{shown_as} holds the results of {join_words(others)}, and those of {recipes.study_file} "
            "replace them. To keep both, give one of the studies another `name`."
        )
    _set_aside_results(root, study, {name: name for name in outdated.others}, shown_as)
    for name in outdated.ours:
        root.remove(f"{study}/{name}")
    for name in {*outdated.ours, *outdated.others}:
        if not name.startswith(MADE_FROM):  # which marks the folder as ours
            root.remove_empty_folders(f"{study}/{name}")
    for path in root.fetch(".work").glob("*"):
        root.remove(f".work/{path.name}")
    for file in recipes.earlier_files():
        file.unlink(missing_ok=True)


def _set_aside_results(root: Root, study: str, names: Mapping[str, str], shown_as: str) -> None:
    """Move files to a new folder in a study's, each from its place to under its name."""
    if not names:
        return
    taken = {path.name for path in root.fetch(f"{study}/{_SET_ASIDE}").glob("*")}
    target = next(f"{_SET_ASIDE}/{n}" for n in itertools.count(1) if str(n) not in taken)
    for name, place in names.items():
        root.move(f"{study}/{place}", f"{study}/{target}/{name}")
    say(
        f"Set aside in {shown_as}/{target}, as edited or from an earlier run: "
        f"{join_first(sorted(names), most=3)}."
    )


@contextmanager
def sheltering_figures(root: Root, study: str, shown_as: str) -> Iterator[None]:
    """Keep the user's files in the folder of figures, which Snakemake deletes before it draws."""
    _leave_shelter(root, study, shown_as)  # where a killed run may have left some
    folder = root.fetch(study)
    for name in results.users_figures(folder):
        root.write(f"{study}/{_SHELTER}/{name}", (folder / name).read_bytes())
    try:
        yield
    finally:
        _leave_shelter(root, study, shown_as)


def _leave_shelter(root: Root, study: str, shown_as: str) -> None:
    if not root.fetch(f"{study}/{_SHELTER}").exists():
        return
    folder, displaced = root.fetch(study), {}
    for place in results.names_under(folder, _SHELTER):
        name = place.removeprefix(f"{_SHELTER}/")
        if not (folder / name).exists():
            root.move(f"{study}/{place}", f"{study}/{name}")
        elif file_digest(folder / name) != file_digest(folder / place):
            displaced[name] = place
    _set_aside_results(root, study, displaced, shown_as)
    root.remove(f"{study}/{_SHELTER}")


def tidy_shards(root: Root, stored: StoredShards, needed: Sequence[Pair]) -> None:
    """Clear the shards' folders, and record what an earlier release's shards rest on."""
    for path in stored.unfinished:
        root.remove(f"shards/{path}")
    set_aside_damaged(root, stored.damaged)
    for path in stored.to_set_aside(needed):
        if root.fetch(f"shards/{path}").exists():  # unless a run that has just ended did so
            root.set_aside(f"shards/{path}")
    for path, record in stored.new_records(needed).items():
        root.write(f"shards/{path}", record.encode())


def set_aside_damaged(root: Root, paths: Iterable[str]) -> set[str]:
    """Read these shards in full. Hide the damaged ones, and return their paths."""
    damaged = set()
    for path in paths:
        if (file := root.fetch(f"shards/{path}")).exists() and is_damaged(file):
            say(f"shards/{path} is damaged. It is set aside, to be made again.")
            root.set_aside(f"shards/{path}")
            damaged.add(path)
    return damaged
