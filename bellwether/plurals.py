"""Numbers with their nouns, and lists that are cut short."""

from collections.abc import Sequence


def counted(number: int, noun: str) -> str:
    """As in "1 round" and "1,200 shots"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def first_few(names: Sequence[object], most: int) -> str:
    """As in "a, b and 3 more"."""
    rest = len(names) - most
    return ", ".join(map(str, names[:most])) + f" and {rest:,} more" * (rest > 0)
