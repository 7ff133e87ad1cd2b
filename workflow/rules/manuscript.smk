rule plot:
    """Draw one figure for print, and write its numbers."""
    input:
        rates=rates_of_plot,
        trigger=rerun_trigger("plot/{plot}"),
    output:
        pdf=report(f"{RESULTS}/plots/{{plot}}.pdf", category="Plots"),
        csv=f"{RESULTS}/plots/{{plot}}.csv",
        made_from=f"{STAMPS}/plot/{{plot}}",
    log:
        "results/.work/plot_{plot}.log",
    localrule: True
    params:
        axis=param("plot/{plot}", "axis"),
        presentations=param("plot/{plot}", "presentations"),
    run:
        with steps.write_stamp(STUDY, input, output, log):
            steps.plot(input, output, params)


rule document:
    """Fill in one of the user's templates with the results of the whole study."""
    input:
        rates=expand(f"{RATES}/rates.parquet", experiment=EXPERIMENTS),
        estimates=expand(f"{RATES}/estimates.parquet", experiment=EXPERIMENTS),
        ranking=expand(f"{RATES}/ranking.parquet", experiment=EXPERIMENTS),
        shards=expand(f"{RATES}/shards.parquet", experiment=EXPERIMENTS),
        trigger=rerun_trigger("document/{document}"),
    output:
        text=f"{RESULTS}/documents/{{document}}",
        made_from=f"{STAMPS}/document/{{document}}",
    log:
        "results/.work/document_{document}.log",
    localrule: True
    params:
        template=param("document/{document}", "template"),
    run:
        with steps.write_stamp(STUDY, input, output, log) as loaded_templates:
            steps.document(input, output, params, loaded_templates)
