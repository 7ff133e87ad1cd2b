"""A call of a user's code: whatever it raises ends in one message, and its warnings are counted."""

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

_calling: ContextVar[tuple[str, str] | None] = ContextVar("calling", default=None)


class UserCodeWarning(NamedTuple):
    """The warnings that one line of a user's code has given."""

    origin: str  # who gave them, with the file and the line
    first: str  # the text of the first, and its sample
    times: int

    def __str__(self) -> str:
        return f"{self.origin} warned {pluralize(self.times, 'time')}. The first was {self.first}."


@contextmanager
def calling(who: str, file: str) -> Iterator[None]:
    """A context in which `who`, from the user's file of this name, is running."""
    token = _calling.set((who, file))
    try:
        yield
    except BaseException as error:
        if isinstance(error, KeyboardInterrupt) and _hears_ctrl_c():
            raise
        fault = " ".join(traceback.format_exception_only(error)[-1].split()).rstrip(".")
        line = _line(file, traceback.walk_tb(error.__traceback__))
        if isinstance(error, SyntaxError) and error.lineno:
            line = line or f" ({error.filename}, line {error.lineno})"
        raise row_error(f"{who}{line} raised {fault}") from error
    finally:
        _calling.reset(token)


@contextmanager
def recorded_warnings(within: str = "") -> Iterator[list[UserCodeWarning]]:
    """A list that gets the warnings of a user's code in place of the terminal. Others pass."""
    found: list[UserCodeWarning] = []
    show = warnings.showwarning

    def note(message: Warning | str, category: type[Warning], *others: Any) -> None:
        if (call := _calling.get()) is None:
            show(message, category, *others)
            return
        stack = list(traceback.walk_stack(inspect.currentframe()))
        origin = call[0] + _line(call[1], reversed(stack))
        first = f'{category.__name__} "{message}"{within}{on_this_row() or " on loading"}'
        found[:] = merge_warnings([*found, UserCodeWarning(origin, first, 1)])

    with warnings.catch_warnings():
        warnings.simplefilter("always", append=True)
        warnings.showwarning = note  # type: ignore[assignment]
        yield found


def merge_warnings(found: Iterable[UserCodeWarning]) -> list[UserCodeWarning]:
    """One warning for each origin."""
    totals: dict[str, UserCodeWarning] = {}
    for each in found:
        earlier = totals.get(each.origin, each._replace(times=0))
        totals[each.origin] = earlier._replace(times=earlier.times + each.times)
    return list(totals.values())


def _line(file: str, frames: Iterable[tuple[Any, int]]) -> str:
    """Words for the last of these frames that is in the file."""
    lines = [line for frame, line in frames if frame.f_code.co_filename == file]
    return f" ({file}, line {lines[-1]})" if lines else ""


def _hears_ctrl_c() -> bool:
    is_main = threading.current_thread() is threading.main_thread()
    return is_main and signal.getsignal(signal.SIGINT) != signal.SIG_IGN
