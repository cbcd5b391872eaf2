"""Pairs of one circuit that can be read from the same executions."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from bellwether.policies import POLICIES
from bellwether.schemas.circuit_state import Circuit
from bellwether.schemas.request import Options
from bellwether.schemas.states import StateSpec


def find_leaders(
    options: Options, states: Sequence[StateSpec], layouts: Sequence[list[int] | None]
) -> dict[int, int]:
    """For each such pair, the first of its circuit. Before they are placed, all that may be.

    A joint measurement needs its pair side by side, so each of those has a placement of its own.
    """
    if not measures_locally(options):
        return {}
    groups: defaultdict[Any, dict[int, Circuit]] = defaultdict(dict)
    for index, (state, layout) in enumerate(zip(states, layouts, strict=True)):
        if isinstance(state, Circuit) and state.read() == 2:
            wires, qubits = state.wires(), layout or state.wanted_qubits() or []
            places = frozenset(zip(wires, qubits, strict=False))
            groups[state.source(), frozenset(wires), places, frozenset(qubits)][index] = state
    return {
        index: next(iter(group))
        for group in groups.values()
        if len({frozenset(state.qubits or ()) for state in group.values()}) > 1
        for index in group
    }


def measures_locally(options: Options) -> bool:
    """Whether a pair's qubits need no coupler between them."""
    return options.backend_rules >= 2 and not getattr(POLICIES[options.policy], "joint", False)


def following(state: Circuit, leader: Circuit, layout: list[int]) -> list[int]:
    """The leader's layout, in the order of this state's wires."""
    wires = leader.wires()
    return [layout[wires.index(wire)] for wire in state.wires()] + layout[len(wires) :]
