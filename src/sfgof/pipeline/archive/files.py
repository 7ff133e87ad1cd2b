"""Find the user's files that a study has read, and place them so that their paths still work."""

import os
import sys
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from sfgof.errors import InputError
from sfgof.extensions.code_digests import module_strings
from sfgof.extensions.named_files import files_in_strings
from sfgof.extensions.watching import input_digest
from sfgof.pipeline.shards.plans import Plan
from sfgof.pipeline.shards.provenance import is_a_result
from sfgof.pipeline.shards.shard import read_footer


class Tree(NamedTuple):
    """A tree gives the place of each of the user's files in an archive."""

    files: dict[str, Path]  # each original, by its place
    study_file: str
    working_folder: str
    import_folders: list[str]


def shard_usage(plan: Plan, shards: Mapping[str, Path]) -> dict[str, Any]:
    """Return the size of each of an experiment's shards, and the files that its code has read.

    The files under `possibly_read` may be needed too, but there is no evidence of that.
    """
    read: dict[str, str] = {}
    possibly_read: set[str] = set()
    with_code = [cell for cell in plan.cells if cell.provenance.code]
    for cell in with_code:
        read |= dict(cell.provenance.files)
        known = {(Path(path).name, content) for path, content in cell.provenance.files}
        # The plan knows only what two replications read. A shard knows the rest, but it may also
        # hold another study's tests, or name a file that has since moved.
        for shard in cell.shards:
            stored = read_footer(shards[shard.path]).provenance
            further = {
                path: content
                for path, content in stored.files
                if (Path(path).name, content) not in known
            }
            if dict(stored.code).keys() <= dict(cell.provenance.code).keys():
                read |= further
            else:
                possibly_read |= further.keys()
    # A shard ignores a study's results that the code only names, as for pyarrow to read.
    functions = {each for cell in with_code for each in cell.case.kind.user_functions}
    named = files_in_strings(functions, [path for path in read if path.endswith(".py")])
    possibly_read |= set(filter(is_a_result, named))
    sizes = {path: file.stat().st_size for path, file in shards.items()}
    return {"bytes": sizes, "read": read, "possibly_read": sorted(possibly_read)}


def check_unchanged(digests: Mapping[str, str]) -> None:
    """Raise InputError if a file is no longer the one that the results were made from."""
    for path, content in digests.items():
        if input_digest(path) != content:
            raise InputError(f"{path} changed during the run. Start it again.")


def make_tree(study_file: str, named: Collection[str], read: Collection[str]) -> Tree:
    """Place the files that a study names, and those that its code reads, in an archive.

    The first are relative to the study file, and the others to the working folder or to a folder
    on Python's search path. Folders that contain one another stay together.
    """
    study = _normalised(study_file)
    nearby = [path for path in read if not Path(path).is_absolute()]
    working_folder = Path.cwd() if nearby else study.parent
    modules = [_normalised(path) for path in read if path.endswith(".py")]
    import_folders = [
        folder
        for folder in dict.fromkeys(map(_normalised, sys.path))
        if any(module.is_relative_to(folder) for module in modules)
    ]
    roots = _outermost(
        [
            _enclosing(working_folder, nearby),
            _enclosing(Path(study_file).parent, named),
            *import_folders,
        ]
    )
    names = {root: f"study_{number}" for number, root in enumerate(roots, start=1)}
    names[next(root for root in roots if working_folder.is_relative_to(root))] = "study"

    def place(path: Path) -> str:
        for root, name in names.items():
            if path.is_relative_to(root):
                return PurePosixPath(name, path.relative_to(root).as_posix()).as_posix()
        raise InputError(
            f"Your code reads {path} by its absolute path, which would not work in an archive. "
            "Use a path that is relative to the working folder."
        )

    originals = {place(_normalised(path)): Path(path) for path in sorted({*named, *read})}
    _check_no_absolute_paths(originals.values())
    return Tree(originals, place(study), place(working_folder), list(map(place, import_folders)))


def _enclosing(start: Path, files: Iterable[str]) -> Path:
    """Return the nearest folder that the paths from `start` to these files never leave."""
    visited = [start]
    for file in map(Path, files):
        # A path such as ../project/code.py needs the name of the folder that it has left.
        visited += [
            file,
            *(each for each in file.parents if each.name == ".." and each not in start.parents),
        ]
    return Path(os.path.commonpath(list(map(_normalised, visited))))


def _outermost(folders: list[Path]) -> list[Path]:
    """Return, once each, those of the folders that lie in none of the others."""
    return [folder for folder in dict.fromkeys(folders) if set(folder.parents).isdisjoint(folders)]


def _check_no_absolute_paths(files: Collection[Path]) -> None:
    """Raise InputError if a module has the absolute path of one of these files or folders."""
    paths = {each for file in map(_normalised, files) for each in (file, *file.parents[:-1])}
    for module in (file for file in files if file.suffix == ".py"):
        for text in sorted(module_strings(module.read_bytes())):
            expanded = os.path.expanduser(text)  # noqa: PTH111 (which never fails)
            if text != "~" and Path(expanded).is_absolute() and _normalised(expanded) in paths:
                raise InputError(
                    f"{module} has the absolute path {text}, which would not work in an archive. "
                    "Use a path that is relative to the working folder."
                )


def _normalised(path: str | Path) -> Path:
    """Return an absolute path without `..`. A link keeps its place, as the archive has a copy."""
    return Path(os.path.abspath(path))  # noqa: PTH100
