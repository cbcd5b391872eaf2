"""A circuit after expansion: plain operations on numbered qubits and bits."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple


class Operation(NamedTuple):
    line: int
    name: str
    """A standard gate's name in Qiskit, or measure, reset, delay or barrier."""
    qubits: tuple[int, ...] = ()
    parameters: tuple[float, ...] = ()
    controls: tuple[tuple[int, bool], ...] = ()
    """Further control qubits, each with the value on which the gate acts."""
    powers: tuple[float, ...] = ()
    """Applied to the gate in this order; -1 inverts it."""
    bit: int | None = None
    unit: str = "dt"
    fenced: Collection[int] | None = None
    """A barrier's qubits, which it does not make active. None means all."""

    def all_qubits(self) -> tuple[int, ...]:
        return (*(qubit for qubit, _ in self.controls), *self.qubits)


class Branch(NamedTuple):
    line: int
    bits: tuple[int, ...]
    """Lowest first."""
    value: int
    on_equal: Sequence["Operation | Branch"]
    on_unequal: Sequence["Operation | Branch"]
    is_parity: bool = False
    """Whether the value is that of the bits' parity, and not of the number that they spell."""

    def holds(self, ones: Collection[int]) -> bool:
        number = sum((bit in ones) << place for place, bit in enumerate(self.bits))
        return self.value == (number.bit_count() % 2 if self.is_parity else number)


Step = Operation | Branch


class Notice(NamedTuple):
    """A reading that could surprise the program's author."""

    line: int
    text: str
    qubit: int | None = None
    """Where it matters only if this qubit is measured."""
    changed: bool = True
    """Whether `backend_rules` 1 read it otherwise."""


@dataclass(frozen=True)
class Program:
    steps: Sequence[Step]
    qubits: Sequence[int]
    """Every qubit that the program declares or, for physical qubits, mentions."""
    physical: bool
    work: int
    """What reading it cost, in operations. Long text counts even if it expands to little."""
    notices: Sequence[Notice] = ()
    is_clifford: bool = False
    ignored: Collection[int] = ()
    """The active qubits that it measures into bits which no condition reads."""

    def notices_for(self, qubits: Collection[int]) -> list[Notice]:
        return [notice for notice in self.notices if notice.qubit in (None, *qubits)]

    def wires(self, pair: Sequence[int]) -> list[int]:
        """The qubits that matter: the pair first, then the other active ones."""
        return list(dict.fromkeys((*pair, *self.active)))

    @cached_property
    def active(self) -> tuple[int, ...]:
        return tuple(sorted({q for step in operations(self.steps) for q in step.all_qubits()}))

    @cached_property
    def measured_bits(self) -> int:
        return len({step.bit for step in operations(self.steps) if step.bit is not None})

    @cached_property
    def branching_bits(self) -> int:
        """The measured bits that a branch reads or writes."""
        branches = [step for step in self.steps if isinstance(step, Branch)]
        used = bits_read(branches) | {step.bit for step in operations(branches)}
        return len(used & {step.bit for step in operations(self.steps)} - {None})

    @cached_property
    def collapses(self) -> int:
        return sum(step.name in ("measure", "reset") for step in operations(self.steps))

    @cached_property
    def is_unitary(self) -> bool:
        return not any(
            isinstance(step, Branch) or step.name in ("measure", "reset") for step in self.steps
        )


def operations(steps: Sequence[Step]) -> Iterator[Operation]:
    """All operations, those inside branches too."""
    for step in steps:
        if isinstance(step, Branch):
            yield from operations(step.on_equal)
            yield from operations(step.on_unequal)
        else:
            yield step


def bits_read(steps: Sequence[Step]) -> set[int]:
    read: set[int] = set()
    for step in steps:
        if isinstance(step, Branch):
            read |= {*step.bits, *bits_read(step.on_equal), *bits_read(step.on_unequal)}
    return read
