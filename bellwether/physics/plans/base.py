"""All that the loop, the store and the exports know of a measurement."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from bellwether.arrays import Array

Outcomes = Sequence[int] | Mapping[str, int]
"""One measurement's counts: a pair's four in order, or a count for each bit string that came."""


class Plan(ABC):
    """The measurements of one round. Their counts are an array with one entry for each."""

    state: Array
    shots: Array

    def __len__(self) -> int:
        return len(self.state)

    @abstractmethod
    def to_json(self) -> dict[str, Any]:
        """Columns of equal-shaped entries, so that a large plan can be read in pieces."""

    @abstractmethod
    def describe(self, first: int = 0) -> list[dict[str, Any]]:
        """Each row as the API's `Measurement`, with ids from `first` on."""

    @abstractmethod
    def instructions(self, first: int = 0) -> list[dict[str, Any]]:
        """The same, with the `basis` and `prepare` that a lab needs."""

    @abstractmethod
    def fit(self, row: int, outcomes: Outcomes) -> Outcomes:
        """The counts in the form that is stored. Raises ValueError if they cannot be this row's."""

    @abstractmethod
    def checked(self, counts: Array) -> Array:
        """A backend's counts in the form that is stored. Raises ValueError for any other shots."""

    @abstractmethod
    def with_shots(self, shots: Array) -> "Plan": ...

    @abstractmethod
    def as_pairs(self) -> "Plan":
        """The same measurements, for a backend that runs only `PairPlan`."""


def total(outcomes: Outcomes) -> int:
    return sum(outcomes.values() if isinstance(outcomes, Mapping) else outcomes)


def check_bits(outcomes: Mapping[str, int], width: int) -> None:
    for bits in outcomes:
        if len(bits) != width or bits.strip("01"):
            raise ValueError(f"the outcome {bits[:40]!r} is not a string of {width} bits")


def wrong_shots() -> ValueError:
    return ValueError("the backend's counts do not match the shots that were asked for")
