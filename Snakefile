# `snakemake` runs the paper's study, config.yaml; `snakemake --configfile STUDY.yaml` runs yours.
from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"
include: "workflow/rules/cluster.smk"


# A cluster job reads only its own pack, so nothing that changes while it is queued can affect it.
if not workflow.remote_exec:

    include: "workflow/rules/simulate.smk"
    include: "workflow/rules/report.smk"

    rule all:
        default_target: True
        input:
            rules.tables.input,
            rules.write_report.output,
            rules.build_pdf.output if RUN.has_latex else [],
