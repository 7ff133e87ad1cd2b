import re

from sfgof.runner import TEMPLATES, steps
from sfgof.runner.hooks import Hooks
from sfgof.runner.run import Run

# This reads the study, and plans which shards each of its experiments needs.
RUN = Run(workflow, config)
HOOKS = Hooks(RUN)

RESULTS = f"results/{RUN.name}"
RATES = f"{RESULTS}/rates/{{experiment}}"
TABLE = f"{RESULTS}/tables/{{experiment}}.tex"
BARE_TABLE = f"{RESULTS}/tables/bare/{{experiment}}.tex"


# A job in another process finds the plans through this variable, and needs no file of the user's.
envvars:
    RUN.variable,


wildcard_constraints:
    null=r"[a-z0-9.-]*",
    alternative=r"[a-z0-9.-]*",
    scale=r"[0-9.e+-]+",
    n=r"\d+",
    settings=r"[0-9a-f]{12}",
    replications=r"\d+-\d+",
    tests=r"[0-9a-f]{12}",
    pack=r"[0-9a-f]{12}",
    experiment="|".join(map(re.escape, RUN.experiments)),


onstart:
    HOOKS.begin()


onsuccess:
    HOOKS.succeed()


onerror:
    HOOKS.fail()


def each_experiment(pattern):
    return collect(pattern, experiment=RUN.experiments)


def shard_files(experiments):
    """The shards of these experiments. On a cluster, a pack's list stands for those in it."""
    shards, packs = RUN.needs(experiments)
    return [f"results/shards/{shard}" for shard in shards] + [
        f"results/.work/{pack}.done" for pack in packs
    ]


def all_shards(wildcards):
    """The study's shards. An early part of a --batch gets none, or it would simulate them all."""
    return [] if RUN.engine.is_early_batch else shard_files(RUN.experiments)


def experiment_shards(wildcards):
    return shard_files([wildcards.experiment])


def experiment_plan(wildcards):
    return local(RUN.plan_file(wildcards.experiment))


def templates(*names):
    return [local(str(TEMPLATES / name)) for name in names]
