"""Define the errors and the warning that sfgof raises on purpose."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class InputError(ValueError):
    """The input cannot be used; the message names the cause and the remedy."""


class FitError(RuntimeError):
    """A sample could not be fitted or tested, so no result that depends on it is reported."""


class FrontierWarning(UserWarning):
    """A result was returned, but something about the data or the fit needs attention."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" with the known word nearest to `word`, or nothing."""
    spellings = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), spellings, n=1)
    return f" Did you mean '{spellings[nearest[0]]}'?" if nearest else ""


def unknown_name_error(kind: str, text: object, usages: Sequence[str]) -> InputError:
    """Return the error for a name that is none of these, which may look like `panel(PERIODS)`."""
    word, *words = (str(name).partition("(")[0].strip() for name in (text, *usages))
    hint = suggestion(word, words)
    return InputError(f"Unknown {kind} '{text}'.{hint} Choose from {', '.join(usages)}.")
