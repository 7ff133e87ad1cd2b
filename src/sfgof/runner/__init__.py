"""What the Snakemake rules call: a run's lock, plan and steps, and what the terminal shows."""

import os

# A job is one thread. This must be set before NumPy loads, and cluster jobs inherit it.
for _library in ("OPENBLAS", "OMP", "MKL"):
    os.environ[f"{_library}_NUM_THREADS"] = "1"

# `sfgof run` hands the Snakefile [study files, overrides] as JSON, past Snakemake's own parser.
STUDY_VARIABLE = "SFGOF_STUDY"
