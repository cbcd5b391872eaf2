"""Packing a round into circuits of equal shots, with disjoint couplers side by side."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import rustworkx

from bellwether.physics.plans import Plan
from bellwether.schemas.states import Coupler, StateSpec


def coupler_layers(pairs: Sequence[Sequence[int]]) -> list[int]:
    """A layer number for each pair, such that no two pairs of a layer share a qubit."""
    graph: rustworkx.PyGraph[None, None] = rustworkx.PyGraph()
    graph.extend_from_edge_list([(first, second) for first, second in pairs])
    colours = rustworkx.graph_greedy_edge_color(
        graph, strategy=rustworkx.ColoringStrategy.Saturation
    )
    return [colours[edge] for edge in range(len(pairs))]


def pack(plan: Plan, states: Sequence[StateSpec]) -> tuple[int, list[tuple[int, ...]]]:
    """The shots a circuit, and for each circuit the measurements that it holds."""
    unit = int(np.gcd.reduce(plan.shots))
    turns: defaultdict[int, list[int]] = defaultdict(list)
    for row, (state, shots) in enumerate(
        zip(plan.state.tolist(), plan.shots.tolist(), strict=True)
    ):
        turns[state] += [row] * (shots // unit)

    starts, length = _schedule({state: len(rows) for state, rows in turns.items()}, states)
    circuits: list[list[int]] = [[] for _ in range(length)]
    for state, rows in turns.items():
        for circuit, row in enumerate(rows, starts[state]):
            circuits[circuit].append(row)
    return unit, [tuple(rows) for rows in circuits]


def layered_executions(plan: Plan, states: Sequence[StateSpec]) -> int:
    """A round's device executions."""
    indices, row = np.unique(plan.state, return_inverse=True)
    shots = np.bincount(row, plan.shots).astype(int)
    return _schedule(dict(zip(indices.tolist(), shots.tolist(), strict=True)), states).length


class _Schedule(NamedTuple):
    starts: dict[int, int]
    """By state. Each runs without a break."""
    length: int


def _schedule(lengths: dict[int, int], states: Sequence[StateSpec]) -> _Schedule:
    """Only couplers ever run at the same time. The other states follow them one by one."""
    couplers = {i: state.qubits for i in lengths if isinstance(state := states[i], Coupler)}
    layers = dict(zip(couplers, coupler_layers(list(couplers.values())), strict=True))
    # Layers are best for equal lengths. Otherwise the slow couplers must start together.
    orders = (sorted(couplers, key=layers.__getitem__), sorted(couplers, key=lambda i: -lengths[i]))
    starts, length = min(
        (_earliest(order, couplers, lengths) for order in orders), key=lambda found: found.length
    )
    for index in lengths:
        if index not in couplers:
            starts[index], length = length, length + lengths[index]
    return _Schedule(starts, length)


def _earliest(order: list[int], qubits: dict[int, list[int]], lengths: dict[int, int]) -> _Schedule:
    """Each in turn takes the first gap in which its qubits are free for long enough."""
    busy: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    starts = {}
    for index in order:
        start = 0
        for begin, end in sorted(span for qubit in qubits[index] for span in busy[qubit]):
            if begin >= start + lengths[index]:
                break
            start = max(start, end)
        starts[index] = start
        for qubit in qubits[index]:
            busy[qubit].append((start, start + lengths[index]))
    return _Schedule(starts, max((starts[i] + lengths[i] for i in order), default=0))
