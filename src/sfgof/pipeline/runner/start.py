"""What happens while Snakemake reads the Snakefile. Nothing under results/ changes."""

import filecmp
import json
import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from sfgof.errors import InputError
from sfgof.numerics.warm_up import on_first_compilation
from sfgof.pipeline.runner import STUDY_VARIABLE, workflow_folder
from sfgof.pipeline.runner.console import refusing, say
from sfgof.pipeline.runner.progress import drop_greeting
from sfgof.pipeline.runner.recipes import Recipes
from sfgof.pipeline.runner.results import check_is_ours
from sfgof.pipeline.runner.session import Session
from sfgof.pipeline.runner.simulator import Simulator
from sfgof.pipeline.runner.snakemake_api import Engine
from sfgof.pipeline.shards.plans import make_plans
from sfgof.pipeline.shards.reuse import StoredShards
from sfgof.pipeline.study.experiments import Study, load_study, study_from_config
from sfgof.utils import terminal
from sfgof.utils.atomic import write_text
from sfgof.utils.digests import digest
from sfgof.utils.workers import ONE_THREAD_ENVIRONMENT, ProcessPool, limit_to_one_thread


def start(
    workflow: Any, config: Mapping[str, Any]
) -> tuple[Recipes, Simulator, Session | None, str]:
    """Plan the study or, in a job's own process, read what the main one has planned.

    Only the main process has a session. The last result names the environment variable through
    which jobs find the recipes; a Snakefile that has several modules needs several.
    """
    with refusing():
        engine = Engine(workflow)
        _prepare_process(engine.cores)
        variable = f"SFGOF_RECIPES_{sum(name.startswith('SFGOF_') for name in engine.variables)}"
        if engine.is_job:
            recipes = _inherited_recipes(variable)
            return recipes, Simulator(recipes.plans, None), None, variable
        session = _plan(engine, _find_study(engine, config))
    if not engine.is_module:
        drop_greeting()
    os.environ[variable] = str(session.recipes.index)
    return session.recipes, session.simulator, session, variable


def _plan(engine: Engine, study: Study) -> Session:
    root = engine.open_root()
    check_is_ours(root.fetch(study.name))
    folder = Path(".snakemake", "sfgof", "recipes", digest(engine.root_name), study.name).absolute()
    replays = folder / "replays"
    stored = StoredShards(study, root, json.loads(replays.read_text()) if replays.exists() else {})
    write_text(replays, json.dumps(stored.replays))
    plans = make_plans(study, stored)
    processes = ProcessPool(engine.cores) if engine.cores > 1 else None
    simulator = Simulator({plan.name: plan for plan in plans}, processes)
    session = Session(engine, root, study, stored, Recipes.of(study, plans, folder), simulator)
    session.write_recipes()
    engine.around_execution(session.supervising)
    engine.before_report(session.check_report)
    return session


def _inherited_recipes(variable: str) -> Recipes:
    index = Path(os.environ.get(variable, ""))
    if not index.is_file():
        raise InputError(
            "This job cannot find its plan in .snakemake/sfgof. Either its node does not share "
            "that folder, or a later run has replaced the plan."
        )
    return Recipes.read(index)


def _find_study(engine: Engine, config: Mapping[str, Any]) -> Study:
    """The study in a module's `config`, or on the command line; without either, the paper's."""
    if engine.is_module and config:
        return study_from_config(config)
    files, overrides = [], []
    if not engine.is_module:
        typed = os.environ.get(STUDY_VARIABLE)
        files, overrides = json.loads(typed) if typed else (engine.study_files, engine.overrides)
    if len(files) > 1:
        raise InputError(f"Give one study file at a time, not {' and '.join(map(str, files))}.")
    path = Path(files[0]) if files else _papers_study()
    if path.is_relative_to(Path.cwd()):  # messages then name it briefly
        path = path.relative_to(Path.cwd())
    return load_study(path, overrides)


def _papers_study() -> Path:
    """The package's own config.yaml. A message says if another of that name is passed over."""
    ours, theirs = workflow_folder() / "config.yaml", Path("config.yaml")
    if theirs.is_file() and not filecmp.cmp(ours, theirs, shallow=False):
        say("This runs the paper's study. To run the config.yaml in this folder, name it.")
    return ours


def _prepare_process(cores: int) -> None:
    """Keep the libraries to one thread each, as a job is one thread, and their memory small."""
    os.environ.update(ONE_THREAD_ENVIRONMENT)  # for the jobs' own processes
    limit_to_one_thread()
    pa.set_cpu_count(1)
    pa.set_io_thread_count(1)
    pa.set_memory_pool(pa.system_memory_pool())  # Arrow's own keeps what it has freed
    # Once it has freed one large block, glibc keeps a batch's memory and need not map it anew.
    np.empty(8_000_000, np.uint8)
    logging.raiseExceptions = False  # on a full disk, each line of the log would raise
    # After Ctrl-C, the process that tidies up behind the workers would complain of its work.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
    terminal.escape_unencodable_text()
    on_first_compilation(say, cores)
