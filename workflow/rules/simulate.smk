rule simulate:
    """Simulate some replications of one cell, and write them as a shard."""
    output:
        touch(WORK / "{token}-{number}.shard"),
    log:
        WORK / "{token}-{number}.log",
    localrule: True
    run:
        with logged(log):
            RUN.simulate(wildcards.number)


rule rates:
    """Turn the shards into rejection rates."""
    input:
        RUN.receipts,
        RUN.if_stale("rates"),
    output:
        [RUN.folder / name for name in OUTPUTS["rates"]],
    log:
        WORK / "rates.log",
    localrule: True
    run:
        RUN.step("rates", log)
