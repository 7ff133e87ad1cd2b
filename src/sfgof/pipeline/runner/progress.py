"""A progress bar in place of Snakemake's page for each job. Snakemake's log keeps it all."""

import logging
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from tqdm import tqdm

from sfgof.pipeline.runner.console import StepError, explain, explain_log, say, show

_ECHOES = (  # of a failure that has been explained already
    "Exiting because a job",
    "At least one job did not",
    "should work reliably",
    StepError.__name__,
)


def drop_greeting() -> None:
    """Leave out the line with which Snakemake begins every local run."""
    from snakemake.logging import logger

    logger.addFilter(lambda record: not str(record.msg).startswith("Assuming unrestricted"))


@contextmanager
def quietened(is_dry: bool) -> Iterator[None]:
    """A context with a progress bar. Only here do we make do if Snakemake is not as we know it."""
    from snakemake.logging import logger

    terminals = [handler for handler in logger.handlers if handler.name == "DefaultStreamHandler"]
    if not terminals:
        logger.info("sfgof cannot find Snakemake's terminal, and shows no progress bar.")
    with closing(_Terminal(is_dry)) as quiet:
        for terminal in terminals:
            terminal.filters.insert(0, quiet)
        yield


class _Terminal(logging.Filter):
    """A filter that shows only progress, faults and a dry run's table of jobs."""

    def __init__(self, is_dry: bool) -> None:
        super().__init__()
        self.awaits_table = is_dry
        self.bar: tqdm[Any] | None = None
        self.tenths = 0

    def filter(self, record: logging.LogRecord) -> bool:
        fields, text = vars(record), str(record.msg)
        event = getattr(fields.get("event"), "name", "")
        if event == "PROGRESS" and {"done", "total"} <= fields.keys():
            self._advance(fields["done"], fields["total"])
        elif event in ("JOB_ERROR", "GROUP_ERROR"):
            if reason := fields.get("rule_msg"):  # a local job has said why already
                say(f"{reason} Logs: {', '.join(fields.get('log', ()))}")
                explain_log(fields.get("log", ()))
        elif record.levelno >= logging.WARNING:
            if not any(echo in text for echo in _ECHOES):
                explain(text)
        elif event == "RUN_INFO" and self.awaits_table:
            self.awaits_table = False
            show(text)
        return text.startswith("Nothing to be done")

    def _advance(self, done: int, total: int) -> None:
        """Move the bar on a terminal, and elsewhere write a line for each tenth of the jobs."""
        if sys.stderr.isatty():
            if self.bar is None:
                self.bar = tqdm(total=total, unit="job", smoothing=0, leave=False)
            self.bar.update(done - self.bar.n)
        elif 10 * done // total > self.tenths:
            self.tenths = 10 * done // total
            say(f"{done:,} of {total:,} jobs done")

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
