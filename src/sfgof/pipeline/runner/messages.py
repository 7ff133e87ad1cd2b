"""What a run says: how much it will simulate, and where its results are."""

import shutil
from collections.abc import Collection, Iterable
from pathlib import Path

from sfgof.extensions.calls import merge_warnings
from sfgof.pipeline.report.pdf import INSTALL_LATEX
from sfgof.pipeline.runner.console import say, show
from sfgof.pipeline.runner.simulator import Simulator
from sfgof.pipeline.runner.snakemake_api import Engine
from sfgof.pipeline.shards.costs import forecast
from sfgof.pipeline.shards.packs import describe_submissions
from sfgof.pipeline.shards.shard import read_footer

_ANNOUNCED = {
    "report": ("report.html",),
    "pdf": ("report.pdf",),
    **dict.fromkeys(["table", "size_adjusted", "estimates"], ("tables",)),
    "gather": ("rejection_rates.csv",),
}


def announce_work(study: str, engine: Engine, simulator: Simulator) -> None:
    """Say what is to be simulated, and how long that will take."""
    needed = simulator.shards_behind(engine.outputs(to_be_made=False))
    paths = simulator.shards_behind(engine.outputs(to_be_made=True))
    say(f"Study {study}: {len(paths):,} of {len(needed):,} shards to simulate.")
    jobs = [simulator.jobs[path] for path in sorted(paths)]
    if jobs and simulator.packs is not None:
        say(describe_submissions(jobs, engine.requests()))
    elif jobs:
        say(forecast(jobs, engine.cores))


def announce_results(folder: Path, shown_as: str, current: Collection[str]) -> None:
    """Say where the current results are and, for the paper, how well they agree with it."""
    import pandas as pd

    from sfgof.pipeline.rates.comparison import agreement, compare

    rules = {result.partition("/")[0] for result in current}
    names = [name for rule, names in _ANNOUNCED.items() if rule in rules for name in names]
    made = [name for name in dict.fromkeys(names) if (folder / name).exists()]
    if "report.html" in made and not shutil.which("pdflatex"):
        show(f"For report.pdf, {INSTALL_LATEX}")
    if made:
        show(f"Results are in {shown_as}: {', '.join(made)}")
    rates = folder / "rejection_rates.parquet"
    if "gather" in rules and rates.exists():
        comparison = compare(pd.read_parquet(rates, use_threads=False))
        if len(comparison):
            show(agreement(comparison))


def announce_own_faults(new_shards: Iterable[Path], folder: Path, current: Collection[str]) -> None:
    """Say, once each, the warnings of the user's code and any doubts on it."""
    import pandas as pd

    for warning in merge_warnings(
        each for path in new_shards for each in read_footer(path).warnings
    ):
        say(str(warning))
    files = [folder / result / "doubts.parquet" for result in sorted(current)]
    frames = (pd.read_parquet(file, use_threads=False) for file in files if file.exists())
    for note in dict(row for frame in frames for row in frame.to_numpy()).values():
        say(note)
