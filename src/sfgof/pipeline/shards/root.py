"""The root: the folder results/, which holds the shards and each study's results."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from sfgof.utils.atomic import atomic_path

MADE_FROM = ".made_from"  # the folder of stamps, which marks a study's folder


@dataclass(frozen=True)
class Root:
    """A root on a disk. Its methods take a file's or a folder's name relative to it."""

    path: Path

    def fetch(self, name: str) -> Path:
        """A path at which its content of this moment can be read, if it has any."""
        return self.path / name

    def write(self, name: str, content: bytes) -> None:
        with atomic_path(self.path / name) as temporary:
            temporary.write_bytes(content)

    def remove(self, name: str) -> None:
        if (path := self.path / name).is_dir():
            shutil.rmtree(path)
        path.unlink(missing_ok=True)

    def move(self, name: str, target: str) -> None:
        (self.path / target).parent.mkdir(parents=True, exist_ok=True)
        (self.path / name).replace(self.path / target)

    def remove_empty_folders(self, name: str) -> None:
        """Remove the folders that a file has left empty, but for those just under the root."""
        for parent in Path(name).parents[:-2]:
            folder = self.path / parent
            if folder.is_dir() and not folder.is_symlink() and not any(folder.iterdir()):
                folder.rmdir()

    def set_aside(self, name: str) -> None:
        """Hide a file from every reader of shards, without destroying it."""
        self.move(name, Path(name).with_name(f".{Path(name).name}.bad").as_posix())
