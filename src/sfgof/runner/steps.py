"""What the rules do after the simulation. Each takes its paths from its `input` and `output`.

They import pandas and matplotlib only when they run.
"""

import csv
import json
import platform
import shutil
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sfgof import __version__
from sfgof.runner.results import write_parquet
from sfgof.study.atomic import atomic
from sfgof.study.cases import libraries
from sfgof.study.plan import Plan
from sfgof.study.plan_files import read_plan
from sfgof.study.shards import path_under_root
from sfgof.workers import Processes

if TYPE_CHECKING:
    import pandas as pd

_MANY_SHARDS = 200  # which repay the start of a process


def rates(input: Any, output: Any, params: Any, processes: Processes | None) -> None:
    """Write an experiment's results. Threads cannot share that, so a large one gets a process."""
    files = _shard_files(input.shards)
    targets = {name: str(path) for name, path in output.items()}
    work = partial(_write_rates, str(input.plan), files, params.plan)
    if processes and len(files) > _MANY_SHARDS:
        list(processes.map(work, [targets]))
    else:
        work(targets)


def _write_rates(plan: str, files: dict[str, Path], digest: str, targets: dict[str, str]) -> None:
    from sfgof.study.aggregate import DIFFERENCE_COLUMNS, summarize

    with (
        atomic(Path(targets["differences"])) as path,
        path.open("w", encoding="utf-8", newline="") as file,
    ):
        differences = csv.writer(file, lineterminator="\n")  # too many rows to hold in memory
        differences.writerow(DIFFERENCE_COLUMNS)
        summary = summarize(read_plan(plan), files, differences.writerows)
    for name, frame in summary._asdict().items():
        write_parquet(frame, targets[name], digest)


def gather(input: Any, output: Any, params: Any) -> None:
    """Write the study's results, from those of its experiments."""
    from sfgof.report.comparison import compare
    from sfgof.study.aggregate import Summary, gathered

    files = zip(*(getattr(input, name) for name in Summary._fields), strict=True)
    summary = gathered(Summary(*map(_read_parquet, paths)) for paths in files)
    for name, frame in (summary._asdict() | {"comparison": compare(summary.rates)}).items():
        with atomic(Path(getattr(output, name))) as path:
            frame.to_csv(path, index=False, lineterminator="\n")
    _join_csv(input.differences, Path(output.differences))
    write_parquet(summary.rates, output.parquet, params.study)


def _join_csv(parts: Iterable[str], target: Path) -> None:
    """Copy files with the same headings into one, without holding them in memory."""
    with atomic(target) as path, path.open("wb") as joined:
        for position, source in enumerate(parts):
            with Path(source).open("rb") as part:
                if position > 0:
                    part.readline()  # the headings
                shutil.copyfileobj(part, joined)


def table(input: Any, output: Any, params: Any) -> None:
    """Write an experiment's table as LaTeX."""
    from sfgof.report.writing import write_table

    own_rates = _read_parquet(input.rates).assign(caption=params.caption)
    gaps, templates = read_plan(input.plan).gaps, Path(input.templates[0]).parent
    whole, tabular = Path(output.whole), Path(output.tabular)
    write_table(own_rates, params.study, gaps, templates, whole=whole, tabular=tabular)


def report(input: Any, output: Any) -> None:
    """Write the figures, and the report as HTML and as LaTeX."""
    from sfgof.report.contents import Results
    from sfgof.report.writing import write_report
    from sfgof.study.curves import curves

    study, plans = json.loads(Path(input.study).read_text()), list(map(read_plan, input.plans))
    all_rates = _read_parquet(input.rates)
    results = Results(
        name=study["name"],
        rates=all_rates,
        ranking=_read_csv(input.ranking),
        estimates=_read_csv(input.estimates),
        curves=curves(plans, _shard_files(input.shards), all_rates),
        gaps={plan.name: plan.gaps for plan in plans},
        study_file=study["text"],
        software=_software(_read_csv(input.makers)),
    )
    paths = {name: Path(getattr(output, name)) for name in ("figures", "html", "tex")}
    write_report(results, Path(input.templates[0]).parent, **paths)


def pdf(input: Any, output: Any) -> None:
    """Compile the report's LaTeX."""
    from sfgof.report.pdf import build_pdf

    build_pdf(Path(input.tex), Path(output[0]))


def captions(plans: Iterable[Plan]) -> dict[str, str]:
    """Each experiment's caption, which names the settings that tell it from the others."""
    import pandas as pd

    from sfgof.report.experiments import experiments

    cells = pd.DataFrame(
        {
            "experiment": plan.name,
            "caption": plan.caption,
            "replications": count,
            **case.cell.values,
        }
        for plan in plans
        for case, count, _ in plan.cells
    )
    return {experiment.name: experiment.caption for experiment in experiments(cells)}


def closing_line(rates_file: Path) -> str:
    """The sentence on how the rates agree with the paper's; empty if none is compared."""
    from sfgof.report import comparison

    return comparison.agreement(comparison.compare(_read_parquet(rates_file)))


def _shard_files(inputs: Iterable[str]) -> dict[str, Path]:
    """Where each shard lies. An input is a shard, or a pack's list of its shards."""
    files: list[Path] = []
    for path in map(Path, inputs):
        if path.suffix == ".done":
            files += map(Path, path.read_text().splitlines())
        else:
            files.append(path)
    return {path_under_root(path): path for path in files}


def _read_parquet(path: str | Path) -> "pd.DataFrame":
    import pandas as pd

    return pd.read_parquet(Path(path), use_threads=False)


def _read_csv(path: str) -> "pd.DataFrame":
    import pandas as pd

    # A name such as NA or 1 stays text.
    text: Any = dict.fromkeys(
        ["experiment", "test", "fingerprint", "version", "regressors_file"], "str"
    )
    return pd.read_csv(Path(path), dtype=text, keep_default_na=False, na_values=[""])


def _software(shards: "pd.DataFrame") -> str:
    """The report's sentences on the versions that made it and its shards."""
    used = ", ".join(f"{name} {version}" for name, version in libraries().items())
    makers = sorted(set(shards["version"] + " (code " + shards["fingerprint"] + ")"))
    return (
        f"This report was made by sfgof {__version__} with Python {platform.python_version()}, "
        f"{used}. The replications were simulated by sfgof {', '.join(makers)}."
    )
