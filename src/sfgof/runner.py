"""The public name that a user's Snakefile imports in order to use sfgof as a module."""

from sfgof.pipeline.runner import workflow_folder

__all__ = ["workflow_folder"]
