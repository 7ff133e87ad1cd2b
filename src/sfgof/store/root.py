"""The root: the folder results/, which holds the shards and each study's results."""

import shutil
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Root:
    """A root on a disk. Its methods take a file's or a folder's name relative to it."""

    path: Path

    def fetch(self, name: str) -> Path:
        """A path at which its content of this moment can be read, if it has any."""
        return self.path / name

    def remove(self, name: str) -> None:
        if (path := self.path / name).is_dir():
            shutil.rmtree(path)
        path.unlink(missing_ok=True)

    def set_aside(self, name: str) -> Path:
        """Hide a file from every reader of shards, without destroying it."""
        path = self.path / name
        return path.replace(path.with_name(f".{path.name}.bad"))
