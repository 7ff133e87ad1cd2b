# `snakemake` runs the paper's study, config.yaml; `snakemake --configfile STUDY.yaml` runs yours.
from snakemake.utils import min_version

min_version("9.17")


include: "workflow/rules/common.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/rates.smk"
include: "workflow/rules/report.smk"


rule tables:
    """A target that stops before the figures and the report."""
    input:
        rules.gather.output,
        each_experiment([TABLE, BARE_TABLE]),
        FURTHER_TABLES,
    localrule: True


rule all:
    """The tables and the report; as a PDF too, where LaTeX is installed."""
    default_target: True
    input:
        rules.gather.output,
        each_experiment([TABLE, BARE_TABLE]),
        FURTHER_TABLES,
        rules.figures.output,
        rules.report.output,
        rules.pdf.output if shutil.which("pdflatex") else [],
    localrule: True
