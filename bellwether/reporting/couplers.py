"""What a device's proved couplers add up to."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from math import log
from typing import Any

import rustworkx

from bellwether.errors import InputError
from bellwether.schemas.results import StateResult

_BEAM = 20_000  # lines that a search keeps at each length


def connected_qubits(states: Iterable[Mapping[str, Any]]) -> list[int]:
    """The largest set that a graph state's entangled edges join. Of equals, the lowest."""
    graph: rustworkx.PyGraph[None, None] = rustworkx.PyGraph()
    proved = (state["qubits"] for state in states if state["verdict"] == "entangled")
    graph.extend_from_edge_list([(first, second) for first, second in proved])
    sets = sorted(sorted(one) for one in rustworkx.connected_components(graph) if len(one) > 1)
    return max(sets, key=len, default=[])


def is_survey(states: Sequence[StateResult]) -> bool:
    """Whether each state stands for a coupler of a device."""
    return all(state.kind in ("coupler", "edge") for state in states)


def has_failed(state: StateResult, has_threshold: bool) -> bool:
    """What is still open has not passed either."""
    return state.verdict != "entangled" or (has_threshold and not state.meets)


def proved_couplers(
    states: Sequence[StateResult], has_threshold: bool
) -> dict[tuple[int, int], float]:
    """Each with its estimate, on a scale like a fidelity's."""
    if not is_survey(states):
        raise InputError("this is no scan of a device; run `scan` or `graph` first")
    found = {}
    for state in states:
        if not has_failed(state, has_threshold) and (
            qubits := state.qubits or state.physical_qubits
        ):
            assert state.estimate is not None
            quantity, value = state.estimate.quantity, state.estimate.value or 0
            quality = {"fidelity": value, "stabiliser sum": value / 2, "S": 0.5 - value / 2}
            found[qubits[0], qubits[1]] = quality.get(quantity, value + 0.5)
    return found


def best_line(qualities: Mapping[tuple[int, int], float], size: int) -> list[int]:
    """With the largest product of its couplers' qualities, as far as a beam search finds."""
    around: defaultdict[int, dict[int, float]] = defaultdict(dict)
    for (first, second), quality in qualities.items():
        around[first][second] = around[second][first] = -log(min(max(quality, 1e-3), 1))
    lines: list[tuple[float, tuple[int, ...]]] = [(0.0, (qubit,)) for qubit in sorted(around)]
    if size < 2:
        raise InputError("a line has at least two qubits")
    for length in range(1, size):
        lines = sorted(
            (cost + step, (*line, qubit))
            for cost, line in lines
            for qubit, step in around[line[-1]].items()
            if qubit not in line
        )[:_BEAM]
        if not lines:
            raise InputError(
                f"no line of {size} qubits was found on the proved couplers; "
                f"the longest has {length * bool(around)}"
            )
    return [*min(lines[0][1], lines[0][1][::-1])]
