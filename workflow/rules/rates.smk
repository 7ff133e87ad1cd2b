rule rates:
    """Turn the shards of one experiment, and those of its size cells, into its results."""
    input:
        recipe=recipe("rates/{experiment}"),
        shards=experiment_shards,
    output:
        rates=f"{RATES}/uncaptioned.parquet",
        estimates=f"{RATES}/estimates.parquet",
        ranking=f"{RATES}/ranking.parquet",
        shards=f"{RATES}/shards.parquet",
        differences=f"{RATES}/differences.csv",
        diagnostics=f"{RATES}/doubts.parquet",
        curves=f"{RATES}/curves.parquet",
        made_from=f"{MADE_FROM}/rates/{{experiment}}",
    log:
        "results/.work/rates_{experiment}.log",
    localrule: True
    run:
        with steps.stamping(RECIPES, input, output, log) as work:
            steps.rates(work, input, output, RUN.processes)


# A rule of its own, so that a new caption computes no rate and draws no figure.
rule caption:
    """Give the rates of one experiment their caption."""
    input:
        recipe=recipe("caption/{experiment}"),
        rates=rules.rates.output.rates,
    output:
        rates=f"{RATES}/rates.parquet",
        made_from=f"{MADE_FROM}/caption/{{experiment}}",
    log:
        "results/.work/caption_{experiment}.log",
    localrule: True
    run:
        with steps.stamping(RECIPES, input, output, log) as work:
            steps.caption(work, input, output)


rule gather:
    """Join the results of all experiments, and set them beside the paper's."""
    input:
        **summaries(),
        recipe=recipe("gather"),
        differences=each_experiment(f"{RATES}/differences.csv"),
    output:
        rates=f"{RESULTS}/rejection_rates.csv",
        parquet=f"{RESULTS}/rejection_rates.parquet",
        estimates=f"{RESULTS}/estimates.csv",
        ranking=f"{RESULTS}/ranking.csv",
        shards=f"{RESULTS}/shards.csv",
        differences=f"{RESULTS}/differences.csv",
        comparison=f"{RESULTS}/comparison.csv",
        made_from=f"{MADE_FROM}/gather",
    log:
        "results/.work/gather.log",
    localrule: True
    run:
        with steps.stamping(RECIPES, input, output, log):
            steps.gather(input, output)
