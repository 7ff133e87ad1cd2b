"""Implement `sfgof run`, which starts the Snakemake workflow that comes with the package."""

import atexit
import gc
import io
import json
import os
import re
import shutil
import tempfile
from contextlib import redirect_stderr
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from sfgof.errors import InputError
from sfgof.pipeline.runner import STUDY_VARIABLE, snakemake_api, workflow_folder
from sfgof.utils.workers import ONE_THREAD_ENVIRONMENT, available_cores

HELP = """\
usage: sfgof run [STUDY.yaml] [TARGET] [Snakemake options]

Run a simulation study, or the paper's if no file is given, and write results/ in the current
folder. Only what is missing is computed.

  tables                      stop before the report and its figures
  archive                     also make results/NAME/replication.zip, for a journal
  results/NAME/tables/X.tex   make only this table; a plot or a document is a target too
  --dry-run                   say what would be done or submitted, and how long it takes
  --cores N                   use N cores (default: all)
  --config replications=200   override settings of the study
  --profile profiles/slurm    submit to a Slurm cluster
  --verbose                   show all of Snakemake's output

The settings of a study are in docs/settings.md, and `snakemake --help` lists the other options."""

# The rules without wildcards.
TARGETS = ("all", "tables", "gather", "figures", "report", "pdf", "archive")
SLURM_PROFILE = "profiles/slurm"


def execute(arguments: list[str]) -> int:
    """Run the workflow in this process, and return the exit code."""
    if {"-h", "--help"} & set(arguments):
        print(HELP)
        return 0
    # Start-up makes many objects and little garbage; not searching them saves most of a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if find_spec("snakemake_executor_plugin_slurm") and not shutil.which("which"):
        raise InputError(
            "Snakemake cannot start here, as its Slurm plugin needs the Unix program `which`. "
            "Remove the plugin: python -m pip uninstall snakemake-executor-plugin-slurm"
        )
    _ensure_writable_cache()
    # Before NumPy loads, and starts a thread for each core.
    os.environ.update(ONE_THREAD_ENVIRONMENT)

    parser_output = io.StringIO()  # which profiles are used, and on an error pages of usage
    try:
        with redirect_stderr(parser_output):
            parser, options = _parse(_with_bundled_workflow(arguments))
    except (SystemExit, Exception) as error:
        if isinstance(error, SystemExit) and not error.code:
            return 0
        raise InputError(_usage_error(error, parser_output.getvalue())) from None

    if options.generate_unit_tests:
        raise InputError(
            "--generate-unit-tests is for a workflow of your own, and not for sfgof's."
        )
    os.environ[STUDY_VARIABLE] = json.dumps(_pop_study(options))
    if options.executor in (None, "local"):  # or a dry run would assume one core, or a cluster
        options.cores, options.jobs = options.cores or options.jobs or available_cores(), None
        options.max_jobs_per_timespan = None  # which is meant to spare a cluster
    try:
        return 0 if snakemake_api.run_snakemake(parser, options) else 1
    except SystemExit as stop:  # the Snakefile refused the study, and said why
        return int(stop.code or 0)
    finally:
        del os.environ[STUDY_VARIABLE]


def _with_bundled_workflow(arguments: list[str]) -> list[str]:
    """Return the arguments for Snakemake, which name the package's Snakefile and profiles."""
    home = workflow_folder()
    if not Path(SLURM_PROFILE).exists():
        arguments = [_bundled_profile(word, home) for word in arguments]
    bundled = [
        f"--snakefile={home / 'Snakefile'}",
        f"--workflow-profile={home / 'profiles/default'}",
    ]
    return [*bundled, *arguments]


def _pop_study(options: Any) -> tuple[list[str], list[str]]:
    """Remove the study files and the overrides from Snakemake's options, and return them."""
    studies = [word for word in options.targets if _is_study(word)]
    for word in studies:
        if not (Path(word).suffix or Path(word).exists()):
            raise InputError(
                f"{word} is neither a study file nor a target. Name a file such as mine.yaml, "
                "the target tables or archive, or one table, as in results/paper/tables/table2.tex."
            )
    files = [str(Path(word).absolute()) for word in (*studies, *(options.configfile or ()))]
    overrides = options.config or []
    options.targets = [word for word in options.targets if word not in studies]
    options.configfile, options.config = [], []
    return files, overrides


def _parse(arguments: list[str]) -> tuple[Any, Any]:
    """Return Snakemake's parser and options. A study or a target may stand anywhere."""
    try:
        parser, options = snakemake_api.parse_command_line(arguments)
    except SystemExit as stop:  # argparse takes only one run of words that are no options
        unknown = snakemake_api.unknown_arguments(arguments) if stop.code else []
        if not unknown or any(word.startswith("-") for word in unknown):
            raise
        backwards = arguments[::-1]
        for word in unknown:  # its last mention, as an earlier one may be an option's value
            backwards.remove(word)
        parser, options = snakemake_api.parse_command_line(backwards[::-1])
        options.targets = [*options.targets, *unknown]
    # --config takes all the words after it.
    misplaced = [word for word in options.config or () if _is_target_or_study(word)]
    options.targets = [*options.targets, *misplaced]
    options.config = [word for word in options.config or () if word not in options.targets]
    return parser, options


def _is_target_or_study(word: str) -> bool:
    return "=" not in word and (Path(word).is_file() or not _is_study(word))


def _ensure_writable_cache() -> None:
    """Move Snakemake's and matplotlib's caches here if the user's own is read-only."""
    import platformdirs

    try:
        (folder := platformdirs.user_cache_path("snakemake")).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        here = Path(".snakemake", "cache").absolute()
        os.environ |= {"XDG_CACHE_HOME": str(here), "MPLCONFIGDIR": str(here / "matplotlib")}


def _bundled_profile(word: str, home: Path) -> str:
    """Return the argument, with the package's Slurm profile in place of a missing local one."""
    if word.removeprefix("--profile=").rstrip("/") == SLURM_PROFILE:
        return word.replace(SLURM_PROFILE, str(home / SLURM_PROFILE))
    return word


def _is_study(word: str) -> bool:
    """Return whether an argument names a study, as any does that is neither rule nor result."""
    path = Path(word)
    # No result is YAML, and none lies directly in results/.
    is_result = "results" in path.parts[:-2] and path.suffix.lower() not in (".yaml", ".yml")
    return word not in TARGETS and not is_result


def _usage_error(error: BaseException, output: str) -> str:
    """Return the message for a command line that Snakemake did not accept."""
    message = re.split("[Ee]rror: ", output)[-1] if isinstance(error, SystemExit) else str(error)
    for executor, who in ("slurm", "Slurm"), ("cluster-generic", "This"):
        package = f"snakemake-executor-plugin-{executor}"
        if executor in message and find_spec(package.replace("-", "_")) is None:
            return f"{who} needs one more package: pip install {package}"
    return f"{message.strip()} (see sfgof run --help)"
