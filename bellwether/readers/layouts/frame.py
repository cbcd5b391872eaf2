"""What a table and a tree have in common: rows, and columns that a layout can name."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple


class Column(NamedTuple):
    heading: str
    """Empty where it has none."""
    title: str
    """What messages call it."""
    cells: Sequence[Any]


class Frame(ABC):
    size: int

    @abstractmethod
    def columns(self, name: str) -> list[Column]:
        """Several, where the name is a range."""

    @abstractmethod
    def place(self, row: int) -> str: ...

    def has(self, heading: str) -> bool:
        """Whether a column of this name hides the special one."""
        return False

    def keys(self, row: int) -> Sequence[Any]:
        """What each * of the counts' path stands for."""
        return ()

    def is_aside(self, row: int) -> bool:
        return False


def is_blank(cell: Any) -> bool:
    return cell is None or cell == "" or (isinstance(cell, float) and cell != cell)


def as_name(cell: Any) -> str:
    """The same for a number and for its text."""
    if isinstance(cell, complex) and not cell.imag:
        cell = cell.real
    if isinstance(cell, bool) or (isinstance(cell, float) and cell.is_integer()):
        cell = int(cell)
    if isinstance(cell, list):
        return " ".join(map(as_name, cell))
    return "" if is_blank(cell) else str(cell)
