"""Access Snakemake's private API. Only `slurm_executor` reads Snakemake's objects as well.

`SnakemakeWorkflow` raises InputError if that API has changed.
"""

import logging
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from packaging.specifiers import SpecifierSet

from sfgof.errors import InputError
from sfgof.pipeline.runner.console import print_once
from sfgof.pipeline.shards.root import Root
from sfgof.utils.workers import available_cores

SLURM_PLUGIN_VERSIONS = SpecifierSet(">=2.4,<3")  # as in pyproject.toml
_MOVE_ALL = 'Move all of results/ to one folder, as with {"results/": "FOLDER/"}, or use `prefix`.'


class Execution(NamedTuple):
    """An execution describes how Snakemake is about to run its jobs."""

    is_dry_run: bool
    submits: bool  # to a cluster, or in a dry run would
    is_touch: bool
    is_immediate_submit: bool
    is_batch: bool
    shares_persistence: bool  # .snakemake, with the cluster's nodes
    misses_killed_jobs: bool  # as the generic executor does without a status command


@contextmanager
def _private_api() -> Iterator[None]:
    """Turn the errors that a change in Snakemake's private API would cause into one message."""
    try:
        yield
    except (AttributeError, KeyError, TypeError) as error:
        raise InputError(
            f"Snakemake {version('snakemake')} is not built as sfgof expects ({error}). "
            "Install the version in sfgof's requirements.txt, or a newer sfgof."
        ) from error


class SnakemakeWorkflow:
    """This class wraps the object `workflow` that Snakemake gives to a Snakefile."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        with _private_api():
            self.is_module: bool = not workflow.modifier.is_main_snakefile()
            self.is_job: bool = not workflow.is_main_process
            self.is_verbose: bool = workflow.output_settings.verbose
            self.has_other_workdir = bool(workflow.overwrite_workdir)  # by --directory
            self.envvars = set(workflow.envvars)  # that it will hand to its jobs
            # As they were typed: `config` has lost the line numbers and any repeated keys.
            self.config_files = list(workflow.overwrite_configfiles)
            self.config_arguments = list(workflow.config_settings.config_args)

            self.config_values = dict(workflow.config_settings.config)
            callers = (frame.f_globals.get("__name__") for frame, _ in traceback.walk_stack(None))
            self.has_command_line = "snakemake.cli" in callers  # or it is Snakemake's Python API

            file = workflow.modifier.modify_path("results/FILE", "output")
            stored: Any = getattr(file, "flags", {}).get("storage_object")
            self.has_storage = stored is not None
            self.root_name = str(stored.query if self.has_storage else file)[: -len("/FILE")]
            self.is_remote = "://" in self.root_name
            self._provider = stored.provider if self.is_remote else None

            resources = workflow.resource_settings
            # In our profile, this default would beat the user's own.
            if not self.is_module and resources.cores is None and resources.nodes is None:
                resources.cores = workflow.global_resources["_cores"] = available_cores()
            self.cores = resources.cores or 1

    @property
    def owns_process(self) -> bool:
        """Return whether the process runs only this workflow, and is not a parent's or a user's."""
        return self.has_command_line and not self.is_module

    def check_prefixes(self, study: str) -> None:
        """Raise InputError unless a module's `replace_prefix` keeps our files under one root."""
        with _private_api():
            root, modifier = "results/", self._workflow.modifier.path_modifier
            while modifier:  # of this module, and then of any that it lies within
                folders = [f"{root}{name}/" for name in ("shards", ".work", study)]
                for prefix, _ in getattr(modifier._prefix_replacements, "_entries", ()):
                    meets = (f.startswith(prefix) or prefix.startswith(f) for f in folders)
                    if len(prefix) > len(root) and any(meets):
                        raise InputError(f"`replace_prefix` moves only {prefix}. {_MOVE_ALL}")
                root, modifier = modifier._replace_prefix(root, "output"), modifier.inner_modifier
        if not root.endswith("/"):
            raise InputError(f"`replace_prefix` turns results/ into no folder. {_MOVE_ALL}")

    def open_root(self) -> Root:
        """Return where results/ really is: under a module's prefix, or in the default storage."""
        if self._provider is None:
            return Root(Path(self.root_name))
        copies = TemporaryDirectory()
        return RemoteRoot(Path(copies.name, "results"), self.root_name, self._provider, copies)

    def wrap_execution(self, context: Callable[[Execution], AbstractContextManager[None]]) -> None:
        """Have Snakemake find and run its jobs inside this context. `--dag` never enters it.

        Its own hooks come after it has chosen the jobs, and not at all in a module or when there
        is nothing to do.
        """

        def execute_within(**arguments: Any) -> Any:
            with context(self._execution(arguments)):
                arguments["executor_plugin"] = with_our_executor(arguments["executor_plugin"])
                return execute(**arguments)

        with _private_api():
            execute, self._workflow.execute = self._workflow.execute, execute_within

    def call_before(self, action: str, check: Callable[[], None]) -> None:
        """Have Snakemake call this before `create_report` or `archive`, which execute no job."""

        def checked(*arguments: Any, **named: Any) -> Any:
            check()
            return original(*arguments, **named)

        with _private_api():
            original = getattr(self._workflow, action)
            setattr(self._workflow, action, checked)

    def _execution(self, arguments: dict[str, Any]) -> Execution:
        with _private_api():
            workflow, executor = self._workflow, arguments["executor_plugin"].common_settings
            has_nodes = bool(workflow.resource_settings.nodes)  # a cluster needs --jobs
            shared = {usage.name for usage in workflow.storage_settings.shared_fs_usage}
            return Execution(
                is_dry_run=executor.dryrun_exec,
                submits=has_nodes if executor.dryrun_exec else executor.non_local_exec,
                is_touch=executor.touch_exec,
                is_immediate_submit=workflow.remote_execution_settings.immediate_submit,
                is_batch=workflow.dag_settings.batch is not None,
                shares_persistence="PERSISTENCE" in shared,
                misses_killed_jobs=arguments["executor_plugin"].name == "cluster-generic"
                and not arguments["executor_settings"].status_cmd,
            )

    def extend_rule_options(self, rule: str, to: str) -> None:
        """Let a rule that the user names in --until, and the like, stand for another too."""
        with _private_api():
            settings = self._workflow.dag_settings
            for option in "until", "omit_from", "allowed_rules":
                if rule in (names := getattr(settings, option) or ()):
                    setattr(settings, option, {*names, to})

    # Snakemake knows the following only once it has chosen its jobs.

    def outputs(self, *, to_run: bool) -> list[str]:
        """Return the first output of each job that the targets need, or of each that is to run."""
        with _private_api():
            return [str(job.output[0]) for job in self._jobs(to_run) if job.output]

    def resource_requests(self) -> list[tuple[int, int]]:
        """Return the minutes and megabytes of each job to submit, after any --set-resources."""
        with _private_api():
            jobs = [job for job in self._jobs(to_run=True) if job.name.startswith("simulate")]
            return [(int(job.resources.runtime), int(job.resources.mem_mb)) for job in jobs]

    def _jobs(self, to_run: bool) -> Any:
        dag = self._workflow.dag
        return dag.needrun_jobs(exclude_finished=False) if to_run else dag.jobs


def with_our_executor(plugin: Any) -> Any:
    """Return the plugin that runs the jobs, with our subclass in place of Slurm's executor."""
    if plugin.name != "slurm":
        return plugin
    if (found := version("snakemake-executor-plugin-slurm")) not in SLURM_PLUGIN_VERSIONS:
        print_once(
            f"sfgof cannot watch the queue with version {found} of the Slurm plugin, so the run "
            f"may wait for ever. Install a version {SLURM_PLUGIN_VERSIONS}."
        )
        return plugin
    from sfgof.pipeline.runner.slurm_executor import SlurmExecutor  # which needs the plugin

    return replace(plugin, executor=SlurmExecutor)


@dataclass(frozen=True)
class RemoteRoot(Root):
    """A remote root lies in storage such as S3. Its `path` holds copies of the fetched files."""

    query: str
    provider: Any  # Snakemake's
    copies: TemporaryDirectory[str]  # which lasts as long as this does

    def fetch(self, name: str) -> Path:
        """Download a file or a folder, if it exists, and return the path of the copy."""
        super().remove(name)
        if (stored := self._object(name)).exists():
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            stored.retrieve_object()
        return self.path / name

    def remove(self, name: str) -> None:
        """Delete a file or a folder from the storage."""
        self._object(name).remove()

    def write(self, name: str, content: bytes) -> None:
        """Upload a file."""
        super().write(name, content)
        self._object(name).store_object()

    def move(self, name: str, target: str) -> None:
        """Copy a file to another name in the storage, and delete it."""
        self.write(target, self.fetch(name).read_bytes())
        self.remove(name)

    def _object(self, name: str) -> Any:
        stored = self.provider.object(f"{self.query}/{name}")
        stored.set_local_path(self.path / name)
        return stored


# The log


class LogEvent(NamedTuple):
    """A log event is one of Snakemake's log records, in terms that do not depend on its version."""

    text: str
    progress: tuple[int, int] | None  # the numbers of jobs that are done, and of all jobs
    is_warning: bool  # or worse
    is_run_info: bool  # such as the table of jobs
    is_job_error: bool
    reason: str | None  # why a job on a cluster has failed
    logs: Sequence[str]  # of a job


def filter_terminal(should_print: Callable[[LogEvent], bool]) -> None:
    """Pass each event to this function before Snakemake prints it.

    Falls back to Snakemake's own output if its logger has changed.
    """
    from snakemake.logging import logger

    terminals = [handler for handler in logger.handlers if handler.name == "DefaultStreamHandler"]
    if not terminals:
        logger.info("sfgof cannot find Snakemake's terminal, and shows no progress bar.")
    for terminal in terminals:
        terminal.filters.insert(0, lambda record: should_print(_as_event(record)))


def _as_event(record: logging.LogRecord) -> LogEvent:
    fields = vars(record)
    kind = getattr(fields.get("event"), "name", "")
    has_progress = kind == "PROGRESS" and {"done", "total"} <= fields.keys()
    return LogEvent(
        text=str(record.msg),
        progress=(fields["done"], fields["total"]) if has_progress else None,
        is_warning=record.levelno >= logging.WARNING,
        is_run_info=kind == "RUN_INFO",
        is_job_error=kind in ("JOB_ERROR", "GROUP_ERROR"),
        reason=fields.get("rule_msg"),
        logs=fields.get("log", ()),
    )


def hide_greeting() -> None:
    """Leave out the line with which Snakemake begins every local run."""
    from snakemake.logging import logger

    logger.addFilter(lambda record: not str(record.msg).startswith("Assuming unrestricted"))


# The command line


def parse_command_line(arguments: list[str]) -> tuple[Any, Any]:
    """Return Snakemake's argument parser, and the options in these arguments and their profiles."""
    from snakemake.cli import parse_args

    parser, options = parse_args(arguments)
    return parser, options


def unknown_arguments(arguments: list[str]) -> list[str]:
    """Return the arguments that Snakemake's parser cannot place."""
    from snakemake.cli import get_argument_parser

    return list(get_argument_parser().parse_known_args(arguments)[1])


def run_snakemake(parser: Any, options: Any) -> bool:
    """Run Snakemake in this process with parsed options, and return whether it succeeded."""
    from snakemake.cli import args_to_api

    return bool(args_to_api(options, parser))
