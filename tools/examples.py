"""Run the examples of a page of the docs. `python -m tools.examples` renews their output.

A block after the words "Save this as `NAME`" is a file to write, and one after
"`NAME`, which reads:" is a file to show. A `console` block is a command after `$`, and its output.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = ("README.md", "docs/tutorial.md", "docs/own-data.md")

_BLOCK = re.compile(
    r"(?:this as `([^`]+)`[^`]*|`([^`]+)`, which reads:\s*)?```(\w+)\n(.*?)```", re.DOTALL
)
_COMMAND = re.compile(r"\$ (.*)\n")
_DEPENDS_ON_MACHINE = re.compile(r"^(That is |Compiling |[\d,]+ of [\d,]+ jobs).*\n", re.MULTILINE)


def with_fresh_output(page: str) -> str:
    """The page, with what each command prints today in a new folder."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copytree(ROOT / "examples", folder / "examples")

        def renew(block: re.Match[str]) -> str:
            saved, shown, language, text = block.groups()
            if saved:
                (folder / saved).write_text(text, encoding="utf-8")
            if shown:
                return block[0].replace(text, (folder / shown).read_text(encoding="utf-8"))
            if language != "console":
                return block[0]
            command = _COMMAND.match(text)
            return block[0].replace(text, command[0] + _output(command[1], folder))

        return _BLOCK.sub(renew, page)


def _output(command: str, folder: Path) -> str:
    words = shlex.split(command)
    if words[0] == "sfgof":
        words = [sys.executable, "-m", *words]
    # Where Slurm is installed but not set up, its plugin would search the network for it.
    environment = os.environ | {"SLURM_CONF": os.devnull}
    run = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True)
    if run.returncode:
        raise RuntimeError(f"{command} failed: {run.stderr}")
    # A terminal shows the warnings of `sfgof test` only once, as its notes.
    messages = run.stderr if "run" in words else ""
    return _DEPENDS_ON_MACHINE.sub("", messages + run.stdout)


if __name__ == "__main__":
    for path in (ROOT / page for page in PAGES):
        path.write_text(with_fresh_output(path.read_text(encoding="utf-8")), encoding="utf-8")
