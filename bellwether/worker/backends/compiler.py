"""From states and settings to circuits that a backend runs as they are."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise

from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.transpiler import PassManager, Target
from qiskit.transpiler.passes import SabreSwap

from bellwether.physics import circuits
from bellwether.physics.measurements import CALIBRATION, PAULI
from bellwether.physics.programs import program_circuit
from bellwether.schemas.states import BellFamily, Circuit, Coupler, External, StateSpec

_PLAIN_GATES = ["u", "cx", "h", "ry", "rz", "sx", "x"]
_NOT_GATES = ["measure", "reset", "delay", "if_else"]


def preparation(state: StateSpec) -> QuantumCircuit:
    assert not isinstance(state, External)
    if isinstance(state, BellFamily):
        return circuits.bell_diagonal_circuit(state.weights(), state.damping())
    if isinstance(state, Coupler):
        return circuits.bell_pair_circuit()
    if isinstance(state, Circuit):
        circuit = program_circuit(state.program, state.wires()[:2])
    else:
        circuit = circuits.purification_circuit(state.matrix())
    # Level 0 keeps swaps as gates; higher levels would relabel the pair away.
    return transpile(circuit, basis_gates=_PLAIN_GATES + _NOT_GATES, optimization_level=0)


@cache
def _calibration(bits: int) -> QuantumCircuit:
    from qiskit_experiments.library import LocalReadoutError  # slow to import, and rarely needed

    return LocalReadoutError([0, 1]).circuits()[bits].remove_final_measurements(inplace=False)


class Compiler:
    """For an ideal simulator. The pair stays on wires 0 and 1, and is read into bits 0 and 1.

    Preparation and measurement are compiled apart, once each. Compiled together, their gates
    could cancel, and we would certify a state that was never made.
    """

    def __init__(self, width: int) -> None:
        self.width = width
        self._preparations: dict[int, QuantumCircuit] = {}
        self._suffixes: dict[int, QuantumCircuit] = {}

    def circuit(
        self, index: int, state: StateSpec, setting: int, angles: Sequence[Sequence[float]]
    ) -> QuantumCircuit:
        """`angles` holds theta and phi for each qubit of a local setting."""
        if setting >= CALIBRATION:
            circuit = self._blank().compose(_calibration(setting - CALIBRATION), [0, 1])
        else:
            if index not in self._preparations:
                self._preparations[index] = self._prepare(state)
            circuit = self._preparations[index].copy()
        if setting < PAULI:
            if setting not in self._suffixes:
                self._suffixes[setting] = self.fit_witness(circuits.witness_circuit(setting + 1))
            circuit.compose(self._suffixes[setting], inplace=True, copy=False)
        elif setting < CALIBRATION:
            for qubit, (theta, phi) in enumerate(angles):
                circuits.rotate_to_z(circuit, qubit, theta, phi)
        circuit.measure(0, 0)
        circuit.measure(1, 1)
        return circuit

    def fit_preparation(self, circuit: QuantumCircuit) -> QuantumCircuit:
        return circuit

    def fit_witness(self, circuit: QuantumCircuit) -> QuantumCircuit:
        return circuit

    def _blank(self) -> QuantumCircuit:
        circuit = QuantumCircuit(self.width)
        circuit.add_register(ClassicalRegister(2, "pair"))
        return circuit

    def _prepare(self, state: StateSpec) -> QuantumCircuit:
        prepared, circuit = self.fit_preparation(preparation(state)), self._blank()
        for register in prepared.cregs:
            circuit.add_register(register)
        circuit.compose(prepared, clbits=prepared.clbits or None, inplace=True, copy=False)
        return circuit


class DeviceCompiler(Compiler):
    """For a few qubits of a device, renumbered from 0 in `target`."""

    def __init__(self, target: Target) -> None:
        super().__init__(target.num_qubits)
        self._target = target
        self._couplings = target.build_coupling_map()
        self._couplings.make_symmetric()

    def fit_preparation(self, circuit: QuantumCircuit) -> QuantumCircuit:
        wide = QuantumCircuit(self.width)
        for register in circuit.cregs:
            wide.add_register(register)
        wide.compose(circuit, inplace=True)
        # Routing backwards fixes where the pair ends up. Where it starts does not matter,
        # since all qubits start alike.
        router = PassManager([SabreSwap(self._couplings, "decay", seed=0, trials=8)])
        routed = router.run(wide.reverse_ops()).reverse_ops()
        return self._translate(wide.copy_empty_like().compose(routed))

    def fit_witness(self, circuit: QuantumCircuit) -> QuantumCircuit:
        path = list(self._couplings.shortest_undirected_path(1, 0))
        there = list(pairwise(path[:-1]))
        wide = QuantumCircuit(self.width)
        for hop in there:
            wide.swap(*hop)
        wide.compose(circuit, [0, path[-2]], inplace=True)
        for hop in reversed(there):
            wide.swap(*hop)
        return self._translate(wide)

    def _translate(self, circuit: QuantumCircuit) -> QuantumCircuit:
        return transpile(
            circuit,
            target=self._target,
            initial_layout=list(range(self.width)),
            routing_method="none",
            optimization_level=2,
            seed_transpiler=0,
            qubits_initially_zero=False,
        )
