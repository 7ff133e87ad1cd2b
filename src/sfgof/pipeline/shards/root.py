"""Read and write files under the root, the folder results/ with the shards and all results."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from sfgof.utils.atomic import atomic_path

STAMP_FOLDER = ".made_from"  # the folder of stamps, which marks a study's folder


@dataclass(frozen=True)
class Root:
    """A root is results/ on a local disk. Its methods take names that are relative to it."""

    path: Path

    def fetch(self, name: str) -> Path:
        """Return a local path with the present content of a file or folder, if that exists."""
        return self.path / name

    def write(self, name: str, content: bytes) -> None:
        """Write a file atomically."""
        with atomic_path(self.path / name) as temporary:
            temporary.write_bytes(content)

    def remove(self, name: str) -> None:
        """Delete a file or a folder, if it exists."""
        if (path := self.path / name).is_dir():
            shutil.rmtree(path)
        path.unlink(missing_ok=True)

    def move(self, name: str, target: str) -> None:
        """Move a file, and create the folders that it needs."""
        (self.path / target).parent.mkdir(parents=True, exist_ok=True)
        (self.path / name).replace(self.path / target)

    def remove_empty_folders(self, name: str) -> None:
        """Remove the folders that a file has left empty, except those just under the root."""
        for parent in Path(name).parents[:-2]:
            folder = self.path / parent
            if folder.is_dir() and not folder.is_symlink() and not any(folder.iterdir()):
                folder.rmdir()

    def set_aside(self, name: str) -> None:
        """Hide a file from every reader of shards, without destroying it."""
        self.move(name, Path(name).with_name(f".{Path(name).name}.bad").as_posix())
