rule simulate:
    """Simulate some replications of one cell."""
    output:
        SHARDS / "{cell}" / "{shard}.parquet",
    log:
        WORK / "{cell}_{shard}.log",
    localrule: True
    run:
        with logged(log):
            RUN.simulate(output[0])


rule rates:
    """Turn the shards into rejection rates. The stamp, not their age, says when."""
    input:
        ancient(RUN.simulations),
    output:
        [RUN.folder / name for name in OUTPUTS["rates"]],
        touch(RUN.stamps["rates"]),
    log:
        WORK / "rates.log",
    localrule: True
    run:
        with logged(log):
            steps.rates(RUN.plan, RUN.folder)
