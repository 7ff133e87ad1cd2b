rule rates:
    """Compute an experiment's rejection rates from its shards and those of its size cells."""
    input:
        shards=shards_of_experiment,
        packs=packs_of_experiment,
        trigger=rerun_trigger("rates/{experiment}"),
    output:
        rates=f"{RATES}/uncaptioned.parquet",
        estimates=f"{RATES}/estimates.parquet",
        ranking=f"{RATES}/ranking.parquet",
        shards=f"{RATES}/shards.parquet",
        differences=f"{RATES}/differences.csv",
        doubts=f"{RATES}/doubts.parquet",  # the diagnostics of user code
        curves=f"{RATES}/curves.parquet",
        usage=f"{RATES}/usage.json",  # the sizes of its shards, and the files that its code read
        made_from=f"{STAMPS}/rates/{{experiment}}",
    log:
        "results/.work/rates_{experiment}.log",
    localrule: True
    params:
        plan=lambda wildcards: PLANS[wildcards.experiment],
    run:
        with steps.write_stamp(STUDY, input, output, log):
            steps.rates(input, output, params, PROCESSES)


# A rule of its own, so that a new caption computes no rate and draws no figure.
rule caption:
    """Add the user's caption to the rates of one experiment."""
    input:
        rates=rules.rates.output.rates,
        trigger=rerun_trigger("caption/{experiment}"),
    output:
        rates=f"{RATES}/rates.parquet",
        made_from=f"{STAMPS}/caption/{{experiment}}",
    log:
        "results/.work/caption_{experiment}.log",
    localrule: True
    params:
        caption=param("caption/{experiment}", "caption"),
    run:
        with steps.write_stamp(STUDY, input, output, log):
            steps.caption(input, output, params)


rule gather:
    """Join the results of all experiments, and compare them with the paper's."""
    input:
        rates=expand(f"{RATES}/rates.parquet", experiment=EXPERIMENTS),
        estimates=expand(f"{RATES}/estimates.parquet", experiment=EXPERIMENTS),
        ranking=expand(f"{RATES}/ranking.parquet", experiment=EXPERIMENTS),
        shards=expand(f"{RATES}/shards.parquet", experiment=EXPERIMENTS),
        differences=expand(f"{RATES}/differences.csv", experiment=EXPERIMENTS),
        trigger=rerun_trigger("gather"),
    output:
        rates=f"{RESULTS}/rejection_rates.csv",
        parquet=f"{RESULTS}/rejection_rates.parquet",
        estimates=f"{RESULTS}/estimates.csv",
        ranking=f"{RESULTS}/ranking.csv",
        shards=f"{RESULTS}/shards.csv",
        differences=f"{RESULTS}/differences.csv",
        comparison=f"{RESULTS}/comparison.csv",
        made_from=f"{STAMPS}/gather",
    log:
        "results/.work/gather.log",
    localrule: True
    run:
        with steps.write_stamp(STUDY, input, output, log):
            steps.gather(input, output)
