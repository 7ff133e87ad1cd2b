"""Print a run's messages and errors, and write the errors to the jobs' logs."""

import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from tqdm import tqdm

from sfgof.errors import FitError, InputError
from sfgof.utils.terminal import write_line

_PREFIX = "sfgof: "
_printed: set[str] = set()


class StepError(Exception):
    """This error ends a rule whose failure has already been reported."""


def print_status(message: str) -> None:
    """Write a message to the error stream, above any progress bar."""
    with tqdm.external_write_mode(sys.stderr):
        write_line(message, sys.stderr)


def print_result(result: str) -> None:
    """Write a result to the standard output."""
    write_line(result, sys.stdout)


def print_once(message: str) -> None:
    """Write a message once, however many jobs meet the same error."""
    if message not in _printed:
        _printed.add(message)
        print_status(message)


def print_logged_error(logs: Sequence[str]) -> None:
    """Print the message that `log_errors` wrote to a log on another machine."""
    with suppress(OSError, IndexError):
        after_traceback = Path(logs[0]).read_text(encoding="utf-8").split(f"\n{_PREFIX}")[1]
        print_once(_PREFIX + after_traceback.strip())


def _error_message(error: BaseException) -> str:
    """Return the message for an error. Only an unexpected one gets a traceback."""
    if isinstance(error, InputError | FitError):
        return f"{_PREFIX}{error}"
    if isinstance(error, OSError) and error.strerror:
        where = f" ({error.filename})" if error.filename else ""
        in_use = isinstance(error, PermissionError)  # as Windows reports a file that is open
        remedy = "If another program has it open, close it" if in_use else "Fix that"
        return f"{_PREFIX}{error.strerror}{where}. {remedy}, then run the same command again."
    return f"{_PREFIX}{''.join(traceback.format_exception(error))}"


@contextmanager
def exit_on_error() -> Iterator[None]:
    """End the process with one message, and no traceback, if an expected error is raised."""
    try:
        yield
    except (InputError, FitError, OSError) as error:
        print_status(_error_message(error))
        raise SystemExit(1 if isinstance(error, FitError) else 2) from None


@contextmanager
def log_errors(log: Sequence[str]) -> Iterator[None]:
    """Print a rule's error on the terminal, and write its traceback to the rule's log."""
    try:
        yield
    except Exception as error:
        with suppress(OSError):
            text = f"{traceback.format_exc()}\n{_error_message(error)}\n"
            Path(log[0]).write_text(text, encoding="utf-8")
        print_once(_error_message(error))
        raise StepError from error
