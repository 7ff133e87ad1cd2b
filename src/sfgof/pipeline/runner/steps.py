"""What the rules do after the simulation. Each takes its paths from its `input` and `output`.

They import pandas and matplotlib only when they run.
"""

import csv
import json
import platform
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from sfgof import __version__
from sfgof.extensions.user_inputs import Source
from sfgof.pipeline.runner import TEMPLATES
from sfgof.pipeline.runner.console import logged
from sfgof.pipeline.runner.recipes import Recipes
from sfgof.pipeline.runner.results import Stamp
from sfgof.pipeline.shards.plans import Plan
from sfgof.pipeline.shards.provenance import libraries
from sfgof.pipeline.shards.root import MADE_FROM
from sfgof.pipeline.shards.shard import path_under_root, read_footer
from sfgof.utils.atomic import atomic_path, write_text
from sfgof.utils.digests import file_digest
from sfgof.utils.spreadsheets import write_csv
from sfgof.utils.workers import ProcessPool

if TYPE_CHECKING:
    import pandas as pd

    from sfgof.pipeline.rates.aggregate import Summary

_MANY_SHARDS = 200  # which repay the start of a process


class Work(NamedTuple):
    """A job's recipe, and the templates of the user's that the job has loaded."""

    recipe: dict[str, Any]
    templates: dict[str, str]


@contextmanager
def stamping(recipes: Recipes, input: Any, output: Any, log: Any) -> Iterator[Work]:
    """Give a job its recipe and, once all else is written, its result a stamp."""
    with logged(log):
        work = Work(json.loads(Path(input.recipe).read_text()), {})
        path = Path(getattr(output, "made_from", None) or log.made_from)
        folder = next(parent for parent in path.parents if parent.name == MADE_FROM).parent
        if work.recipe["result"].startswith("rates/"):
            files = _shard_files(input.shards)
            inputs = {name: read_footer(file).digest for name, file in files.items()}
        else:  # a folder among them comes with its stamp
            inputs = _digests(set(map(Path, input)) - {Path(input.recipe)}, folder)
        yield work
        written = {file for each in map(Path, output) for file in (each, *each.glob("[!.]*"))}
        outputs = _digests(written - {path}, folder)
        stamp = Stamp(Path(input.recipe).stem, recipes.study_file, inputs, work.templates, outputs)
        write_text(path, json.dumps(stamp._asdict(), indent=1, sort_keys=True))


def _digests(paths: Iterable[Path], folder: Path) -> dict[str, str]:
    return {p.relative_to(folder).as_posix(): file_digest(p) for p in paths if p.is_file()}


def rates(work: Work, input: Any, output: Any, processes: ProcessPool | None) -> None:
    """Write an experiment's results. Threads cannot share that, so a large one gets a process."""
    files, targets = _shard_files(input.shards), {key: str(path) for key, path in output.items()}
    each = processes.map if processes and len(files) > _MANY_SHARDS else map
    list(each(partial(_write_rates, work.recipe, files), [targets]))


def _write_rates(recipe: dict[str, Any], files: dict[str, Path], targets: dict[str, str]) -> None:
    from sfgof.pipeline.rates.aggregate import DIFFERENCE_COLUMNS, summarize
    from sfgof.pipeline.rates.curves import curves

    plan = Plan.from_record(recipe["plan"])
    with (
        atomic_path(Path(targets["differences"])) as path,
        path.open("w", encoding="utf-8", newline="") as file,
    ):
        differences = csv.writer(file, lineterminator="\n")  # too many rows to hold in memory
        differences.writerow(DIFFERENCE_COLUMNS)
        summary = summarize(plan, files, differences.writerows)
    for name, frame in (summary._asdict() | {"curves": curves(plan, files, summary.rates)}).items():
        _write_parquet(frame, targets[name])


def caption(work: Work, input: Any, output: Any) -> None:
    """Write an experiment's rates with the user's caption."""
    _write_parquet(_read_parquet(input.rates).assign(caption=work.recipe["caption"]), output.rates)


def gather(input: Any, output: Any) -> None:
    """Write the study's results, from those of its experiments."""
    from sfgof.pipeline.rates.comparison import compare

    summary = _summary(input)
    frames = summary._asdict() | {"comparison": compare(summary.rates)}
    del frames["diagnostics"]
    for name, frame in frames.items():
        write_csv(frame, Path(getattr(output, name)))
    _join_csv(input.differences, Path(output.differences))
    _write_parquet(summary.rates, output.parquet)


def _summary(input: Any) -> "Summary":
    from sfgof.pipeline.rates.aggregate import Summary, combine_summaries

    files = zip(*(getattr(input, name) for name in Summary._fields), strict=True)
    return combine_summaries(Summary(*map(_read_parquet, paths)) for paths in files)


def _join_csv(parts: Iterable[str], target: Path) -> None:
    """Copy files with the same headings into one, without holding them in memory."""
    with atomic_path(target) as path, path.open("wb") as joined:
        for position, source in enumerate(parts):
            with Path(source).open("rb") as part:
                if position > 0:
                    part.readline()  # the headings
                shutil.copyfileobj(part, joined)


def table(work: Work, input: Any, output: Any) -> None:
    """Write an experiment's table as LaTeX."""
    from sfgof.pipeline.report.writing import write_table

    recipe = work.recipe
    loaded = write_table(
        _read_parquet(input.rates),
        recipe["study"],
        recipe["omissions"],
        TEMPLATES,
        whole=Path(output.whole),
        tabular=Path(output.tabular),
        captions=recipe["captions"],
        template=recipe["template"] and Source(*recipe["template"]),
    )
    work.templates.update(loaded)


def further_table(work: Work, input: Any, output: Any, kind: str) -> None:
    """Write the table of an experiment's size-adjusted power, or of its estimates."""
    from sfgof.pipeline.report.writing import write_further_table

    recipe = work.recipe
    own_rates = _read_parquet(input.rates).assign(**recipe["captions"])
    estimates = _read_parquet(input.estimates) if kind == "estimates" else None
    write_further_table(own_rates, estimates, recipe["study"], TEMPLATES, Path(output.table))


def figures(input: Any, output: Any, cores: int) -> None:
    """Draw the figures."""
    import pandas as pd

    from sfgof.pipeline.rates.curves import a_few_of
    from sfgof.pipeline.report.writing import write_figures

    curves = a_few_of(map(_read_parquet, input.curves))
    all_rates = pd.concat(map(_read_parquet, input.rates), ignore_index=True)
    write_figures(all_rates, curves, Path(output.figures), cores)


def report(work: Work, input: Any, output: Any) -> None:
    """Write the report as HTML and as LaTeX."""
    from sfgof.pipeline.report.contents import Results
    from sfgof.pipeline.report.writing import read_figures, write_report

    recipe, summary = work.recipe, _summary(input)
    results = Results(
        name=recipe["study"],
        rates=summary.rates.assign(caption_latex=summary.rates["experiment"].map(recipe["latex"])),
        ranking=summary.ranking,
        estimates=summary.estimates,
        figures=read_figures(Path(input.figures)),
        omissions=recipe["omissions"],
        study_file=recipe["text"],
        software=_software(summary.shards),
    )
    write_report(results, TEMPLATES, html=Path(output.html), tex=Path(output.tex))


def pdf(input: Any, output: Any) -> None:
    """Compile the report's LaTeX."""
    from sfgof.pipeline.report.pdf import build_pdf

    build_pdf(Path(input.tex), Path(output[0]))


def _shard_files(inputs: Iterable[str]) -> dict[str, Path]:
    """Where each shard lies. An input is a shard, or a pack's list of its shards."""
    files: list[Path] = []
    for path in map(Path, inputs):
        if path.suffix == ".done":
            files += map(Path, path.read_text().splitlines())
        else:
            files.append(path)
    return {path_under_root(path): path for path in files}


def _write_parquet(frame: "pd.DataFrame", path: str) -> None:
    with atomic_path(Path(path)) as temporary, temporary.open("wb") as file:
        frame.to_parquet(file, index=False)


def _read_parquet(path: str | Path) -> "pd.DataFrame":
    import pandas as pd

    return pd.read_parquet(Path(path), use_threads=False)


def _software(shards: "pd.DataFrame") -> str:
    """The report's sentences on the versions that made it and its shards."""
    used = ", ".join(f"{name} {version}" for name, version in libraries().items())
    makers = sorted(set(shards["version"] + " (code " + shards["fingerprint"] + ")"))
    return (
        f"This report was made by sfgof {__version__} with Python {platform.python_version()}, "
        f"{used}. The replications were simulated by sfgof {', '.join(makers)}."
    )
