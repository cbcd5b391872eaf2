"""Packing a round into circuits of equal shots, with disjoint couplers side by side."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np
import rustworkx

from bellwether.physics.plans.pairs import PairPlan
from bellwether.schemas.states import Coupler, StateSpec


def coupler_layers(pairs: Sequence[Sequence[int]]) -> list[int]:
    """A layer number for each pair, such that no two pairs of a layer share a qubit."""
    graph: rustworkx.PyGraph[None, None] = rustworkx.PyGraph()
    graph.extend_from_edge_list([(first, second) for first, second in pairs])
    colours = rustworkx.graph_greedy_edge_color(
        graph, strategy=rustworkx.ColoringStrategy.Saturation
    )
    return [colours[edge] for edge in range(len(pairs))]


def pack(plan: PairPlan, states: Sequence[StateSpec]) -> tuple[int, list[tuple[int, ...]]]:
    """The shots a circuit, and for each circuit the measurements that it holds."""
    unit = int(np.gcd.reduce(plan.shots))
    turns: defaultdict[int, list[int]] = defaultdict(list)
    for row, (state, shots) in enumerate(
        zip(plan.state.tolist(), plan.shots.tolist(), strict=True)
    ):
        turns[state] += [row] * (shots // unit)

    return unit, [
        tuple(row for row in together if row is not None)
        for lane in _lanes(list(turns), states)
        for together in zip_longest(*(turns[index] for index in lane))
    ]


def layered_executions(plan: PairPlan, states: Sequence[StateSpec]) -> int:
    """A round's device executions: each layer runs as long as its longest pair."""
    indices, row = np.unique(plan.state, return_inverse=True)
    shots = dict(
        zip(indices.tolist(), np.bincount(row, plan.shots).astype(int).tolist(), strict=True)
    )
    return sum(max(shots[index] for index in lane) for lane in _lanes(list(shots), states))


def _lanes(indices: list[int], states: Sequence[StateSpec]) -> list[list[int]]:
    """Groups of states that run at the same time. Only couplers ever share one."""
    couplers = {i: state.qubits for i in indices if isinstance(state := states[i], Coupler)}
    layers: defaultdict[int, list[int]] = defaultdict(list)
    for index, layer in zip(couplers, coupler_layers(list(couplers.values())), strict=True):
        layers[layer].append(index)
    return [*layers.values(), *([index] for index in indices if index not in couplers)]
