"""The errors and the warning that sfgof raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The input cannot be used; the message names the cause and the remedy."""


class FitError(RuntimeError):
    """A sample could not be fitted or tested, so no figure that depends on it is reported."""


class FrontierWarning(UserWarning):
    """A result was returned, but something about the data or the fit needs attention."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" with the known word nearest to `word`, or nothing."""
    spellings = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), spellings, n=1)
    return f" Did you mean '{spellings[nearest[0]]}'?" if nearest else ""
