"""Plan a run while Snakemake reads the Snakefile. Nothing under results/ changes."""

import filecmp
import json
import logging
import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from sfgof.errors import InputError
from sfgof.numerics.warm_up import on_first_compilation
from sfgof.pipeline.archive.files import make_tree
from sfgof.pipeline.runner import JOB_VARIABLES, PLAN_VARIABLE, STUDY_VARIABLE, workflow_folder
from sfgof.pipeline.runner.console import exit_on_error, print_status
from sfgof.pipeline.runner.planned_study import FURTHER_TABLE_KINDS, PlannedStudy
from sfgof.pipeline.runner.results import check_no_user_files
from sfgof.pipeline.runner.session import Session
from sfgof.pipeline.runner.simulator import Simulator
from sfgof.pipeline.runner.snakemake_api import SnakemakeWorkflow, hide_greeting
from sfgof.pipeline.shards.plans import make_plans
from sfgof.pipeline.shards.reuse import StoredShards
from sfgof.pipeline.study.experiments import Study, load_study, study_from_config
from sfgof.pipeline.study.user_files import StudyFiles
from sfgof.utils import terminal
from sfgof.utils.atomic import write_text
from sfgof.utils.digests import digest
from sfgof.utils.formatting import join_words
from sfgof.utils.plotting import drop_missing_backend
from sfgof.utils.workers import ONE_THREAD_ENVIRONMENT, ProcessPool, one_thread


@dataclass(frozen=True)
class Run:
    """A run is what the Snakefile gets from `start`, and knows as RUN."""

    study: PlannedStudy
    simulator: Simulator
    variables: list[str]  # of the environment, which Snakemake hands to jobs
    session: Session | None = None  # which only the main process has

    def is_outdated(self, result: str) -> bool:
        """Return whether a result must be made again. Stop if the study has no such result."""
        self.check_result(result)
        return self.session is None or self.session.is_outdated(result)

    def check_result(self, result: str) -> None:
        """Stop with a message if the study has no such result."""
        with exit_on_error():
            if result not in self.study.params:
                raise InputError(f"The study {self.study.name} has {self._lacks(result)}.")

    def check_archive(self) -> None:
        """Stop, before anything is simulated, if the study's paths would not work elsewhere."""
        files = StudyFiles(*self.study.params["archive"]["user_files"])
        with exit_on_error():
            if absolute := files.absolute:
                raise InputError(
                    f"`{absolute[0]}` is an absolute path, which would not work in an archive. "
                    "Make it relative to the study file; that simulates nothing again."
                )
            cells = (cell for plan in self.study.plans.values() for cell in plan.cells)
            read = {path for cell in cells for path, _ in cell.provenance.files}
            make_tree(self.study.study_file, files.named, {*files.read, *read})

    def _lacks(self, result: str) -> str:
        """Return the words for a result that the study does not have, with any that it has."""
        rule, _, name = result.partition("/")
        if rule in FURTHER_TABLE_KINDS:
            return f"no numbers for tables/{result}.tex"
        choices = join_words(self.study.names(rule))
        return f"no {rule} {name}" + (f". The choices are {choices}" if choices else "")

    def simulate(self, output: Sequence[str], log: Sequence[str]) -> None:
        """Write one shard. The rule `simulate` must call it by this name for ever."""
        self.simulator.simulate(output[0], log)


def start(snakemake_workflow: Any, config: Mapping[str, Any]) -> Run:
    """Plan the study or, in a job's own process, read what the main process has planned."""
    with exit_on_error():
        workflow = SnakemakeWorkflow(snakemake_workflow)
        _prepare_process(workflow)
        # A Snakefile that uses the module several times needs a variable for each.
        uses = sum(name.startswith(PLAN_VARIABLE) for name in workflow.envvars)
        variable = f"{PLAN_VARIABLE}{uses}"
        if workflow.is_job:
            planned = _read_planned_study(variable)
            sys.path[:0] = [each for each in planned.module_folders if each not in sys.path]
            return Run(planned, Simulator(planned.plans, None), [variable])
        with one_thread():
            session = _plan(workflow, _find_study(workflow, config))
    os.environ[variable] = str(session.planned.file)
    variables = [variable]
    if not workflow.is_module:  # where they would reach the parent's jobs too
        variables += [name for name in JOB_VARIABLES if os.environ.get(name)]
        hide_greeting()
    return Run(session.planned, session.simulator, variables, session)


def _plan(workflow: SnakemakeWorkflow, study: Study) -> Session:
    """Plan a study's shards and results, and have Snakemake run its jobs within a session."""
    workflow.check_prefixes(study.name)
    root = workflow.open_root()
    check_no_user_files(root.fetch(study.name))
    # Released versions use this folder too, and look in it for the lock of remote storage.
    folder = Path(
        ".snakemake", "sfgof", "recipes", digest(workflow.root_name), study.name
    ).absolute()
    replays = folder / "replays"
    stored = StoredShards(study, root, json.loads(replays.read_text()) if replays.exists() else {})
    write_text(replays, json.dumps(stored.replays))
    plans = make_plans(study, stored)
    planned = PlannedStudy.of(study, plans, folder)
    planned.write()
    processes = ProcessPool(workflow.cores) if workflow.cores > 1 else None
    simulator = Simulator({plan.name: plan for plan in plans}, processes)
    session = Session(workflow, root, study, stored, planned, simulator)
    session.current_at_start = session.current_results(stored.digests)
    workflow.wrap_execution(session.supervise)
    workflow.call_before("create_report", session.check_report)
    workflow.call_before("archive", session.check_snakemake_archive)
    return session


def _read_planned_study(variable: str) -> PlannedStudy:
    file = Path(os.environ.get(variable, ""))
    if not file.is_file():
        raise InputError(
            "This job cannot find its plan in .snakemake/sfgof. Either its node does not share "
            "that folder, or a later run has replaced the plan."
        )
    return PlannedStudy.read(file)


def _find_study(workflow: SnakemakeWorkflow, config: Mapping[str, Any]) -> Study:
    """Return the study in a module's `config` or on the command line, or else the paper's."""
    if workflow.is_module and config:
        return study_from_config(config)
    files, overrides = [], []
    if not (workflow.is_module or workflow.has_command_line):
        files, values = workflow.config_files, workflow.config_values
        if "experiments" in values and not files:
            return study_from_config(values)
        as_yaml = partial(json.dumps, ensure_ascii=False, default=str)
        overrides = [f"{key}={as_yaml(value)}" for key, value in values.items()]
    elif not workflow.is_module:
        files, overrides = workflow.config_files, workflow.config_arguments
        if from_sfgof_run := os.environ.get(STUDY_VARIABLE):
            files, overrides = json.loads(from_sfgof_run)
    if len(files) > 1:
        raise InputError(f"Give one study file at a time, not {' and '.join(map(str, files))}.")
    path = Path(files[0]) if files else _papers_study()
    if path.is_relative_to(Path.cwd()):  # messages then name it briefly
        path = path.relative_to(Path.cwd())
    return load_study(path, overrides)


def _papers_study() -> Path:
    """Return the package's config.yaml, with a message if it is used in place of a local one."""
    bundled, local = workflow_folder() / "config.yaml", Path("config.yaml")
    if local.is_file() and not filecmp.cmp(bundled, local, shallow=False):
        print_status("This runs the paper's study. To run the config.yaml in this folder, name it.")
    return bundled


def _prepare_process(workflow: SnakemakeWorkflow) -> None:
    """Set the process up for a run. One that is not ours alone keeps its threads and settings."""
    drop_missing_backend()
    terminal.escape_unencodable_text()
    if not workflow.owns_process:
        return
    on_first_compilation(print_status, workflow.cores)
    if any(file.stem in sys.stdlib_module_names for file in Path().glob("*.py")):
        # A job starts with `python -m`, which would take a user's code.py for Python's own.
        os.environ["PYTHONSAFEPATH"] = "1"
    # A job is one thread, and its memory should be small.
    os.environ.update(ONE_THREAD_ENVIRONMENT)  # for libraries and processes that start later
    pa.set_cpu_count(1)
    pa.set_io_thread_count(1)
    pa.set_memory_pool(pa.system_memory_pool())  # Arrow's own pool keeps what it has freed
    # Once it has freed one large block, glibc keeps a batch's memory and need not map it anew.
    np.empty(8_000_000, np.uint8)
    logging.raiseExceptions = False  # on a full disk, each line of the log would raise
    # After Ctrl-C, the process that cleans up behind the workers would warn of leaked resources.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
