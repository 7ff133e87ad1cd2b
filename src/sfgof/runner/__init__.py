"""What the Snakemake rules call: a run's plans, lock and steps, and what the terminal shows."""

import os
from pathlib import Path

from sfgof.workers import ONE_THREAD

# A job is one thread. This must be set before NumPy loads, and cluster jobs inherit it.
os.environ.update(ONE_THREAD)
# After Ctrl-C, the process that tidies up behind the workers would complain of its work.
os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")

# `sfgof run` hands the Snakefile [study files, overrides] as JSON, past Snakemake's own parser.
STUDY_VARIABLE = "SFGOF_STUDY"


def workflow_folder() -> Path:
    """The folder with the Snakefile: inside the package in a wheel, else the checkout."""
    package = Path(__file__).parents[1]
    return package / "bundled" if (package / "bundled").exists() else package.parents[1]


TEMPLATES = workflow_folder() / "workflow" / "templates"
