"""All that we need of Snakemake beyond its manual. Without an answer, the run stops."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from sfgof.errors import InputError
from sfgof.pipeline.runner import slurm
from sfgof.pipeline.shards.root import Root
from sfgof.utils.workers import available_cores


class Execution(NamedTuple):
    """How Snakemake is about to run its jobs."""

    is_dry: bool
    submits: bool  # to a cluster, or in a dry run would
    touches: bool
    submits_at_once: bool
    shares_its_folder: bool  # .snakemake, with the cluster's nodes


@contextmanager
def _asking() -> Iterator[None]:
    try:
        yield
    except (AttributeError, KeyError, TypeError) as error:
        raise InputError(
            f"Snakemake {version('snakemake')} is not built as sfgof expects ({error}). "
            "Install the version in sfgof's requirements.txt, or a newer sfgof."
        ) from error


class Engine:
    """The running Snakemake, as it is while it reads our Snakefile."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        with _asking():
            self.is_module: bool = not workflow.modifier.is_main_snakefile()
            self.is_job: bool = not workflow.is_main_process
            self.is_verbose: bool = workflow.output_settings.verbose
            self.has_moved = bool(workflow.overwrite_workdir)  # by --directory
            self.variables = set(workflow.envvars)  # that it will hand to its jobs
            # As they were typed: `config` has lost the line numbers and any repeated keys.
            self.study_files = list(workflow.overwrite_configfiles)
            self.overrides = list(workflow.config_settings.config_args)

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
        """Where results/ really is: under a module's prefix, or in the default storage."""
        if self._provider is None:
            return Root(Path(self.root_name))
        copies = TemporaryDirectory()
        return RemoteRoot(Path(copies.name, "results"), self.root_name, self._provider, copies)

    def around_execution(
        self, context: Callable[[Execution], AbstractContextManager[None]]
    ) -> None:
        """Have Snakemake find and run its jobs inside this context. `--dag` never enters it.

        Its own hooks come after it has chosen the jobs, and not at all in a module or when there
        is nothing to do.
        """

        def execute_within(**arguments: Any) -> Any:
            with context(self._execution(arguments)):
                return execute(**arguments)

        with _asking():
            execute, self._workflow.execute = self._workflow.execute, execute_within

    def before_report(self, check: Callable[[], None]) -> None:
        """Have Snakemake call this before `--report`, which packs whatever files it finds."""

        def checked(*arguments: Any, **named: Any) -> Any:
            check()
            return create(*arguments, **named)

        with _asking():
            create, self._workflow.create_report = self._workflow.create_report, checked

    def _execution(self, arguments: dict[str, Any]) -> Execution:
        with _asking():
            workflow, executor = self._workflow, arguments["executor_plugin"].common_settings
            has_nodes = bool(workflow.resource_settings.nodes)  # a cluster needs --jobs
            shared = {usage.name for usage in workflow.storage_settings.shared_fs_usage}
            return Execution(
                is_dry=executor.dryrun_exec,
                submits=has_nodes if executor.dryrun_exec else executor.non_local_exec,
                touches=executor.touch_exec,
                submits_at_once=workflow.remote_execution_settings.immediate_submit,
                shares_its_folder="PERSISTENCE" in shared,
            )

    def extend_rule_options(self, rule: str, to: str) -> None:
        """Let a rule that the user names in --until, and the like, stand for another too."""
        with _asking():
            settings = self._workflow.dag_settings
            for option in "until", "omit_from", "allowed_rules":
                if rule in (names := getattr(settings, option) or ()):
                    setattr(settings, option, {*names, to})

    # Snakemake knows the rest only once it has chosen its jobs.

    def outputs(self, *, to_be_made: bool) -> list[str]:
        """The first output of each job that the targets need, or of each that is to run."""
        with _asking():
            return [str(job.output[0]) for job in self._jobs(to_be_made) if job.output]

    def requests(self) -> list[tuple[int, int]]:
        """The minutes and megabytes of each job to be submitted, after any --set-resources."""
        with _asking():
            jobs = [job for job in self._jobs(to_be_made=True) if job.name.startswith("simulate")]
            return [(int(job.resources.runtime), int(job.resources.mem_mb)) for job in jobs]

    def _jobs(self, to_be_made: bool) -> Any:
        dag = self._workflow.dag
        return dag.needrun_jobs(exclude_finished=False) if to_be_made else dag.jobs

    def mend_slurm(self) -> None:
        with _asking():
            slurm.mend(self._workflow.scheduler._executor)


@dataclass(frozen=True)
class RemoteRoot(Root):
    """A root in a remote store, such as S3. Its `path` holds copies of what has been fetched."""

    query: str
    provider: Any  # Snakemake's
    copies: TemporaryDirectory[str]  # which lasts as long as this does

    def fetch(self, name: str) -> Path:
        super().remove(name)
        if (stored := self._object(name)).exists():
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            stored.retrieve_object()
        return self.path / name

    def remove(self, name: str) -> None:
        self._object(name).remove()

    def write(self, name: str, content: bytes) -> None:
        super().write(name, content)
        self._object(name).store_object()

    def move(self, name: str, target: str) -> None:
        self.write(target, self.fetch(name).read_bytes())
        self.remove(name)

    def _object(self, name: str) -> Any:
        stored = self.provider.object(f"{self.query}/{name}")
        stored.set_local_path(self.path / name)
        return stored
