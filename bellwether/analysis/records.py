"""From a request's states to one record for each pair."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from bellwether import limits
from bellwether.analysis.readout_options import bias_of, errors_of
from bellwether.errors import InputError, about_state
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

_AXES = {"X": (1, 0, 0), "Y": (0, 1, 0), "Z": (0, 0, 1), "I": ()}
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
    sizes = [sum(map(len, state.tables())) for state in request.states]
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
            with about_state(index, label):
                record = pair_record(state, a, b)
                errors = errors_of(request, state, (a, b))
                record = with_readout(record, errors, bias_of(request, state))
                resolved(target or "phi+", 2)
                check_cut(state.cut or request.cut, 2)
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
        record = _from_bit_strings(state, (a, b))
    if not record.counts.any():
        raise InputError("there are no counts on this pair")
    if record.brightness <= 0:
        raise InputError(
            "these projections do not tell how many pairs there were, so they fix no state; "
            "add all four outcomes of one setting, such as HH, HV, VH and VV"
        )
    return record


def _from_bit_strings(state: RecordedState, pair: Sequence[int]) -> Record:
    """Settings that differ only on other qubits are added up."""
    given = [([_AXES[b[q]] for q in pair], seen) for b, seen in (state.counts or {}).items()]
    given += [([(*(s.axes[q] or ()),) for q in pair], s.counts) for s in state.settings or ()]
    pooled: defaultdict[tuple[Any, ...], Counter[str]] = defaultdict(Counter)
    for axes, outcomes in given:
        for bits, count in outcomes.items():
            read = (bits[qubit] if axis else "0" for qubit, axis in zip(pair, axes, strict=True))
            pooled[*axes,]["".join(read)] += count
    sides, counts, settings, signs = [], [], [], []
    for setting, both in enumerate(sorted(filter(any, pooled), key=_in_order_of_letters)):
        for bits in OUTCOMES if pooled[both].total() else ():
            signed = [(axis, 1 - 2 * int(bit)) for axis, bit in zip(both, bits, strict=True)]
            if all(axis or sign > 0 for axis, sign in signed):
                sides += [[[1, *np.multiply(a, s)] if a else UNMEASURED for a, s in signed]]
                signs += [[sign * bool(axis) for axis, sign in signed]]
                counts.append(pooled[both][bits])
                settings.append(setting)
    if not counts:
        raise InputError("there are no counts on this pair")
    record = from_settings(np.array(sides, dtype=float), np.array(counts), np.array(settings))
    return replace(record, signs=np.array(signs)) if state.settings else record


def _in_order_of_letters(axes: tuple[Any, ...]) -> list[list[float]]:
    return [[-part for part in axis] for axis in axes]


def pauli_counts(record: Record) -> dict[str, list[int]]:
    """The complete Pauli settings among the projectors, by name."""
    counts: dict[str, list[int]] = {}
    for members in record.members.astype(bool) if record.sides is not None else ():
        assert record.sides is not None
        vectors = record.sides[members][..., 1:]
        if len(vectors) == 4 and (vectors[0].max(axis=-1) == 1).all():
            name = "".join("XYZ"[axis] for axis in np.abs(vectors[0]).argmax(axis=-1))
            counts[name] = record.counts[members].tolist()
    return counts


def chosen_qubits(request: AnalysisRequest, state: RecordedState) -> Sequence[int]:
    """Of a state that is judged whole. Raises ValueError where they are not there."""
    chosen = state.qubits or request.qubits
    if state.settings:
        raise ValueError(
            "a state is judged whole only along X, Y and Z, or from a GHZ state's populations and "
            "parities; along other axes, its pairs can be judged"
        )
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
