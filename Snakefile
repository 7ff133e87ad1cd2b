# `snakemake` runs the paper's study, config.yaml; `snakemake --configfile STUDY.yaml` runs yours.
from snakemake.utils import min_version

min_version("9.17")


include: "workflow/rules/common.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/rates.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/manuscript.smk"


rule tables:
    """Make the rates, and the tables, plots and documents of a manuscript, but not the report."""
    input:
        rates=rules.gather.output,
        tables=expand([TABLE, BARE_TABLE], experiment=EXPERIMENTS),
        further_tables=FURTHER_TABLES,
        plots=PLOTS,
        documents=DOCUMENTS,
    localrule: True


rule all:
    """Make the tables and the report, as a PDF too where LaTeX is installed."""
    default_target: True
    input:
        rates=rules.gather.output,
        tables=expand([TABLE, BARE_TABLE], experiment=EXPERIMENTS),
        further_tables=FURTHER_TABLES,
        plots=PLOTS,
        documents=DOCUMENTS,
        figures=rules.figures.output,
        report=rules.report.output,
        pdf=rules.pdf.output if shutil.which("pdflatex") else [],
    localrule: True
