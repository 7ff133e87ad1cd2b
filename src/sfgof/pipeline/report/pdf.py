"""Compile the report's LaTeX source to a PDF."""

import os
import re
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from sfgof.errors import InputError
from sfgof.utils.atomic import atomic_path

INSTALL_LATEX = "install pdflatex (on Debian: texlive-latex-recommended)."
_MAX_PASSES = 3  # references settle in two


def build_pdf(source: Path, target: Path) -> None:
    """Compile the report, whose figures lie beside its source."""
    pdflatex = shutil.which("pdflatex")
    if pdflatex is None:
        raise InputError(f"For {target.name}, {INSTALL_LATEX}")
    with TemporaryDirectory() as scratch:
        for _ in range(_MAX_PASSES):
            output = _compile_once(pdflatex, source, scratch)
            if "Rerun" not in output:
                break
        with atomic_path(target) as temporary:
            shutil.copyfile(Path(scratch, f"{source.stem}.pdf"), temporary)


def _compile_once(pdflatex: str, source: Path, folder: str) -> str:
    """Run pdflatex with its files going to `folder`, and return what it printed."""
    options = ["-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error"]
    run = subprocess.run(
        [pdflatex, *options, f"-output-directory={folder}", source.name],
        cwd=source.parent,
        env=os.environ | {"max_print_line": "1000"},  # keeps an error on one line
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if run.returncode:
        raise InputError(_failure_message(source, run.stdout + run.stderr))
    return run.stdout


def _failure_message(source: Path, output: str) -> str:
    """Return a message that says why pdflatex failed, and what to do."""
    if missing := re.search(r"File `(.+\.(?:sty|cls))' not found", output):
        return (
            f"LaTeX lacks {missing[1]}, which {source} needs. Install it; on Debian and Ubuntu, "
            "texlive-latex-recommended has all that the report uses."
        )
    error = re.search(r"^! ?(.+)", output, re.MULTILINE)
    last_line = output.strip().rpartition("\n")[2] or "no message"
    cause = error[1] if error else last_line
    if command := re.search(r"^! Undefined control sequence.\n.*(\\\w+) *$", output, re.MULTILINE):
        cause = (
            f"Undefined control sequence {command[1]}. If a label or a caption has it, change that"
        )
    return (
        f"pdflatex could not compile {source}: {cause.rstrip('. ')}. "
        f"Run 'pdflatex {source.name}' in that folder to see the whole log."
    )
