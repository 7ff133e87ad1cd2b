"""Connect the pipeline to Snakemake: what the rules call, and how a run begins and ends."""

from pathlib import Path

from sfgof.utils.workers import ONE_THREAD_ENVIRONMENT

# `sfgof run` hands the Snakefile [study files, overrides] as JSON, past Snakemake's own parser.
STUDY_VARIABLE = "SFGOF_STUDY"
# With a number after it, this names the file from which a job reads the planned study.
PLAN_VARIABLE = "SFGOF_PLAN_"
# These decide whether a job starts, and which programs, modules and caches it finds.
JOB_VARIABLES = (
    *("PATH", "LD_LIBRARY_PATH", "PYTHONPATH", "PYTHONSAFEPATH"),
    *("XDG_CACHE_HOME", "NUMBA_CACHE_DIR", *ONE_THREAD_ENVIRONMENT),
)


def workflow_folder() -> Path:
    """Return the folder with the Snakefile: inside the package in a wheel, else the checkout."""
    package = Path(__file__).parents[2]
    return package / "bundled" if (package / "bundled").exists() else package.parents[1]


TEMPLATES = workflow_folder() / "workflow" / "templates"
