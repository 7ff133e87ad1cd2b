# `snakemake` runs the paper's study, config.yaml; `snakemake --configfile STUDY.yaml` runs yours.
from snakemake.utils import min_version

min_version("9.17")


include: "workflow/rules/common.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/rates.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/manuscript.smk"


# The default target, as it comes first. With `default_target`, it would replace a parent workflow's.
rule all:
    """Make the tables and the report, as a PDF too where LaTeX is installed."""
    input:
        rates=rules.gather.output,
        tables=expand([TABLE, BARE_TABLE], experiment=EXPERIMENTS),
        further_tables=FURTHER_TABLES,
        plots=PLOTS,
        documents=DOCUMENTS,
        figures=rules.figures.output,
        report=rules.report.output,
        pdf=PDF,
    localrule: True


rule tables:
    """Make the rates, and the tables, plots and documents of a manuscript, but not the report."""
    input:
        rates=rules.gather.output,
        tables=expand([TABLE, BARE_TABLE], experiment=EXPERIMENTS),
        further_tables=FURTHER_TABLES,
        plots=PLOTS,
        documents=DOCUMENTS,
    localrule: True


rule archive:
    """Make a replication package, with the study, its files, its software and all its results."""
    input:
        results=rules.all.input,
        pdf=PDF,
        stamps=stamps_to_archive,
        usages=expand(f"{RATES}/usage.json", experiment=EXPERIMENTS),
        trigger=rerun_trigger("archive"),
    output:
        zip=f"{RESULTS}/replication.zip",
        made_from=f"{STAMPS}/archive",
    log:
        "results/.work/archive.log",
    localrule: True
    params:
        study=param("archive", "study"),
        study_file=param("archive", "study_file"),
        user_files=param("archive", "user_files"),
        templates=param("archive", "templates"),
    run:
        with steps.write_stamp(STUDY, input, output, log) as read_files:
            steps.archive(input, output, params, JOBS, read_files)
