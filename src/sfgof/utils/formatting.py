"""Format numbers and lists for use in a sentence."""

from collections.abc import Sequence
from decimal import Decimal


def pluralize(amount: int, noun: str) -> str:
    """Return an amount with its noun, as in "1 cell" or "1,000 cells"."""
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def join_words(items: Sequence[str], conjunction: str = "and") -> str:
    """Return the items as a sentence lists them, as in "a, b and c"."""
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}"


def join_first(items: Sequence[str], most: int = 10) -> str:
    """Return the first few items as a list in a sentence, as in "a, b and 5 more"."""
    return join_words(
        [*items[:most], f"{len(items) - most:,} more"] if len(items) > most else items
    )


def format_number(value: float) -> str:
    """Return a number without an exponent or trailing zeros."""
    return f"{Decimal(f'{float(value):.12g}'):f}"
