"""Compute digests: hashes that stand for a value or for the content of files."""

import hashlib
import json
from collections.abc import Iterable
from functools import cache
from pathlib import Path

_LARGE_FILE = 5_000_000  # bytes; a process reads such a file again only after a write to it


def digest(value: object) -> str:
    """Return a hash, in twelve hexadecimal digits, of a value that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


def file_digest(path: Path) -> str:
    """Return the SHA-256 of a file's content, or "" if there is no such file."""
    if not path.is_file():
        return ""
    if path.stat().st_size < _LARGE_FILE:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    return _large_file_digest(path.absolute(), *file_version(path))


def file_version(path: Path) -> tuple[int, ...]:
    """Return numbers that any writing to a file changes, even one that restores its time."""
    if not path.is_file():
        return ()
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


@cache
def _large_file_digest(path: Path, *_version: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def texts_digest(paths: Iterable[Path]) -> str:
    """Return a digest of text files, whatever their order and their line endings."""
    return digest(sorted(path.read_text("utf-8", errors="replace") for path in paths))
