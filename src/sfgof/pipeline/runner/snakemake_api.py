"""Access Snakemake's private API. No other module imports Snakemake or reads its objects.

`SnakemakeWorkflow` raises InputError if that API has changed.
"""

import logging
import threading
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from sfgof.errors import InputError
from sfgof.pipeline.runner import slurm
from sfgof.pipeline.runner.console import print_once
from sfgof.pipeline.shards.root import Root
from sfgof.utils.workers import available_cores

RESUBMIT_SECONDS, _MAX_REFUSALS = 60.0, 24 * 60  # each minute, for a day


class Execution(NamedTuple):
    """An execution describes how Snakemake is about to run its jobs."""

    is_dry_run: bool
    submits: bool  # to a cluster, or in a dry run would
    is_touch: bool
    is_immediate_submit: bool
    shares_persistence: bool  # .snakemake, with the cluster's nodes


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

            results = workflow.modifier.modify_path("results", "output")
            stored: Any = getattr(results, "flags", {}).get("storage_object")
            self.has_storage = stored is not None
            self.root_name = str(stored.query if self.has_storage else results)
            self.is_remote = "://" in self.root_name
            self._provider = stored.provider if self.is_remote else None

            resources = workflow.resource_settings
            # In our profile, this default would beat the user's own.
            if not self.is_module and resources.cores is None and resources.nodes is None:
                resources.cores = workflow.global_resources["_cores"] = available_cores()
            self.cores = resources.cores or 1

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
                return execute(**arguments)

        with _private_api():
            execute, self._workflow.execute = self._workflow.execute, execute_within

    def call_before_report(self, check: Callable[[], None]) -> None:
        """Have Snakemake call this before `--report`, which packs whatever files it finds."""

        def checked(*arguments: Any, **named: Any) -> Any:
            check()
            return create(*arguments, **named)

        with _private_api():
            create, self._workflow.create_report = self._workflow.create_report, checked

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
                shares_persistence="PERSISTENCE" in shared,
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

    def patch_slurm_plugin(self) -> None:
        """Apply each of our patches for which the executor has the Slurm plugin's attributes."""

        def has(*names: str) -> bool:
            return all(hasattr(executor, name) for name in ("run_uuid", *names))

        with _private_api():
            executor = self._workflow.scheduler._executor
            if has("_report_job_error_threadsafe", "run_job"):
                resubmit_refused_jobs(executor)
            reports = "report_job_success", "report_job_error"
            if has("check_active_jobs", "_submitted_job_clusters", *reports):
                resolve_forgotten_jobs(executor)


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


# The Slurm plugin


def resubmit_refused_jobs(executor: Any) -> None:
    """Submit a job again later, without using a retry, if a limit on queued jobs refuses it."""
    report, refusals = executor._report_job_error_threadsafe, dict[Any, int]()

    def wait_or_report(info: Any, message: str) -> None:
        refusals[info.job] = refusals.get(info.job, 0) + 1
        if "MaxSubmit" not in message or refusals[info.job] > _MAX_REFUSALS:
            report(info, message)
            return
        print_once(
            "The cluster allows no more queued jobs, so the rest wait. --jobs N submits fewer."
        )
        timer = threading.Timer(RESUBMIT_SECONDS, executor.run_job, [info.job])
        timer.daemon = True
        timer.start()

    executor._report_job_error_threadsafe = wait_or_report


def resolve_forgotten_jobs(executor: Any) -> None:
    """Report the jobs whose end the plugin misses, as it does without an accounting database.

    One that neither the queue nor the accounts list as alive is judged by its output. The plugin
    would wait for ever.
    """
    check = executor.check_active_jobs
    succeed, fail = executor.report_job_success, executor.report_job_error
    ended: set[str] = set()
    absent: set[str] = set()

    def recording(report: Callable[..., None]) -> Callable[..., None]:
        def record(job: Any, *arguments: Any, **options: Any) -> None:
            ended.add(job.external_jobid)
            report(job, *arguments, **options)

        return record

    async def check_all(jobs: list[Any]) -> AsyncIterator[Any]:
        # If its query fails, the plugin drops the jobs, so what it yields cannot be trusted.
        async for _ in check(jobs):
            pass
        jobs = [job for job in jobs if job.external_jobid not in ended]
        can_ask = jobs and not executor._submitted_job_clusters
        states = slurm.queue_states(executor.run_uuid) if can_ask else None
        for job in jobs:
            if states and states.get(job.external_jobid) == "COMPLETED":
                succeed(job)
            elif (
                states is None or job.external_jobid in states or slurm.is_alive(job.external_jobid)
            ):
                absent.discard(job.external_jobid)
                yield job
            elif all(Path(output).exists() for output in job.job.output):
                succeed(job)
            elif job.external_jobid in absent:
                message = f"Slurm has forgotten job {job.external_jobid}, which did not finish."
                fail(job, msg=message)
            else:  # a shared file system may show the output late
                absent.add(job.external_jobid)
                yield job

    executor.report_job_success, executor.report_job_error = recording(succeed), recording(fail)
    executor.check_active_jobs = check_all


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
