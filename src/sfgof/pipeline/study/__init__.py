"""Turn a study file into its experiments and their cases.

`cells` and `settings` declare the settings, with the tools in `declarations`. `reader` parses a
file against them, `sweeps` expands its lists into `cases`, and `experiments` assembles the study.
"""
