"""The errors and the warning that sfgof raises on purpose."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches


class InputError(ValueError):
    """The input cannot be used; the message names the cause and the remedy."""


class FitError(RuntimeError):
    """A sample could not be fitted or tested, so no result that depends on it is reported."""


class FrontierWarning(UserWarning):
    """A result was returned, but something about the data or the fit needs attention."""


# A user's function sees one sample of a batch. The loop knows its row, and only a caller its name.
_row: ContextVar[int] = ContextVar("row", default=0)
_label: ContextVar[Callable[[int], str] | None] = ContextVar("label", default=None)


@contextmanager
def naming_rows(label: Callable[[int], str]) -> Iterator[None]:
    """A context in which messages call the rows of a batch by this label."""
    token, row = _label.set(label), _row.get()
    try:
        yield
    finally:
        _label.reset(token)
        _row.set(row)


def each_row(count: int) -> Iterator[int]:
    """The rows of a batch, each of which `on_this_row` names during its turn."""
    for row in range(count):
        _row.set(row)
        yield row


def on_this_row() -> str:
    """Words such as " on replication 7"; none outside a batch."""
    label = _label.get()
    return f" on {label(_row.get())}" if label else ""


def row_error(fault: str, advice: str = "") -> InputError:
    """The error for what a user's function did on the sample whose turn it is."""
    return InputError(f"{fault}{on_this_row()}. {advice}".strip())


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" with the known word nearest to `word`, or nothing."""
    spellings = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), spellings, n=1)
    return f" Did you mean '{spellings[nearest[0]]}'?" if nearest else ""


def unknown(kind: str, text: object, usages: Sequence[str]) -> InputError:
    """The error for a name that is none of these, which may be written like `panel(PERIODS)`."""
    word, *words = (str(name).partition("(")[0].strip() for name in (text, *usages))
    hint = suggestion(word, words)
    return InputError(f"Unknown {kind} '{text}'.{hint} Choose from {', '.join(usages)}.")
