import re
import shutil

from sfgof.pipeline.runner import steps
from sfgof.pipeline.runner.planned_study import FURTHER_TABLE_KINDS
from sfgof.pipeline.runner.start import start

# Read the study file, and plan the shards of each experiment. This simulates nothing.
RUN = start(workflow, config)
STUDY = RUN.study
PROCESSES = RUN.simulator.processes  # for work that threads cannot share

# The grid. An experiment's plan has its cells, each a null, an alternative, a scale, a sample size
# and further settings, and for each cell the shards that hold its replications.
PLANS = RUN.simulator.plans
EXPERIMENTS = list(PLANS)
JOBS = list(RUN.simulator.jobs.values())  # one for each shard

RESULTS = f"results/{STUDY.name}"
STAMPS = f"{RESULTS}/.made_from"
RATES = f"{RESULTS}/rates/{{experiment}}"
TABLE = f"{RESULTS}/tables/{{experiment}}.tex"
BARE_TABLE = f"{RESULTS}/tables/bare/{{experiment}}.tex"
FURTHER_TABLES = [
    f"{RESULTS}/tables/{result}.tex"
    for result in STUDY.params
    if result.partition("/")[0] in FURTHER_TABLE_KINDS
]
PLOTS = expand(
    f"{RESULTS}/plots/{{plot}}.{{suffix}}", plot=STUDY.names("plot"), suffix=["pdf", "csv"]
)
DOCUMENTS = expand(f"{RESULTS}/documents/{{document}}", document=STUDY.names("document"))
PDF = [f"{RESULTS}/report.pdf"] if shutil.which("pdflatex") else []


# What a job in another process needs, even if its scheduler passes on no environment.
envvars:
    *RUN.variables,


wildcard_constraints:
    null=r"[a-z0-9.-]*",
    alternative=r"[a-z0-9.-]*",
    scale=r"[0-9.e+-]+",
    n=r"\d+",
    settings=r"[0-9a-f]{12}",
    replications=r"\d+-\d+",
    tests=r"[0-9a-f]{12}",
    pack=r"[0-9a-f]{12}",
    plot=r"[^/]+",
    document=r"[^/]+",
    kind="|".join(FURTHER_TABLE_KINDS),
    experiment="|".join(map(re.escape, EXPERIMENTS)),


onstart:
    RUN.session.on_start()


def shards_of_experiment(wildcards):
    """Return the shards of an experiment's cells, except those that a pack makes on a cluster."""
    paths = [shard.path for shard in PLANS[wildcards.experiment].shards]
    return expand("results/shards/{path}", path=RUN.simulator.unpacked(paths))


def packs_of_experiment(wildcards):
    """Return the packs that make an experiment's other shards. A local run has none."""
    paths = [shard.path for shard in PLANS[wildcards.experiment].shards]
    return expand("results/.work/{pack}.done", pack=RUN.simulator.packs_with(paths))


def rates_of_plot(wildcards):
    """Return the rates of the experiment that a plot shows."""
    RUN.check_result(f"plot/{wildcards.plot}")
    experiment = STUDY.params[f"plot/{wildcards.plot}"]["experiment"]
    return expand(f"{RATES}/uncaptioned.parquet", experiment=experiment)[0]


def stamps_to_archive(wildcards):
    """Return the stamps that list the tables, documents and figures, and any templates of theirs."""
    RUN.check_archive()
    kinds = ["table", *FURTHER_TABLE_KINDS, "plot", "document", "figures", "gather", "report"]
    results = [result for result in STUDY.params if result.partition("/")[0] in kinds]
    return expand(f"{STAMPS}/{{result}}", result=results)


def param(result, name):
    """Return a function that looks up one param of a result, such as "table/{experiment}"."""
    return lambda wildcards: STUDY.params[result.format(**wildcards)][name]


def rerun_trigger(result):
    """Return an input function that makes Snakemake rerun a result that is out of date.

    It gives a file that is renewed at the start of each run, and marks it as ancient for a current
    result. Params alone would miss a deleted shard or an edited template; see docs/internals.md.
    """

    def trigger_file(wildcards):
        file = local(str(STUDY.trigger_file))
        return file if RUN.is_outdated(result.format(**wildcards)) else ancient(file)

    return trigger_file
