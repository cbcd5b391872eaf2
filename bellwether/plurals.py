"""Numbers with their nouns."""


def counted(number: int, noun: str) -> str:
    """As in "1 round" and "1,200 shots"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"
