"""A progress bar and plain messages, in place of Snakemake's page of text for each job."""

import logging
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from snakemake.common import NOTHING_TO_BE_DONE_MSG
from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent
from tqdm import tqdm

from sfgof.errors import FitError, InputError

# These only repeat that a job failed.
_ECHOES = ("Exiting because a job", "At least one job did not")
_MARK = "sfgof: "


def say(message: str) -> None:
    tqdm.write(message, file=sys.stderr)


def describe(error: BaseException) -> str:
    if isinstance(error, InputError | FitError):
        return f"{_MARK}{error}"
    if isinstance(error, OSError) and error.strerror:
        where = f" ({error.filename})" if error.filename else ""
        return f"{_MARK}{error.strerror}{where}. Mend that, then run the same command again."
    return f"{_MARK}{''.join(traceback.format_exception(error))}"


class StepError(Exception):
    """A rule failed, and has already said why."""


_explained: set[str] = set()


@contextmanager
def logged(log: Sequence[str]) -> Iterator[None]:
    """Explain a rule's failure on the terminal, and keep the traceback in its log."""
    try:
        yield
    except Exception as error:
        with suppress(OSError):
            text = f"{traceback.format_exc()}\n{describe(error)}\n"
            Path(log[0]).write_text(text, encoding="utf-8")
        _explain(describe(error))
        raise StepError from error


def _explain(message: str) -> None:
    if message not in _explained:
        _explained.add(message)
        say(message)


class Console(logging.Filter):
    """A filter on Snakemake's terminal output; its log file still gets everything."""

    def __init__(self, *, dry_run: bool) -> None:
        super().__init__()
        self.dry_run = dry_run
        self.active = False  # --lint, --list-rules and the like keep their output
        self.bar: tqdm[Any] | None = None
        self.tenths = 0
        self.table = ""

    def attach(self) -> None:
        for handler in logger.handlers:
            if handler.name == "DefaultStreamHandler":
                handler.filters.insert(0, self)

    def filter(self, record: logging.LogRecord) -> bool:
        event, text = getattr(record, "event", None), str(record.msg)
        self.active |= event == LogEvent.WORKFLOW_STARTED
        if not self.active:
            return not text.startswith("Assuming unrestricted")
        if event == LogEvent.PROGRESS:
            self._progress(vars(record)["done"], vars(record)["total"])
        elif event in (LogEvent.JOB_ERROR, LogEvent.GROUP_ERROR):
            self._failed_on_cluster(vars(record))
        elif record.levelno >= logging.WARNING:
            if StepError.__name__ not in text and not any(echo in text for echo in _ECHOES):
                _explain(text)
        elif text == NOTHING_TO_BE_DONE_MSG:
            return True
        elif self.dry_run and event == LogEvent.RUN_INFO and text != self.table:
            self.table = text
            with suppress(BrokenPipeError):  # the reader, such as `head`, has seen enough
                print(text)
        return False

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()

    def _progress(self, done: int, total: int) -> None:
        if sys.stderr.isatty():
            if self.bar is None:
                self.bar = tqdm(total=total, unit="job", smoothing=0, leave=False)
            self.bar.update(done - self.bar.n)
        elif 10 * done // total > self.tenths:
            self.tenths = 10 * done // total
            say(f"{done:,} of {total:,} jobs done")

    def _failed_on_cluster(self, job: dict[str, Any]) -> None:
        if reason := job.get("rule_msg"):
            say(f"{reason} Logs: {', '.join(job['log'])}")
            with suppress(OSError, IndexError):
                log = Path(job["log"][0]).read_text(encoding="utf-8")
                _explain(_MARK + log.split(f"\n{_MARK}")[1].strip())
