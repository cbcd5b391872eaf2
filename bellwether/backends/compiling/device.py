"""A device's map: choosing physical qubits, and cutting its target down to them."""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import rustworkx
from qiskit.transpiler import Target

from bellwether.arrays import Array
from bellwether.backends.compiling.compiler import Compiler, Wiring, device_compiler
from bellwether.backends.compiling.placement import DEAD, Costs, Placer
from bellwether.errors import InputError
from bellwether.physics.ghz_trees import Tree, shallow_tree
from bellwether.physics.programs import Clock
from bellwether.qasm import Branch
from bellwether.schemas.circuit_state import Circuit
from bellwether.schemas.states import Coupler, Edge, Ghz, Graph, StateSpec

_UNKNOWN_ERROR = 0.01
_OUT_OF_SERVICE = 1000.0  # as an error, so that a layout takes such a coupler only when told to


class Device:
    def __init__(self, backend: Any, *, may_recover: bool = False) -> None:
        """With `may_recover`, a state can be placed on qubits that are out of service."""
        self._properties = backend.properties()
        self.name: str = backend.name
        self.target: Target = backend.target
        self._coordinates = getattr(backend.configuration(), "coords", None)
        self._errors: dict[tuple[int, int], float] = {}
        for gate in self.target.operation_names:
            for qubits, properties in self.target[gate].items():
                if qubits is not None and len(qubits) == 2:
                    self._errors[min(qubits), max(qubits)] = _error(properties)
        self._graph: rustworkx.PyGraph[None, float] = rustworkx.PyGraph()
        self._graph.add_nodes_from([None] * self.target.num_qubits)
        self._graph.add_edges_from(
            [(a, b, error) for (a, b), error in sorted(self._errors.items())]
        )
        self._in_service = self._graph.copy()
        wired = (backend.configuration().coupling_map or ()) if may_recover else ()
        for pair in sorted({(min(pair), max(pair)) for pair in wired} - self._errors.keys()):
            self._graph.add_edge(*pair, _OUT_OF_SERVICE)
        self._best: dict[int, list[int]] = {}
        self._placers: dict[bool, Placer] = {}

    def topology(self) -> dict[str, Any]:
        count = self.target.num_qubits
        coordinates = self._coordinates
        if not coordinates or len(coordinates) != count:
            spring = rustworkx.spring_layout(self._graph, seed=1, num_iter=2000, scale=count**0.5)
            coordinates = [list(spring[qubit]) for qubit in range(count)]
        return {
            "qubits": count,
            "connected_qubits": self._placer().most_connected(),
            "working_couplers": self._placer().working_couplers(),
            "couplers": self.couplers(),
            "coordinates": coordinates,
        }

    def layout(self, state: StateSpec, whole: bool = False, corrected: bool = False) -> list[int]:
        """Connected qubits for this state: the user's where given, else the least noisy.

        With `whole`, they suit all of a circuit's qubits alike, and not its pair above all.
        Where the readout is to be `corrected`, its errors cost only shots, and count for less.
        """
        if isinstance(state, Circuit) and "if_else" not in self.target:
            branch = next((step for step in state.program.steps if isinstance(step, Branch)), None)
            if branch is not None:
                raise InputError(f"line {branch.line}: {self.name} cannot run feed-forward")
        width, wanted = state.width(), state.wanted_qubits()
        if wanted is None:
            is_pair = state.read() == 2 and not whole
            return (
                self._best_region(width)
                if is_pair
                else self._placed(state, self._placer(corrected))
            )
        if max(wanted) >= self.target.num_qubits:
            raise InputError(
                f"{self.name} has no qubit {max(wanted)}; its last is {self.target.num_qubits - 1}"
            )
        if isinstance(state, Coupler | Edge) and not self._graph.has_edge(wanted[0], wanted[1]):
            raise InputError(
                f"{self.name} has no coupler between qubits {wanted[0]} and {wanted[1]}; "
                f"the neighbours of {wanted[0]} are {sorted(self._graph.neighbors(wanted[0]))}"
            )
        if isinstance(state, Ghz) and not rustworkx.is_connected(self._graph.subgraph(wanted)):
            raise InputError(f"the couplers of {self.name} among these qubits do not join them all")
        if len(region := self._grown(self._connected(wanted), width)) < width:
            raise InputError(f"too few qubits of {self.name} are connected to {wanted}")
        return region

    def ghz_tree(self, qubits: Sequence[int]) -> Tree:
        """Over the places of these qubits."""
        place = {qubit: index for index, qubit in enumerate(qubits)}
        errors = {
            (place[a], place[b]): error
            for (a, b), error in self._errors.items()
            if a in place and b in place
        }
        return shallow_tree(len(qubits), errors)

    def compiler(self, qubits: Sequence[int]) -> Compiler:
        return device_compiler(len(qubits), self.wiring(qubits), self.clock())

    def wiring(self, qubits: Sequence[int]) -> Wiring:
        gates = [(name, tuple(sorted(places))) for name, places in self._operations(qubits)]
        return (*gates, *[("if_else", ())] * ("if_else" in self.target))

    def clock(self) -> Clock | None:
        timing = self.target.timing_constraints()
        granularity = math.lcm(
            timing.granularity,
            timing.pulse_alignment,
            timing.acquire_alignment,
            timing.min_length or 1,
        )
        return Clock(self.target.dt, granularity) if self.target.dt else None

    def readout_errors(self, qubits: Sequence[int], *, averaged: bool = False) -> Array:
        """[qubit, true bit]: the chance of reading the other bit."""
        errors = []
        for qubit in qubits:
            mean = getattr(self.target["measure"].get((qubit,)), "error", None) or 0.0
            known = (
                {} if averaged or not self._properties else self._properties.qubit_property(qubit)
            )
            both = [known.get(name) for name in ("prob_meas1_prep0", "prob_meas0_prep1")]
            errors.append([mean, mean] if None in both else [entry[0] for entry in both if entry])
        return np.clip(errors, 0, 1)

    def couplers(self) -> list[tuple[int, int]]:
        """Those that are in service."""
        return sorted(self._errors)

    def coupler_error(self, pair: tuple[int, int]) -> float:
        return self._errors[pair]

    def serves(self, qubits: Sequence[int]) -> bool:
        """Whether these qubits are in service, and joined by couplers that are."""
        gates = [self.target[name] for name in ("measure", "sx") if name in self.target]
        return all((qubit,) in gate for gate in gates for qubit in qubits) and (
            rustworkx.is_connected(self._in_service.subgraph(list(qubits)))
        )

    def cut(self, qubits: Sequence[int], gates: Collection[str] | None = None) -> Target:
        """The target of these qubits alone, renumbered in this order."""
        full = self.target
        properties = full.qubit_properties and [full.qubit_properties[qubit] for qubit in qubits]
        target = Target(num_qubits=len(qubits), dt=full.dt, qubit_properties=properties)
        for name, places in self._operations(qubits):
            if gates is None or name in gates:
                target.add_instruction(full.operation_from_name(name), places, name=name)
        return target

    def _operations(
        self, qubits: Sequence[int]
    ) -> Iterator[tuple[str, dict[tuple[int, ...], Any]]]:
        wire = {qubit: index for index, qubit in enumerate(qubits)}
        for name in sorted(self.target.operation_names):
            if places := {
                tuple(wire[qubit] for qubit in on): properties
                for on, properties in self.target[name].items()
                if on is not None and wire.keys() >= set(on)
            }:
                yield name, places

    def _placer(self, corrected: bool = False) -> Placer:
        if corrected not in self._placers:
            self._placers[corrected] = self._new_placer(*((0.3, 3) if corrected else (1.5, 6)))
        return self._placers[corrected]

    def _new_placer(self, readout_weight: float, pulse_weight: float) -> Placer:
        """A misread qubit fails every stabiliser test. A gate's error is of the average state."""
        target, qubits = self.target, range(self.target.num_qubits)
        working = [q for q in qubits if self.serves([q])]
        readout = dict(zip(working, self.readout_errors(working).mean(axis=-1), strict=True))
        pulses = target["sx"] if "sx" in target.operation_names else {}
        durations = [
            getattr(properties, "duration", None) or 0
            for name in target.operation_names
            for on, properties in target[name].items()
            if on is not None and len(on) == 2
        ]
        layer = float(np.median(durations or [0]))
        lifetimes = [
            [getattr(qubit, name, None) or np.inf for name in ("t1", "t2")]
            for qubit in target.qubit_properties or [None] * len(qubits)
        ]
        return Placer(
            Costs(
                qubit=[
                    readout_weight * readout.get(q, 1) + pulse_weight * _error(pulses.get((q,)))
                    for q in qubits
                ],
                idle_layer=[layer * (1 / (4 * t1) + 1 / (2 * t2)) for t1, t2 in lifetimes],
                coupler={
                    pair: 1.25 * error
                    for pair, error in self._errors.items()
                    if error < DEAD and readout.keys() >= set(pair)
                },
            )
        )

    def _placed(self, state: StateSpec, placer: Placer) -> list[int]:
        if isinstance(state, Graph | Circuit):
            found = placer.for_couplings(state.width(), state.couplings())
        else:
            found = placer.for_ghz(state.width())
        if found is None:
            raise InputError(
                f"the state needs {state.width()} connected qubits, and the working couplers of "
                f"{self.name} join at most {placer.most_connected()}"
            )
        return self._connected(found)

    def _best_region(self, width: int) -> list[int]:
        if width not in self._best:
            regions = [self._grown(list(pair), width) for pair in self.couplers()]
            if not (regions := [region for region in regions if len(region) == width]):
                raise InputError(f"the state needs {width} connected qubits; {self.name} has fewer")
            self._best[width] = min(regions, key=self._region_error)
        return self._best[width]

    def _region_error(self, region: list[int]) -> float:
        readout = sum(_error(self.target["measure"].get((qubit,))) for qubit in region[:2])
        # Most couplers of a region are used about three times in a preparation and measurement.
        return readout + 3 * sum(self._graph.subgraph(region).edges())

    def _connected(self, qubits: list[int]) -> list[int]:
        """These qubits, and any that lie on the way between them."""
        region = list(qubits)
        for qubit in qubits[1:]:
            if rustworkx.is_connected(self._graph.subgraph(region)):
                break
            paths = rustworkx.dijkstra_shortest_paths(
                self._graph, qubits[0], qubit, weight_fn=lambda error: error + 1e-6
            )
            if qubit not in paths:
                raise InputError(f"qubits {qubits[0]} and {qubit} of {self.name} are not connected")
            region += [step for step in paths[qubit] if step not in region]
        return region

    def _grown(self, region: list[int], width: int) -> list[int]:
        """Add neighbours to each member in turn, so that helpers sit beside the pair."""
        region, turn, idle = list(region), 0, 0
        while len(region) < width and idle < len(region):
            around = self._graph.adj(region[turn % len(region)])
            free = [(error, qubit) for qubit, error in around.items() if qubit not in region]
            turn, idle = turn + 1, 0 if free else idle + 1
            if free:
                region.append(min(free)[1])
        return region


def _error(properties: Any) -> float:
    error = getattr(properties, "error", None)
    return _UNKNOWN_ERROR if error is None else float(error)
