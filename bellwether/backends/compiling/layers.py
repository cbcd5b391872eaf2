"""Packing a round into circuits of equal shots, with disjoint pairs side by side.

Those are a device's couplers, or pairs of one circuit, which `leaders` maps to their first.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import rustworkx

from bellwether.physics.plans import Plan
from bellwether.schemas.circuit_state import Circuit
from bellwether.schemas.states import Coupler, StateSpec


def coupler_layers(pairs: Sequence[Sequence[int]]) -> list[int]:
    """A layer number for each pair, such that no two pairs of a layer share a qubit."""
    graph: rustworkx.PyGraph[None, None] = rustworkx.PyGraph()
    graph.extend_from_edge_list([(first, second) for first, second in pairs])
    colours = rustworkx.graph_greedy_edge_color(
        graph, strategy=rustworkx.ColoringStrategy.Saturation
    )
    return [colours[edge] for edge in range(len(pairs))]


def pack(
    plan: Plan,
    states: Sequence[StateSpec],
    leaders: Mapping[int, int] | None = None,
    *,
    couplers: bool = True,
) -> tuple[int, list[tuple[int, ...]]]:
    """The shots a circuit, and for each circuit the measurements that it holds."""
    unit = int(np.gcd.reduce(plan.shots))
    turns: defaultdict[int, list[int]] = defaultdict(list)
    for row, (state, shots) in enumerate(
        zip(plan.state.tolist(), plan.shots.tolist(), strict=True)
    ):
        turns[state] += [row] * (shots // unit)

    lengths = {state: len(rows) for state, rows in turns.items()}
    starts, length = _schedule(lengths, states, leaders or {}, couplers)
    circuits: list[list[int]] = [[] for _ in range(length)]
    for state, rows in turns.items():
        for circuit, row in enumerate(rows, starts[state]):
            circuits[circuit].append(row)
    return unit, [tuple(rows) for rows in circuits]


def layered_executions(
    plan: Plan,
    states: Sequence[StateSpec],
    leaders: Mapping[int, int] | None = None,
    *,
    couplers: bool = True,
) -> int:
    """A round's device executions."""
    indices, row = np.unique(plan.state, return_inverse=True)
    shots = np.bincount(row, plan.shots).astype(int)
    lengths = dict(zip(indices.tolist(), shots.tolist(), strict=True))
    return _schedule(lengths, states, leaders or {}, couplers).length


class _Schedule(NamedTuple):
    starts: dict[int, int]
    """By state. Each runs without a break."""
    length: int


def _schedule(
    lengths: dict[int, int], states: Sequence[StateSpec], leaders: Mapping[int, int], couplers: bool
) -> _Schedule:
    """The couplers run together, then each circuit's pairs, then the other states one by one."""
    groups: defaultdict[int, dict[int, list[int]]] = defaultdict(dict)
    for index in lengths:
        state = states[index]
        if (couplers and isinstance(state, Coupler)) or index in leaders:
            assert isinstance(state, Coupler | Circuit)
            groups[leaders.get(index, -1)][index] = state.qubits or []
    starts: dict[int, int] = {}
    length = 0
    for _, pairs in sorted(groups.items()):
        layers = dict(zip(pairs, coupler_layers(list(pairs.values())), strict=True))
        # Layers are best for equal lengths. Otherwise the slow pairs must start together.
        orders = sorted(pairs, key=layers.__getitem__), sorted(pairs, key=lambda i: -lengths[i])
        best = min((_earliest(order, pairs, lengths) for order in orders), key=lambda s: s.length)
        starts |= {index: length + start for index, start in best.starts.items()}
        length += best.length
    for index in lengths:
        if index not in starts:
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
