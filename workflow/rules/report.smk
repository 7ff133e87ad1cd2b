rule figures:
    """Draw the figures."""
    input:
        rates=expand(f"{RATES}/uncaptioned.parquet", experiment=EXPERIMENTS),
        curves=expand(f"{RATES}/curves.parquet", experiment=EXPERIMENTS),
        trigger=rerun_trigger("figures"),
    output:
        figures=report(directory(f"{RESULTS}/figures"), patterns=["{name}.pdf"], category="Figures"),
        made_from=f"{STAMPS}/figures",
    log:
        "results/.work/figures.log",
    localrule: True
    threads: 4  # each takes its own memory, and there are few figures
    params:
        presentations=param("figures", "presentations"),
    run:
        with steps.write_stamp(STUDY, input, output, log):
            steps.figures(input, output, params, threads)


rule report:
    """Write the tables and the figures as one document, in HTML and in LaTeX."""
    input:
        rates=expand(f"{RATES}/rates.parquet", experiment=EXPERIMENTS),
        estimates=expand(f"{RATES}/estimates.parquet", experiment=EXPERIMENTS),
        ranking=expand(f"{RATES}/ranking.parquet", experiment=EXPERIMENTS),
        shards=expand(f"{RATES}/shards.parquet", experiment=EXPERIMENTS),
        gathered=rules.gather.output,  # to which the report refers
        figures=rules.figures.output.figures,
        figures_stamp=rules.figures.output.made_from,
        trigger=rerun_trigger("report"),
    output:
        html=report(f"{RESULTS}/report.html", category="Report"),
        tex=f"{RESULTS}/report.tex",
        made_from=f"{STAMPS}/report",
    log:
        "results/.work/report.log",
    localrule: True
    params:
        study=param("report", "study"),
        study_text=param("report", "study_text"),
        presentations=param("report", "presentations"),
        latex_captions=param("report", "latex_captions"),
        omissions=param("report", "omissions"),
    run:
        with steps.write_stamp(STUDY, input, output, log):
            steps.report(input, output, params)


rule pdf:
    """Compile the report."""
    input:
        tex=rules.report.output.tex,
        figures=rules.figures.output.figures,
        figures_stamp=rules.figures.output.made_from,
        trigger=rerun_trigger("pdf"),
    output:
        pdf=f"{RESULTS}/report.pdf",
    log:
        errors="results/.work/pdf.log",
        made_from=f"{STAMPS}/pdf",  # not an output, as a parent workflow may expect the PDF alone
    localrule: True
    run:
        with steps.write_stamp(STUDY, input, output, log):
            steps.pdf(input, output)
