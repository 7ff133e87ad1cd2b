"""The pipeline from a study file to its tables and report.

Its packages, in the order of a run: `study`, `shards`, `rates`, `tables` and `report`. The package
`runner` connects them to Snakemake.
"""
