"""What a user says beside a file."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

from bellwether import limits
from bellwether.errors import InputError

BITS_TAKEN = "were taken, counted from 0 on the right."
QUESTION_FIELDS = ("target", "observable", "cut", "herald", "any_phase", "parameters", "sweep")


class Choices(NamedTuple):
    qubits: Sequence[int] | None = None
    all_pairs: bool = False
    encoding: str | None = None
    logical_qubits: Sequence[int] | None = None
    count_column: str | None = None
    """Its name, or its number from 1."""
    scale: float | None = None
    """What turns the file's means or rates back into counts."""
    bases: Sequence[str] | None = None
    """Of a result's circuits, in order, where it does not name them."""
    herald: Mapping[Any, Any] | None = None
    """Where outcomes have more bits than their bases, it names bits, from 0 on the right."""
    question: Mapping[str, Any] | None = None
    """Fields for the request, where a file comes through the API."""
    layout: Mapping[str, Any] | None = None
    circuits: Sequence[str] | None = None
    """Those that gave the counts, in their order, as OpenQASM."""

    def with_lists(self) -> "Choices":
        """From Python, any sequence will do: a tuple, a range or an array."""
        lists: dict[str, Any] = {}
        for name in ("qubits", "logical_qubits", "bases"):
            if (given := getattr(self, name)) is None:
                continue
            items = given.tolist() if hasattr(given, "tolist") else given
            if isinstance(items, str) or not isinstance(items, Iterable):
                raise InputError.at(name, f"must be a list, and not {items!r:.40}")
            lists[name] = [*islice(items, limits.STATES)]
        return self._replace(**lists)

    def for_request(self, request: dict[str, Any], notes: Sequence[str]) -> dict[str, Any]:
        """With the user's pair, unless `qubits` has done its work by picking bits of outcomes."""
        given = {"qubits": self.qubits, "all_pairs": self.all_pairs, "herald": self.herald}
        request = request | dict(self.question or {})
        request = request | {field: value for field, value in given.items() if value}
        if self.qubits and any(BITS_TAKEN in note for note in notes):
            del request["qubits"]
        return request
