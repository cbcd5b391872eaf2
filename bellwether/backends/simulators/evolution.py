"""The exact state in which a circuit ends, from one pass of Aer over each branch of it.

Aer itself would draw the outcome of a mid-circuit measurement. A state averaged over such draws is
off by their shot noise, which could fake entanglement, so we follow every outcome instead.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveDensityMatrix, SaveStatevector, SetDensityMatrix, SetStatevector

from bellwether import limits
from bellwether.arrays import Array
from bellwether.backends.base import BackendError, out_of_memory
from bellwether.physics.algebra import nearest_state, reduced_state
from bellwether.physics.conditions import holds
from bellwether.schemas.circuit_state import Circuit
from bellwether.schemas.states import StateSpec

_MOST_FORKS = 6  # each doubles the branches
_MOST_PASSES = 2048  # of Aer, over one branch from one measurement to the next
_MOST_AMPLITUDES = 2**25  # of all branches together: half a gigabyte
_NEGLIGIBLE = 1e-14
_UNLIKELY = 1e-3
_simulator = cache(AerSimulator)


def run_checked(circuits: list[QuantumCircuit], **options: Any) -> Any:
    result = _simulator().run(circuits, **options).result()
    if result.success:
        return result
    if any(sign in result.status for sign in ("Insufficient memory", "bad_alloc")):
        raise out_of_memory()
    raise BackendError(f"Aer could not simulate a circuit: {result.status}")


def method_for(state: StateSpec, *, noisy: bool) -> str | None:
    """How every branch of the preparation can be followed, if it can."""
    if state.is_clifford():
        return "stabilizer"
    collapses = bits = 0
    if isinstance(state, Circuit):
        collapses, bits = state.program.collapses, state.program.branching_bits
    width = state.width()
    if not noisy and _can_follow(collapses, 2**width):
        return "statevector"
    is_small = width <= limits.DENSITY_MATRIX_QUBITS and collapses << bits <= _MOST_PASSES
    return "density_matrix" if is_small and _can_follow(bits, 4**width) else None


def _can_follow(forks: int, amplitudes: int) -> bool:
    return forks <= _MOST_FORKS and amplitudes << forks <= _MOST_AMPLITUDES


class Noise(NamedTuple):
    model: Any
    readout: Array
    """[wire, true bit]: the chance that a mid-circuit measurement records the other bit."""


class _History(NamedTuple):
    ones: frozenset[int]
    """The bits that hold 1."""
    weight: float
    state: Array | None
    """A unit vector or a density matrix, in Qiskit's order; None while all qubits are 0."""


class Evolution:
    """With `mixed` it works on density matrices, so that noise and resets do not branch."""

    def __init__(self, circuit: QuantumCircuit, *, mixed: bool, noise: Noise | None = None) -> None:
        self._width = circuit.num_qubits
        self._mixed = mixed
        self._noise = noise
        self._read = {  # histories that differ in other bits alone can be merged
            circuit.find_bit(bit).index
            for step in circuit.data
            if step.name == "if_else"
            for bit in step.clbits
        }
        start = [_History(frozenset(), 1.0, None)]
        ended = self._through(circuit, range(self._width), range(circuit.num_clbits), start)
        self.ends = [(history.weight, self._state(history)) for history in ended]
        """Each branch's weight and state."""

    def state_of(self, wires: Sequence[int]) -> Array:
        """The density matrix of these wires, in Qiskit's order."""
        matrix = np.sum([weight * reduced_state(state, wires) for weight, state in self.ends], 0)
        return np.asarray((matrix + matrix.conj().T) / (2 * np.trace(matrix).real))

    def _through(
        self,
        circuit: QuantumCircuit,
        wires: Sequence[int],
        bits: Sequence[int],
        histories: list[_History],
    ) -> list[_History]:
        wire = dict(zip(circuit.qubits, wires, strict=True))
        bit = dict(zip(circuit.clbits, bits, strict=True))
        gates = QuantumCircuit(self._width)
        for step in circuit.data:
            on, name = [wire[qubit] for qubit in step.qubits], step.name
            if name not in ("measure", "if_else") and (name != "reset" or self._mixed):
                gates.append(step.operation, on, copy=False)
                continue
            histories, gates = self._after(gates, histories), gates.copy_empty_like()
            into = [bit[clbit] for clbit in step.clbits]
            if name == "if_else":
                ones = [{clbit for clbit in bit if bit[clbit] in h.ones} for h in histories]
                met = [holds(step.operation.condition, some.__contains__) for some in ones]
                arms = [[h for h, m in zip(histories, met, strict=True) if m == a] for a in (1, 0)]
                for arm, block in enumerate(step.operation.blocks):
                    arms[arm] = self._through(block, on, into, arms[arm])
                histories = arms[0] + arms[1]
            else:
                histories = [new for old in histories for new in self._collapse(old, on[0], into)]
            histories = self._merged(histories)
        return self._after(gates, histories)

    def _after(self, gates: QuantumCircuit, histories: list[_History]) -> list[_History]:
        if not (gates.data and histories):
            return histories
        method = "density_matrix" if self._mixed else "statevector"
        load = SetDensityMatrix if self._mixed else SetStatevector
        save = SaveDensityMatrix if self._mixed else SaveStatevector
        circuits = []
        for history in histories:
            circuits.append(circuit := gates.copy_empty_like())
            if history.state is not None:
                circuit.append(load(history.state), circuit.qubits)
            circuit.compose(gates, inplace=True, copy=False)
            circuit.append(save(self._width), circuit.qubits)
        model = self._noise and self._noise.model
        result = run_checked(circuits, method=method, noise_model=model, shots=1)
        return [
            history._replace(state=np.asarray(result.data(index)[method]))
            for index, history in enumerate(histories)
        ]

    def _collapse(self, history: _History, wire: int, into: list[int]) -> list[_History]:
        """A measurement `into` a bit or, with no bit, the reset of a vector."""
        state, index, outcomes = self._state(history), np.arange(2**self._width), []
        for value in (0, 1):
            kept = (index >> wire & 1) == value
            part = state * (np.outer(kept, kept) if self._mixed else kept)
            chance = np.trace(part).real if self._mixed else np.vdot(part, part).real
            if (weight := history.weight * chance) < _NEGLIGIBLE:
                continue
            part /= chance if self._mixed else np.sqrt(chance)
            if self._mixed and chance < _UNLIKELY:  # the division has magnified rounding errors
                part = nearest_state(part)
            if not into:
                outcomes.append(_History(history.ones, weight, part[index ^ (value << wire)]))
                continue
            error = self._noise.readout[wire, value] if self._noise else 0.0
            for read, likelihood in ((value, 1 - error), (1 - value, error)):
                ones = (history.ones | {*into} if read else history.ones - {*into}) & self._read
                outcomes += [_History(ones, weight * likelihood, part)] * bool(likelihood)
        return outcomes

    def _merged(self, histories: list[_History]) -> list[_History]:
        if not self._mixed:
            return histories
        merged = []
        for ones in dict.fromkeys(history.ones for history in histories):
            alike = [history for history in histories if history.ones == ones]
            weight = sum(history.weight for history in alike)
            state = sum(history.weight / weight * self._state(history) for history in alike)
            merged.append(_History(ones, weight, np.asarray(state)))
        return merged

    def _state(self, history: _History) -> Array:
        if history.state is not None:
            return history.state
        zeros = np.zeros((2**self._width,) * (1 + self._mixed), dtype=complex)
        zeros.flat[0] = 1
        return zeros
