"""A progress bar and plain messages."""

import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from tqdm import tqdm

from sfgof.errors import FitError, InputError
from sfgof.utils.terminal import write_line

_MARK = "sfgof: "
_explained: set[str] = set()


class StepError(Exception):
    """A rule failed, and has already said why."""


def say(message: str) -> None:
    """Write a message to the error stream, above any progress bar."""
    with tqdm.external_write_mode(sys.stderr):
        write_line(message, sys.stderr)


def show(result: str) -> None:
    """Write a result to the standard output."""
    write_line(result, sys.stdout)


def explain(message: str) -> None:
    """Say a message once, however many jobs meet the same fault."""
    if message not in _explained:
        _explained.add(message)
        say(message)


def explain_log(logs: Sequence[str]) -> None:
    """Repeat what `logged` wrote on another machine."""
    with suppress(OSError, IndexError):
        after_traceback = Path(logs[0]).read_text(encoding="utf-8").split(f"\n{_MARK}")[1]
        explain(_MARK + after_traceback.strip())


def message_for(error: BaseException) -> str:
    """What to tell the user of an error. Only an unforeseen one gets a traceback."""
    if isinstance(error, InputError | FitError):
        return f"{_MARK}{error}"
    if isinstance(error, OSError) and error.strerror:
        where = f" ({error.filename})" if error.filename else ""
        in_use = isinstance(error, PermissionError)  # as Windows reports a file that is open
        remedy = "If another program has it open, close it" if in_use else "Mend that"
        return f"{_MARK}{error.strerror}{where}. {remedy}, then run the same command again."
    return f"{_MARK}{''.join(traceback.format_exception(error))}"


@contextmanager
def refusing() -> Iterator[None]:
    """End the run with one message if it cannot begin."""
    try:
        yield
    except (InputError, FitError, OSError) as error:
        say(message_for(error))
        raise SystemExit(1 if isinstance(error, FitError) else 2) from None


@contextmanager
def logged(log: Sequence[str]) -> Iterator[None]:
    """Explain a rule's failure on the terminal, and keep the traceback in its log."""
    try:
        yield
    except Exception as error:
        with suppress(OSError):
            text = f"{traceback.format_exc()}\n{message_for(error)}\n"
            Path(log[0]).write_text(text, encoding="utf-8")
        explain(message_for(error))
        raise StepError from error
