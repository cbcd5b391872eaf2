"""The populations and parities in a recorded state's counts."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from bellwether.analysis.records import chosen_qubits
from bellwether.arrays import Array
from bellwether.evidence.recorded.coherence import Oscillation, PauliStrings
from bellwether.evidence.recorded.ghz import GhzRecord
from bellwether.schemas.analysis import AnalysisRequest, RecordedState


def ghz_record(request: AnalysisRequest, state: RecordedState, notes: list[str]) -> GhzRecord:
    """Raises ValueError where the counts cannot serve."""
    qubits = chosen_qubits(request, state)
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
