"""Show a progress bar in place of Snakemake's lines for each job. Its log file keeps them all."""

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from tqdm import tqdm

from sfgof.pipeline.runner.console import (
    StepError,
    print_logged_error,
    print_once,
    print_result,
    print_status,
)
from sfgof.pipeline.runner.snakemake_api import LogEvent, filter_terminal

_REPEATS = (  # of a failure that has been reported already
    "Exiting because a job",
    "At least one job did not",
    "should work reliably",
    StepError.__name__,
)


@contextmanager
def show_progress(is_dry_run: bool) -> Iterator[None]:
    """Reduce Snakemake's output to progress, errors and a dry run's table of jobs."""
    with closing(_Display(is_dry_run)) as display:
        filter_terminal(display.handle)
        yield


class _Display:
    """A display prints its own version of Snakemake's log events."""

    def __init__(self, is_dry_run: bool) -> None:
        self.awaits_job_table = is_dry_run
        self.bar: tqdm[Any] | None = None
        self.tenths_done = 0

    def handle(self, event: LogEvent) -> bool:
        """Print what the user needs of an event, and return whether Snakemake prints it too."""
        if event.progress:
            self._advance(*event.progress)
        elif event.is_job_error:
            if event.reason:  # a local job has printed its error already
                print_status(f"{event.reason} Logs: {', '.join(event.logs)}")
                print_logged_error(event.logs)
        elif event.is_warning:
            if not any(repeat in event.text for repeat in _REPEATS):
                print_once(event.text)
        elif event.is_run_info and self.awaits_job_table:
            self.awaits_job_table = False
            print_result(event.text)
        return event.text.startswith("Nothing to be done")

    def _advance(self, done: int, total: int) -> None:
        """Move the bar on a terminal, and elsewhere write a line for each tenth of the jobs."""
        if sys.stderr.isatty():
            if self.bar is None:
                self.bar = tqdm(total=total, unit="job", smoothing=0, leave=False)
            self.bar.update(done - self.bar.n)
        elif 10 * done // total > self.tenths_done:
            self.tenths_done = 10 * done // total
            print_status(f"{done:,} of {total:,} jobs done")

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
