# A shard's path says all that decides its content, so one that exists is never out of date.
# Any input or param here, or an edit to `run`, would make Snakemake throw stored shards away.
rule simulate:
    """Simulate some replications of one cell, and write them as a shard."""
    output:
        "results/shards/{null}_vs_{alternative}_scale{scale}_n{n}_{settings}/{replications}_{tests}.parquet",
    log:
        "results/.work/{null}_vs_{alternative}_scale{scale}_n{n}_{settings}_{replications}_{tests}.log",
    resources:
        runtime=RUN.minutes,
        mem_mb=RUN.megabytes,
    run:
        RUN.simulate(output, log)


# Its output is only a list of its shards: Snakemake would delete them all if the job failed.
rule simulate_pack:
    """Simulate several shards in one submission to a cluster."""
    input:
        pack_list,
    output:
        temp("results/.work/{pack}.done"),
    log:
        "results/.work/{pack}.log",
    resources:
        runtime=RUN.minutes,
        mem_mb=RUN.megabytes,
    params:
        folder="results/shards",
    run:
        RUN.simulate_pack(input, output, params, log)
