import re
import shutil

from sfgof.pipeline.runner import steps
from sfgof.pipeline.runner.console import refusing
from sfgof.pipeline.runner.start import start

# This reads the study and plans its shards. RUN knows the job behind each shard.
RECIPES, RUN, SESSION, RECIPES_VARIABLE = start(workflow, config)

RESULTS = f"results/{RECIPES.study}"
MADE_FROM = f"{RESULTS}/.made_from"
RATES = f"{RESULTS}/rates/{{experiment}}"
TABLE = f"{RESULTS}/tables/{{experiment}}.tex"
BARE_TABLE = f"{RESULTS}/tables/bare/{{experiment}}.tex"
FURTHER_TABLES = [
    f"{RESULTS}/tables/{result}.tex"
    for result in RECIPES.texts
    if result.startswith(("size_adjusted/", "estimates/"))
]


# A job in another process finds the recipes through this variable, and not the user's study file.
envvars:
    RECIPES_VARIABLE,


wildcard_constraints:
    null=r"[a-z0-9.-]*",
    alternative=r"[a-z0-9.-]*",
    scale=r"[0-9.e+-]+",
    n=r"\d+",
    settings=r"[0-9a-f]{12}",
    replications=r"\d+-\d+",
    tests=r"[0-9a-f]{12}",
    pack=r"[0-9a-f]{12}",
    kind="size_adjusted|estimates",
    experiment="|".join(map(re.escape, RUN.plans)),


onstart:
    SESSION.begin()


def each_experiment(pattern):
    return collect(pattern, experiment=RUN.plans)


def summaries():
    """The files from which the results of the whole study are gathered."""
    names = "rates", "estimates", "ranking", "shards"
    files = {name: each_experiment(f"{RATES}/{name}.parquet") for name in names}
    return files | {"diagnostics": each_experiment(f"{RATES}/doubts.parquet")}


def recipe(result):
    """The file that says what a result follows from. It is new if the result is out of date."""

    def find(wildcards):
        with refusing():
            return local(str(RECIPES.file(result.format(**wildcards))))

    return find


def experiment_shards(wildcards):
    """The shards of an experiment. On a cluster, a pack's list stands for those in it."""
    shards, packs = RUN.needs(wildcards.experiment)
    return collect("results/shards/{shard}", shard=shards) + collect(
        "results/.work/{pack}.done", pack=packs
    )


def pack_list(wildcards):
    return local(str(RECIPES.folder / f"{wildcards.pack}.json"))
