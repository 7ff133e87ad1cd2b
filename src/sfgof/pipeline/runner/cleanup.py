"""Lock results/, and clean it up before a run. No other module removes anything there."""

import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from sfgof.errors import InputError
from sfgof.pipeline.runner import results
from sfgof.pipeline.runner.console import print_status
from sfgof.pipeline.runner.planned_study import PlannedStudy
from sfgof.pipeline.runner.snakemake_api import SnakemakeWorkflow
from sfgof.pipeline.shards.reuse import CaseShard, StoredShards
from sfgof.pipeline.shards.root import STAMP_FOLDER, Root
from sfgof.pipeline.shards.shard import is_damaged
from sfgof.utils import locks
from sfgof.utils.digests import file_digest
from sfgof.utils.formatting import join_first, join_words

_SET_ASIDE, _BACKUP = ".set_aside", ".sheltered"  # in a study's folder
_locked: set[Path] = set()  # by this process, whose Snakefile may use the module twice


@contextmanager
def lock_results(root: Root, planned: PlannedStudy, workflow: SnakemakeWorkflow) -> Iterator[None]:
    """Hold the lock that keeps other runs out of results/. For remote storage it is a local one."""
    folder = planned.folder.parent if workflow.is_remote else root.path.resolve()
    if folder in _locked:
        yield
        return
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = locks.acquire(folder / ".lock", seconds=0)
    except TimeoutError:
        place = workflow.root_name if workflow.is_remote else folder
        raise InputError(
            f"Another run is using {place}. Wait for it to end, or use another folder."
        ) from None
    _locked.add(folder)
    try:
        yield
    finally:
        _locked.remove(folder)
        lock.release()


def remove_outdated_results(
    root: Root, planned: PlannedStudy, current: Collection[str], display_name: str
) -> None:
    """Remove every outdated result, so that none is left if the run stops early."""
    study = planned.name
    outdated = results.outdated_files(root.fetch(study), planned.params, current)
    if others := sorted(outdated.study_files - {planned.study_file}):
        print_status(
            f"{display_name} holds the results of {join_words(others)}, and those of "
            f"{planned.study_file} replace them. To keep both, give one of the studies another "
            "`name`."
        )
    _set_aside_results(root, study, {name: name for name in outdated.unrecognised}, display_name)
    for name in outdated.unchanged:
        root.remove(f"{study}/{name}")
    for name in {*outdated.unchanged, *outdated.unrecognised}:
        if not name.startswith(STAMP_FOLDER):  # which marks the folder as ours
            root.remove_empty_folders(f"{study}/{name}")
    for path in root.fetch(".work").glob("*"):
        root.remove(f".work/{path.name}")
    for file in planned.obsolete_files():
        file.unlink(missing_ok=True)


def _set_aside_results(root: Root, study: str, names: Mapping[str, str], display_name: str) -> None:
    """Move files to a new folder under .set_aside; `names` maps each one's name to its place."""
    if not names:
        return
    taken = {path.name for path in root.fetch(f"{study}/{_SET_ASIDE}").glob("*")}
    target = next(f"{_SET_ASIDE}/{n}" for n in itertools.count(1) if str(n) not in taken)
    for name, place in names.items():
        root.move(f"{study}/{place}", f"{study}/{target}/{name}")
    print_status(
        f"Set aside in {display_name}/{target}, as edited or from an earlier run: "
        f"{join_first(sorted(names), most=3)}."
    )


@contextmanager
def preserve_user_figures(root: Root, study: str, display_name: str) -> Iterator[None]:
    """Back up the user's files in figures/, which Snakemake deletes before it draws."""
    _restore_user_figures(root, study, display_name)  # where a killed run may have left some
    folder = root.fetch(study)
    for name in results.user_figures(folder):
        root.write(f"{study}/{_BACKUP}/{name}", (folder / name).read_bytes())
    try:
        yield
    finally:
        _restore_user_figures(root, study, display_name)


def _restore_user_figures(root: Root, study: str, display_name: str) -> None:
    """Put the backed-up files back into figures/, or set them aside if a figure has their name."""
    if not root.fetch(f"{study}/{_BACKUP}").exists():
        return
    folder, displaced = root.fetch(study), {}
    for place in results.names_under(folder, _BACKUP):
        name = place.removeprefix(f"{_BACKUP}/")
        if not (folder / name).exists():
            root.move(f"{study}/{place}", f"{study}/{name}")
        elif file_digest(folder / name) != file_digest(folder / place):
            displaced[name] = place
    _set_aside_results(root, study, displaced, display_name)
    root.remove(f"{study}/{_BACKUP}")


def clean_up_shards(root: Root, stored: StoredShards, needed: Sequence[CaseShard]) -> None:
    """Clear unusable files from the shards' folders, and record the provenance of old shards."""
    for path in stored.unfinished:
        root.remove(f"shards/{path}")
    set_aside_damaged(root, stored.damaged)
    for path in stored.to_set_aside(needed):
        if root.fetch(f"shards/{path}").exists():  # unless a run that has just ended did so
            root.set_aside(f"shards/{path}")
    for path, record in stored.new_records(needed).items():
        root.write(f"shards/{path}", record.encode())


def set_aside_damaged(root: Root, paths: Iterable[str]) -> set[str]:
    """Read these shards in full, set the damaged ones aside, and return their paths."""
    damaged = set()
    for path in paths:
        if (file := root.fetch(f"shards/{path}")).exists() and is_damaged(file):
            print_status(f"shards/{path} is damaged. It is set aside, to be made again.")
            root.set_aside(f"shards/{path}")
            damaged.add(path)
    return damaged
