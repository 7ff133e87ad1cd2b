"""Short names that stand for a value or for the content of files."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path


def digest(value: object) -> str:
    """Twelve hexadecimal digits that stand for a value."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


def texts_digest(paths: Iterable[Path]) -> str:
    """A digest of text files, whatever their order and their line endings."""
    return digest(sorted(path.read_text("utf-8", errors="replace") for path in paths))
