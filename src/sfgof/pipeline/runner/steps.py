"""Do the work of the rules that follow the simulation.

Each function has the name of its rule, and takes the rule's `input`, `output` and `params`.
pandas and matplotlib are imported only when one of them runs.
"""

import csv
import json
import shutil
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sfgof.extensions.user_inputs import Source
from sfgof.extensions.watching import recorded_path
from sfgof.pipeline.archive.files import check_unchanged, make_tree, shard_usage
from sfgof.pipeline.runner import TEMPLATES, workflow_folder
from sfgof.pipeline.runner.console import log_errors, print_status
from sfgof.pipeline.runner.planned_study import PlannedStudy
from sfgof.pipeline.runner.results import Stamp
from sfgof.pipeline.shards.jobs import Job
from sfgof.pipeline.shards.plans import Plan
from sfgof.pipeline.shards.root import STAMP_FOLDER
from sfgof.pipeline.shards.shard import read_footer, relative_shard_path
from sfgof.pipeline.study.presentation import Axis, Presentation
from sfgof.utils.atomic import atomic_path, write_text
from sfgof.utils.digests import file_digest
from sfgof.utils.formatting import join_first
from sfgof.utils.spreadsheets import write_csv
from sfgof.utils.workers import ProcessPool

if TYPE_CHECKING:
    import pandas as pd

    from sfgof.pipeline.rates.aggregate import Summary

_MANY_SHARDS = 200  # an experiment with more is worth the start of a process
_DRAWING = threading.Lock()  # jobs are threads, and matplotlib's settings and fonts are global


@contextmanager
def write_stamp(study: PlannedStudy, input: Any, output: Any, log: Any) -> Iterator[dict[str, str]]:
    """Run a job's body and, once it has written all outputs, write the stamp of its result.

    The body adds the digests of any user's files that it has read to the yielded dictionary.
    """
    with log_errors(log):
        path = Path(getattr(output, "made_from", None) or log.made_from)
        stamps = next(parent for parent in path.parents if parent.name == STAMP_FOLDER)
        result, folder = path.relative_to(stamps).as_posix(), stamps.parent
        if result.startswith("rates/"):
            inputs = {name: read_footer(file).digest for name, file in _shard_files(input).items()}
        else:  # a folder among them comes with its stamp
            inputs = _digests(set(map(Path, input)) - {Path(input.trigger)}, folder)
        templates: dict[str, str] = {}
        yield templates
        written = {file for each in map(Path, output) for file in (each, *each.glob("[!.]*"))}
        outputs = _digests(written - {path}, folder)
        stamp = Stamp(study.digests[result], study.study_file, inputs, templates, outputs)
        write_text(path, json.dumps(stamp._asdict(), indent=1, sort_keys=True))


def _digests(paths: Iterable[Path], folder: Path) -> dict[str, str]:
    return {p.relative_to(folder).as_posix(): file_digest(p) for p in paths if p.is_file()}


def rates(input: Any, output: Any, params: Any, processes: ProcessPool | None) -> None:
    """Write an experiment's results. A large one gets a process, as this work holds the GIL."""
    files, targets = _shard_files(input), {key: str(path) for key, path in output.items()}
    each = processes.map if processes and len(files) > _MANY_SHARDS else map
    list(each(partial(_write_rates, params.plan.as_record(), files), [targets]))


def _write_rates(record: dict[str, Any], files: dict[str, Path], targets: dict[str, str]) -> None:
    from sfgof.pipeline.rates.aggregate import DIFFERENCE_COLUMNS, summarize
    from sfgof.pipeline.rates.curves import curves

    plan = Plan.from_record(record)
    with (
        atomic_path(Path(targets["differences"])) as path,
        path.open("w", encoding="utf-8", newline="") as file,
    ):
        differences = csv.writer(file, lineterminator="\n")  # too many rows to hold in memory
        differences.writerow(DIFFERENCE_COLUMNS)
        summary, diagnostics = summarize(plan, files, differences.writerows)
    for name, frame in summary._asdict().items():
        _write_parquet(frame, targets[name])
    write_text(Path(targets["usage"]), json.dumps(shard_usage(plan, files)))
    _write_parquet(diagnostics, targets["doubts"])
    _write_parquet(curves(plan, files, summary.rates), targets["curves"])


def caption(input: Any, output: Any, params: Any) -> None:
    """Write an experiment's rates with the user's caption."""
    _write_parquet(_read_parquet(input.rates).assign(caption=params.caption), output.rates)


def gather(input: Any, output: Any) -> None:
    """Write the study's results, from those of its experiments."""
    from sfgof.pipeline.rates.comparison import compare

    summary = _summary(input)
    frames = summary._asdict() | {"comparison": compare(summary.rates)}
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


def table(input: Any, output: Any, params: Any, loaded_templates: dict[str, str]) -> None:
    """Write an experiment's table, and record the digests of the user's templates that it read."""
    from sfgof.pipeline.tables.writing import write_table

    loaded_templates |= write_table(
        _read_parquet(input.rates),
        params.study,
        params.omissions,
        TEMPLATES,
        whole=Path(output.whole),
        tabular=Path(output.tabular),
        captions=params.captions,
        template=params.template and Source(*params.template),
        presentations=_presentations(params),
    )


def further_table(input: Any, output: Any, params: Any) -> None:
    """Write an experiment's table of one of the kinds in `FURTHER_TABLE_KINDS`."""
    from sfgof.pipeline.tables.writing import write_further_table

    captioned = _read_parquet(input.rates).assign(**params.captions)
    estimates = _read_parquet(input.estimates)
    path = Path(output.table)
    write_further_table(
        params.kind, captioned, estimates, params.study, TEMPLATES, path, _presentations(params)
    )


def plot(input: Any, output: Any, params: Any) -> None:
    """Write a figure for print, and its numbers."""
    from sfgof.pipeline.report.writing import write_plot

    rates, paths = _read_parquet(input.rates), {"pdf": Path(output.pdf), "csv": Path(output.csv)}
    with _DRAWING:
        pages = write_plot(rates, _presentations(params), Axis(*params.axis), **paths)
    if pages > 1:
        print_status(
            f"{paths['pdf'].name} needs {pages} pages for its panels. LaTeX shows only the first, "
            "unless \\includegraphics gets the option `page`."
        )


def document(input: Any, output: Any, params: Any, loaded_templates: dict[str, str]) -> None:
    """Fill in a user's document, and record the digests of the templates that it read."""
    from sfgof.pipeline.tables.writing import write_document

    summary, template = _summary(input), Source(*params.template)
    loaded_templates |= write_document(
        template, summary.rates, summary.estimates, Path(output.text)
    )


def _presentations(params: Any) -> dict[str, Presentation]:
    return {name: Presentation(**record) for name, record in params.presentations.items()}


def figures(input: Any, output: Any, params: Any, cores: int) -> None:
    """Draw the figures."""
    import pandas as pd

    from sfgof.pipeline.rates.curves import select_curves
    from sfgof.pipeline.report.writing import write_figures

    curves = select_curves(map(_read_parquet, input.curves))
    all_rates = pd.concat(map(_read_parquet, input.rates), ignore_index=True)
    with _DRAWING:
        write_figures(all_rates, curves, Path(output.figures), cores, _presentations(params))


def report(input: Any, output: Any, params: Any) -> None:
    """Write the report as HTML and as LaTeX."""
    from sfgof.pipeline.report.contents import Results
    from sfgof.pipeline.report.writing import read_figures, write_report

    summary = _summary(input)
    latex_captions = summary.rates["experiment"].map(params.latex_captions)
    results = Results(
        name=params.study,
        rates=summary.rates.assign(caption_latex=latex_captions),
        ranking=summary.ranking,
        estimates=summary.estimates,
        figures=read_figures(Path(input.figures)),
        omissions=params.omissions,
        study_file=params.study_text,
        shards=summary.shards,
        presentations=_presentations(params),
    )
    write_report(results, TEMPLATES, html=Path(output.html), tex=Path(output.tex))


def pdf(input: Any, output: Any) -> None:
    """Compile the report's LaTeX."""
    from sfgof.pipeline.report.pdf import build_pdf

    build_pdf(Path(input.tex), Path(output.pdf))


def archive(
    input: Any, output: Any, params: Any, jobs: Sequence[Job], read_files: dict[str, str]
) -> None:
    """Write the replication package, and record the digests of the user's files in it."""
    from sfgof.pipeline.archive.writing import Package, write_archive

    folder, (named, read, _) = Path(output.zip).parent, params.user_files
    usages = [json.loads(Path(path).read_bytes()) for path in input.usages]
    stamps = [Stamp(**json.loads(Path(path).read_bytes())) for path in input.stamps]
    read = read | {path: content for each in usages for path, content in each["read"].items()}
    check_unchanged(named | read)
    # A template may have looked for another that is not there.
    included = [path for stamp in stamps for path, content in stamp.templates.items() if content]
    # The stamps tell our figures from those that the user has put beside them.
    names = [name for stamp in stamps for name in sorted(stamp.outputs, reverse=True)]
    names += [Path(path).name for path in input.pdf]  # whose stamp is no output
    # A study in a module's `config` has no file.
    study_file = params.study_file if Path(params.study_file).is_file() else "study.yaml"
    package = Package(
        **params.study,
        tree=make_tree(study_file, [*named, *included], read),
        templates=list(map(Path, [*params.templates, *included])),
        results={name: folder / name for name in names},
        jobs=jobs,
        shard_bytes=sum({k: v for each in usages for k, v in each["bytes"].items()}.values()),
    )
    write_archive(package, workflow_folder(), Path(output.zip))
    read_files |= {str(path): file_digest(path) for path in package.tree.files.values()}
    if data := sorted(map(str, package.data_files.values())):
        print_status(f"The archive includes {join_first(data)}. Check that you may share the data.")
    possibly_read = {Path(path).absolute() for each in usages for path in each["possibly_read"]}
    if left_out := possibly_read - {path.absolute() for path in package.tree.files.values()}:
        print_status(
            f"The archive leaves out {join_first(sorted(map(recorded_path, left_out)))}, which "
            "this study was not seen to read. If it does, add that to `depends_on`."
        )


def _shard_files(input: Any) -> dict[str, Path]:
    """Return the file of each shard in the input of the rule `rates`, by the shard's path."""
    files = list(input.shards)
    for pack in input.packs:
        files += Path(pack).read_text().splitlines()
    return {relative_shard_path(file): Path(file) for file in files}


def _write_parquet(frame: "pd.DataFrame", path: str) -> None:
    with atomic_path(Path(path)) as temporary, temporary.open("wb") as file:
        frame.to_parquet(file, index=False)


def _read_parquet(path: str | Path) -> "pd.DataFrame":
    import pandas as pd

    return pd.read_parquet(Path(path), use_threads=False)
