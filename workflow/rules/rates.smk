rule rates:
    """Turn the shards of one experiment, and those of its size cells, into its results."""
    input:
        plan=experiment_plan,
        shards=experiment_shards,
    output:
        rates=f"{RATES}/rates.parquet",
        estimates=f"{RATES}/estimates.parquet",
        ranking=f"{RATES}/ranking.parquet",
        shards=f"{RATES}/shards.parquet",
        differences=f"{RATES}/differences.csv",
    log:
        "results/.work/rates_{experiment}.log",
    localrule: True
    params:
        plan=lambda wildcards: RUN.plan_digest(wildcards.experiment),
        shards=lambda wildcards: RUN.shards_digest(wildcards.experiment),
    run:
        with RUN.logged(log):
            steps.rates(input, output, params, RUN.processes)


rule gather:
    """Join the results of all experiments, and set them beside the paper's."""
    input:
        study=local(RUN.study_file),
        rates=each_experiment(f"{RATES}/rates.parquet"),
        estimates=each_experiment(f"{RATES}/estimates.parquet"),
        ranking=each_experiment(f"{RATES}/ranking.parquet"),
        shards=each_experiment(f"{RATES}/shards.parquet"),
        differences=each_experiment(f"{RATES}/differences.csv"),
    output:
        rates=f"{RESULTS}/rejection_rates.csv",
        parquet=f"{RESULTS}/rejection_rates.parquet",
        estimates=f"{RESULTS}/estimates.csv",
        ranking=f"{RESULTS}/ranking.csv",
        shards=f"{RESULTS}/shards.csv",
        differences=f"{RESULTS}/differences.csv",
        comparison=f"{RESULTS}/comparison.csv",
    log:
        "results/.work/gather.log",
    localrule: True
    params:
        study=RUN.study_digest,
    run:
        RUN.gather(input, output, params, log)
