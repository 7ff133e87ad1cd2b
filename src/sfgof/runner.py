"""Export `workflow_folder`, which a user's Snakefile imports to use sfgof as a module."""

from sfgof.pipeline.runner import workflow_folder

__all__ = ["workflow_folder"]
