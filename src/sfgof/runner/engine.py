"""What we ask of Snakemake beyond its manual. Each question has a safe answer if it fails.

Without these answers a run is only noisier or slower: it reads the study from `config`, submits
shards one by one, and shows Snakemake's own output.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from sfgof.runner import slurm
from sfgof.runner.console import Progress, StepError, explain, explain_log, say, show
from sfgof.workers import cores

Answer = TypeVar("Answer")

_NOTHING_TO_DO = "Nothing to be done"
_ECHOES = (  # of a failure that has been explained already
    "Exiting because a job",
    "At least one job did not",
    "should work reliably",
    StepError.__name__,
)


class Engine:
    """The running Snakemake, as far as we need to know it."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self.is_module = self._ask(lambda w: not w.modifier.is_main_snakefile(), False)
        self.is_main_process = self._ask(lambda w: bool(w.is_main_process), False)
        self.dry_run = self._ask(lambda w: bool(w.output_settings.dryrun), False)
        self.has_moved = self._ask(lambda w: bool(w.overwrite_workdir), True)  # by --directory
        self.has_storage = self._ask(
            lambda w: w.storage_settings.default_storage_provider is not None, True
        )
        if not self.is_module:
            self._ask(_default_to_all_cores, None)
        self.cores = self._ask(lambda w: int(w.resource_settings.cores), 1)

    def _ask(self, question: Callable[[Any], Answer], otherwise: Answer) -> Answer:
        """The answer to a question about Snakemake's workflow, or `otherwise` if asking fails."""
        try:
            return question(self._workflow)
        except Exception:
            return otherwise

    def study_arguments(self) -> tuple[list[str], list[str]] | None:
        """The arguments of --configfile and --config as typed.

        Snakemake's `config` has lost the line numbers and any repeated keys.
        """
        return self._ask(
            lambda w: (list(w.overwrite_configfiles), list(w.config_settings.config_args)), None
        )

    def locate(self, path: str) -> Path:
        """Where a rule's path really is, under a module's prefix or in storage on a disk."""
        modified: Any = self._ask(lambda w: w.modifier.modify_path(path, "output"), path)
        in_storage = self._ask(lambda _: str(modified.flags["storage_object"].query), None)
        if in_storage is None or "://" in in_storage:
            return Path(str(modified))
        return Path(in_storage)

    # Snakemake knows the rest only once it has read the Snakefile.

    @property
    def submits(self) -> bool:
        """Whether jobs go to a cluster, or in a dry run would."""
        if self.dry_run:  # a cluster needs --jobs
            return self._ask(lambda w: bool(w.resource_settings.nodes), False)
        return self._ask(lambda w: not w.local_exec, False)

    @property
    def touches(self) -> bool:
        return self._ask(lambda w: bool(w.touch), False)

    @property
    def is_early_batch(self) -> bool:
        return self._ask(lambda w: not w.dag_settings.batch.is_final, False)

    def outputs(self, *, to_be_made: bool) -> list[str] | None:
        """The first output of each job that the targets need, or of each that will run."""

        def ask(workflow: Any) -> list[str]:
            jobs = workflow.dag.needrun_jobs() if to_be_made else workflow.dag.jobs
            return [str(job.output[0]) for job in jobs if job.output]

        return self._ask(ask, None)

    def requests(self) -> list[tuple[int, int]]:
        """The minutes and megabytes of each job to be submitted, after any --set-resources."""

        def ask(workflow: Any) -> list[tuple[int, int]]:
            jobs = [job for job in workflow.dag.needrun_jobs() if job.name.startswith("simulate")]
            return [(int(job.resources.runtime), int(job.resources.mem_mb)) for job in jobs]

        return self._ask(ask, [])

    def follow(
        self, progress: Progress, planned: Callable[[], None], idle: Callable[[], None]
    ) -> None:
        """Quieten the terminal. Call back once the jobs are known, and if there are none."""

        def attach(workflow: Any) -> None:
            from snakemake.logging import logger

            logger.addHandler(_Events(planned, idle))
            for handler in logger.handlers:
                if handler.name == "DefaultStreamHandler" and not workflow.output_settings.verbose:
                    handler.filters.insert(0, _Terminal(progress, self.dry_run))

        self._ask(attach, None)

    def mend_slurm(self) -> None:
        self._ask(lambda w: slurm.mend(w.scheduler._executor), None)


def _default_to_all_cores(workflow: Any) -> None:
    """Use all cores if none were asked for. In our profile, this would beat the user's own."""
    settings = workflow.resource_settings
    if settings.cores is None and settings.nodes is None:
        settings.cores = workflow.global_resources["_cores"] = cores()


def _event(record: logging.LogRecord) -> str:
    return str(getattr(getattr(record, "event", None), "name", ""))


class _Events(logging.Handler):
    """A handler of Snakemake's log that calls back once the jobs are known."""

    def __init__(self, planned: Callable[[], None], idle: Callable[[], None]) -> None:
        super().__init__()
        self.planned, self.idle = planned, idle

    def emit(self, record: logging.LogRecord) -> None:
        if _event(record) == "RUN_INFO":
            self.planned()
        elif str(record.msg).startswith(_NOTHING_TO_DO):
            self.planned()
            self.idle()


class _Terminal(logging.Filter):
    """A filter that shows a progress bar in place of a page for each job. The log keeps it all."""

    def __init__(self, progress: Progress, dry_run: bool) -> None:
        super().__init__()
        self.progress, self.dry_run = progress, dry_run
        self.active = False  # --lint, --list-rules and the like keep their output
        self.table = ""

    def filter(self, record: logging.LogRecord) -> bool:
        event, text = _event(record), str(record.msg)
        self.active |= event == "WORKFLOW_STARTED"
        if not self.active:
            return not text.startswith("Assuming unrestricted")
        with suppress(KeyError):  # a record of another form is shown as it is
            self._show(event, text, record)
            return text.startswith(_NOTHING_TO_DO)
        return True

    def _show(self, event: str, text: str, record: logging.LogRecord) -> None:
        fields = vars(record)
        if event == "PROGRESS":
            self.progress.update(fields["done"], fields["total"])
        elif event in ("JOB_ERROR", "GROUP_ERROR"):
            if reason := fields.get("rule_msg"):  # a local job has said why already
                say(f"{reason} Logs: {', '.join(fields['log'])}")
                explain_log(fields["log"])
        elif record.levelno >= logging.WARNING:
            if not any(echo in text for echo in _ECHOES):
                explain(text)
        elif self.dry_run and event == "RUN_INFO" and text != self.table:
            self.table = text
            show(text)
