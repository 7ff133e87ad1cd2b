"""Tell the user how much a run will simulate, and where its results are."""

import shutil
from collections.abc import Collection, Iterable
from pathlib import Path

from sfgof.extensions.calls import merge_warnings
from sfgof.pipeline.report.pdf import INSTALL_LATEX
from sfgof.pipeline.runner.console import print_result, print_status
from sfgof.pipeline.runner.planned_study import FURTHER_TABLE_KINDS
from sfgof.pipeline.runner.simulator import Simulator
from sfgof.pipeline.runner.snakemake_api import SnakemakeWorkflow
from sfgof.pipeline.shards.costs import describe_run_time
from sfgof.pipeline.shards.packs import describe_submissions
from sfgof.pipeline.shards.shard import read_footer

_MAIN_OUTPUTS = {
    "report": ("report.html",),
    "pdf": ("report.pdf",),
    **dict.fromkeys(["table", *FURTHER_TABLE_KINDS], ("tables",)),
    "plot": ("plots",),
    "document": ("documents",),
    "gather": ("rejection_rates.csv",),
    "archive": ("replication.zip",),
}


def print_work(study: str, workflow: SnakemakeWorkflow, simulator: Simulator) -> None:
    """Print how many shards are to be simulated, and how long that will take."""
    needed = simulator.shards_among(workflow.outputs(to_run=False))
    paths = simulator.shards_among(workflow.outputs(to_run=True))
    print_status(f"Study {study}: {len(paths):,} of {len(needed):,} shards to simulate.")
    jobs = [simulator.jobs[path] for path in sorted(paths)]
    if jobs and simulator.submits:
        print_status(describe_submissions(jobs, workflow.resource_requests()))
    elif jobs:
        print_status(describe_run_time(jobs, workflow.cores))


def print_results(folder: Path, display_name: str, current: Collection[str]) -> None:
    """Print where the current results are and, for the paper, how well they agree with it."""
    import pandas as pd

    from sfgof.pipeline.rates.comparison import agreement, compare

    rules = {result.partition("/")[0] for result in current}
    names = [name for rule, names in _MAIN_OUTPUTS.items() if rule in rules for name in names]
    made = [name for name in dict.fromkeys(names) if (folder / name).exists()]
    if "report.html" in made and not shutil.which("pdflatex"):
        print_result(f"For report.pdf, {INSTALL_LATEX}")
    if made:
        print_result(f"Results are in {display_name}: {', '.join(made)}")
    rates = folder / "rejection_rates.parquet"
    if "gather" in rules and rates.exists():
        comparison = compare(pd.read_parquet(rates, use_threads=False))
        if len(comparison):
            print_result(agreement(comparison))


def print_user_code_warnings(
    new_shards: Iterable[Path], folder: Path, current: Collection[str]
) -> None:
    """Print, once each, the warnings that the user's code gave and our diagnostics of it."""
    import pandas as pd

    for warning in merge_warnings(
        each for path in new_shards for each in read_footer(path).warnings
    ):
        print_status(str(warning))
    files = [folder / result / "doubts.parquet" for result in sorted(current)]
    frames = (pd.read_parquet(file, use_threads=False) for file in files if file.exists())
    for note in dict(row for frame in frames for row in frame.to_numpy()).values():
        print_status(note)
