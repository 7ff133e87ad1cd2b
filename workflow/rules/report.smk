rule table:
    """Write one experiment's table as LaTeX: with its caption and note, and bare."""
    input:
        plan=experiment_plan,
        rates=rules.rates.output.rates,
        templates=templates("table.tex.j2", "bare.tex.j2", "tabular.tex.j2"),
    output:
        whole=report(TABLE, category="Tables"),
        tabular=BARE_TABLE,
    log:
        "results/.work/table_{experiment}.log",
    localrule: True
    params:
        study=RUN.name,
        caption=lambda wildcards: RUN.captions[wildcards.experiment],
        layout=RUN.layout_digest,
    run:
        with RUN.logged(log):
            steps.table(input, output, params)


rule report:
    """Draw the figures, and gather them and the tables in one document, as HTML and as LaTeX."""
    input:
        study=local(RUN.study_file),
        plans=[local(RUN.plan_file(name)) for name in RUN.experiments],
        rates=rules.gather.output.parquet,
        estimates=rules.gather.output.estimates,
        ranking=rules.gather.output.ranking,
        makers=rules.gather.output.shards,
        shards=all_shards,  # for the curves over all levels
        templates=templates("report.html.j2", "report.css", "report.tex.j2"),
        table_templates=templates("table.tex.j2", "tabular.tex.j2"),
    output:
        figures=report(directory(f"{RESULTS}/figures"), patterns=["{name}.pdf"], category="Figures"),
        html=report(f"{RESULTS}/report.html", category="Report"),
        tex=f"{RESULTS}/report.tex",
    log:
        "results/.work/report.log",
    localrule: True
    params:
        layout=RUN.layout_digest,
    run:
        with RUN.logged(log):
            steps.report(input, output)


rule pdf:
    """Compile the report."""
    input:
        tex=rules.report.output.tex,
        figures=rules.report.output.figures,
    output:
        f"{RESULTS}/report.pdf",
    log:
        "results/.work/pdf.log",
    localrule: True
    run:
        with RUN.logged(log):
            steps.pdf(input, output)
