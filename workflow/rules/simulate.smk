# A shard's path says all that decides its content, so one that exists is never out of date.
# `settings` is a digest of the cell's settings, and `tests` one of its tests and their code.
# Any input or param here, or an edit to `run`, would make Snakemake throw stored shards away.
rule simulate:
    """Simulate some replications of one cell, and write them as a shard."""
    output:
        shard="results/shards/{null}_vs_{alternative}_scale{scale}_n{n}_{settings}/{replications}_{tests}.parquet",
    log:
        "results/.work/{null}_vs_{alternative}_scale{scale}_n{n}_{settings}_{replications}_{tests}.log",
    resources:
        runtime=RUN.simulator.minutes,
        sfgof_runtime=RUN.simulator.minutes,  # shows on Slurm whether the user has set `runtime`
        mem_mb=RUN.simulator.megabytes,
    run:
        RUN.simulate(output, log)


# Its output is only a list of its shards: Snakemake would delete them all if the job failed.
rule simulate_pack:
    """Simulate several shards in one submission to a cluster."""
    input:
        shard_list=lambda wildcards: local(str(STUDY.pack_file(wildcards.pack))),
    output:
        done=temp("results/.work/{pack}.done"),
    log:
        "results/.work/{pack}.log",
    resources:
        runtime=RUN.simulator.minutes,
        sfgof_runtime=RUN.simulator.minutes,
        mem_mb=RUN.simulator.megabytes,
    params:
        folder="results/shards",
    run:
        RUN.simulator.simulate_pack(input.shard_list, params.folder, output.done, log)
