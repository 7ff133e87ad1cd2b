"""The errors and the warning that sfgof raises on purpose."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """The input cannot be used; the message names the cause and the remedy."""


class FitError(RuntimeError):
    """A sample could not be fitted or tested, so no result that depends on it is reported."""


class FrontierWarning(UserWarning):
    """A result was returned, but something about the data or the fit needs attention."""


class RowError(InputError):
    """A user's function failed on one sample of a batch, which only the caller can name."""

    def __init__(self, row: int, fault: str, advice: str = "") -> None:
        super().__init__(fault)
        self.row, self.fault, self.advice = row, fault, advice


@contextmanager
def naming_rows(label: Callable[[int], str]) -> Iterator[None]:
    """Turn a RowError into a message that calls the sample by its label."""
    try:
        yield
    except RowError as error:
        message = f"{error.fault} on {label(error.row)}. {error.advice}"
        raise InputError(message.strip()) from error


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" with the known word nearest to `word`, or nothing."""
    spellings = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), spellings, n=1)
    return f" Did you mean '{spellings[nearest[0]]}'?" if nearest else ""
