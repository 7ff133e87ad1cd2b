"""Track which sample each row of a batch is, for messages and for the seeds of user code.

A user's function sees one sample of a batch. The loop over the batch knows its row, and only the
loop's caller knows which replication or resample that is.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple, TypeAlias

from sfgof.errors import InputError


class SampleName(NamedTuple):
    """A sample name identifies a replication, a user's data, or a resample of either."""

    streams: str = "data"  # the name from which its random numbers follow
    replication: int | None = None
    resample: int | None = None
    warp: bool = False  # its replication has only one resample
    where: Callable[["SampleName"], str] | None = None  # says how a user gets its data
    words: str = "the data"  # for one that is no replication

    def __str__(self) -> str:
        words = self.words if self.replication is None else f"replication {self.replication}"
        if self.resample is not None:
            words = ("the resample of " if self.warp else f"resample {self.resample} of ") + words
        where = self.where(self) if self.where else ""
        return f"{words}, whose data are {where}" if where else words

    @property
    def seed(self) -> str:
        """Return the text from which the random numbers of user code on this sample follow."""
        return f"{self.streams}|{self.replication}|{self.resample}"


Label: TypeAlias = Callable[[int], SampleName]  # of each row

_row: ContextVar[int] = ContextVar("row", default=0)
_label: ContextVar[Label | None] = ContextVar("label", default=None)


@contextmanager
def naming_rows(label: Label | None) -> Iterator[None]:
    """Give the rows of a batch these names for the duration of the context."""
    token, row = _label.set(label), _row.get()
    try:
        yield
    finally:
        _label.reset(token)
        _row.set(row)


def each_row(count: int) -> Iterator[int]:
    """Yield the row numbers of a batch, and make each in turn the current sample."""
    for row in range(count):
        _row.set(row)
        yield row


def this_sample() -> SampleName:
    """Return the name of the current sample."""
    label = _label.get()
    return label(_row.get()) if label else SampleName()


def on_this_row() -> str:
    """Return words such as " on replication 7", or none outside a batch."""
    return f" on {this_sample()}" if _label.get() else ""


class SampleError(InputError):
    """This error means that a user's function failed on one sample."""

    failed_on: SampleName
    data: Callable[[], object]  # set by `goodness_of_fit`; it returns a resample's y and X

    def __reduce__(self) -> tuple[type[InputError], tuple[object, ...]]:
        return InputError, self.args  # another process gets only the message


def row_error(problem: str, advice: str = "") -> SampleError:
    """Return the error for what a user's function did on the current sample."""
    error = SampleError(f"{problem}{on_this_row()}. {advice}".strip())
    error.failed_on = this_sample()
    return error
