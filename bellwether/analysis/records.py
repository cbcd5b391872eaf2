"""From a request's states to one record for each pair."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from bellwether import limits
from bellwether.analysis.readout_options import bias_of, errors_of
from bellwether.errors import InputError
from bellwether.evidence.recorded.readout import with_readout
from bellwether.evidence.recorded.record import (
    UNMEASURED,
    Record,
    from_expectations,
    from_projections,
    from_settings,
)
from bellwether.physics.plans.pairs import OUTCOMES
from bellwether.schemas.analysis import AnalysisRequest, RecordedState
from bellwether.schemas.questions import check_cut
from bellwether.schemas.targets import AnyTarget, resolved

_SIDES = {
    (letter, bit): np.array([1, *(sign * axis)])
    for letter, axis in zip("XYZ", np.eye(3), strict=True)
    for bit, sign in (("0", 1), ("1", -1))
} | {("I", "0"): UNMEASURED}
_MOST_PAIRED_COUNTS = 2 * 10**7  # outcomes times pairs
_EVERY_PAIR = (
    "The counts are on more than two qubits, so every pair of them is judged. To judge them all "
    "together, give a target, such as ghz or w (option target)."
)


class RecordedPair(NamedTuple):
    source: int
    """The index of its state in the request."""
    label: str
    record: Record
    shots: int
    target: AnyTarget | None


def pairs_of(
    request: AnalysisRequest, notes: list[str], heralds: Sequence[Collection[int]] = ()
) -> list[RecordedPair]:
    """`heralds` go by state, and are in no pair."""
    wanted = [_wanted(request, state) for state in request.states]
    sizes = [sum(map(len, (state.counts or {}).values())) for state in request.states]
    if sum(wanted) > limits.STATES or np.dot(wanted, sizes) > _MOST_PAIRED_COUNTS:
        raise InputError(
            "these counts hold too many pairs for one analysis; name one with 'qubits'"
        )
    pairs = []
    for index, state in enumerate(request.states):
        chosen, is_beyond_pairs = state.qubits or request.qubits, state.width() > 2
        if chosen and len(chosen) > 2:
            raise InputError.at(
                "qubits", f"CHSH is for a pair, and {len(chosen)} qubits are judged"
            )
        if is_beyond_pairs and not chosen and not request.all_pairs:
            notes.append(_EVERY_PAIR)
        for a, b in [chosen] if chosen else combinations(range(state.width()), 2):
            if heralds and (a in heralds[index] or b in heralds[index]):
                continue
            label = f"{state.label} {a}-{b}" if is_beyond_pairs else state.label or ""
            target = state.target or request.target
            try:
                record = pair_record(state, a, b)
                errors = errors_of(request, state, (a, b))
                record = with_readout(record, errors, bias_of(request, state))
                resolved(target or "phi+", 2)
                check_cut(state.cut or request.cut, 2)
            except ValueError as error:
                raise InputError.at(f"states[{index}]", f"{error} (state {label!r})") from None
            shots = int(record.counts.sum())
            pairs.append(RecordedPair(index, label, record, shots, target))
    return pairs


def _wanted(request: AnalysisRequest, state: RecordedState) -> int:
    return 1 if state.qubits or request.qubits else state.width() * (state.width() - 1) // 2


def pair_record(state: RecordedState, a: int, b: int) -> Record:
    if max(a, b) >= state.width():
        raise InputError(f"there is no qubit {max(a, b)}; the counts are on {state.width()}")
    if state.expectations:
        names = [entry.observable[a] + entry.observable[b] for entry in state.expectations]
        record = from_expectations(
            np.array([4 * "IXYZ".index(name[0]) + "IXYZ".index(name[1]) for name in names]),
            np.array([entry.value for entry in state.expectations]),
            np.array([entry.shots for entry in state.expectations]),
        )
    elif state.projections:
        record = from_projections(
            np.array([entry.vectors() for entry in state.projections], dtype=float)[:, [a, b]],
            np.array([entry.count for entry in state.projections]),
            np.array(
                [(entry.seconds or 1) * (entry.efficiency or 1) for entry in state.projections]
            ),
        )
    else:
        record = _from_table(state.counts or {}, (a, b))
    if not record.counts.any():
        raise InputError("there are no counts on this pair")
    if record.brightness <= 0:
        raise InputError(
            "these projections do not tell how many pairs there were, so they fix no state; "
            "add all four outcomes of one setting, such as HH, HV, VH and VV"
        )
    return record


def _from_table(table: Mapping[str, Mapping[str, int]], pair: Sequence[int]) -> Record:
    """Settings that differ only on other qubits are added up."""
    pooled: defaultdict[tuple[str, ...], defaultdict[tuple[str, ...], int]]
    pooled = defaultdict(lambda: defaultdict(int))
    for basis, outcomes in table.items():
        letters = tuple(basis[qubit] for qubit in pair)
        for bits, count in outcomes.items():
            read = tuple("0" if basis[qubit] == "I" else bits[qubit] for qubit in pair)
            pooled[letters][read] += count
    rows = [
        ([_SIDES[key] for key in keys], pooled[letters][tuple(bits)], setting)
        for setting, letters in enumerate(sorted(pooled.keys() - {("I", "I")}))
        for bits in OUTCOMES
        if _SIDES.keys() >= {*(keys := tuple(zip(letters, bits, strict=True)))}
    ]
    if not any(count for _, count, _ in rows):
        raise InputError("there are no counts on this pair")
    return from_settings(*map(np.array, zip(*rows, strict=True)))


def pauli_counts(record: Record) -> dict[str, list[int]]:
    """The complete Pauli settings among the projectors, by name."""
    counts: dict[str, list[int]] = {}
    for members in record.members.astype(bool) if record.sides is not None else ():
        assert record.sides is not None
        vectors = record.sides[members][..., 1:]
        if len(vectors) == 4 and (np.abs(vectors).max(axis=-1) == 1).all():
            name = "".join("XYZ"[axis] for axis in np.abs(vectors[0]).argmax(axis=-1))
            counts[name] = record.counts[members].tolist()
    return counts


def chosen_qubits(request: AnalysisRequest, state: RecordedState) -> Sequence[int]:
    """Of a state that is judged whole. Raises ValueError where they are not there."""
    chosen = state.qubits or request.qubits
    if not state.counts and (chosen or request.all_pairs):
        raise ValueError("qubits can be chosen only out of counts by basis and outcome")
    if chosen and max(chosen) >= state.width():
        raise ValueError(f"there is no qubit {max(chosen)}; the counts are on {state.width()}")
    if len(qubits := chosen or range(state.width())) > limits.CLIFFORD_QUBITS:
        raise ValueError(
            f"the counts are on {len(qubits):,} qubits, and a GHZ state may have "
            f"{limits.CLIFFORD_QUBITS}, like any other stabiliser state"
        )
    return qubits
