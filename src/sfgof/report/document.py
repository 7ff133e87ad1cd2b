"""The report, which gathers a study's tables and figures, and its PDF."""

import os
import re
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from sfgof.errors import InputError
from sfgof.report.charts import details, overview
from sfgof.report.comparison import SE_FLOOR, agreement, compare
from sfgof.report.experiments import experiments
from sfgof.report.labels import count, level, span
from sfgof.report.latex import render
from sfgof.report.layout import REPORT
from sfgof.report.tables import BOUNDS, bounds_table, comparison_table, glossary, rates_table

_MOST_PASSES = 4  # references settle in two, the columns of a long table in three


def write_report(rates: pd.DataFrame, name: str, folder: Path, templates: Path) -> None:
    """Write `report.tex`, which holds the tables and includes the files of `write_figures`."""
    study, comparison = experiments(rates), compare(rates)
    compared = dict(list(comparison.groupby("experiment")))
    sizes = rates[rates["null_model"] == rates["alternative"]]
    report = render(
        templates,
        "report.tex.j2",
        name=name,
        study=study,
        rates=rates,
        cells=len(rates.drop_duplicates(["experiment", "scale", "n"])),
        sizes=[
            (level(alpha), span(sizes.loc[sizes["alpha"] == alpha, "percent"]))
            for alpha in sorted(sizes["alpha"].unique())
        ],
        combined=(rates["test"] == "cf_combined").any(),
        comparison=comparison,
        agreement=agreement(comparison),
        se_floor=SE_FLOOR,
        most_on_bound=rates[list(BOUNDS)].max(),
        glossary=glossary(rates),
        tables=[rates_table(experiment, templates, REPORT) for experiment in study],
        comparisons=[
            comparison_table(e, compared[e.name], templates) for e in study if e.name in compared
        ],
        bounds=bounds_table(study, templates),
        overview=overview(study),
        charts=details(study),
        count=count,
        span=span,
    )
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "report.tex").write_text(report, encoding="utf-8", newline="\n")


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
