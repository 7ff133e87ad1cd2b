"""Turn what a user's code raises into a one-line error, and count the warnings that it gives."""

import inspect
import signal
import threading
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from sfgof.utils.formatting import pluralize
from sfgof.utils.sample_names import on_this_row, row_error

# The subject and the file of the user's code that is running, if any.
_current_call: ContextVar[tuple[str, str] | None] = ContextVar("current_call", default=None)


class UserCodeWarning(NamedTuple):
    """A summary of all the warnings that one line of a user's code has given."""

    origin: str  # the function that gave them, with the file and the line
    first: str  # the text of the first, and its sample
    times: int

    def __str__(self) -> str:
        return f"{self.origin} warned {pluralize(self.times, 'time')}. The first was {self.first}."


@contextmanager
def guard_user_call(subject: str, file: str) -> Iterator[None]:
    """Mark a block as a call of a user's code, and turn whatever it raises into an InputError.

    Messages name the code as `subject`, such as "Your test skew", and cite its line in `file`.
    """
    token = _current_call.set((subject, file))
    try:
        yield
    except BaseException as error:
        if isinstance(error, KeyboardInterrupt) and _receives_ctrl_c():
            raise
        summary = " ".join(traceback.format_exception_only(error)[-1].split()).rstrip(".")
        location = _format_location(file, traceback.walk_tb(error.__traceback__))
        if isinstance(error, SyntaxError) and error.lineno:
            location = location or f" ({error.filename}, line {error.lineno})"
        raise row_error(f"{subject}{location} raised {summary}") from error
    finally:
        _current_call.reset(token)


@contextmanager
def record_warnings(context: str = "") -> Iterator[list[UserCodeWarning]]:
    """Collect the warnings of a user's code in the yielded list, and show other warnings as usual.

    `context` is put into the text of each warning, before the name of the sample.
    """
    recorded: list[UserCodeWarning] = []
    show_warning = warnings.showwarning

    def record(message: Warning | str, category: type[Warning], *others: Any) -> None:
        if (call := _current_call.get()) is None:
            show_warning(message, category, *others)
            return
        subject, file = call
        stack = list(traceback.walk_stack(inspect.currentframe()))
        origin = subject + _format_location(file, reversed(stack))
        first = f'{category.__name__} "{message}"{context}{on_this_row() or " on loading"}'
        recorded[:] = merge_warnings([*recorded, UserCodeWarning(origin, first, 1)])

    with warnings.catch_warnings():
        warnings.simplefilter("always", append=True)
        warnings.showwarning = record  # type: ignore[assignment]
        yield recorded


def merge_warnings(recorded: Iterable[UserCodeWarning]) -> list[UserCodeWarning]:
    """Merge warnings of the same origin, adding their counts and keeping the first text."""
    totals: dict[str, UserCodeWarning] = {}
    for warning in recorded:
        earlier = totals.get(warning.origin, warning._replace(times=0))
        totals[warning.origin] = earlier._replace(times=earlier.times + warning.times)
    return list(totals.values())


def _format_location(file: str, frames: Iterable[tuple[Any, int]]) -> str:
    """Return " (FILE, line N)" for the last of these frames that is in the file, or else ""."""
    lines = [line for frame, line in frames if frame.f_code.co_filename == file]
    return f" ({file}, line {lines[-1]})" if lines else ""


def _receives_ctrl_c() -> bool:
    """Return whether Ctrl-C can reach this thread. If not, the code raised the interrupt itself."""
    is_main = threading.current_thread() is threading.main_thread()
    return is_main and signal.getsignal(signal.SIGINT) != signal.SIG_IGN
