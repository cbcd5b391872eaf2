"""Parting a circuit's preparation from its measurement, and checking that circuits share one."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from qiskit.quantum_info import Operator

from bellwether.arrays import Array
from bellwether.errors import InputError
from bellwether.physics.programs import gate_of
from bellwether.qasm import read_whole
from bellwether.qasm.program import Branch, Operation, Step, bits_read, operations

IDENTITY = np.eye(2, dtype=complex)
ROUNDING = 1e-6
_SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "dt": 0.5e-9}
_SCHEDULING_SECONDS = 1e-6  # delays that differ by more are no mere padding
OF_TRANSPILERS = {"sx", "sxdg", "u", "r"}


class Circuit:
    """*Joint* steps are all but one-qubit gates. A qubit's *tail* comes after its last."""

    def __init__(self, text: str) -> None:
        steps, self.width, self.work = read_whole(text)
        self.bits, self.steps = _final_measurements(steps)
        """By qubit, the bit that it is measured into; and the steps before that."""
        self.joints: defaultdict[int, list[tuple[Array, Step]]] = defaultdict(list)
        """By qubit: each joint step, and the product of the gates since the one before."""
        self.tails: defaultdict[int, list[Operation]] = defaultdict(list)
        self.delays: defaultdict[int, float] = defaultdict(float)
        self.order: list[Step] = []
        self.is_transpiled = any(step.name in OF_TRANSPILERS for step in operations(self.steps))
        used = {*self.bits, *(q for step in operations(self.steps) for q in step.all_qubits())}
        started: set[int] = set()
        for step in self.steps:
            qubits = qubits_of(step)
            if isinstance(step, Operation) and step.name == "barrier":
                for qubit in used if step.fenced is None else used.intersection(step.fenced):
                    self.tails[qubit].append(step)
            elif isinstance(step, Operation) and step.name == "delay":
                seconds = step.parameters[0] * _SECONDS[step.unit]
                self.delays[qubits[0]] += seconds * (qubits[0] in started)
            elif len(qubits) == 1 and _is_gate(step):
                self.tails[qubits[0]] += [*operations([step])]
                started.update(qubits)
            elif qubits:
                self.order.append(step)
                started.update(qubits)
                for qubit in qubits:
                    self.joints[qubit].append((product(self.tails.pop(qubit, [])), step))


def qubits_of(step: Step) -> list[int]:
    return [*dict.fromkeys(q for one in operations([step]) for q in one.all_qubits())]


def _is_gate(step: Step) -> bool:
    return isinstance(step, Operation) and step.name not in ("measure", "reset")


def _final_measurements(steps: Sequence[Step]) -> tuple[dict[int, int], list[Step]]:
    """Those that no joint step follows, and no condition reads. Of repeats, the first counts."""
    final: dict[int, tuple[int, int]] = {}
    joined: set[int] = set()
    turned: set[int] = set()
    taken: set[int | None] = {-1}
    for place, step in reversed([*enumerate(steps)]):
        qubits = qubits_of(step)
        if isinstance(step, Branch) or len(qubits) > 1:
            joined.update(qubits)
            taken |= bits_read([step]) | {one.bit for one in operations([step])}
        elif step.name == "measure":
            if step.bit not in taken and qubits[0] not in joined | turned:
                final[qubits[0]] = place, step.bit or 0
            taken.add(step.bit)
        elif step.name != "delay":
            turned.update(final.keys() & qubits)
    ends = {qubit: place for qubit, (place, _) in final.items()}
    before = [
        step
        for place, step in enumerate(steps)
        if all(place < ends.get(qubit, len(steps)) for qubit in qubits_of(step))
        and (qubits_of(step) or place < max(ends.values(), default=0))
    ]
    return {qubit: bit for qubit, (_, bit) in final.items()}, before


@lru_cache(maxsize=4096)
def _matrix(plain: Any) -> Array:
    """With its first qubit as the lowest bit, as in Qiskit."""
    return np.asarray(Operator(gate_of(plain)).data)


def matrix_of(gate: Operation) -> Array:
    controls = tuple((0, value) for _, value in gate.controls)
    plain: Any = gate._replace(line=0, qubits=(0,) * len(gate.qubits), controls=controls)
    return _matrix(plain)


def product(gates: Iterable[Operation]) -> Array:
    matrices = (matrix_of(gate) for gate in gates if gate.name != "barrier")
    return reduce(lambda so_far, matrix: matrix @ so_far, matrices, IDENTITY)


def are_alike(first: Array, second: Array) -> bool:
    """Unitaries, but for a phase."""
    overlap = np.vdot(first, second) / len(first)
    return bool(np.abs(first * overlap - second).max() < ROUNDING and abs(overlap) > 0.5)


def _meaning(step: Step) -> Any:
    if isinstance(step, Branch):
        arms = ([*map(_meaning, arm)] for arm in (step.on_equal, step.on_unequal))
        return step.bits, step.value, step.is_parity, *arms
    return step._replace(line=0, parameters=tuple(round(x, 6) for x in step.parameters))


def offsets(first: Circuit, other: Circuit) -> dict[int, Array]:
    """By qubit, what turns the first's state after the joint steps into the other's.

    Raises InputError with what differs, if the preparations do.
    """
    for qubit in sorted(first.joints.keys() | other.joints.keys()):
        own, theirs = (
            [_meaning(s) for _, s in one.joints.get(qubit, ())] for one in (first, other)
        )
        if own != theirs:
            raise InputError(f"their gates on qubit {qubit} differ")
        if abs(first.delays[qubit] - other.delays[qubit]) > _SCHEDULING_SECONDS:
            raise InputError(f"their delays on qubit {qubit} differ")
    try:
        return _followed(first, other, from_zero=False)
    except InputError:
        return _followed(first, other, from_zero=True)


def _followed(first: Circuit, other: Circuit, *, from_zero: bool) -> dict[int, Array]:
    """A transpiler rewrites each run of gates on a pair, and moves one-qubit gates through it.

    So within such a run the offset may be the pair's. People's circuits must simply agree.
    """
    found: defaultdict[int, Array] = defaultdict(lambda: IDENTITY)
    passed: defaultdict[int, int] = defaultdict(int)
    of_pairs: dict[tuple[int, ...], Array] = {}
    differing = InputError("their one-qubit gates differ before the last gate on several qubits")
    for step in first.order:
        qubits = (*qubits_of(step),)
        own, theirs = ([one.joints[q][passed[q]][0] for q in qubits] for one in (first, other))
        turns = [b @ found[q] @ a.conj().T for q, a, b in zip(qubits, own, theirs, strict=True)]
        for place, qubit in enumerate(qubits):
            if from_zero and not passed[qubit]:
                turns[place] = _between(own[place][:, 0], theirs[place][:, 0], turns[place])
            passed[qubit] += 1
        before = of_pairs.pop(qubits, None)
        if (flipped := of_pairs.pop(qubits[::-1], None)) is not None:
            before = flipped.reshape(2, 2, 2, 2).transpose(1, 0, 3, 2).reshape(4, 4)
        if any({*pair} & {*qubits} for pair in of_pairs):
            raise differing
        found |= dict.fromkeys(qubits, IDENTITY)
        if before is None and all(are_alike(turn, IDENTITY) for turn in turns):
            continue
        if not (other.is_transpiled and isinstance(step, Operation) and len(qubits) == 2):
            raise differing
        offset = np.kron(*turns[::-1])
        if before is not None:
            offset = np.kron(*theirs[::-1]) @ before @ np.kron(*own[::-1]).conj().T
        offset = matrix_of(step) @ offset @ matrix_of(step).conj().T
        if factors := _factors(offset):
            found |= dict(zip(qubits, factors, strict=True))
        else:
            of_pairs[qubits] = offset
    if of_pairs:
        raise differing
    return found


def _between(first: Array, second: Array, otherwise: Array) -> Array:
    """A qubit starts in 0, so only what its first gates make of that matters."""
    if not np.allclose(abs(first), abs(second), 0, ROUNDING):
        return otherwise
    return (
        IDENTITY if abs(first).min() < ROUNDING else np.diag(np.exp(1j * np.angle(second / first)))
    )


def _factors(offset: Array) -> tuple[Array, Array] | None:
    """Of the pair's first qubit and of its second, if it is a product."""
    second, sizes, first = np.linalg.svd(offset.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4))
    if sizes[1] > ROUNDING:
        return None
    return 2**0.5 * first[0].reshape(2, 2), 2**0.5 * second[:, 0].reshape(2, 2)
