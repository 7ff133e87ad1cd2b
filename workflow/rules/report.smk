rule write_tables:
    """Write one LaTeX table for each experiment, and the comparison with the paper."""
    input:
        rules.rates.output,
    output:
        RUN.tables,
        RUN.folder / "comparison.csv",
        touch(RUN.stamps["tables"]),
    log:
        WORK / "tables.log",
    localrule: True
    run:
        with logged(log):
            steps.tables(RUN.plan, RUN.folder, RUN.templates)


rule tables:
    """A target that stops before the figures and the report."""
    input:
        RUN.simulations,
        rules.rates.output,
        rules.write_tables.output,


rule write_report:
    """Draw the figures, and gather them and the tables in one document, as HTML and as LaTeX."""
    input:
        rules.rates.output,
    output:
        directory(RUN.folder / "figures"),
        RUN.folder / "report.html",
        RUN.folder / "report.tex",
        touch(RUN.stamps["report"]),
    log:
        WORK / "report.log",
    localrule: True
    run:
        with logged(log):
            steps.report(RUN.plan, RUN.folder, RUN.templates)


rule build_pdf:
    """Compile the report."""
    input:
        rules.write_report.output,
    output:
        RUN.folder / "report.pdf",
        touch(RUN.stamps["pdf"]),
    log:
        WORK / "pdf.log",
    localrule: True
    run:
        with logged(log):
            steps.pdf(RUN.folder)
