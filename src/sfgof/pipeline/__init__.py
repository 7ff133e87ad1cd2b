"""Turn a study file into its tables and its report.

Its packages, in the order of a run: `study`, `shards`, `rates`, `tables` and `report`. The package
`runner` connects them to Snakemake.
"""
