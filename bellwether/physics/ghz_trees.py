"""Spreading a GHZ state over couplers in few layers of gates."""

from collections.abc import Mapping, Sequence

import rustworkx

Tree = list[tuple[int, int]]
"""CNOTs in order, each from a qubit that holds the state to one that does not yet."""
_ROOTS_TRIED = 6


def doubling_tree(size: int) -> Tree:
    """Where any qubit reaches any other."""
    return [(child - (1 << (child.bit_length() - 1)), child) for child in range(1, size)]


def shallow_tree(size: int, errors: Mapping[tuple[int, int], float]) -> Tree:
    """Over these couplers, which must connect the qubits. Poor ones are used only if needed."""
    graph: rustworkx.PyGraph[None, float] = rustworkx.PyGraph()
    graph.add_nodes_from([None] * size)
    graph.add_edges_from([(*pair, error) for pair, error in sorted(errors.items())])
    needed = [error for *_, error in rustworkx.minimum_spanning_edges(graph, float)]
    worst = max(*needed, 2 * sorted(needed)[len(needed) // 2])
    graph.remove_edges_from([pair for pair, error in errors.items() if error > worst])

    neighbours = [sorted(graph.adj(q), key=lambda n: (graph.adj(q)[n], n)) for q in range(size)]
    roots = rustworkx.distance_matrix(graph).max(axis=1).argsort(kind="stable")[:_ROOTS_TRIED]
    layers = min((_layers(int(root), neighbours) for root in roots), key=len)
    return [gate for layer in layers for gate in layer]


def _layers(root: int, neighbours: Sequence[Sequence[int]]) -> list[Tree]:
    """In each layer, every qubit that holds the state passes it toward the longest way to go."""
    order, children = [root], {root: list[int]()}
    for qubit in order:  # it grows
        children[qubit] = [n for n in neighbours[qubit] if n not in children]
        children |= {child: [] for child in children[qubit]}
        order += children[qubit]
    way_to_go: dict[int, int] = {}
    for qubit in reversed(order):
        ways = sorted((way_to_go[child] for child in children[qubit]), reverse=True)
        way_to_go[qubit] = max((turn + way for turn, way in enumerate(ways, 1)), default=0)

    reached, layers = {root: None}, []
    while len(reached) < len(neighbours):
        layers.append(layer := Tree())
        for qubit in list(reached):
            if free := [n for n in neighbours[qubit] if n not in reached]:
                reached[child := max(free, key=way_to_go.__getitem__)] = None
                layer.append((qubit, child))
    return layers
