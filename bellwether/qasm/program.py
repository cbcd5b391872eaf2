"""A circuit after expansion: plain operations on numbered qubits and bits."""

from collections.abc import Iterator, Sequence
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

    def all_qubits(self) -> tuple[int, ...]:
        return (*(qubit for qubit, _ in self.controls), *self.qubits)


class Branch(NamedTuple):
    line: int
    bits: tuple[int, ...]
    """Lowest first."""
    value: int
    on_equal: Sequence["Operation | Branch"]
    on_unequal: Sequence["Operation | Branch"]


Step = Operation | Branch


@dataclass(frozen=True)
class Program:
    steps: Sequence[Step]
    qubits: Sequence[int]
    """Every qubit that the program declares or, for physical qubits, mentions."""
    physical: bool
    work: int
    """What reading it cost, in operations. Long text counts even if it expands to little."""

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


def without_idle_steps(steps: Sequence[Step]) -> list[Step]:
    """Drop final measurements, and resets and delays of qubits that are still in |0>."""
    touched: set[int] = set()
    started = []
    for step in steps:
        if isinstance(step, Branch) or step.name not in ("reset", "delay"):
            touched.update(q for operation in operations([step]) for q in operation.all_qubits())
        elif step.qubits[0] not in touched:
            continue
        started.append(step)

    used_later: set[int] = set()
    read_later: set[int | None] = set()
    kept = []
    for step in reversed(started):
        if isinstance(step, Operation) and step.name == "measure":
            if step.qubits[0] not in used_later and step.bit not in read_later:
                continue
            read_later.discard(step.bit)
        used_later.update(q for operation in operations([step]) for q in operation.all_qubits())
        read_later |= bits_read([step])
        kept.append(step)
    return kept[::-1]
