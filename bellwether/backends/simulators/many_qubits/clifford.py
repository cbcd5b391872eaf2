"""A Qiskit circuit of Clifford gates, as Stim's."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import stim
from qiskit import QuantumCircuit

from bellwether.arrays import Array
from bellwether.backends.base import BackendError
from bellwether.backends.simulators.many_qubits.pauli_noise import PauliNoise
from bellwether.physics.conditions import holds, tested_bits


def to_stim(circuit: QuantumCircuit, noise: PauliNoise | None = None) -> stim.Circuit:
    """With `noise`, each gate runs as late as it can, as on IBM's devices, and qubits idle."""
    writer = _Writer(circuit, noise)
    for step, idling in zip(circuit.data, _idling(circuit, noise), strict=True):
        writer.add(step, idling)
    writer.flush(range(circuit.num_qubits))
    return stim.Circuit("\n".join([f"I {circuit.num_qubits - 1}", *writer.lines]))


def _idling(circuit: QuantumCircuit, noise: PauliNoise | None) -> list[dict[int, float]]:
    """For each step: how long each of its wires waits after it."""
    busy_from: defaultdict[Any, float] = defaultdict(float)  # in seconds before the end
    waits = []
    for step in reversed(circuit.data):
        wires = [circuit.find_bit(qubit).index for qubit in step.qubits]
        end = max((busy_from[line] for line in (*wires, *step.clbits)), default=0)
        waits.append({wire: end - busy_from[wire] for wire in wires})
        seconds = noise.seconds(step.name, wires) if noise else 0
        if noise and step.name == "delay":
            waits[-1][wires[0]] += (seconds := step.params[0] * noise.dt)
        busy_from |= dict.fromkeys((*wires, *step.clbits), end + seconds)
    return waits[::-1]


class _Writer:
    """A transpiler may split a Clifford into rotations that are none, so those are held back."""

    def __init__(self, circuit: QuantumCircuit, noise: PauliNoise | None) -> None:
        self.lines: list[str] = []
        self._circuit, self._noise = circuit, noise
        self._held: dict[int, Array] = {}
        self._started: set[int] = set()
        self._records: list[Any] = []

    def add(self, step: Any, idling: dict[int, float]) -> None:
        wires, noise = [self._circuit.find_bit(qubit).index for qubit in step.qubits], self._noise
        if step.name not in ("barrier", "delay"):
            self._started.update(wires)
            self._operate(step, wires)
        if noise and step.name not in ("barrier", "delay", "measure", "reset", "if_else"):
            self.lines += noise.after_gate(step.name, wires)
        for wire in self._started.intersection(wires) if noise else ():  # 0 does not decay
            assert noise is not None
            self.lines += noise.idling(wire, idling[wire])

    def flush(self, wires: Sequence[int]) -> None:
        if self._held.keys() & set(wires):
            raise BackendError("the circuit is not made of Clifford gates once it is transpiled")

    def _operate(self, step: Any, wires: list[int]) -> None:
        if step.name in ("measure", "reset", "if_else") or len(wires) > 1:
            self.flush(wires)
        if step.name == "measure":
            error = self._noise.readout[wires[0]].mean() if self._noise else 0
            self.lines.append(f"M({error:.9g}) {wires[0]}")
            self._records.append(step.clbits[0])
        elif step.name == "reset":
            self.lines.append(f"R {wires[0]}")
        elif step.name == "if_else":
            self._correct(step.operation, wires)
        else:
            matrix = step.operation.to_matrix() @ self._held.pop(wires[0], np.eye(2 ** len(wires)))
            if (gates := _gates(matrix.round(9).tobytes())) is None:
                self._held[wires[0]] = matrix
                self.flush(wires if len(wires) > 1 else ())
            self.lines += [gate.format(*wires) for gate in gates or ()]

    def _correct(self, branch: Any, wires: list[int]) -> None:
        """The condition is a parity, so each of its bits applies the Pauli once more."""
        backs = [self._records[::-1].index(bit) + 1 for bit in tested_bits(branch.condition)]
        at_zero = holds(branch.condition, lambda _: False)
        for block, is_applied in zip(branch.blocks, (at_zero, not at_zero), strict=False):
            pauli = stim.Tableau.from_circuit(to_stim(block)).to_pauli_string()
            for wire, letter in zip(wires, str(pauli)[1:], strict=True):
                if letter != "_":
                    self.lines += [f"C{letter} rec[-{back}] {wire}" for back in backs]
                    self.lines += [f"{letter} {wire}"] * is_applied


@lru_cache(maxsize=4096)
def _gates(entries: bytes) -> list[str] | None:
    """Stim's gates for a unitary, with a blank for each wire. None if it is no Clifford."""
    matrix = np.frombuffer(entries, dtype=complex)
    matrix = matrix.reshape(size := round(len(matrix) ** 0.5), size)
    try:
        tableau = stim.Tableau.from_unitary_matrix(matrix, endian="little")
    except ValueError:
        return None
    # Stim takes a matrix that is merely near a Clifford.
    found = tableau.to_unitary_matrix(endian="little").astype(complex)
    phase = np.vdot(found, matrix)
    if not np.allclose(found * phase / abs(phase), matrix, atol=1e-5):
        return None
    return [
        " ".join([gate.name, *(f"{{{target.value}}}" for target in gate.targets_copy())])
        for gate in tableau.to_circuit()
    ]
