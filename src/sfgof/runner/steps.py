"""The steps after the simulation. They import pandas and matplotlib only when they run."""

from pathlib import Path
from typing import TYPE_CHECKING

from sfgof.study.plan import Plan

if TYPE_CHECKING:
    import pandas as pd


def rates(plan: Plan, folder: Path) -> None:
    from sfgof.study.aggregate import write_results

    write_results(plan, folder)


def tables(folder: Path, templates: Path) -> None:
    from sfgof.report.tables import write_tables

    write_tables(_read(folder), folder, templates)


def report(folder: Path, templates: Path) -> None:
    from sfgof.report.document import write_report
    from sfgof.report.figures import write_figures

    frame = _read(folder)
    write_figures(frame, folder)
    write_report(frame, folder.name, folder, templates)


def pdf(folder: Path) -> None:
    from sfgof.report.document import build_pdf

    build_pdf(folder)


def agreement(folder: Path) -> str:
    from sfgof.report import comparison

    return comparison.agreement(comparison.compare(_read(folder)))


def _read(folder: Path) -> "pd.DataFrame":
    import pandas as pd

    return pd.read_parquet(folder / "rejection_rates.parquet", use_threads=False)
