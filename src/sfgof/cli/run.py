"""`sfgof run`: start the Snakemake workflow that comes with the package."""

import atexit
import gc
import io
import json
import os
import re
import tempfile
from contextlib import redirect_stderr
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from sfgof.errors import InputError
from sfgof.runner import STUDY_VARIABLE, workflow_folder
from sfgof.workers import cores

HELP = """\
usage: sfgof run [STUDY.yaml] [TARGET] [Snakemake options]

Run a simulation study, or the paper's if no file is given, and write results/ in the current
folder. Only what is missing is computed.

  tables                      stop before the figures and the report
  results/NAME/tables/X.tex   make only this table
  --dry-run                   say what would be done or submitted, and how long it takes
  --cores N                   use N cores (default: all)
  --config replications=200   override settings of the study
  --profile profiles/slurm    submit to a Slurm cluster
  --verbose                   show all of Snakemake's output

`snakemake --help` lists the other options."""

TARGETS = ("all", "tables", "gather", "report", "pdf")  # the rules without wildcards
SLURM_PROFILE = "profiles/slurm"


def execute(arguments: list[str]) -> int:
    if {"-h", "--help"} & set(arguments):
        print(HELP)
        return 0
    # Start-up makes many objects and little garbage; not searching them saves most of a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    _find_a_cache()
    from snakemake.cli import args_to_api

    home = workflow_folder()
    if not Path(SLURM_PROFILE).exists():
        arguments = [_bundled_profile(word, home) for word in arguments]
    fixed = [f"--snakefile={home / 'Snakefile'}", f"--workflow-profile={home / 'profiles/default'}"]
    chatter = io.StringIO()  # which profiles are used, and on an error pages of usage
    try:
        with redirect_stderr(chatter):
            parser, options = _parse([*fixed, *arguments])
    except (SystemExit, Exception) as error:
        if isinstance(error, SystemExit) and not error.code:
            return 0
        raise InputError(_explain(error, chatter.getvalue())) from None

    studies = [word for word in options.targets if _is_study(word)]
    files = [str(Path(word).absolute()) for word in (*studies, *(options.configfile or ()))]
    os.environ[STUDY_VARIABLE] = json.dumps([files, options.config or []])
    options.targets = [word for word in options.targets if word not in studies]
    options.configfile, options.config = [], []
    if options.executor in (None, "local"):  # or a dry run would assume one core, or a cluster
        options.cores, options.jobs = options.cores or options.jobs or cores(), None
        options.max_jobs_per_timespan = None  # which is meant to spare a cluster
    try:
        return 0 if args_to_api(options, parser) else 1
    except SystemExit as stop:  # the Snakefile refused the study, and said why
        return int(stop.code or 0)
    finally:
        del os.environ[STUDY_VARIABLE]


def _parse(arguments: list[str]) -> tuple[Any, Any]:
    """Snakemake's parser and options, with a study or target allowed anywhere on the line."""
    from snakemake.cli import get_argument_parser, parse_args

    try:
        parser, options = parse_args(arguments)
    except SystemExit as stop:  # argparse takes only one run of words that are no options
        strays = get_argument_parser().parse_known_args(arguments)[1] if stop.code else []
        if not strays or any(word.startswith("-") for word in strays):
            raise
        others = list(arguments)
        for word in strays:
            del others[len(others) - 1 - others[::-1].index(word)]
        parser, options = parse_args(others)
        options.targets = [*options.targets, *strays]
    # --config takes all the words after it.
    options.targets = [
        *options.targets,
        *(w for w in options.config or () if _is_target_or_study(w)),
    ]
    options.config = [word for word in options.config or () if word not in options.targets]
    return parser, options


def _is_target_or_study(word: str) -> bool:
    return "=" not in word and (Path(word).is_file() or not _is_study(word))


def _find_a_cache() -> None:
    """Snakemake and matplotlib write to the user's cache, which on a cluster may be read-only."""
    import platformdirs

    try:
        (folder := platformdirs.user_cache_path("snakemake")).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        here = Path(".snakemake", "cache").absolute()
        os.environ |= {"XDG_CACHE_HOME": str(here), "MPLCONFIGDIR": str(here / "matplotlib")}


def _bundled_profile(word: str, home: Path) -> str:
    if word.removeprefix("--profile=").rstrip("/") == SLURM_PROFILE:
        return word.replace(SLURM_PROFILE, str(home / SLURM_PROFILE))
    return word


def _is_study(word: str) -> bool:
    """Any word but a target. No result is YAML, and none lies directly in results/."""
    path = Path(word)
    is_result = "results" in path.parts[:-2] and path.suffix.lower() not in (".yaml", ".yml")
    return word not in TARGETS and not is_result


def _explain(error: BaseException, output: str) -> str:
    message = re.split("[Ee]rror: ", output)[-1] if isinstance(error, SystemExit) else str(error)
    if "slurm" in message and find_spec("snakemake_executor_plugin_slurm") is None:
        return "Slurm needs one more package: pip install snakemake-executor-plugin-slurm"
    if (
        "cluster-generic" in message
        and find_spec("snakemake_executor_plugin_cluster_generic") is None
    ):
        return "This needs one more package: pip install snakemake-executor-plugin-cluster-generic"
    return f"{message.strip()} (see sfgof run --help)"
