"""What the backends that run real circuits share."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit

from bellwether.arrays import Array
from bellwether.backends.base import Backend, rows_by_width
from bellwether.backends.compiling.compiler import Compiler, ideal_compiler
from bellwether.backends.compiling.device import Device
from bellwether.backends.compiling.sharing import find_leaders, following, measures_locally
from bellwether.physics.circuits import local_angles, local_circuit, swap_qubit_order
from bellwether.physics.plans import LocalPlan, Plan
from bellwether.physics.plans.pairs import CALIBRATION, PAULI, PairPlan
from bellwether.physics.witnesses import DETECTORS
from bellwether.schemas.circuit_state import Circuit
from bellwether.schemas.states import Ghz

_OF_ALL = -1  # in place of a setting: free axes on all measured qubits


class Batch(NamedTuple):
    """Measurements of a round that share one circuit, on their state's qubits renumbered from 0."""

    state: int
    shots: int
    circuit: QuantumCircuit
    rows: list[int]
    angles: Array | None
    """For local settings: each row's values for the circuit's parameters."""

    def bound(self) -> list[QuantumCircuit]:
        if self.angles is None:
            return [self.circuit] * len(self.rows)
        return [self.circuit.assign_parameters(angles) for angles in self.angles]


class CircuitBackend(Backend[Plan]):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._preparations: dict[int, tuple[Compiler, QuantumCircuit]] = {}
        self._circuits: dict[tuple[int, int, int], QuantumCircuit] = {}

    def device(self) -> Device | None:
        return None

    def placed(self, place: Callable[..., list[int]]) -> list[list[int]]:
        """Each state's layout, by a function like `Device.layout`.

        Pairs of one circuit get the same qubits.
        """
        if self.options.calibration_shots and any(state.read() > 2 for state in self.states):
            place = partial(place, corrected=True)
        leaders, layouts = find_leaders(self.options, self.states, self.layouts), list[list[int]]()
        for index, state in enumerate(self.states):
            leader = self.states[first := leaders.get(index, index)]
            if first != index and isinstance(state, Circuit) and isinstance(leader, Circuit):
                layouts.append(following(state, leader, layouts[first]))
            else:
                layouts.append(place(state, index in leaders or self._is_placed_whole(index)))
        return layouts

    def compiler(self, state: int) -> Compiler:
        """Of its measurements. Those of a shared or wide circuit are local, and need no route."""
        if self.qubits(state) and (state in self.leaders or self._is_placed_whole(state)):
            return ideal_compiler(len(self.qubits(state)))
        return self.own_compiler(state)

    def _is_placed_whole(self, state: int) -> bool:
        """A wide circuit's pair may lie far apart, and bringing it together would take swaps."""
        return self.states[state].is_clifford() and measures_locally(self.options)

    def own_compiler(self, state: int) -> Compiler:
        if (device := self.device()) is None:
            return ideal_compiler(self.states[state].width())
        return device.compiler(self.qubits(state))

    def qubits(self, state: int) -> tuple[int, ...]:
        return tuple(self.layouts[state] or ())

    def batches(self, plan: PairPlan) -> list[Batch]:
        is_local = (plan.setting >= PAULI) & (plan.setting < CALIBRATION)
        kinds = np.where(is_local, PAULI, plan.setting)
        rows: defaultdict[tuple[int, ...], list[int]] = defaultdict(list)
        for row, key in enumerate(
            np.stack([plan.state, kinds, plan.variants(), plan.shots], 1).tolist()
        ):
            rows[tuple(key)].append(row)
        angles = local_angles(plan.measured_axes())
        return [
            Batch(
                state,
                shots,
                self._circuit(state, kind, variant),
                same,
                angles[same] if kind == PAULI else None,
            )
            for (state, kind, variant, shots), same in rows.items()
        ]

    def bound_circuits(self, plan: Plan) -> dict[int, QuantumCircuit]:
        """For each measurement. Its first register takes the outcome."""
        if isinstance(plan, PairPlan):
            bound = (zip(batch.rows, batch.bound(), strict=True) for batch in self.batches(plan))
            return dict(entry for entries in bound for entry in entries)
        assert isinstance(plan, LocalPlan)
        pairs, larger = rows_by_width(plan, self.states)
        of_pairs = self.bound_circuits(plan.select(pairs).as_pairs()) if pairs else {}
        circuits = {pairs[place]: circuit for place, circuit in of_pairs.items()}
        calibrates = plan.is_calibration()
        for row in larger:
            # The key 1 stands for a calibration, which takes the same turns of the axes.
            if (
                key := (state := int(plan.state[row]), _OF_ALL, int(calibrates[row]))
            ) not in self._circuits:
                compiler, prepared = self._preparation(state)
                prepared = prepared.copy_empty_like() if calibrates[row] else prepared
                self._circuits[key] = compiler.measure_all(prepared, self.states[state].read())
            circuits[row] = self._circuits[key].assign_parameters(
                local_angles(plan.axes[row][None])[0]
            )
        return circuits

    def side_by_side(
        self, plan: Plan, bound: Mapping[int, QuantumCircuit], rows: Sequence[int]
    ) -> list[tuple[QuantumCircuit, tuple[int, ...]]]:
        """The circuits of measurements that run together, each with its physical qubits."""
        parts: list[tuple[QuantumCircuit, tuple[int, ...]]] = []
        for row in rows:
            state, circuit = int(plan.state[row]), bound[row]
            is_calibration = isinstance(plan, PairPlan) and plan.setting[row] >= CALIBRATION
            if parts and state in self.leaders and not is_calibration:  # it is prepared already
                parts.append((_readout_alone(circuit), self.qubits(state)[:2]))
            else:
                parts.append((circuit, self.qubits(state)))
        return parts

    def forget_circuits(self) -> None:
        self._preparations.clear()
        self._circuits.clear()

    def _circuit(self, state: int, kind: int, variant: int) -> QuantumCircuit:
        """Compiled once, however many rounds use it."""
        if (key := (state, kind, variant)) not in self._circuits:
            self._circuits[key] = self._compile(*key)
        return self._circuits[key]

    def _compile(self, state: int, kind: int, variant: int) -> QuantumCircuit:
        compiler, prepared = self._preparation(state)
        return compiler.measure(prepared, kind, variant)

    def _preparation(self, state: int) -> tuple[Compiler, QuantumCircuit]:
        if state not in self._preparations:
            self._preparations[state] = self.compiler(state), self._prepared(state)
        return self._preparations[state]

    def _prepared(self, state: int) -> QuantumCircuit:
        spec, device, qubits = self.states[state], self.device(), self.qubits(state)
        if device and (leader := self.leaders.get(state, state)) != state:
            circuit = self._preparation(leader)[1]
            places = [qubits.index(qubit) for qubit in self.qubits(leader)]
            return circuit.copy_empty_like().compose(circuit, places)
        tree = device.ghz_tree(qubits) if device and isinstance(spec, Ghz) else None
        return self.own_compiler(state).prepare(spec, tree)


def joined(
    parts: Sequence[tuple[QuantumCircuit, Sequence[int]]],
    width: int,
    registers: Sequence[ClassicalRegister],
) -> QuantumCircuit:
    """Circuits on their qubits, as one. Their outcomes fill the registers, one after another."""
    circuit = QuantumCircuit(width)
    circuit.add_register(*registers)
    free = iter(list(circuit.clbits))
    for part, qubits in parts:
        outcome, *midway = part.cregs
        circuit.add_register(*midway)
        bits = [next(free) for _ in outcome] + part.clbits[len(outcome) :]
        circuit.compose(part, qubits, bits, inplace=True)
    return circuit


def _readout_alone(circuit: QuantumCircuit) -> QuantumCircuit:
    """The turn of a pair's axes and its two measurements, with which the circuit ends."""
    readout = QuantumCircuit(2)
    readout.add_register(ClassicalRegister(2))
    for step in circuit.data[-len(local_circuit()) - 2 :]:
        wires = (
            [circuit.find_bit(bit).index for bit in bits] for bits in (step.qubits, step.clbits)
        )
        readout.append(step.operation, *wires)
    return readout


def counts_of_shots(plan: Plan, seen: Sequence[Mapping[int, int]]) -> Array:
    """The plan's counts, from how often each measurement's Qiskit register held each value."""
    if isinstance(plan, PairPlan):
        return in_outcome_order(plan, np.array([[row.get(v, 0) for v in range(4)] for row in seen]))
    assert isinstance(plan, LocalPlan)
    return np.array(
        [
            {f"{value:0{len(axes)}b}"[::-1]: count for value, count in row.items()}
            for row, axes in zip(seen, plan.axes, strict=True)
        ]
    )


def in_outcome_order(plan: PairPlan, register_counts: Array) -> Array:
    """From counts indexed by the value of a two-bit Qiskit register."""
    counts = swap_qubit_order(register_counts)
    by_outcome = np.take_along_axis(counts, DETECTORS[plan.variants()], axis=1)
    return np.where(plan.setting[:, None] < PAULI, by_outcome, counts)
