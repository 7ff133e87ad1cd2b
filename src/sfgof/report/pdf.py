"""Compile the report."""

import os
import re
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from sfgof.errors import InputError

_MOST_PASSES = 3  # references settle in two


def build_pdf(folder: Path) -> bool:
    """Compile `report.tex` to `report.pdf`, or return False if pdflatex is not installed."""
    (folder / "report.pdf").unlink(missing_ok=True)
    pdflatex = shutil.which("pdflatex")
    if pdflatex is None:
        return False
    with TemporaryDirectory() as scratch:
        options = ["-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error"]
        for _ in range(_MOST_PASSES):
            run = subprocess.run(
                [pdflatex, *options, f"-output-directory={scratch}", "report.tex"],
                cwd=folder,
                env=os.environ | {"max_print_line": "1000"},  # keeps an error on one line
                stdin=subprocess.DEVNULL,
                capture_output=True,
                encoding="utf-8",
                errors="replace",
            )
            if run.returncode:
                raise InputError(_failure(folder / "report.tex", run.stdout + run.stderr))
            if "Rerun" not in run.stdout:
                break
        shutil.copyfile(Path(scratch, "report.pdf"), folder / "report.pdf")
    return True


def _failure(source: Path, output: str) -> str:
    if missing := re.search(r"File `(.+\.(?:sty|cls))' not found", output):
        return (
            f"LaTeX lacks {missing[1]}, which {source} needs. Install it; on Debian and Ubuntu, "
            "texlive-latex-recommended has all that the report uses."
        )
    error = re.search(r"^! ?(.+)", output, re.MULTILINE)
    cause = error[1] if error else output.strip().rpartition("\n")[2] or "no message"
    return (
        f"pdflatex could not compile {source}: {cause.rstrip('. ')}. "
        f"Run 'pdflatex {source.name}' in that folder to see the whole log."
    )
