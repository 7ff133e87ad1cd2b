rule table:
    """Write one experiment's table as LaTeX: with its caption and note, and as a bare tabular."""
    input:
        rates=rules.caption.output.rates,
        trigger=rerun_trigger("table/{experiment}"),
    output:
        whole=report(TABLE, category="Tables"),
        tabular=BARE_TABLE,
        made_from=f"{STAMPS}/table/{{experiment}}",
    log:
        "results/.work/table_{experiment}.log",
    localrule: True
    params:
        study=param("table/{experiment}", "study"),
        captions=param("table/{experiment}", "captions"),
        presentations=param("table/{experiment}", "presentations"),
        omissions=param("table/{experiment}", "omissions"),
        template=param("table/{experiment}", "template"),
    run:
        with steps.write_stamp(STUDY, input, output, log) as loaded_templates:
            steps.table(input, output, params, loaded_templates)


rule further_table:
    """Write one experiment's table of a kind in FURTHER_TABLE_KINDS, such as its estimates."""
    input:
        rates=rules.rates.output.rates,
        estimates=rules.rates.output.estimates,
        trigger=rerun_trigger("{kind}/{experiment}"),
    output:
        table=report(f"{RESULTS}/tables/{{kind}}/{{experiment}}.tex", category="Tables"),
        made_from=f"{STAMPS}/{{kind}}/{{experiment}}",
    log:
        "results/.work/{kind}_{experiment}.log",
    localrule: True
    params:
        kind="{kind}",
        study=param("{kind}/{experiment}", "study"),
        captions=param("{kind}/{experiment}", "captions"),
        presentations=param("{kind}/{experiment}", "presentations"),
    run:
        with steps.write_stamp(STUDY, input, output, log):
            steps.further_table(input, output, params)
