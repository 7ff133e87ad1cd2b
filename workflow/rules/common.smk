from sfgof.runner import steps
from sfgof.runner.console import logged
from sfgof.runner.run import SHARDS, WORK, start
from sfgof.runner.stamps import OUTPUTS
from sfgof.study.packs import Pack

if not workflow.remote_exec:
    RUN = start(workflow)

    onstart:
        RUN.begin()

    onsuccess:
        RUN.succeed()

    onerror:
        RUN.fail()
