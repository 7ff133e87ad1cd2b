rule table:
    """Write one experiment's table as LaTeX: with its caption and note, and bare."""
    input:
        recipe=recipe("table/{experiment}"),
        rates=rules.caption.output.rates,
    output:
        whole=report(TABLE, category="Tables"),
        tabular=BARE_TABLE,
        made_from=f"{MADE_FROM}/table/{{experiment}}",
    log:
        "results/.work/table_{experiment}.log",
    localrule: True
    run:
        with steps.stamping(RECIPES, input, output, log) as work:
            steps.table(work, input, output)


rule further_table:
    """Write the table of one experiment's size-adjusted power, or of its estimates."""
    input:
        recipe=recipe("{kind}/{experiment}"),
        rates=rules.rates.output.rates,
        estimates=rules.rates.output.estimates,
    output:
        table=report(f"{RESULTS}/tables/{{kind}}/{{experiment}}.tex", category="Tables"),
        made_from=f"{MADE_FROM}/{{kind}}/{{experiment}}",
    log:
        "results/.work/{kind}_{experiment}.log",
    localrule: True
    run:
        with steps.stamping(RECIPES, input, output, log) as work:
            steps.further_table(work, input, output, wildcards.kind)


rule figures:
    """Draw the figures."""
    input:
        recipe=recipe("figures"),
        rates=each_experiment(f"{RATES}/uncaptioned.parquet"),
        curves=each_experiment(f"{RATES}/curves.parquet"),
    output:
        figures=report(directory(f"{RESULTS}/figures"), patterns=["{name}.pdf"], category="Figures"),
        made_from=f"{MADE_FROM}/figures",
    log:
        "results/.work/figures.log",
    localrule: True
    threads: 4  # each takes its own memory, and there are few figures
    run:
        with steps.stamping(RECIPES, input, output, log):
            steps.figures(input, output, threads)


rule report:
    """Gather the tables and the figures in one document, as HTML and as LaTeX."""
    input:
        **summaries(),
        recipe=recipe("report"),
        gathered=rules.gather.output,  # to which the report refers
        figures=rules.figures.output.figures,
        figures_stamp=rules.figures.output.made_from,
    output:
        html=report(f"{RESULTS}/report.html", category="Report"),
        tex=f"{RESULTS}/report.tex",
        made_from=f"{MADE_FROM}/report",
    log:
        "results/.work/report.log",
    localrule: True
    run:
        with steps.stamping(RECIPES, input, output, log) as work:
            steps.report(work, input, output)


rule pdf:
    """Compile the report."""
    input:
        recipe=recipe("pdf"),
        tex=rules.report.output.tex,
        figures=rules.figures.output.figures,
        figures_stamp=rules.figures.output.made_from,
    output:
        f"{RESULTS}/report.pdf",
    log:
        "results/.work/pdf.log",
        made_from=f"{MADE_FROM}/pdf",  # no output, as a parent may expect the PDF alone
    localrule: True
    run:
        with steps.stamping(RECIPES, input, output, log):
            steps.pdf(input, output)
