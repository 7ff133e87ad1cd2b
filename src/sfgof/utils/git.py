"""Ask git about the files of the current folder."""

import shutil
import subprocess
from collections.abc import Collection
from pathlib import Path


def are_tracked(files: Collection[str]) -> bool:
    """Return whether all these files lie under the current folder, and git tracks them."""
    if not shutil.which("git"):
        return False
    listing = subprocess.run(["git", "ls-files", "-z"], capture_output=True, check=False).stdout
    tracked = {Path(name).resolve() for name in listing.decode(errors="replace").split("\0")}
    return all(Path(file).resolve() in tracked for file in files)
