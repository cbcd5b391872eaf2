"""Telling a circuit's readout, which our own measurement replaces, from its preparation.

A measurement belongs to the preparation if its bit is read, if its qubit is acted on or measured
again, or if a barrier puts it before an operation on a qubit that gates link to its own. Any other
is readout: it is dropped, and so are the delays and decoupling pulses that follow it.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from operator import xor

from bellwether import limits
from bellwether.qasm.program import Branch, Notice, Operation, Step, bits_read, operations
from bellwether.qasm.tokens import QasmError

_KEPT = "so it is part of the preparation, and collapses the state"
_DROPPED = "is taken as readout and left out, though {} follows it; {}"
_PULSES = {"delay": 0, "id": 0, "x": 1, "z": 2, "y": 3}  # products of Paulis are exclusive ors


def without_readout(steps: Sequence[Step]) -> tuple[list[Step], list[Notice], set[int]]:
    """And the qubits whose outcomes nothing reads."""
    steps, linked = _without_idling(_without_decoupling(steps))
    sorter = _Sorter(linked)
    for step in reversed(steps):
        sorter.take(step)
    kept = [step for step in reversed(sorter.kept) if step is not None]
    return kept, sorter.notices[::-1], sorter.ignored


def _qubits(step: Step) -> set[int]:
    return {qubit for operation in operations([step]) for qubit in operation.all_qubits()}


def _without_decoupling(steps: Sequence[Step]) -> list[Step]:
    """Drop pulses that cancel and only pad the delays after a qubit's last, unread measurement."""
    tails: defaultdict[int, dict[int, str]] = defaultdict(dict)
    busy: set[int] = set()
    read, padding = bits_read(steps), set()
    for place in reversed(range(len(steps))):
        step = steps[place]
        if isinstance(step, Operation) and not step.controls and not step.powers:
            if step.name in _PULSES and step.qubits[0] not in busy:
                tails[step.qubits[0]][place] = step.name
                continue
            if step.name == "measure" and step.bit not in read:
                tail = tails.pop(step.qubits[0], {})
                if "delay" in tail.values() and not reduce(
                    xor, map(_PULSES.__getitem__, tail.values())
                ):
                    padding |= {place for place, name in tail.items() if name != "delay"}
        for qubit in _qubits(step):
            busy.add(qubit)
            tails.pop(qubit, None)
    return [step for place, step in enumerate(steps) if place not in padding]


def _without_idling(steps: Sequence[Step]) -> tuple[list[Step], dict[int, frozenset[int]]]:
    """Drop resets and delays of qubits still in |0>. Gives each other qubit's linked ones too."""
    linked: dict[int, frozenset[int]] = {}
    started = []
    for step in steps:
        if isinstance(step, Branch) or step.name not in ("reset", "delay", "measure"):
            for operation in operations([step]):
                qubits = operation.all_qubits()
                if qubits and linked.get(qubits[0], frozenset()).issuperset(qubits):
                    continue
                group = frozenset(qubits).union(*(linked.get(qubit, ()) for qubit in qubits))
                linked |= dict.fromkeys(group, group)
                if len(linked) > limits.CLIFFORD_QUBITS:
                    raise too_many_active(operation.line)
        elif step.name != "measure" and step.qubits[0] not in linked:
            continue
        started.append(step)
    return started, linked


def too_many_active(line: int) -> QasmError:
    return QasmError(
        line,
        f"more than {limits.ACTIVE_QUBITS} qubits are active; only a circuit of Clifford "
        f"gates may have up to {limits.CLIFFORD_QUBITS}",
    )


class _Sorter:
    """Takes the steps from the last to the first, so all that it knows is about what follows."""

    def __init__(self, linked: dict[int, frozenset[int]]) -> None:
        self.kept: list[Step | None] = []
        self.notices: list[Notice] = []
        self.ignored: set[int] = set()
        self._linked = linked
        self._bits_read: set[int | None] = set()
        self._acted_on: set[int] = set()
        self._read_out: set[int] = set()
        self._delays: defaultdict[int, list[int]] = defaultdict(list)
        self._ordered_before: dict[int, set[int]] = {qubit: set() for qubit in linked}
        """For each qubit, those with an operation that must come after this point of it."""

    def take(self, step: Step) -> None:
        if isinstance(step, Branch):
            self._bits_read |= bits_read([step])
        elif step.name == "barrier":
            self._join({q for q in self._linked if step.fenced is None or q in step.fenced}, set())
        elif step.name == "delay":
            self._delays[step.qubits[0]].append(len(self.kept))
        elif step.name == "measure" and self._is_readout(step):
            return
        if isinstance(step, Branch) or step.name != "delay":
            qubits = _qubits(step) & self._linked.keys()
            self._acted_on |= qubits
            self._join(qubits, qubits)
        self.kept.append(step)

    def _join(self, qubits: set[int], acted_on: set[int]) -> None:
        distinct = {id(after := self._ordered_before[qubit]): after for qubit in qubits}
        later = acted_on.union(*distinct.values())
        self._ordered_before |= dict.fromkeys(qubits, later)

    def _is_readout(self, step: Operation) -> bool:
        [qubit], is_read = step.qubits, step.bit in self._bits_read
        self._bits_read.discard(step.bit)
        if is_read:
            return False
        if qubit not in self._linked:
            return True
        self.ignored.add(qubit)

        def tell(text: str, *, changed: bool = True) -> None:
            subject = f"the measurement of qubit {qubit}"
            self.notices.append(Notice(step.line, f"{subject} {text}", qubit, changed))

        if qubit in self._acted_on:
            if self._delays[qubit] and qubit not in self._read_out:  # perhaps a schedule's padding
                tell(f"is followed by gates on that qubit, {_KEPT}", changed=False)
            return False
        if qubit in self._read_out:
            tell(f"is repeated later, {_KEPT}")
            return False
        if self._ordered_before[qubit] & self._linked[qubit]:
            tell(f"comes before a barrier and further operations, {_KEPT}")
            return False
        self._read_out.add(qubit)
        if self._acted_on & self._linked[qubit]:
            advice = "put a barrier between them if it is meant to collapse the state"
            tell(_DROPPED.format("an operation on another qubit", advice), changed=False)
        if self._delays[qubit]:
            tell(_DROPPED.format("a delay", "so is the delay"))
        for place in self._delays.pop(qubit):
            self.kept[place] = None
        return True
