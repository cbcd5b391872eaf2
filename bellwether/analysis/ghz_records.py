"""Telling which recorded states are judged whole, against a GHZ state, and their records."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from bellwether import limits
from bellwether.arrays import Array
from bellwether.errors import InputError
from bellwether.evidence.recorded.coherence import Oscillation, PauliStrings
from bellwether.evidence.recorded.ghz import GhzRecord
from bellwether.schemas.analysis import AnalysisRequest, RecordedState
from bellwether.schemas.targets import Amplitudes, AnyTarget, Stabilizers, as_target, resolved


def is_ghz_request(request: AnalysisRequest) -> bool:
    """A pair's counts go with a batch of GHZ states, if the target says so."""
    kinds = [
        _is_whole(request, state)
        for state in request.states
        if not (state.counts and state.width() == 2 and (state.target or request.target) == "ghz")
    ]
    if any(kinds) and not all(kinds):
        raise InputError(
            "some of these states are judged as GHZ states and some as pairs; analyse them apart"
        )
    return any(kinds)


def _is_whole(request: AnalysisRequest, state: RecordedState) -> bool:
    chosen, target = state.qubits or request.qubits, state.target or request.target
    if state.parities or chosen or request.all_pairs or state.width() == 2:
        return bool(state.parities) or len(chosen or ()) > 2
    if target is not None:
        return target == "ghz" or _size_of(target) > 2
    bases, size = set(state.counts or ()), state.width()
    in_plane = {basis for basis in bases if not basis.strip("XY")}
    return bases - in_plane == {"Z" * size} and in_plane not in (set(), {"X" * size, "Y" * size})


def _size_of(target: AnyTarget) -> int:
    if isinstance(target, Amplitudes):
        return len(target.real).bit_length() - 1
    return len(target.stabilizers[0].lstrip("+-")) if isinstance(target, Stabilizers) else 2


def ghz_record(request: AnalysisRequest, state: RecordedState, notes: list[str]) -> GhzRecord:
    """Raises ValueError where the counts cannot serve."""
    chosen = state.qubits or request.qubits
    if not state.counts and (chosen or request.all_pairs):
        raise ValueError("qubits can be chosen only out of counts by basis and outcome")
    if chosen and max(chosen) >= state.width():
        raise ValueError(f"there is no qubit {max(chosen)}; the counts are on {state.width()}")
    qubits, target = chosen or range(state.width()), state.target or request.target
    if len(qubits) > limits.CLIFFORD_QUBITS:
        raise ValueError(
            f"the counts are on {len(qubits):,} qubits, and a GHZ state may have "
            f"{limits.CLIFFORD_QUBITS}"
        )
    if target and as_target(resolved(target, len(qubits))) not in ("ghz", "phi+"):
        raise ValueError(
            "these counts can be held only against the target ghz, or with no target against the "
            "GHZ state of the best phase. A detection takes other stabiliser states"
        )
    record = _from_table(state.counts, qubits, notes) if state.counts else _from_oscillation(state)
    if not record.populations.any():
        raise ValueError(f"a GHZ state needs counts in the basis {'Z' * min(len(qubits), 20)}")
    return record


def _from_oscillation(state: RecordedState) -> GhzRecord:
    found = state.populations
    assert found is not None
    rows = [row for row in state.parities or () if row.even + row.odd]
    if not rows:
        raise ValueError("the parities have no shots")
    phases, counts = np.array([row.phase for row in rows]), [[row.even, row.odd] for row in rows]
    populations = np.array([found.zeros, found.ones, found.others])
    return GhzRecord(populations, Oscillation(found.size, phases, np.array(counts)))


def _from_table(
    table: Mapping[str, Mapping[str, int]], qubits: Sequence[int], notes: list[str]
) -> GhzRecord:
    populations, unused = np.zeros(3, dtype=np.int64), 0
    parities: defaultdict[str, Array] = defaultdict(lambda: np.zeros(2, dtype=np.int64))
    for basis, outcomes in table.items():
        letters = "".join(basis[qubit] for qubit in qubits)
        for bits, count in outcomes.items():
            ones = sum(bits[qubit] == "1" for qubit in qubits)
            if not letters.strip("Z"):
                populations[{0: 0, len(qubits): 1}.get(ones, 2)] += count
            elif letters.strip("XY"):
                unused += count
            elif count:
                parities[letters][ones % 2] += count
    if not parities:
        raise ValueError("a GHZ state needs counts with every qubit along X or Y, as in XX...X")
    if unused:
        notes.append("Only the bases with Z on all qubits or on none bear on a GHZ state.")
    is_y = np.array([list(letters) for letters in parities]) == "Y"
    return GhzRecord(populations, PauliStrings(is_y, np.array(list(parities.values()))))
