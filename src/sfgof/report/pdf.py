"""Compile the report."""

import os
import re
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from sfgof.errors import InputError
from sfgof.study.atomic import atomic

INSTALL_LATEX = "install pdflatex (on Debian: texlive-latex-recommended)."
_MOST_PASSES = 3  # references settle in two


def build_pdf(source: Path, target: Path) -> None:
    """Compile the report, whose figures lie beside its source."""
    pdflatex = shutil.which("pdflatex")
    if pdflatex is None:
        raise InputError(f"For {target.name}, {INSTALL_LATEX}")
    with TemporaryDirectory() as scratch:
        options = ["-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error"]
        for _ in range(_MOST_PASSES):
            run = subprocess.run(
                [pdflatex, *options, f"-output-directory={scratch}", source.name],
                cwd=source.parent,
                env=os.environ | {"max_print_line": "1000"},  # keeps an error on one line
                stdin=subprocess.DEVNULL,
                capture_output=True,
                encoding="utf-8",
                errors="replace",
            )
            if run.returncode:
                raise InputError(_failure(source, run.stdout + run.stderr))
            if "Rerun" not in run.stdout:
                break
        with atomic(target) as temporary:
            shutil.copyfile(Path(scratch, f"{source.stem}.pdf"), temporary)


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
