"""From states and settings to circuits that a backend runs as they are."""

import threading
from functools import cache, lru_cache, partial
from itertools import pairwise

from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import IfElseOp
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import PassManager, Target, generate_preset_pass_manager
from qiskit.transpiler.passes import SabreSwap

from bellwether.backends.compiling.layers import coupler_layers
from bellwether.physics import circuits
from bellwether.physics.ghz_trees import Tree, doubling_tree
from bellwether.physics.plans.pairs import CALIBRATION, PAULI
from bellwether.physics.programs import Clock, program_circuit
from bellwether.schemas.circuit_state import Circuit
from bellwether.schemas.states import BellFamily, Coupler, Edge, External, Ghz, Graph, StateSpec

Wiring = tuple[tuple[str, tuple[tuple[int, ...], ...]], ...]
"""Each operation of a few qubits of a device, with the wires that it can act on."""

_AER_GATES = "id x y z h s sdg t tdg sx sxdg rx ry rz p u cx cy cz cp swap ecr rxx ryy rzz rzx"
_PLAIN = frozenset([*_AER_GATES.split(), "measure", "reset", "delay", "barrier"])
transpiling = threading.Lock()  # pass managers are costly to build, and unsafe to share


@cache
def _unroller(kept: frozenset[str]) -> PassManager:
    """Level 0 keeps swaps as gates; higher levels would relabel the pair away."""
    return generate_preset_pass_manager(0, basis_gates=sorted(kept - {"barrier"} | {"if_else"}))


def preparation(
    state: StateSpec,
    clock: Clock | None,
    tree: Tree | None = None,
    kept: frozenset[str] = frozenset(),
) -> QuantumCircuit:
    """In the `kept` gates, and those on one or two qubits that Aer runs directly.

    A GHZ state spreads over `tree`.
    """
    assert not isinstance(state, External)
    if isinstance(state, BellFamily):
        return circuits.bell_diagonal_circuit(state.weights(), state.damping())
    if isinstance(state, Coupler):
        return circuits.bell_pair_circuit()
    if isinstance(state, Ghz):
        return circuits.ghz_circuit(tree or doubling_tree(state.size))
    if isinstance(state, Graph | Edge):
        edges = state.edges if isinstance(state, Graph) else state.wired_edges()
        edges = [edge for _, edge in sorted(zip(coupler_layers(edges), edges, strict=True))]
        return circuits.graph_circuit(state.read(), edges)
    if isinstance(state, Circuit):
        circuit = program_circuit(state.program, state.wires()[: state.read()], clock)
    else:
        circuit = circuits.purification_circuit(state.matrix())
    if circuit.count_ops().keys() <= _PLAIN | kept:
        return circuit
    with transpiling:
        return _unroller(_PLAIN | kept).run(circuit)


@cache
def _calibration(bits: int) -> QuantumCircuit:
    from qiskit_experiments.library import LocalReadoutError  # slow to import, and rarely needed

    return LocalReadoutError([0, 1]).circuits()[bits].remove_final_measurements(inplace=False)


class Compiler:
    """For an ideal simulator. The pair stays on wires 0 and 1, and is read into bits 0 and 1.

    Preparation and measurement are compiled apart. Compiled together, their gates could cancel,
    and we would certify a state that was never made.
    """

    def __init__(self, width: int, clock: Clock | None = None) -> None:
        self.width = width
        self.read_wires = [0, 1]
        """Those that a measurement touches: the pair, and any that lie between its qubits."""
        self.kept = frozenset[str]()
        """Further gates of a user's circuit that stay as they are."""
        self._clock = clock
        self._suffixes = {(PAULI, 0): circuits.local_circuit()}

    def prepare(self, state: StateSpec, tree: Tree | None = None) -> QuantumCircuit:
        plain = preparation(state, self._clock, tree, self.kept)
        prepared = self._fit_preparation(plain, keep_clifford=state.is_clifford())
        circuit = self._blank(state.read())
        for register in prepared.cregs:
            circuit.add_register(register)
        circuit.compose(prepared, clbits=prepared.clbits or None, inplace=True, copy=False)
        return circuit

    def measure(self, prepared: QuantumCircuit, setting: int, variant: int = 0) -> QuantumCircuit:
        """All local settings share the code PAULI, and a circuit with four free angles."""
        if setting >= CALIBRATION:
            circuit = self._blank().compose(_calibration(setting - CALIBRATION), [0, 1])
        else:
            if (key := (setting, variant)) not in self._suffixes:
                witness = circuits.witness_circuit(setting + 1, variant)
                self._suffixes[key] = self._fit_witness(witness)
            circuit = prepared.compose(self._suffixes[key], copy=False)
        circuit.measure(0, 0)
        circuit.measure(1, 1)
        return circuit

    def measure_all(self, prepared: QuantumCircuit, size: int) -> QuantumCircuit:
        """The first `size` wires, with two free angles for each."""
        circuit = prepared.compose(circuits.local_circuit(size))
        circuit.measure(range(size), range(size))
        return circuit

    def measure_alone(self, setting: int, variant: int) -> QuantumCircuit:
        """With no preparation, on `read_wires` renumbered from 0."""
        wide = self.measure(self._blank(), setting, variant)
        narrow = QuantumCircuit([wide.qubits[wire] for wire in self.read_wires], *wide.cregs)
        for step in wide.data:
            narrow.append(step)
        return QuantumCircuit(narrow.num_qubits, 2).compose(narrow)

    def _fit_preparation(self, circuit: QuantumCircuit, *, keep_clifford: bool) -> QuantumCircuit:
        return circuit

    def _fit_witness(self, circuit: QuantumCircuit) -> QuantumCircuit:
        return circuit

    def _blank(self, size: int = 2) -> QuantumCircuit:
        circuit = QuantumCircuit(self.width)
        circuit.add_register(ClassicalRegister(size, "pair"))
        return circuit


class DeviceCompiler(Compiler):
    """It is told no error rates, so a new calibration cannot change a circuit in mid-run."""

    def __init__(self, width: int, wiring: Wiring, clock: Clock | None) -> None:
        super().__init__(width, clock)
        target, gates = (
            Target(num_qubits=width, dt=clock and clock.dt),
            get_standard_gate_name_mapping(),
        )
        for name, places in wiring:
            if name == "if_else":
                target.add_instruction(IfElseOp, name=name)
            elif name in gates:
                target.add_instruction(gates[name], dict.fromkeys(places))
        self._couplings = target.build_coupling_map()
        self._couplings.make_symmetric()
        self._path = list(self._couplings.shortest_undirected_path(1, 0))
        self.read_wires += self._path[1:-1]
        self._router = PassManager([SabreSwap(self._couplings, "decay", seed=0, trials=8)])
        self._translator = cache(
            partial(
                generate_preset_pass_manager,
                target=target,
                initial_layout=list(range(width)),
                routing_method="none",
                seed_transpiler=0,
                qubits_initially_zero=False,
            )
        )

    def _fit_preparation(self, circuit: QuantumCircuit, *, keep_clifford: bool) -> QuantumCircuit:
        wide = QuantumCircuit(self.width)
        for register in circuit.cregs:
            wide.add_register(register)
        wide.compose(circuit, inplace=True)
        # Routing backwards fixes where the pair ends up. Where it starts does not matter,
        # since all qubits start alike.
        with transpiling:
            routed = self._router.run(wide.reverse_ops()).reverse_ops()
        return self._translate(wide.copy_empty_like().compose(routed), keep_clifford)

    def _fit_witness(self, circuit: QuantumCircuit) -> QuantumCircuit:
        there = list(pairwise(self._path[:-1]))
        wide = QuantumCircuit(self.width)
        for hop in there:
            wide.swap(*hop)
        wide.compose(circuit, [0, self._path[-2]], inplace=True)
        for hop in reversed(there):
            wide.swap(*hop)
        return self._translate(wide)

    def _translate(self, circuit: QuantumCircuit, keep_clifford: bool = False) -> QuantumCircuit:
        """Level 2 merges swaps into their neighbours, but adds pulses, and at any angle."""
        levels = (1,) if keep_clifford else (1, 2)
        with transpiling:
            candidates = [self._translator(level).run(circuit) for level in levels]
        return min(candidates, key=lambda c: (c.num_nonlocal_gates(), c.count_ops().get("sx", 0)))


class Router(DeviceCompiler):
    """It adds the swaps that the couplers need, and leaves every other gate as it is."""

    def _translate(self, circuit: QuantumCircuit, keep_clifford: bool = False) -> QuantumCircuit:
        return circuit


ideal_compiler = lru_cache(maxsize=32)(Compiler)
device_compiler = lru_cache(maxsize=128)(DeviceCompiler)
