"""What every kind of state can be asked."""

from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    Field,
)

from bellwether import limits
from bellwether.schemas.fields import Label, Qubit, Strict
from bellwether.schemas.questions import Cut, StoredDesign, distinct
from bellwether.schemas.targets import Target

Pair = Annotated[list[Qubit], Field(min_length=2, max_length=2), AfterValidator(distinct)]
Layout = Annotated[
    list[Qubit], Field(min_length=2, max_length=limits.CLIFFORD_QUBITS), AfterValidator(distinct)
]


class State(Strict):
    label: Label | None = None
    target: Target | None = Field(None, description="Of the fidelity; by default the ideal state.")
    cut: Cut | None = None
    any_phase: bool | None = Field(
        None, description="Whether a GHZ target's phase is learnt first."
    )
    design: StoredDesign | None = Field(
        None, description="The settings, which the service fills in."
    )

    def default_label(self, index: int) -> str:
        return f"state {index + 1}"

    def wanted_qubits(self) -> list[int] | None:
        """The physical qubits that the user chose, the pair first."""
        return None

    def measured(self) -> int:
        """How many qubits the verdict is about."""
        return 2

    def herald_bits(self) -> str:
        """What the qubits after those must read, for a shot to be kept."""
        return ""

    def read(self) -> int:
        """How many qubits a shot reads."""
        return self.measured() + len(self.herald_bits())

    def width(self) -> int:
        """How many qubits the preparation takes."""
        return self.measured()

    def is_clifford(self) -> bool:
        """Whether a stabiliser simulator is to take it."""
        return self.read() > 2

    def remarks(self) -> dict[str, Any]:
        """What the result must say about how this state was understood."""
        return {}

    def notices(self) -> list[str]:
        """Where understanding it took a judgement, in words."""
        return []

    def is_bell_kind(self) -> bool:
        return False

    def is_aimed_source(self) -> bool:
        return False

    def is_known_bell_diagonal(self) -> bool:
        return False


class Placeable(State):
    physical_qubits: Layout | None = Field(
        None, description="On a device: the measured qubits, then any heralds and helpers."
    )

    def wanted_qubits(self) -> list[int] | None:
        return self.physical_qubits
