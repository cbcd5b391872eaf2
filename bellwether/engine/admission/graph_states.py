"""Settling a batch whose states are the edges of one graph state."""

from collections.abc import Sequence

from bellwether import limits
from bellwether.backends.base import Profile
from bellwether.errors import InputError
from bellwether.schemas.states import Edge, StateSpec


def settle_graph(states: Sequence[StateSpec], policy: str, profile: Profile) -> None:
    """The first edge is given the whole graph."""
    if not (edges := [state for state in states if isinstance(state, Edge)]):
        return
    if policy != "graph" or len(edges) < len(states) or profile.kind == "lab":
        raise InputError.at(
            "states",
            "edges need a batch of their own, the policy graph, and a backend that runs circuits",
        )
    if len({frozenset(edge.qubits) for edge in edges}) < len(edges):
        raise InputError.at("states", "an edge is listed twice")
    if any(edge.target or edge.cut or edge.any_phase for edge in edges):
        raise InputError.at("states", "an edge has no target, cut or phase")
    for edge in edges:
        edge.graph = None
    edges[0].graph = [edge.qubits for edge in edges]
    if edges[0].read() > limits.CLIFFORD_QUBITS:
        raise InputError.at("states", f"a graph state may have {limits.CLIFFORD_QUBITS} qubits")
