from sfgof.runner.console import logged
from sfgof.runner.run import SHARDS, WORK, Run
from sfgof.runner.stamps import OUTPUTS
from sfgof.study.packs import Pack

if not workflow.remote_exec:
    RUN = Run(workflow)

    onstart:
        RUN.begin()

    onsuccess:
        RUN.succeed()

    onerror:
        RUN.fail()


def pack_of(wildcards):
    """A cluster job reads its pack from a file, which a dry run does not write."""
    if workflow.remote_exec:
        return Pack.read(WORK / f"{wildcards.pack}.json")
    return RUN.packs[wildcards.pack]
