"""Run the examples of a page of the docs. `python -m tools.examples` updates their output.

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
    """Return the page with the output that each of its commands now prints in a new folder."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copytree(ROOT / "examples", folder / "examples")

        def update_block(block: re.Match[str]) -> str:
            saved, shown, language, text = block.groups()
            if saved:
                (folder / saved).write_text(text, encoding="utf-8")
            if shown:
                return _with_text(block, (folder / shown).read_text(encoding="utf-8"))
            if language != "console":
                return block[0]
            command = _COMMAND.match(text)
            return _with_text(block, command[0] + _run_command(command[1], folder))

        return _BLOCK.sub(update_block, page)


def _with_text(block: re.Match[str], text: str) -> str:
    """Return a block with another text between its fences."""
    return block.string[block.start() : block.start(4)] + text + "```"


def _run_command(command: str, folder: Path) -> str:
    """Run a command, and return its output without the lines that depend on the machine."""
    arguments = shlex.split(command)
    if arguments[0] == "sfgof":
        arguments = [sys.executable, "-m", *arguments]
    # Where Slurm is installed but not set up, its plugin would search the network for it.
    environment = os.environ | {"SLURM_CONF": os.devnull}
    run = subprocess.run(arguments, cwd=folder, env=environment, capture_output=True, text=True)
    if run.returncode:
        raise RuntimeError(f"{command} failed: {run.stderr}")
    # A terminal shows the warnings of `sfgof test` only once, as its notes.
    messages = run.stderr if "run" in arguments else ""
    return _DEPENDS_ON_MACHINE.sub("", messages + run.stdout)


if __name__ == "__main__":
    for path in (ROOT / page for page in PAGES):
        path.write_text(with_fresh_output(path.read_text(encoding="utf-8")), encoding="utf-8")
