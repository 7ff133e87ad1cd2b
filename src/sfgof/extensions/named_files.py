"""Find the files that a user's code or study names, whichever library then reads them."""

import glob
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from sfgof.errors import InputError
from sfgof.extensions.code_digests import module_strings, reachable_strings
from sfgof.extensions.functions import UserFunction
from sfgof.extensions.ownership import is_user_file
from sfgof.extensions.watching import recorded_path

_MAX_PATH_PIECES = 4  # the most strings that are joined into one path


def files_in_strings(functions: Iterable[UserFunction], modules: Iterable[str]) -> set[str]:
    """Return the files whose paths appear as strings in these functions' code or these modules.

    A path may be in pieces, as in `Path("data") / "pool.parquet"`.
    """
    strings: set[str] = set()
    folders = {Path.cwd()}
    for function in functions:
        assert function.source
        strings |= reachable_strings(function.source.text, function.base_name)
    for module in map(Path, modules):
        strings |= module_strings(module.read_bytes())
        folders.add(module.absolute().parent)  # which it finds from `__file__`
    names = {name for text in strings for name in _as_paths(text)}
    files: set[Path] = set()
    for _ in range(_MAX_PATH_PIECES):
        paths = {folder / name for folder in folders for name in names}
        files |= set(filter(os.path.isfile, paths))
        folders = set(filter(os.path.isdir, paths))
        files |= {file for folder in folders for file in _parquet_parts(folder)}
    return {recorded_path(file) for file in files if is_user_file(str(file))}


def _as_paths(text: str) -> set[str]:
    """Return the paths that a string may stand for. After an f-string's field it is relative."""
    spellings = os.path.expanduser(text), text.lstrip("/")  # noqa: PTH111 (which never fails)
    return {path for path in spellings if path.strip("./ ") or path.startswith("..")}


def _parquet_parts(folder: Path) -> Iterator[Path]:
    """Yield the parts of a folder that may be read as one Parquet table."""
    if not Path.cwd().is_relative_to(folder.resolve()):
        yield from folder.glob("*.parquet")
        yield from folder.glob("*=*/**/*.parquet")


def matching_files(pattern: str, folder: Path) -> set[str]:
    """Return the files that match an entry of `depends_on`. A folder matches all files in it."""
    pattern = os.path.expanduser(pattern)  # noqa: PTH111
    if os.path.exists(folder / pattern):  # noqa: PTH110 (which takes a name of any length)
        matches = [folder / pattern]
    else:
        names = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207 (may be absolute)
        matches = [folder / name for name in names]
    inside = (file for match in matches if match.is_dir() for file in match.rglob("[!.]*"))
    files = {recorded_path(path) for path in (*matches, *inside) if path.is_file()}
    # A run changes these, so they count only where the entry asks for them.
    by_products = {"results", ".snakemake", ".git", "__pycache__"} - set(Path(pattern).parts)
    files = {file for file in files if by_products.isdisjoint(_folders_between(file, folder))}
    if not files:
        raise InputError(f"depends_on: no file matches {folder / pattern}.")
    return files


def _folders_between(file: str, folder: Path) -> tuple[str, ...]:
    """Return the folders between a study's folder and a file; none if the file lies elsewhere."""
    path = Path(recorded_path(file, folder.absolute()))
    return () if path.is_absolute() else path.parts[:-1]
