rule write_tables:
    """Write one LaTeX table for each experiment, and the comparison with the paper."""
    input:
        rules.rates.output,
        RUN.if_stale("tables"),
    output:
        RUN.tables,
        RUN.folder / "comparison.csv",
    log:
        WORK / "tables.log",
    localrule: True
    run:
        RUN.step("tables", log)


rule tables:
    """A target that stops before the figures and the report."""
    input:
        rules.rates.output,
        rules.write_tables.output,


rule write_report:
    """Draw the figures, and gather them and the tables in one document, as HTML and as LaTeX."""
    input:
        rules.rates.output,
        RUN.if_stale("report"),
    output:
        directory(RUN.folder / "figures"),
        RUN.folder / "report.html",
        RUN.folder / "report.tex",
    log:
        WORK / "report.log",
    localrule: True
    run:
        RUN.step("report", log)


rule build_pdf:
    """Compile the report."""
    input:
        rules.write_report.output,
        RUN.if_stale("pdf"),
    output:
        RUN.folder / "report.pdf",
    log:
        WORK / "pdf.log",
    localrule: True
    run:
        RUN.step("pdf", log)
