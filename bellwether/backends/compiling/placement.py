"""Choosing a device's qubits for a state of many: the fewest errors, around dead couplers."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import rustworkx

DEAD = 0.5
"""A coupler with this much error makes no entanglement."""
_MOST_MATCHES, _MOST_SEARCH = 2000, 300_000


class Costs(NamedTuple):
    """What each part takes from a state's fidelity, to first order."""

    qubit: Sequence[float]
    idle_layer: Sequence[float]
    """For each qubit: while one layer of gates runs on others."""
    coupler: Mapping[tuple[int, int], float]


class Placer:
    def __init__(self, costs: Costs) -> None:
        self._costs = costs
        self._graph: rustworkx.PyGraph[None, float] = rustworkx.PyGraph()
        self._graph.add_nodes_from([None] * len(costs.qubit))
        self._graph.add_edges_from([(*pair, cost) for pair, cost in sorted(costs.coupler.items())])
        self._around = [sorted(self._graph.adj(q).items()) for q in range(len(costs.qubit))]
        self._growths: list[list[tuple[int, float]]] = []

    def most_connected(self) -> int:
        return max(map(len, rustworkx.connected_components(self._graph)))

    def working_couplers(self) -> list[tuple[int, int]]:
        """Of the largest set of qubits that they join."""
        joined = max(rustworkx.connected_components(self._graph), key=len)
        return [pair for pair in sorted(self._costs.coupler) if pair[0] in joined]

    def for_ghz(self, size: int) -> list[int] | None:
        """The best of the trees that grow greedily, one from each qubit."""
        if size > self.most_connected():
            return None
        self._growths = self._growths or [self._grow(root) for root in range(len(self._around))]
        best = min((g for g in self._growths if len(g) >= size), key=lambda g: g[size - 1][1])
        return [qubit for qubit, _ in best[:size]]

    def for_couplings(self, size: int, couplings: Sequence[tuple[int, int]]) -> list[int] | None:
        """Qubits on which no gate needs a swap, if a short search finds any; else good ones."""
        wanted: rustworkx.PyGraph[None, float] = rustworkx.PyGraph()
        wanted.add_nodes_from([None] * size)
        wanted.add_edges_from([(*pair, 0.0) for pair in couplings])
        matches = rustworkx.vf2_mapping(
            self._graph,
            wanted,
            subgraph=True,
            induced=False,
            id_order=False,
            call_limit=_MOST_SEARCH,
        )
        layouts = [sorted(match, key=match.__getitem__) for match in islice(matches, _MOST_MATCHES)]

        def cost(layout: list[int]) -> float:
            gates = (self._graph.get_edge_data(layout[a], layout[b]) for a, b in couplings)
            return sum(gates) + sum(self._costs.qubit[qubit] for qubit in layout)

        return min(layouts, key=cost) if layouts else self.for_ghz(size)

    def _grow(self, root: int) -> list[tuple[int, float]]:
        """Each qubit as it joins, with the cost so far. Depth costs the idling of all others."""
        costs, free_from = self._costs, {root: 0}
        growth, depth, idling = [(root, costs.qubit[root])], 0, costs.idle_layer[root]
        frontier = [(root, *neighbour) for neighbour in self._around[root]]
        while frontier:
            cost, parent, child = min(
                (
                    gate
                    + costs.qubit[child]
                    + (idling if free_from[parent] >= depth else 0)
                    + costs.idle_layer[child] * max(depth - free_from[parent] - 1, 0),
                    parent,
                    child,
                )
                for parent, child, gate in frontier
            )
            free_from[parent] = free_from[child] = free_from[parent] + 1
            depth, idling = max(depth, free_from[child]), idling + costs.idle_layer[child]
            growth.append((child, growth[-1][1] + cost))
            frontier = [edge for edge in frontier if edge[1] != child]
            frontier += [(child, *n) for n in self._around[child] if n[0] not in free_from]
        return growth
