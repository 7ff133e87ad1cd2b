"""The steps after the simulation. They import pandas and matplotlib only when they run."""

import platform
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sfgof import __version__
from sfgof.study.cases import libraries
from sfgof.study.plan import Plan

if TYPE_CHECKING:
    import pandas as pd


def rates(plan: Plan, folder: Path) -> None:
    from sfgof.study.aggregate import write_results

    write_results(plan, folder)


def tables(plan: Plan, folder: Path, templates: Path) -> None:
    from sfgof.report.files import write_tables

    write_tables(_read(folder), _gaps(plan), folder, templates)


def report(plan: Plan, folder: Path, templates: Path) -> None:
    import pandas as pd

    from sfgof.report.contents import Results
    from sfgof.report.files import write_report
    from sfgof.study.curves import curves

    frame = _read(folder)
    text: Any = {"experiment": "str", "test": "str"}  # so that a name such as NA or 1 stays text
    ranking, estimates = (
        pd.read_csv(folder / f"{name}.csv", dtype=text, keep_default_na=False, na_values=[""])
        for name in ("ranking", "estimates")
    )
    found = frame, ranking, estimates, curves(plan, frame)
    results = Results(plan.study.name, *found, _gaps(plan), plan.study.text, _software(plan))
    write_report(results, folder, templates)


def pdf(folder: Path) -> None:
    from sfgof.report.pdf import build_pdf

    build_pdf(folder)


def agreement(folder: Path) -> str:
    from sfgof.report import comparison

    return comparison.agreement(comparison.compare(_read(folder)))


def _read(folder: Path) -> "pd.DataFrame":
    import pandas as pd

    return pd.read_parquet(folder / "rejection_rates.parquet", use_threads=False)


def _gaps(plan: Plan) -> dict[str, tuple[str, ...]]:
    return {experiment.name: experiment.gaps for experiment in plan.study.experiments}


def _software(plan: Plan) -> str:
    used = ", ".join(f"{name} {version}" for name, version in libraries().items())
    makers = sorted({f"{shard.version} (code {shard.fingerprint})" for shard in plan.shards})
    return (
        f"This report was made by sfgof {__version__} with Python {platform.python_version()}, "
        f"{used}. The replications were simulated by sfgof {', '.join(makers)}."
    )
