"""Connect the pipeline to Snakemake: what the rules call, and how a run begins and ends."""

from pathlib import Path

# `sfgof run` hands the Snakefile [study files, overrides] as JSON, past Snakemake's own parser.
STUDY_VARIABLE = "SFGOF_STUDY"


def workflow_folder() -> Path:
    """Return the folder with the Snakefile: inside the package in a wheel, else the checkout."""
    package = Path(__file__).parents[2]
    return package / "bundled" if (package / "bundled").exists() else package.parents[1]


TEMPLATES = workflow_folder() / "workflow" / "templates"
