"""`sfgof run`: start the Snakemake workflow that comes with the package."""

import atexit
import gc
import io
import json
import os
import re
from contextlib import redirect_stderr
from importlib.util import find_spec
from pathlib import Path

import sfgof
from sfgof.errors import InputError
from sfgof.runner import STUDY_VARIABLE

HELP = """\
usage: sfgof run [STUDY.yaml] [tables] [Snakemake options]

Run a simulation study, or the paper's if no file is given, and write results/ in the current
folder. Only what is missing is computed.

  tables                      stop before the figures and the report
  --dry-run                   say what would be done
  --cores N                   use N cores (default: all)
  --config replications=200   override settings of the study
  --profile profiles/slurm    submit to a Slurm cluster
  --verbose                   show all of Snakemake's output

`snakemake --help` lists the other options."""

TARGETS = ("all", "tables")
SLURM_PROFILE = "profiles/slurm"


def run(arguments: list[str]) -> int:
    if {"-h", "--help"} & set(arguments):
        print(HELP)
        return 0
    # Start-up makes many objects and little garbage; not searching them saves most of a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    from snakemake.cli import args_to_api, parse_args

    home = workflow_folder()
    if not Path(SLURM_PROFILE).exists():
        arguments = [_bundled_profile(word, home) for word in arguments]
    fixed = [f"--snakefile={home / 'Snakefile'}", f"--workflow-profile={home / 'profiles/default'}"]
    chatter = io.StringIO()  # which profiles are used, and on an error pages of usage
    try:
        with redirect_stderr(chatter):
            parser, options = parse_args([*fixed, *arguments])
    except (SystemExit, Exception) as error:
        if isinstance(error, SystemExit) and not error.code:
            return 0
        raise InputError(_explain(error, chatter.getvalue())) from None

    studies = [word for word in options.targets if _is_study(word)]
    files = [str(Path(word).absolute()) for word in (*studies, *(options.configfile or ()))]
    os.environ[STUDY_VARIABLE] = json.dumps([files, options.config or []])
    options.targets = [word for word in options.targets if word not in studies]
    options.configfile, options.config = [], []
    try:
        return 0 if args_to_api(options, parser) else 1
    except SystemExit as stop:  # the Snakefile refused the study, and said why
        return int(stop.code or 0)
    finally:
        del os.environ[STUDY_VARIABLE]


def workflow_folder() -> Path:
    """The folder with the Snakefile: inside the package in a wheel, else the checkout."""
    package = Path(sfgof.__file__).parent
    return package / "bundled" if (package / "bundled").exists() else package.parents[1]


def _bundled_profile(word: str, home: Path) -> str:
    if word.removeprefix("--profile=").rstrip("/") == SLURM_PROFILE:
        return word.replace(SLURM_PROFILE, str(home / SLURM_PROFILE))
    return word


def _is_study(word: str) -> bool:
    return word not in TARGETS and Path(word).parts[:1] != ("results",)


def _explain(error: BaseException, output: str) -> str:
    message = re.split("[Ee]rror: ", output)[-1] if isinstance(error, SystemExit) else str(error)
    if "slurm" in message and find_spec("snakemake_executor_plugin_slurm") is None:
        return "Slurm needs one more package: pip install snakemake-executor-plugin-slurm"
    return f"{message.strip()} (see sfgof run --help)"
